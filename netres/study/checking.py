"""`netres check`: read and validate everything, and simulate nothing."""

from pathlib import Path
from typing import Any

from netres.core import notes
from netres.core.runner import cores
from netres.study import effort
from netres.study.commands import RUN, reading, require_free, results_path
from netres.study.inference import load_calibration, load_sensitivity
from netres.study.inputs import Inputs, load_inputs
from netres.study.link import load_link
from netres.study.recovery import histories_wanted
from netres.study.results.folder import Folder


def check(study: Any, out: Path | None = None) -> list[str]:
    """Lines that say what the study holds, what it will take, and what was assumed."""
    lines = []
    with notes.collect() as noted, reading(study) as settings:
        if settings.calibration is None or (settings.network and settings.hazard):
            lines += _describe(load_inputs(settings))
            if target := results_path(study, out):
                require_free(Folder(target), RUN)
        if settings.calibration is not None:
            data = load_calibration(settings).candidates
            lines.append(
                f"Calibration: {data[0].repairs.sum():,.0f} repairs on {data[0].length_km.sum():,.1f} "
                f"km, {len(data)} shake-map(s)"
            )
        if settings.given("sensitivity"):
            lines.append(f"Sensitivity: {', '.join(load_sensitivity(settings).experiment.varied())}")
        if settings.given("link"):
            lines.append(f"Link: {len(load_link(settings).segments.pipe):,} segments")
    lines += ["", "Assumed:", *(f"- {text}" for text in noted.assumptions)] if noted.assumptions else []
    return [*lines, "", f"The study is valid, with {len(noted.warnings)} warning(s)."]


def _describe(inputs: Inputs) -> list[str]:
    network, catalogue = inputs.network, inputs.hazard.catalogue
    km = network.pipes.groupby("material")["length_m"].sum().sort_values(ascending=False) / 1000
    used, retrofit, (fewest, most) = inputs.method, inputs.retrofit, inputs.check_states
    lines = [
        f"Network: {len(network.pipes):,} pipes, {km.sum():,.1f} km, {len(network.nodes):,} nodes",
        f"Materials: {', '.join(f'{name} {length:,.1f} km' for name, length in km.items())}",
        f"Hazard: {len(catalogue.events):,} event(s), {len(catalogue.rate):,} map(s), "
        f"{len(inputs.hazard.sites):,} site(s)"
        + (f", one earthquake every {1 / catalogue.rate.sum():,.1f} years" if catalogue.annual else ""),
        f"States: {inputs.design_states:,} design, {fewest:,} check"
        + (f" (up to {most:,} if the precision needs it, which takes longer)" if most > fewest else ""),
        f"Service: {used.method}" + (f", {used.engine} engine" if used.engine else ""),
    ]
    if inputs.follower:
        plan = inputs.follower.plan
        lines.append(
            f"Recovery: up to {histories_wanted(inputs):,} histories for each scheme, with up to "
            f"{plan.crews.number.max():,} crew(s)"
        )
    if retrofit:
        names = [ranking.name for ranking in retrofit.rankings] + [scheme.name for scheme in retrofit.own]
        lines.append(f"Schemes: {', '.join(names)}")
    time, gigabytes = _duration(effort.seconds(inputs, cores())), effort.memory_bytes(inputs, cores()) / 1e9
    return [*lines, f"Estimated time and memory on {cores()} cores: about {time} and {gigabytes:.1f} GB"]


def _duration(seconds: float) -> str:
    """In the largest unit of which there are at least two."""
    size, unit = next(((s, u) for s, u in ((3600, "h"), (60, "min")) if seconds >= 2 * s), (1, "s"))
    return f"{seconds / size:,.0f} {unit}"
