"""The tectonic setting that a region's name stands for. Source models name their regions freely."""

import re

# The first pattern that a name matches decides.
_PATTERNS = {
    "slab": r"slab|sub\w* ?intra|benioff",
    "interface": r"inter ?face|inter ?plate sub|megathrust",
    "subduction": r"(?<!non-)(?<!non )(?<!non)subduct",
    "deep": r"deep|vrancea|intermediate",
    "volcanic": r"volcan|geothermal",
    "induced": r"induced",
    "stable": r"stable|craton|shield|intra ?plate|\b(ssc|scr|scc|ceus)\b",
}
SETTINGS = ("active", *_PATTERNS)
DEEPEST_CRUSTAL_KM = 35.0  # of a hypocentre. The crustal models were fitted to none much below 25 km.


def setting_of(region: str) -> str:
    """Shallow active crust, unless the name says otherwise."""
    words = region.lower().replace("_", " ")
    return next((name for name, pattern in _PATTERNS.items() if re.search(pattern, words)), "active")


def suits(made_for: str, region: str) -> bool:
    """Whether a model that was made for this setting serves the region."""
    setting = setting_of(region)
    return made_for in (setting, "any") or (setting == "subduction" and made_for in ("interface", "slab"))
