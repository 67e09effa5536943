"""Strong-motion records, from a table or a ShakeMap stationlist.json."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.fields.vs30 import implausible
from netres.hazard.gmm.base import Model
from netres.io import units
from netres.io.tables import LON_LAT, Table, from_frame, read_table
from netres.io.text import expecting, read_json

_FIELDS = {
    **LON_LAT,
    "station": ["station", "id", "code", "name"],
    "vs30": ["vs30", "vs30_m_s"],
    "pgv": ["pgv_cm_s", "pgv_cms"],
    "pga_g": ["pga_g"],
    "pga_pctg": ["pga_pctg"],
    "ln_sigma": ["ln_sigma", "ln_stddev"],
    "flags": ["flags", "flag"],
    # The two horizontal channels, in the units of the PGV and PGA columns
    "pgv_h1": ["pgv_h1"],
    "pgv_h2": ["pgv_h2"],
    "pga_h1": ["pga_h1"],
    "pga_h2": ["pga_h2"],
}
_UNFLAGGED = ("", "0")
_VERTICAL = re.compile(r"(Z|U-?D\d?|UP|DWN)$")
_GREATEST_PGV_CM_S = 1000


@dataclass(frozen=True)
class Stations:
    """Records are 2 × stations: PGV in cm/s, then PGA in g. They are NaN where there is none."""

    names: Vector
    lon: Vector
    lat: Vector
    vs30: Vector  # NaN where not given
    as_given: Matrix  # from a ShakeMap list, the largest horizontal channel
    geometric_mean: Matrix  # of the two horizontal channels; as given where there are not two
    ln_sigma: Vector  # each station's own error

    def ln_records(self, model: Model) -> Matrix:
        """The records in the component nearest to the one that the model predicts."""
        predicts_geometric_mean = model.component == Model.component  # the default
        return np.log(self.geometric_mean if predicts_geometric_mean else self.as_given)


def read_stations(path: Path) -> Stations:
    table = _station_list(path) if path.suffix.lower() in (".json", ".geojson") else read_table(path, _FIELDS)
    table = _usable_rows(table, path)
    pgv = _positive(table, "pgv")
    vs30 = _positive(table, "vs30")
    table.refuse(pgv > _GREATEST_PGV_CM_S, "pgv", "too large for cm/s", "Give PGV in cm/s.")
    table.refuse(implausible(vs30), "vs30", "not a Vs30 in m/s", "Correct it, or leave it blank.")

    pga_column, g_per_unit = ("pga_g", 1.0) if table.has("pga_g") else ("pga_pctg", 0.01)
    as_given = np.array([pgv, _positive(table, pga_column) * g_per_unit])
    mean = np.array([_geometric_mean(table, "pgv"), _geometric_mean(table, "pga") * g_per_unit])
    if single := int(np.isnan(mean[0]).sum()):
        notes.assume(
            f"{path.name}: {single:,} stations give one PGV, which is taken as the model's component."
        )
    names = table.raw("station") if table.has("station") else table.frame.index.astype(str).to_numpy()
    lon, lat = table.lon_lat()
    return Stations(
        names,
        lon,
        lat,
        vs30,
        as_given=as_given,
        geometric_mean=np.where(np.isnan(mean), as_given, mean),
        ln_sigma=np.nan_to_num(_positive(table, "ln_sigma")),
    )


def _usable_rows(table: Table, path: Path) -> Table:
    """The stations that have a PGV and no flag."""
    table.require_rows()
    usable = table.numbers("pgv", blanks=True, least=0) > 0
    if table.has("flags"):
        usable &= np.isin(table.text("flags"), _UNFLAGGED)
    if not usable.any():
        raise InputError(f"{path}: no station has a usable PGV record. Check its `pgv_cm_s` column.")
    if not usable.all():
        notes.assume(
            f"{path.name}: {np.sum(~usable):,} stations that are flagged or have no PGV are left out."
        )
    return table.rows(usable)


def _positive(table: Table, column: str) -> Vector:
    """An optional column, with NaN where it is absent, blank or zero."""
    if not table.has(column):
        return np.full(len(table), np.nan)
    values = table.numbers(column, blanks=True, least=0)
    return np.where(values > 0, values, np.nan)


def _geometric_mean(table: Table, measure: str) -> Vector:
    return np.sqrt(_positive(table, f"{measure}_h1") * _positive(table, f"{measure}_h2"))


def _station_list(path: Path) -> Table:
    """The instrumental stations of a ShakeMap stationlist.json, as the table that a user would give."""
    rows = []
    felt_reports = 0
    with expecting(path, "a ShakeMap stationlist.json"):
        for feature in read_json(path)["features"]:
            if feature["properties"].get("station_type", "seismic") == "seismic":
                rows.append(_station_row(feature, path))
            else:
                felt_reports += 1
    if felt_reports:
        notes.assume(f"{path.name}: {felt_reports:,} felt reports are left out; only instruments are used.")
    return from_frame(pd.DataFrame(rows), _FIELDS, str(path), "station")


def _station_row(feature: dict[str, Any], path: Path) -> dict[str, Any]:
    about = feature["properties"]
    lon, lat = feature["geometry"]["coordinates"][:2]
    row = {"station": feature.get("id", about.get("code")), "lon": lon, "lat": lat, "vs30": about.get("vs30")}
    horizontal = [channel for channel in about["channels"] if not _VERTICAL.search(channel["name"].upper())]
    for measure, column, scale, known_units in (
        ("pgv", "pgv_cms", 1, units.PGV_CM_S),
        ("pga", "pga_pctg", 100, units.PGA_G),
    ):
        by_sensor: dict[str, list[tuple[float, float]]] = {}
        for channel in horizontal:
            for amplitude in filter(partial(_is_record_of, measure), channel["amplitudes"]):
                value = (
                    float(amplitude["value"])
                    * scale
                    * units.factor(amplitude["units"], known_units, str(path))
                )
                sigma = amplitude.get("ln_sigma")
                records = by_sensor.setdefault(_sensor(channel["name"].upper()), [])
                records.append((value, 0.0 if sigma in (None, "null") else float(sigma)))
        if by_sensor:  # of several sensors with both components, the one that recorded the most is taken
            chosen = max(by_sensor.values(), key=lambda records: (len(records) == 2, max(records)))
            row[column] = max(max(records) for records in by_sensor.values())[0]
            row |= {f"{measure}_h{side}": value for side, (value, _) in enumerate(chosen[:2], 1)}
            row.setdefault("ln_sigma", max(sigma for _, sigma in chosen))
        row.setdefault(column, None)
    return row


def _sensor(channel: str) -> str:
    """A channel's name without its direction: HNE and HNN, NS2 and EW2, or 090 and 360 are of one sensor."""
    without = re.sub(r"N-?S|E-?W|\d{3}$", "", channel)
    return channel[:-1] if without == channel else without


def _is_record_of(measure: str, amplitude: dict[str, Any]) -> bool:
    return (
        amplitude["name"] == measure
        and str(amplitude.get("flag", "0")) in _UNFLAGGED
        and amplitude["value"] not in (None, "null")
    )
