"""Units that input may be stated in, as factors to the units used inside."""

from netres.core.errors import InputError, suggest

FOOT_M = 0.3048
INCH_M = 0.0254
GRAVITY = 9.80665  # standard gravity, in m/s²
_US_GALLON_IN3 = 231

LENGTH_M = {"m": 1.0, "mm": 0.001, "cm": 0.01, "km": 1000.0, "in": INCH_M, "ft": FOOT_M, "mi": 1609.344}
FLOW_M3_S = {
    "m3/s": 1.0,
    "L/s": 0.001,
    "m3/h": 1 / 3600,
    "m3/d": 1 / 86400,
    "ML/d": 1 / 86.4,
    "cfs": FOOT_M**3,
    "gpm": _US_GALLON_IN3 * INCH_M**3 / 60,
    "mgd": 1e6 * _US_GALLON_IN3 * INCH_M**3 / 86400,
}
PRESSURE_M = {
    "m": 1.0,
    "ft": FOOT_M,
    "psi": FOOT_M / 0.4333,
    "kPa": 1 / GRAVITY,
    "bar": 100 / GRAVITY,
}  # of water
PGV_CM_S = {"cm/s": 1.0, "m/s": 100.0, "mm/s": 0.1, "in/s": 2.54}
PGA_G = {"g": 1.0, "%g": 0.01, "m/s2": 1 / GRAVITY, "cm/s2": 0.01 / GRAVITY, "gal": 0.01 / GRAVITY}
PGD_CM = {name: 100 * metres for name, metres in LENGTH_M.items() if name not in ("km", "mi")}

_SPELLINGS = {
    "inch": "in",
    "inches": "in",
    "feet": "ft",
    "foot": "ft",
    "metres": "m",
    "meters": "m",
    "miles": "mi",
}


def find(unit: str, table: dict[str, float]) -> float | None:
    """The factor of a unit in any letter case, or None if the table lacks it."""
    word = unit.strip().lower()
    return {name.lower(): value for name, value in table.items()}.get(_SPELLINGS.get(word, word))


def factor(unit: str, table: dict[str, float], where: str) -> float:
    """As `find`, but an unknown unit is an error in the setting or file `where`."""
    value = find(unit, table)
    if value is None:
        raise InputError(f"{where}: the unit '{unit}' is unknown. {suggest(unit, table)}")
    return value
