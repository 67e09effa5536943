"""The commands that simulate. Each reads and checks its study, works, and publishes, in the same way."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn
from threadpoolctl import threadpool_limits

from netres.core import notes
from netres.core.errors import InputError
from netres.core.runner import Runner
from netres.io.text import code_page
from netres.report.content import Content
from netres.study import inference, publishing
from netres.study.cluster import ClusterRunner
from netres.study.execution import BlockStore, StudyRunner
from netres.study.fingerprint import file_hash, versions
from netres.study.folder import Folder
from netres.study.inputs import load_inputs
from netres.study.link import load_line, run_link
from netres.study.pipeline import run_study
from netres.study.results import Results, load_results
from netres.study.settings import Study, read_study, study_path
from netres.study.storage import plain, tidy


@dataclass(frozen=True)
class Command:
    part: str
    load: Callable[[Study], Any]
    work: Callable[[Any, Runner], Content]
    tables: tuple[str, ...]  # the study's tables that it reads
    files: tuple[str, ...]  # files that it always writes, checked before the work starts


RUN = Command(
    "run",
    load_inputs,
    run_study,
    ("network", "hazard", "damage", "performance", "costs", "retrofit"),
    ("states.csv", "exceedance.csv", "pipes.csv", "nodes.csv", "hazard.csv"),
)
CALIBRATE = Command(
    "calibration",
    inference.load_observed,
    inference.run_calibration,
    ("network", "hazard", "calibration"),
    ("calibration.csv",),
)
SENSITIVITY = Command(
    "sensitivity",
    inference.load_design,
    inference.run_sensitivity,
    ("network", "hazard", "damage", "performance", "sensitivity"),
    ("sensitivity.csv",),
)
LINK = Command("link", load_line, run_link, ("network", "hazard", "link"), ("link.csv",))


@contextmanager
def reading(study: Any) -> Iterator[Study]:
    """The study, with its file named in any error about one of its keys."""
    settings = read_study(study)
    try:
        with (
            code_page(settings.encoding),
            threadpool_limits(1),
        ):  # threaded BLAS would make rounding depend on the machine
            yield settings
    except InputError as error:
        path, first = study_path(study), str(error).split(":")[0].split(".")[0].split(" ")[0]
        is_key = (
            first in (*Study.model_fields, "the", "units", "materials", "default_material")
            and ".csv" not in str(error).split(":")[0]
        )
        raise InputError(f"{path}: {error}" if path and is_key else str(error)) from None


def execute(
    command: Command,
    study: Any,
    out: Any,
    workers: int | None,
    scheduler: str | None,
    console: Console | None = None,
) -> Results:
    path = study_path(study)
    target = Path(out) if out is not None else path.parent / "results" if path else None
    local = Runner(workers)
    with notes.collect() as noted, reading(study) as settings, ExitStack() as stack:
        inputs = command.load(settings)
        hashes = {file.as_posix(): file_hash(file) for file in noted.files}
        inner = stack.enter_context(closing(ClusterRunner(scheduler))) if scheduler else local
        folder = store = None
        if target is not None:
            stack.enter_context((folder := Folder(target)).held())
            earlier = folder.summary()
            folder.require_ours(
                [*publishing.replaced_files(earlier, command.part), *command.files, publishing.REPORT],
                earlier["files"],
            )
            store = BlockStore(folder.work / command.part)
        with _progress(console) as progress:
            content = command.work(inputs, runner := StudyRunner(inner, store, progress))
        record = {
            "versions": versions(),
            "seed": settings.seed,
            "input_hashes": hashes,
            "settings": {name: getattr(settings, name) for name in command.tables},
            "assumptions": noted.assumptions,
            "warnings": noted.warnings,
            "blocks": runner.blocks,
        }
        content = replace(
            content,
            summary=plain(content.summary | record),
            tables={n: tidy(t) for n, t in content.tables.items()},
        )
        if folder is None or store is None:
            return Results(replace(content, summary=publishing.as_part(content, command.part, {})))
        publishing.publish(folder, command.part, content, plain(settings.report))
        store.prune()
        return load_results(folder.path)


@contextmanager
def _progress(console: Console | None) -> Iterator[Progress | None]:
    if console is None:
        yield None
        return
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(
        *columns,
        console=console,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=not console.is_terminal,
    ) as progress:
        yield progress


def rebuild_report(path: Path, options: dict[str, Any]) -> Path:
    load_results(path)
    with (folder := Folder(path)).held():
        publishing.publish(folder, "report", Content({}, {}), options)
    return path / publishing.REPORT


def run(study: Any, out: Any = None, workers: int | None = None, scheduler: str | None = None) -> Results:
    """Run a study, given as the path of its file or as a dict of the same shape.

    Results go to `out`, which defaults to results/ beside the file. A dict with no `out` writes nothing.
    `workers` defaults to every core. `scheduler` is the address of a Dask scheduler.
    """
    return execute(RUN, study, out, workers, scheduler)


def calibrate(
    study: Any, out: Any = None, workers: int | None = None, scheduler: str | None = None
) -> Results:
    """Fit a repair rate to the repairs under [calibration]. The arguments are those of `run`."""
    return execute(CALIBRATE, study, out, workers, scheduler)


def sensitivity(
    study: Any, out: Any = None, workers: int | None = None, scheduler: str | None = None
) -> Results:
    """Sobol' indices of the study's sources of uncertainty. The arguments are those of `run`."""
    return execute(SENSITIVITY, study, out, workers, scheduler)


def link(study: Any, out: Any = None, workers: int | None = None, scheduler: str | None = None) -> Results:
    """Hazard along a long line. The arguments are those of `run`."""
    return execute(LINK, study, out, workers, scheduler)
