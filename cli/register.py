"""The commands that list and edit stored measurements, and give their files back."""

from pathlib import Path
from typing import Annotated

from porekit.cli import measuring, options, printing, terminal
from porekit.cli.log_flags import log_options
from porekit.cli.options import Format, argument, option
from porekit.measuring.reading.options import LOG_SETTINGS, REPEATABLE

Measurement = Annotated[str, argument("Its name, or the start of its id.", "MEASUREMENT")]
Study = Annotated[str | None, option("Its study, if several have such a measurement.", "NAME")]


def measurements(
    text: Annotated[
        list[str] | None, argument("Words in its name, study, tags or file.", "[TEXT...]")
    ] = None,
    study: Annotated[str | None, option("Only in this study.", "NAME")] = None,
    tag: Annotated[
        list[str] | None, option("Only with this tag, as lot=42 or lot. Repeatable.", "TAG")
    ] = None,
    date: Annotated[str | None, option("Only of this year, month or day.", "2026-03")] = None,
    since: Annotated[str | None, option("Only from this year, month or day on.", "DATE")] = None,
    until: Annotated[str | None, option("Only up to the end of this one.", "DATE")] = None,
    db: options.Db = None,
    format: options.Output = Format.table,
) -> None:
    """List and search the measurements of all studies."""
    from porekit.workflows.measured import register

    words, brief = " ".join(text or ()), format is Format.table
    found = register.measurements(db, words, study, tag, date, since, until, brief).value
    if found or not brief:
        printing.print_data(found, format)


@options.with_flags(LOG_SETTINGS, repeatable=REPEATABLE)
def edit(
    measurement: Measurement,
    study: Study = None,
    untag: Annotated[list[str] | None, option("Remove this tag. Repeatable.", "NAME")] = None,
    db: options.Db = None,
    format: options.Output = Format.table,
    repair: Annotated[
        bool | None,
        option("Repair the rows, or take them as they are.", None, "--repair/--no-repair"),
    ] = None,
    feed_ran_out: measuring.FeedRanOut = None,
    **flags: list[str] | str | None,
) -> None:
    """Change a stored measurement, and keep all that is not given. The log is not needed.

    The flags are those of measure. Give one as none to drop its value.
    """
    from porekit.workflows.measured import register

    given = log_options(flags, feed_ran_out)
    entry = register.edit(db, measurement, study, untag=untag, repair=repair, **given).value
    if format is not Format.table:
        printing.print_data(entry.table, format)
        measuring.say_repairs([entry.measurement] if entry.measurement else [])
    else:
        printing.print_data(register.in_brief(entry.table), format)
        if entry.measurement:
            measuring.print_measurements([entry.measurement])
    terminal.say(f"Stored {entry.member.name!r} in the study {entry.member.study!r}.")


def source(
    measurement: Measurement,
    folder: Annotated[Path, argument("Where to write; else here.", "[FOLDER]")] = Path(),
    study: Study = None,
    db: options.Db = None,
    force: Annotated[bool, option("Replace other files of these names.", None, "--force")] = False,
) -> None:
    """Write the files from which a measurement was read, byte for byte."""
    from porekit.workflows.measured import register

    for path in register.source(db, measurement, study, folder, force).value:
        terminal.say(f"Wrote {path}.")
