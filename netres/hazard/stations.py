"""Strong-motion records, from a table or a ShakeMap stationlist.json."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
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
} | {f"{measure}_h{side}": [f"{measure}_h{side}"] for measure in ("pgv", "pga") for side in (1, 2)}


@dataclass(frozen=True)
class Stations:
    """The records are PGV then PGA, by station, and NaN where there is none."""

    names: Vector
    lon: Vector
    lat: Vector
    vs30: Vector  # NaN where not given
    as_given: Matrix
    geometric_mean: Matrix
    ln_sigma: Vector

    def ln_records(self, model: Model) -> Matrix:
        """The records in the component nearest to the one that the model predicts."""
        return np.log(self.geometric_mean if model.component == Model.component else self.as_given)


def read_stations(path: Path) -> Stations:
    table = _station_list(path) if path.suffix.lower() in (".json", ".geojson") else read_table(path, _FIELDS)
    table.require_rows()
    usable = table.numbers("pgv", blanks=True, least=0) > 0
    if table.has("flags"):
        usable &= np.isin(table.text("flags"), ["", "0"])
    if not usable.any():
        raise InputError(f"{path}: no station has a usable PGV record. Check its `pgv_cm_s` column.")
    if not usable.all():
        notes.assume(
            f"{path.name}: {np.sum(~usable):,} stations that are flagged or have no PGV are left out."
        )
    table = table.rows(usable)

    def optional(name: str) -> Vector:
        values = table.numbers(name, blanks=True, least=0) if table.has(name) else np.full(len(table), np.nan)
        return np.where(values > 0, values, np.nan)

    pgv, vs30 = optional("pgv"), optional("vs30")
    table.refuse(pgv > 1000, "pgv", "too large for cm/s", "Give PGV in cm/s.")
    table.refuse((vs30 < 50) | (vs30 > 4000), "vs30", "not a Vs30 in m/s", "Correct it, or leave it blank.")
    pga_unit, pga = (1.0, optional("pga_g")) if table.has("pga_g") else (0.01, optional("pga_pctg"))
    as_given = np.array([pgv, pga * pga_unit])
    mean = np.sqrt([optional(f"{name}_h1") * optional(f"{name}_h2") for name in ("pgv", "pga")]) * [
        [1],
        [pga_unit],
    ]
    if single := int(np.isnan(mean[0]).sum()):
        notes.assume(
            f"{path.name}: {single:,} stations give one PGV, which is taken as the model's component."
        )
    names = table.raw("station") if table.has("station") else table.frame.index.astype(str).to_numpy()
    geometric_mean = np.where(np.isnan(mean), as_given, mean)
    return Stations(
        names, *table.lon_lat(), vs30, as_given, geometric_mean, np.nan_to_num(optional("ln_sigma"))
    )


def _station_list(path: Path) -> Table:
    """The instrumental stations, with the unflagged amplitudes of their horizontal channels."""
    rows, reports = [], 0
    with expecting(path, "a ShakeMap stationlist.json"):
        for feature in read_json(path)["features"]:
            about = feature["properties"]
            if about.get("station_type", "seismic") != "seismic":
                reports += 1
                continue
            lon, lat = feature["geometry"]["coordinates"][:2]
            row = {
                "station": feature.get("id", about.get("code")),
                "lon": lon,
                "lat": lat,
                "vs30": about.get("vs30"),
            }
            horizontal = [c for c in about["channels"] if not c["name"].upper().endswith(("Z", "UD", "U-D"))]
            for name, column, scale, known in (
                ("pgv", "pgv_cms", 1, units.PGV_CM_S),
                ("pga", "pga_pctg", 100, units.PGA_G),
            ):
                values = [
                    float(a["value"]) * scale * units.factor(a["units"], known, str(path))
                    for channel in horizontal
                    for a in channel["amplitudes"]
                    if a["name"] == name
                    and str(a.get("flag", "0")) in ("0", "")
                    and a["value"] not in (None, "null")
                ]
                row |= {column: max(values, default=None)} | dict(
                    zip((f"{name}_h1", f"{name}_h2"), values, strict=False)
                )
            rows.append(row)
    if reports:
        notes.assume(f"{path.name}: {reports:,} felt reports are left out; only instruments are used.")
    return from_frame(pd.DataFrame(rows), _FIELDS, str(path), "station")
