"""The keys of [calibration] that have no effect, and when."""

from netres.hazard.idle import MAP_COUNT_KEYS, SUBSET_KEYS
from netres.hazard.kinds import KINDS
from netres.inference.repairs import is_binned
from netres.inference.settings import CalibrationSettings
from netres.io.layers import LAYER_SUFFIXES
from netres.io.tables import Table


def warn_for_repairs(settings: CalibrationSettings, table: Table) -> None:
    """`materials` and `diameter_m` count even with binned data: they say which pipes the fit is for."""
    if is_binned(table):
        settings.warn_idle("the repairs are already in bins", "crs", "snap_m", "bins_cm_s")
    elif table.has("pipe") and (table.raw("pipe") != "").all():
        settings.warn_idle("every repair names its pipe", "crs", "snap_m")
    elif table.has("lon") and settings.repairs.suffix.lower() not in LAYER_SUFFIXES:
        settings.warn_idle(f"{settings.repairs.name} gives `lon` and `lat`", "crs")
    if settings.factor is None:
        settings.warn_idle("`factor` is not given", "prior.ln_factor_sd")
    for hazard in settings.shakemaps.values():
        kind = KINDS[hazard.kind]
        hazard.warn_idle("calibration draws no maps", *SUBSET_KEYS, *MAP_COUNT_KEYS)
        hazard.warn_idle("the earthquake has happened", "annual_rate")
        hazard.warn_idle("calibration uses only PGV", "liquefaction", *kind.pga_keys, *kind.ground_keys)


def warn_for_classes(settings: CalibrationSettings, classes: list[str]) -> None:
    if not classes:
        settings.warn_idle("no eligible pipe has a class", "factor", "prior.ln_factor_sd")
