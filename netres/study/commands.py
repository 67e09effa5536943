"""The commands that simulate. Each reads and checks its study, works, and publishes, in the same way."""

import os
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
from netres.core.memo import remembering
from netres.core.problems import ProblemsError, messages_of
from netres.core.runner import Runner
from netres.io.text import code_page
from netres.report.content import Content
from netres.study import inference
from netres.study.execution.blocks import BlockStore, StudyRunner
from netres.study.execution.cluster import ClusterRunner
from netres.study.execution.fingerprint import file_hash, versions
from netres.study.execution.stages import Stages
from netres.study.inputs import load_inputs
from netres.study.link import load_link, run_link
from netres.study.pipeline import run_study
from netres.study.results import publishing
from netres.study.results.access import Results, load_results
from netres.study.results.folder import Folder
from netres.study.results.inference_content import calibration_content, sensitivity_content
from netres.study.results.link_content import link_content
from netres.study.results.run_content import run_content
from netres.study.results.storage import plain, tidy
from netres.study.settings import Study, read_study, study_path


@dataclass(frozen=True)
class Command:
    part: str
    load: Callable[[Study], Any]
    work: Callable[[Any, Runner], Content]
    tables: tuple[str, ...]  # the study's tables that it reads
    files: tuple[str, ...]  # files that it always writes, checked before the work starts


RUN = Command(
    part="run",
    load=load_inputs,
    work=lambda inputs, runner: run_content(run_study(inputs, runner)),
    tables=("network", "hazard", "damage", "performance", "recovery", "costs", "retrofit", "economics"),
    files=("states.csv", "exceedance.csv", "pipes.csv", "nodes.csv", "hazard.csv"),
)
CALIBRATE = Command(
    part="calibration",
    load=inference.load_calibration,
    work=lambda inputs, runner: calibration_content(inputs, inference.run_calibration(inputs, runner)),
    tables=("network", "hazard", "calibration"),
    files=("calibration.csv",),
)
SENSITIVITY = Command(
    part="sensitivity",
    load=inference.load_sensitivity,
    work=lambda inputs, runner: sensitivity_content(inference.run_sensitivity(inputs, runner)),
    tables=("network", "hazard", "damage", "performance", "sensitivity"),
    files=("sensitivity.csv",),
)
LINK = Command(
    part="link",
    load=load_link,
    work=lambda inputs, runner: link_content(run_link(inputs, runner)),
    tables=("network", "hazard", "link"),
    files=("link.csv",),
)


@contextmanager
def reading(study: Any) -> Iterator[Study]:
    """The study, with its file named in any error about one of its keys."""
    settings = read_study(study)
    try:
        # Threaded BLAS would make rounding depend on the machine.
        with code_page(settings.encoding), threadpool_limits(1):
            yield settings
    except InputError as error:
        path = study_path(study)
        placed = (
            f"{path}: {text}" if path and _is_about_a_key(text) else text for text in messages_of(error)
        )
        raise ProblemsError(*placed) from None


def _is_about_a_key(message: str) -> bool:
    """An error starts with its place, which is a key of the study or else another file."""
    place = message.split(":")[0]
    first_word = place.split(".")[0].split(" ")[0]
    return (
        first_word
        in (*Study.model_fields, "the", "units", "materials", "default_material", "material_by_year")
        and ".csv" not in place
    )


def results_path(study: Any, out: Any) -> Path | None:
    if out is not None:
        return Path(out)
    path = study_path(study)
    return path.parent / "results" if path else None


def execute(
    command: Command,
    study: Any,
    out: Any,
    workers: int | None,
    scheduler: str | None,
    console: Console | None = None,
) -> Results:
    target = results_path(study, out)
    local = Runner(workers)
    with notes.collect() as noted, reading(study) as settings, ExitStack() as stack:
        stages = Stages(Folder(target).work / command.part if target else None)
        with remembering(stages):
            inputs = command.load(settings)
        hashes = {file.as_posix(): file_hash(file) for file in noted.files}
        inner = stack.enter_context(closing(ClusterRunner(scheduler))) if scheduler else local
        folder = None if target is None else stack.enter_context(_claimed(Folder(target), command))
        store = BlockStore(folder.work / command.part) if folder else None
        if store:
            stages.keep(store)
        with _progress(console) as progress:
            runner = StudyRunner(inner, store, progress)
            content = command.work(inputs, runner)
        record = {
            "versions": versions(),
            "seed": settings.seed,
            "input_hashes": hashes,
            "settings": {name: getattr(settings, name) for name in command.tables},
            "assumptions": noted.assumptions,
            "warnings": noted.warnings,
            "blocks": stages.counts | runner.blocks,
        }
        tables = {name: tidy(table) for name, table in content.tables.items()}
        content = replace(content, summary=plain(content.summary | record), tables=tables)
        if folder is None or store is None:
            return Results(replace(content, summary=publishing.as_part(content, command.part, {})))
        publishing.publish(folder, command.part, content, plain(settings.report))
        store.prune()
        return load_results(folder.path)


@contextmanager
def _claimed(folder: Folder, command: Command) -> Iterator[Folder]:
    """Hold the folder, having made sure before the work that its files may be replaced."""
    with folder.held():
        require_free(folder, command)
        yield folder


def require_free(folder: Folder, command: Command) -> None:
    """Refuse a folder in which the command would have to replace a file that is not its own."""
    nearest = next(path for path in (folder.path, *folder.path.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder.path}: results cannot be written here. Choose another --out.")
    earlier = folder.summary()
    names = [*publishing.replaced_files(earlier, command.part), *command.files, publishing.REPORT]
    folder.require_ours(names, earlier["files"])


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
