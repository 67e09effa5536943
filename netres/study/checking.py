"""`netres check`: read and validate everything, and simulate nothing."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from netres.core import notes, problems
from netres.core.runner import cores
from netres.network.model import Network
from netres.study import effort
from netres.study.commands import RUN, reading, require_free, results_path
from netres.study.inference import load_calibration, load_sensitivity
from netres.study.inputs import Inputs, load_inputs, study_network
from netres.study.link import load_link
from netres.study.recovery import histories_wanted
from netres.study.results.check_files import write_findings
from netres.study.results.folder import Folder


def check(study: Any, out: Path | None = None, show: Callable[[str], None] = lambda line: None) -> list[str]:
    """Lines that say what the study holds, what it will take, and what was assumed.

    Those about the network go to `show` even if the study is then refused.
    """
    lines: list[str] = []

    def say(*more: str) -> None:
        for line in more:
            lines.append(line)
            show(line)

    with notes.collect() as noted, reading(study) as settings, problems.together():
        if settings.calibration is None or (settings.network and settings.hazard):
            if target := results_path(study, out):
                problems.attempt(lambda: require_free(Folder(target), RUN), None)
            network = study_network(settings)
            say(*_columns(network), *(write_findings(network, target) if not problems.any_found() else ()))
            say(*_describe(load_inputs(settings, network=network)))
        if settings.calibration is not None:
            data = load_calibration(settings).candidates
            say(
                f"Calibration: {data[0].repairs.sum():,.0f} repairs on {data[0].length_km.sum():,.1f} "
                f"km, {len(data)} shake-map(s)"
            )
        if settings.given("sensitivity"):
            say(f"Sensitivity: {', '.join(load_sensitivity(settings).experiment.varied())}")
        if settings.given("link"):
            say(f"Link: {len(load_link(settings).segments.pipe):,} segments")
    say(*["", "Assumed:", *(f"- {text}" for text in noted.assumptions)] * bool(noted.assumptions))
    say("", f"The study is valid, with {len(noted.warnings)} warning(s).")
    return lines


def _columns(network: Network) -> Iterator[str]:
    for use in network.column_uses:
        yield f"Columns of {use.table}:"
        yield from (f"  {field:<18} {header}" for field, header in use.fields.items())
        yield from [f"  {'unused':<18} {', '.join(use.unused)}"] * bool(use.unused)


def _describe(inputs: Inputs) -> list[str]:
    if problems.any_found():  # the figures would rest on stand-ins
        return []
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
    if (guessed := network.guessed).any():
        share = network.pipes["length_m"][guessed].sum() / network.pipes["length_m"].sum()
        lines.insert(
            2, f"Guessed: the material or diameter of {guessed.sum():,} pipes, {share:.1%} of the length"
        )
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
