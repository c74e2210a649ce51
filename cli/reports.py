"""The commands that summarise results."""

import itertools
from typing import TYPE_CHECKING, Any

import porekit
from porekit.cli import fitting, measuring, options, plants, printing, terminal
from porekit.cli.options import FigureFormat, Format
from porekit.cli.outputs import check_outputs
from porekit.report.text.formatting import TextTable, folded, number, wrapped

if TYPE_CHECKING:
    from porekit.table import Table


def report(
    study: options.StudyName = "default",
    db: options.Db = None,
    format: options.Output = Format.table,
    by: options.By = None,
    result: options.Results = None,
    html: options.Html = None,
    figures: options.Figures = None,
    figure_format: options.FiguresAs = FigureFormat.png,
    everything: options.All = False,
    downtime: fitting.Downtime = None,
    measurement: plants.PlantLog = None,
) -> None:
    """Print what a study found: its results, or the best value of what it sweeps.

    Where it sweeps several settings, --by picks the one to rank. A plant's log gives its
    production and fouling, and with --all every cycle.
    """
    from porekit.report.report import finding_paragraphs
    from porekit.workflows import reports
    from porekit.workflows.measured import fits, measurements

    check_outputs(result, html, figures)
    if not (html or figures) and (water := measurements.water_only(db, study).value):
        measuring.print_water_tests(water, format)
        return
    made = reports.report(db, study, by, result, downtime, measurement, everything).value
    if isinstance(made, fits.FitAnswer):
        fitting.print_fit(made, format)
        if format is Format.table:
            measuring.print_measurements(made.measurements)
        fitting.save_outputs(made, figures and figures / f"fit.{figure_format}", html)
        return
    if not isinstance(made, porekit.Report):
        plants.show_plant(made, format, figures and figures / f"plant.{figure_format}", html)
        return
    if format is Format.table:
        _print_tables(made, everything)
    else:
        printing.print_data(made.table, format)
    fitting.say_notes(made.notes)
    try:
        if figures:
            count = len(made.save_figures(figures, figure_format))
            terminal.say(f"Drew {count} figures in {figures}.")
        if html:
            made.save_html(html)
            terminal.say(f"Wrote {html}.")
    finally:
        if format is Format.table:
            page = "" if html else ", --html FILE for a page"
            more = "" if everything else f"--all for every result{page}"
            conclude(finding_paragraphs(made), more)


def _print_tables(made: "porekit.Report", everything: bool) -> None:
    from porekit.report.report import overview, text_tables
    from porekit.report.text import summary

    if not everything:
        if (table := overview(made)).rows:
            printing.print_text_table(folded(table))
        return
    statistics, best = text_tables(made)
    for table in statistics:
        printing.print_text_table(table)
    if best:
        printing.print_line(f"{summary.LEGEND}.\n\nThe best {made.by} in {made.study}\n", "bold")
    for table in best:
        printing.print_text_table(table)


def conclude(finding: list[str], more: str) -> None:
    """The finding comes last, so that it is in view when the command ends."""
    if more:
        printing.print_line(f"Add {more}, or --format csv.", "dim")
    for paragraph in finding:
        printing.print_line(wrapped(paragraph), "bold")


def print_answer(answer: "Table") -> None:

    settings = answer.columns[1 : answer.columns.index("result")]
    for design, same in itertools.groupby(answer.to_dicts(), lambda row: row["design"]):
        rows = list(same)
        name = f"Design {design}" if design.isdigit() else design.capitalize()
        count = max(row["n"] for row in rows)
        # Networks that were designed pore by pore are the baseline's own, and have no settings.
        lines = [f"{name}, on {count:,} {'fresh ' * bool(settings)}networks" if count > 1 else name]
        given = {name: rows[0][name] for name in settings if rows[0][name] is not None}
        lines += [f"  {name}: {printing.cell_text(value)}" for name, value in given.items()]
        cells = [
            [
                row["result"] + (f" (n = {row['n']:,})" if row["n"] < count else ""),
                number(row["mean"]),
                _percent(row["gain"], 2),
                "-"
                if row["gain_low"] is None
                else " to ".join(_percent(row[end], 2) for end in ("gain_low", "gain_high")),
                {None: "", True: "met", False: "NOT MET"}[row["within_limit"]],
            ]
            for row in rows
        ]
        header = ["result", "mean", "change", "95% interval", "limit"]
        printing.print_text_table(TextTable("\n".join(lines), header, cells))


def _percent(share: Any, decimals: int = 1) -> str:
    if share is None:
        return "-"
    return f"{share:+.{decimals}%}" if abs(share) < 100 else f"{100 * share:+.1e}%"
