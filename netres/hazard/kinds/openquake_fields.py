"""Ground-motion fields that OpenQuake exported: gmf-data, sitemesh and events."""

import numpy as np
import pandas as pd

from netres.core import limits, notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError
from netres.core.settings import WEIGHT_TOLERANCE, File, Positive
from netres.hazard import idle
from netres.hazard.fields.vs30 import nearest_point
from netres.hazard.gmm.base import PGV_PER_SA1
from netres.hazard.kinds.base import HazardKind, Request
from netres.hazard.maps import MapSet, StoredHazard, stored_hazard
from netres.hazard.settings import AnyHazard, Magnitude
from netres.hazard.sites import Segments
from netres.io.tables import LON_LAT, Table, read_table

_FIELDS = {
    **LON_LAT,
    "site": ["custom_site_id", "site_id", "sid"],
    "event": ["event_id", "eid"],
    "rlz_id": ["rlz_id", "rlz"],
    "weight": ["weight"],
    "pgv": ["gmv_PGV", "PGV"],
    "pga": ["gmv_PGA", "PGA"],
    "sa1": ["gmv_SA(1.0)", "SA(1.0)"],
}
_LARGEST_PGV_CM_S, _LARGEST_PGA_G = 5000, 30  # far out in a simulated field's tail


class FieldsHazard(AnyHazard):
    file: File
    sites: File
    events: File | None = None
    realisations: File | None = None
    years: Positive | None = None
    magnitude: Magnitude | None = None
    site_distance_m: Positive | None = None
    pgv_from_sa1: bool = False


def load(settings: FieldsHazard, segments: Segments, request: Request) -> tuple[StoredHazard, Index]:
    """A segment's site is the nearest point of the mesh."""
    mesh, data = read_table(settings.sites, _FIELDS), read_table(settings.file, _FIELDS)
    mesh.require_rows()
    data.require_rows()
    if not data.has("pgv") and not settings.pgv_from_sa1:
        raise InputError(
            f"{data.name}: it has no gmv_PGV column. Add PGV to the job's intensity measures, or set "
            "pgv_from_sa1 = true to estimate it from SA(1.0)."
        )
    if data.has("pgv"):
        settings.warn_idle(f"{settings.file.name} has PGV", "pgv_from_sa1")
    idle.warn_for_no_grid(settings)
    remedy = "Export a mesh that covers the pipes, or raise `site_distance_m`."
    nearest = nearest_point(
        settings.sites, *mesh.lon_lat(), segments.lon, segments.lat, settings.site_distance_m, remedy
    )
    used, site = np.unique(nearest, return_inverse=True)
    maps = _read_maps(settings, data, mesh, used)
    events = pd.DataFrame(
        {"source": settings.file.stem, "magnitude": settings.magnitude or np.nan}, index=maps.ids
    )
    annual = settings.years is not None
    return stored_hazard(segments.gathered(site), maps, events, annual, sampled=True), site


def _read_maps(settings: FieldsHazard, data: Table, mesh: Table, used: Index) -> MapSet:
    """A map for each event, at the `used` points of the mesh."""
    event_ids = _event_ids(settings, data)
    shape = (len(event_ids), len(used))
    limits.enforce(shape[0] * shape[1], limits.STORED_VALUES, f"{data.name}: events × sites", "Export fewer.")
    event = data.locate("event", event_ids, "event", unique=False, owner="the events file")
    point = data.locate("site", pd.Index(mesh.ids("site")), "site", unique=False, owner="the site mesh")
    repeats = pd.Index(event * len(mesh) + point).duplicated()
    data.refuse(repeats, "event", "event and site repeat", "Export one run.")
    silent = np.isin(np.arange(len(mesh)), np.setdiff1d(used, point))
    mesh.refuse(silent, "site", f"{data.name} has no value here", "Export both together.")
    wanted = np.isin(point, used)
    if absent := shape[0] * shape[1] - int(wanted.sum()):
        notes.assume(
            f"{absent:,} event-site pairs are not in {settings.file.name}: "
            "below OpenQuake's cut-off, so zero."
        )

    def matrix(field: str, largest: float, factor: float = 1.0) -> Matrix:
        values = data.numbers(field, least=0) * factor
        cause = "too large, so it looks like another unit"
        data.refuse(values > largest, field, cause, "Give PGV in cm/s and PGA in g.")
        filled = np.zeros(shape, dtype=np.float32)
        filled[event[wanted], np.searchsorted(used, point[wanted])] = values[wanted]
        return filled

    if data.has("pgv"):
        pgv = matrix("pgv", _LARGEST_PGV_CM_S)
    else:
        notes.assume(f"PGV is estimated as {PGV_PER_SA1:.1f} cm/s for each g of SA(1.0).")
        pgv = matrix("sa1", _LARGEST_PGV_CM_S, PGV_PER_SA1)
    rate = np.full(len(pgv), 1 / (settings.years or len(pgv))) * _weights(settings)
    return MapSet(np.arange(len(pgv)), rate, pgv, matrix("pga", _LARGEST_PGA_G) if data.has("pga") else None)


def _weights(settings: FieldsHazard) -> Vector | float:
    """How many times the mean event each event weighs, by its realisation of the logic tree."""
    if settings.realisations is None:
        return 1.0
    if settings.events is None:
        raise InputError(
            "hazard.realisations: only the `events` file says which event is in which. Give that too."
        )
    table, events = read_table(settings.realisations, _FIELDS), read_table(settings.events, _FIELDS)
    table.require_rows()
    weight = table.numbers("weight", least=0)
    if abs(weight.sum() - 1) > WEIGHT_TOLERANCE:
        raise InputError(
            f"{table.name}: its weights add up to {weight.sum():g}, not 1. Export all the realisations."
        )
    own = events.locate(
        "rlz_id", pd.Index(table.ids("rlz_id")), "realisation", unique=False, owner=table.name
    )
    if settings.years:  # each realisation has an equal part of the years
        return weight[own] * len(weight) / weight.sum()
    share = weight[own] / np.bincount(own)[own]
    return share / share.mean()


def _event_ids(settings: FieldsHazard, data: Table) -> pd.Index:
    if settings.events is None:
        if settings.years is None:
            raise InputError(
                f"{data.name}: the export has no rates. Give `years`, the length of its catalogue; "
                "or, for the fields of one scenario, give its `events` file."
            )
        notes.assume(
            "With no `events` file, any realisations of the logic tree weigh the same, and `years` must "
            "cover them all."
        )
        return pd.Index(pd.unique(data.ids("event", unique=False)))
    events = read_table(settings.events, _FIELDS)

    def distinct(column: str) -> int:
        return len(set(events.raw(column))) if events.has(column) else 1

    if settings.years is None and distinct("rup_id") > 1:
        raise InputError(
            f"{events.name}: these events come from several ruptures, and the export has no rates. "
            "Give `years`: investigation_time × ses_per_logic_tree_path × the number of realisations."
        )
    if distinct("rlz_id") > 1 and settings.realisations is None:
        notes.warn(
            f"The {distinct('rlz_id')} realisations in {events.name} weigh the same, and `years` must "
            "cover them all. For their own weights, give OpenQuake's realizations file as `realisations`."
        )
    if settings.years is None:
        notes.assume("The fields are taken as equally likely outcomes of one earthquake.")
    return pd.Index(events.ids("event"))


KIND = HazardKind("fields", FieldsHazard, load, ground_keys=("magnitude",))
