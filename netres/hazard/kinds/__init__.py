"""The kinds of hazard. Each module here that defines KIND is one."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from netres.core.errors import suggest
from netres.core.registry import by_name, offered
from netres.hazard.kinds.base import HazardKind
from netres.hazard.settings import AnyHazard

KINDS: dict[str, HazardKind] = by_name(offered(__name__, "KIND"))
DEFAULT_KIND = "faults"


def _settings_of_its_kind(given: Any, info: ValidationInfo) -> AnyHazard:
    if not isinstance(given, dict):
        raise ValueError(f"this should be a table of keys, not {given!r:.60}")
    name = str(given.get("kind", DEFAULT_KIND))
    if name not in KINDS:
        raise ValueError(f"kind '{name}' is unknown. {suggest(name, KINDS)}")
    return KINDS[name].settings.model_validate(given | {"kind": name}, context=info.context)


HazardSettings = Annotated[AnyHazard, BeforeValidator(_settings_of_its_kind)]
