"""The study file."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from netres.core import limits
from netres.core.errors import InputError
from netres.core.settings import Settings
from netres.damage.settings import DamageSettings
from netres.hazard.kinds import HazardSettings
from netres.hazard.kinds.base import USUAL_PRECISION
from netres.hazard.line.settings import LinkSettings
from netres.inference.settings import CalibrationSettings, SensitivitySettings
from netres.io import text
from netres.network.settings import NetworkSettings
from netres.performance.settings import PerformanceSettings
from netres.recovery.settings import RecoverySettings
from netres.report.settings import ReportSettings
from netres.retrofit.economics import EconomicsSettings
from netres.retrofit.settings import RetrofitSettings
from netres.risk.costs import CostSettings


class Study(Settings):
    format_version: Annotated[int, Field(ge=1, le=1)] = 1
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    precision: Annotated[float, Field(ge=0.005, le=0.5)] = USUAL_PRECISION
    encoding: str | None = None
    network: NetworkSettings | None = None  # only a calibration on binned data does without these two
    hazard: HazardSettings | None = None
    damage: DamageSettings = DamageSettings()
    performance: PerformanceSettings = PerformanceSettings()
    recovery: RecoverySettings | None = None
    costs: CostSettings = CostSettings()
    retrofit: RetrofitSettings | None = None
    economics: EconomicsSettings | None = None
    calibration: CalibrationSettings | None = None
    sensitivity: SensitivitySettings = SensitivitySettings()
    link: LinkSettings = LinkSettings()
    report: ReportSettings = ReportSettings()

    def need(self, table: str) -> Any:
        if getattr(self, table) is None:
            raise InputError(f"the study has no [{table}] table, and this command needs one. Add it.")
        return getattr(self, table)


def study_path(study: Any) -> Path | None:
    """The file of a study that is given as a file, or as the folder that holds it."""
    if isinstance(study, dict):
        return None
    return Path(study) / "study.toml" if Path(study).is_dir() else Path(study)


def read_study(study: Any) -> Study:
    path = study_path(study)
    if path is None:
        return Study.parse(study, "study")
    return Study.parse(read_toml(path), str(path), path.parent)


def read_toml(path: Path) -> dict[str, Any]:
    own = re.search(rb"""(?m)^\s*encoding\s*=\s*["']([\w-]+)""", text.read_bytes(path, limits.STUDY_BYTES))
    with text.code_page(own[1].decode() if own else None):
        content = re.sub("(?<=[=,])\u00a0|\u00a0(?=[=#])", " ", text.read_text(path))  # as pasted from a page
    try:
        given = tomllib.loads(content)
    except RecursionError:
        raise text.too_deep(path) from None
    except ValueError as error:
        hint = (
            "Write Windows paths with / or in 'single quotes'." if "\\" in content else "Correct that line."
        )
        hint = "Use straight quotes." if "“" in content or "”" in content else hint
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None
    text.check_nesting(given, path)
    return given
