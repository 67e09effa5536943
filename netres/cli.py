"""The command line. Heavy imports wait until a command runs, so that --help is quick."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

import netres
from netres.core import notes
from netres.core.errors import InputError

app = typer.Typer(
    help="Earthquake risk and retrofit planning for water, sewer and gas pipe networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study.toml, or its folder.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The results folder. By default, results/ beside the study."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Threads to use. By default, one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the work on.")
]


class Units(StrEnum):
    SI = "SI"
    US = "US"


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"netres {netres.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # ids may hold letters that the terminal lacks


@contextmanager
def _reporting() -> Iterator[None]:
    """Exit 2 for bad input, 1 for a failure of the machine, and 130 for Ctrl-C."""
    try:
        with notes.showing(lambda message: _errors.print(f"Warning: {message}", style="yellow")):
            yield
    except InputError as error:
        _errors.print(f"Error: {error}", style="red")
        raise typer.Exit(2) from None
    except (OSError, MemoryError) as error:
        cause = str(error).removesuffix(".") or "out of memory"
        state = getattr(error, "__notes__", [])  # what the results folder holds, from the code that knows
        _errors.print(f"Error: {cause}.", *state, "Put that right and run again to resume.", style="red")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        _errors.print("Stopped. Run the same command again to resume.")
        raise typer.Exit(130) from None


@contextmanager
def _working() -> Iterator[None]:
    from netres.core.jit import announcing

    message = "Compiling the numerical kernels. This happens once, and takes up to two minutes."
    with _reporting(), announcing(lambda: _errors.print(message)):
        yield


def _simulate(name: str, study: Path, out: Path | None, workers: int | None, scheduler: str | None) -> None:
    with _working():
        from netres.report.terminal import show
        from netres.study import commands

        command = getattr(commands, name)
        results = commands.execute(command, study, out, workers, scheduler, _errors)
        show(results._content, command.part, results.folder)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    network: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own network, in place of the example.")
    ] = None,
) -> None:
    """Write a commented study.toml: the example, or one with settings guessed from your own network."""
    with _reporting():
        from netres.study.starting import start_study

        typer.echo("\n".join(start_study(folder, network)))


@app.command()
def check(study: StudyFile, out: Out = None) -> None:
    """Read and validate everything, list every problem and assumption, and simulate nothing."""
    with _working():
        from netres.study.checking import check as check_study

        check_study(study, out, typer.echo)


@app.command()
def run(study: StudyFile, out: Out = None, workers: Workers = None, scheduler: Scheduler = None) -> None:
    """Work out the risk, and compare retrofit schemes."""
    _simulate("RUN", study, out, workers, scheduler)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    units: Annotated[
        Units | None, typer.Option(case_sensitive=False, help="The units that the page opens in.")
    ] = None,
    basemap: Annotated[
        bool | None,
        typer.Option(help="Offer an OpenStreetMap background, which shows its servers where you look."),
    ] = None,
) -> None:
    """Draw report.html and the figures again, from the results folder alone."""
    with _reporting():
        from netres.study.commands import rebuild_report

        options: dict[str, Any] = {"units": units and units.value, "basemap": basemap}
        typer.echo(
            "Wrote "
            f"{rebuild_report(folder, {key: value for key, value in options.items() if value is not None})}"
        )


@app.command()
def calibrate(
    study: StudyFile, out: Out = None, workers: Workers = None, scheduler: Scheduler = None
) -> None:
    """Fit a repair rate to observed repairs."""
    _simulate("CALIBRATE", study, out, workers, scheduler)


@app.command()
def sensitivity(
    study: StudyFile, out: Out = None, workers: Workers = None, scheduler: Scheduler = None
) -> None:
    """Show which source of uncertainty matters, by Sobol' indices."""
    _simulate("SENSITIVITY", study, out, workers, scheduler)


@app.command()
def link(study: StudyFile, out: Out = None, workers: Workers = None, scheduler: Scheduler = None) -> None:
    """Work out the hazard along a long line, such as a gas main."""
    _simulate("LINK", study, out, workers, scheduler)
