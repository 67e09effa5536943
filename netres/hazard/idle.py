"""The shared keys of [hazard] that have no effect, and when. A kind's own rules are in its file."""

from netres.hazard.maps import Hazard
from netres.hazard.settings import AnyHazard, ModelledHazard
from netres.hazard.sites import ZONE_SEGMENT_M
from netres.io.layers import LAYER_SUFFIXES, has_layers

SUBSET_KEYS = ("subset", "subset_method", "key_sites")
MAP_COUNT_KEYS = ("maps", "maps_per_rupture")
GROUND_KEYS = ("liquefaction", "landslide", "fault_crossing")
CORRELATION_KEYS = ("correlation_length_km", "pga_pgv_correlation")


def warn_for_scatter(settings: AnyHazard, hazard: Hazard) -> None:
    between, within = hazard.scatter
    if not between and not within:
        keys = (
            *CORRELATION_KEYS,
            "between_event_share",
            *([] if hazard.catalogue.sampled else MAP_COUNT_KEYS),
        )
        settings.warn_idle("the shaking has no scatter", *keys, "truncation")
    elif not within:
        settings.warn_idle("all the scatter is common to all sites", "correlation_length_km")


def warn_for_maps(settings: AnyHazard, hazard: Hazard) -> None:
    """With one map, `key_sites` still chooses where hazard curves are reported."""
    maps = len(hazard.catalogue.rate)
    if maps == 1:
        settings.warn_idle("there is only one map", "subset", "subset_method")
    elif maps <= settings.subset:
        settings.warn_idle(f"all {maps:,} maps fit in the subset", "subset_method")
    if len(hazard.sites) == 1:
        settings.warn_idle("there is only one site", "key_sites")
    for zones in settings.zones:
        if zones.file.suffix.lower() not in LAYER_SUFFIXES:
            zones.warn_idle(f"{zones.file.name} is a raster", "layer", "column")
        elif not has_layers(zones.file):
            zones.warn_idle(f"{zones.file.name} has no named layers", "layer")


def warn_for_no_grid(settings: AnyHazard) -> None:
    """For a kind that has sites of its own, so that `grid_m` only cuts the pipes."""
    if settings.zones and settings.grid_m >= ZONE_SEGMENT_M:
        settings.warn_idle(
            f"the map of failing ground already cuts the pipes to {ZONE_SEGMENT_M:g} m", "grid_m"
        )


def warn_for_curves(settings: ModelledHazard, columns: list[str]) -> None:
    """`columns` are those of the soil that the sites have."""
    keys = ("grid_m", *SUBSET_KEYS, *MAP_COUNT_KEYS, *CORRELATION_KEYS, "between_event_share", *GROUND_KEYS)
    settings.warn_idle("`hazard_curves` makes no maps", *keys)
    if "vs30" in columns:
        settings.warn_idle("the sites have their own Vs30", "vs30", "vs30_crs")
    settings.warn_idle("the sites have their own", *columns)


def warn_for_records(settings: AnyHazard) -> None:
    """For the earthquake under [link.records]."""
    keys = ("grid_m", *SUBSET_KEYS, *MAP_COUNT_KEYS, "pga_pgv_correlation", *GROUND_KEYS)
    settings.warn_idle("only the PGV at its stations is used", *keys, "name", "alternatives.name")
