"""The command that reads laboratory logs and stores them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import porekit
from porekit.cli import options, printing, terminal
from porekit.cli.log_flags import log_options
from porekit.cli.options import Format, argument, option
from porekit.measuring.reading.options import LOG_SETTINGS, REPEATABLE

Replace = Annotated[
    bool,
    option(
        "Replace the study's measurements that have these names. They keep the conditions that "
        "are not given again.",
        None,
        "--replace",
    ),
]
NoRepair = Annotated[bool, option("Take the rows as they are.", None, "--no-repair")]
FeedRanOut = Annotated[
    bool | None,
    option(
        "A flow that stops abruptly is an empty tank, and not a clog.",
        None,
        "--feed-ran-out/--no-feed-ran-out",
    ),
]


@options.with_flags(LOG_SETTINGS, repeatable=REPEATABLE)
def measure(
    logs: Annotated[list[Path], argument("CSV, text or .xlsx files.", "LOG...")],
    study: options.StudyName = "default",
    db: options.Db = None,
    format: options.Output = Format.table,
    replace: Replace = False,
    no_repair: NoRepair = False,
    feed_ran_out: FeedRanOut = None,
    **flags: list[str] | str | None,
) -> None:
    """Read and repair laboratory logs, and store them as measurements.

    Quantities take a unit: --area "13.8 cm2" --pressure "1 bar". Repeat a condition to give each
    run its own.
    """
    from porekit.workflows.measured import measurements

    given = log_options(flags, feed_ran_out)
    read = measurements.measure(db, study, logs, replace, repair=not no_repair, **given).value
    if format is Format.table:
        print_measurements(read)
    else:
        say_repairs(read)
        printing.print_data(measurements.stored_rows(db, study, read), format)
    terminal.say(f"Stored in the study {study!r}.")


def print_measurements(measurements: Sequence["porekit.Measurement"]) -> None:
    from porekit.report.measured import measurements_text
    from porekit.report.text.phases import phase_tables

    for table in (measurements_text(measurements), *phase_tables(measurements)):
        printing.print_text_table(table)
    say_repairs(measurements)


def print_water_tests(measurements: Sequence["porekit.Measurement"], format: Format) -> None:
    from porekit.report.text.phases import water_table

    if format is Format.table:
        print_measurements(measurements)
    else:
        printing.print_data(water_table(measurements), format)


def say_repairs(measurements: Sequence["porekit.Measurement"]) -> None:
    from porekit.workflows.measured.measurements import repair_notes

    for note in repair_notes(measurements):
        terminal.say(note)
