"""The command that fits measurements, and what the commands that use a fit share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from porekit.cli import options, printing, terminal
from porekit.cli.log_flags import log_options
from porekit.cli.measuring import FeedRanOut, NoRepair, Replace
from porekit.cli.options import Format, argument, option
from porekit.cli.outputs import check_figure, check_outputs, write_page
from porekit.cli.plants import show_plant
from porekit.errors import InputError, named
from porekit.measuring.reading.options import LOG_SETTINGS, REPEATABLE

if TYPE_CHECKING:
    from porekit.workflows.measured.fits import FitAnswer

MODELS_SHOWN = 4

Figure = Annotated[
    Path | None,
    option("Also draw the data, fits, residuals and forecast: png, svg or pdf.", "FILE"),
]
Concentration = Annotated[
    str | None, option("The feed's strength, on the measurements' scale.", "VALUE")
]
Workers = Annotated[
    int | None, option("Processes to compute in; a large fit takes up to six cores.", "N")
]
Downtime = Annotated[
    str | None, option("The time to empty and close a press, for its best cycle.", "VALUE")
]
Viscosity = Annotated[str | None, option("The filtrate's, if it is not as measured.", "VALUE")]


@options.with_flags(LOG_SETTINGS, repeatable=REPEATABLE)
def fit(
    logs: Annotated[list[Path] | None, argument("Logs to measure first.", "[LOG...]")] = None,
    study: Annotated[str | None, option("The study's name.  [default: default]", "NAME")] = None,
    filter: Annotated[
        Path | None, option("A study file of the tested layers, to fit a feed on them.", "FILE")
    ] = None,
    db: options.Db = None,
    format: options.Output = Format.table,
    figure: Figure = None,
    html: options.Html = None,
    workers: Workers = None,
    downtime: Downtime = None,
    replace: Replace = False,
    no_repair: NoRepair = False,
    feed_ran_out: FeedRanOut = None,
    **flags: list[str] | str | None,
) -> None:
    """Fit the fouling models to a study's measurements together.

    Logs are read as by measure. With --study they join that study; without, they are fitted alone.
    """
    from porekit.workflows.measured import fits

    given = log_options(flags, feed_ran_out)
    if not logs and (stray := [*given, *["replace"] * replace, *["no_repair"] * no_repair]):
        raise InputError(f"{named(stray[0])} says how to read a log, but no log is given.")
    check_files(figure, html)
    for source in (*(logs or ()), filter):
        if html and source and html.resolve() == source.resolve():
            raise InputError(f"{html} is a log or filter to be read. Give --html another name.")
    given["repair"] = not no_repair
    made = fits.fit(db, study, logs or (), replace, filter, workers, downtime, **given).value
    if isinstance(made, fits.FitAnswer):
        print_fit(made, format)
        save_outputs(made, figure, html)
    else:
        show_plant(made, format, figure, html)
    if not made.stored:
        terminal.say_note(
            "Nothing is stored, since 'default' has other measurements. Name one with --study."
        )


def check_files(figure: Path | None, html: Path | None) -> None:
    check_figure(figure)
    check_outputs(None, html, None)


def print_fit(answer: "FitAnswer", format: Format) -> None:
    from porekit.report.measured import fit_tables
    from porekit.report.standard_figures import standard_figures_text

    made, standard = answer.fit, answer.standard_figures
    if format is Format.table:
        printing.print_line(made.summary + "\n", "bold")
        for table in fit_tables(made, MODELS_SHOWN):
            printing.print_text_table(table)
        if standard.figures:
            printing.print_text_table(standard_figures_text(standard))
    else:
        printing.print_data(answer.table(), format)
        terminal.say(made.summary)
    say_notes([*made.notes, *standard.notes])


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        terminal.say_note(note)


def save_outputs(made: "FitAnswer", figure: Path | None, html: Path | None) -> None:
    from porekit.report.measured import save_figure

    if figure:
        save_figure(made.fit, made.forecast, figure, made.sizing.batch if made.sizing else None)
        terminal.say(f"Drew {figure}.")
    if html:
        write_page(made.page(), html)
