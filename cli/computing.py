"""The commands that make networks and runs."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from porekit.cli import options, outputs, printing, reports, terminal
from porekit.cli.options import (
    FigureFormat,
    Format,
    argument,
    given,
    given_once,
    option,
    with_flags,
)
from porekit.errors import ComputeError, InputError
from porekit.study.definition.parsing.settings import (
    CONDITION_SETTINGS,
    MEMBRANE_SETTINGS,
    SCALE_SETTINGS,
)

if TYPE_CHECKING:
    from porekit.study.execution.batches import Outcome


@with_flags(MEMBRANE_SETTINGS | SCALE_SETTINGS, repeatable=MEMBRANE_SETTINGS)
def generate(
    study: options.StudyName = "default",
    count: options.Count = 1,
    seed: options.Seed = 0,
    keep_pores: options.KeepPores = None,
    db: options.Db = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    **flags: Any,
) -> None:
    """Make networks and store them.

    A setting takes one value, a comma list, start:stop:step, or its flag repeated. Several
    settings sweep as a product.
    """
    design, scale = given(flags, MEMBRANE_SETTINGS), given_once(flags, SCALE_SETTINGS)
    settings = _given(name=study, count=count, seed=seed, design=design, keep_pores=keep_pores)
    is_usual = scheduler is None and "structure" not in design
    with _head_start("generating", is_usual), terminal.progress("Networks") as progress:
        from porekit.workflows.simulated import studies

        done = studies.generate(
            db, settings | scale, workers=workers, scheduler=scheduler, progress=progress
        )
    raise typer.Exit(_conclude(study, done.value))


@with_flags(CONDITION_SETTINGS | SCALE_SETTINGS, repeatable=CONDITION_SETTINGS)
def simulate(
    study: options.StudyName = "default",
    db: options.Db = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    save_at: Annotated[
        list[str] | None, option("Times at which each trajectory gets a row.", "TIMES")
    ] = None,
    **flags: Any,
) -> None:
    """Foul a study's networks, and store the runs.

    Settings sweep as in generate. Stop rules do not: each adds a result to the same run.
    """
    settings = {"name": study, "conditions": given(flags, CONDITION_SETTINGS), "save_at": save_at}
    scale = given_once(flags, SCALE_SETTINGS)
    with _head_start("simulating", scheduler is None), terminal.progress("Runs") as progress:
        from porekit.workflows.simulated import studies

        done = studies.simulate(
            db, settings | scale, workers=workers, scheduler=scheduler, progress=progress
        )
    raise typer.Exit(_conclude(study, done.value))


def example(
    name: Annotated[str | None, argument("The example to print.", "[NAME]")] = None,
) -> None:
    """Print a bundled study file or log, or list them."""
    from porekit.errors import InputError, nearest
    from porekit.measuring.examples.listing import EXAMPLE_TABLES
    from porekit.study.definition.parsing.files import examples

    studies = examples()
    titles = {known: text.splitlines()[0].removeprefix("# ") for known, text in studies.items()}
    titles |= {known: log.title for known, log in EXAMPLE_TABLES.items()}
    if name is None:
        for known, title in titles.items():
            print(known.ljust(max(map(len, titles))), title)
    elif name in EXAMPLE_TABLES:
        print(*EXAMPLE_TABLES[name].lines(), sep="\n")
    elif name in studies:
        print(studies[name], end="")
    else:
        raise InputError(f"There is no example {name!r}. {nearest(name, titles)}")


def run(
    file: Annotated[Path | None, argument("A study file.", "[FILE]")] = None,
    example: options.Example = None,
    count: Annotated[
        int | None, option("Networks for each design, in place of the file's.", "N")
    ] = None,
    study: options.NewName = None,
    replace: options.Replace = False,
    keep_pores: options.KeepPores = None,
    db: options.Db = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    format: options.Output = Format.table,
    result: options.Results = None,
    html: options.Html = None,
    figures: options.Figures = None,
    figure_format: options.FiguresAs = FigureFormat.png,
    everything: options.All = False,
) -> None:
    """Generate, simulate and report a study file.

    If it is interrupted, the same command finishes it.
    """
    from porekit.workflows.simulated import studies

    outputs.check_outputs(result, html, figures)
    changes = _given(name=study, count=count, keep_pores=keep_pores)
    execution = {"replace": replace, "workers": workers, "scheduler": scheduler}
    with terminal.progress("Runs") as progress:
        name, outcome = studies.run(
            db, file, example, changes, progress=progress, **execution
        ).value
    status = _conclude(name, outcome)
    with _after_storing():
        reports.report(name, db, format, None, result, html, figures, figure_format, everything)
    raise typer.Exit(status)


def optimize(
    file: Annotated[Path | None, argument("A search file.", "[FILE]")] = None,
    example: options.Example = None,
    count: Annotated[
        int | None, option("Networks for each design, in place of the file's.", "N")
    ] = None,
    study: options.NewName = None,
    replace: options.Replace = False,
    keep_pores: options.KeepPores = None,
    db: options.Db = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    format: options.Output = Format.table,
    figure: Annotated[Path | None, option("Draw the trade-off, or the new radii.", "FILE")] = None,
) -> None:
    """Search for the best design, and confirm it on fresh networks.

    If it is interrupted, the same command finishes it.
    """
    from porekit.workflows.simulated import studies

    outputs.check_figure(figure)
    changes = _given(name=study, count=count, keep_pores=keep_pores)
    execution = {"replace": replace, "workers": workers, "scheduler": scheduler}
    with terminal.progress("This round") as progress:
        done = studies.optimize(db, file, example, changes, progress=progress, **execution)
    name, answer, failures = done.value
    if format is Format.table:
        reports.print_answer(answer)
    else:
        printing.print_data(answer, format)
    terminal.say(
        f"The search is stored as {name!r}, and its confirmation as {name + '-confirmed'!r}."
    )
    if figure:
        with _after_storing():
            studies.draw_search(db, name, answer, figure)
    raise typer.Exit(_failed(failures))


def _head_start(work: str, is_needed: bool) -> AbstractContextManager[None]:
    from porekit.compiling.sharing import head_start

    return head_start(work) if is_needed else nullcontext()


@contextmanager
def _after_storing() -> Iterator[None]:
    """A refusal's exit status would promise that nothing was stored."""
    try:
        yield
    except InputError as error:
        raise ComputeError(f"{error} The results are stored.") from None


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _conclude(study: str, outcome: "Outcome") -> int:
    from porekit.study.execution.batches import counted

    if outcome.networks or outcome.runs or outcome.failures:
        terminal.say(f"Stored {counted(outcome.networks, outcome.runs)} in {study!r}.")
    elif outcome.reused:
        terminal.say(
            f"Added to {study!r} what the store held from other studies, with no new work."
        )
    else:
        terminal.say(f"The store had all of {study!r} already.")
    return _failed(outcome.failures)


def _failed(count: int) -> int:
    if count:
        advice = "`porekit sql 'from failures'` says why, and the same command tries them again."
        terminal.say(f"{count:,} networks or runs failed. {advice}", "red")
    return 1 if count else 0
