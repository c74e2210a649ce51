"""Listing, editing and removing stored measurements, and getting their files back.

A `measurement` is a name or the start of an id. Its `study` is needed only if several have it.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from porekit.errors import InputError, remark, worded
from porekit.formats.atomic import check_free, explained, new_file
from porekit.measuring.provenance import Source, plain_name
from porekit.measuring.tags import Tags
from porekit.store.access import register
from porekit.store.listing import Member, find_measurement
from porekit.store.store import Store, reading
from porekit.table import Table, table_of
from porekit.workflows.notes import workflow

if TYPE_CHECKING:
    from porekit.measuring.measurement import Measurement


@dataclass(frozen=True)
class Entry:
    """One measurement of the register."""

    member: Member
    # Its row of `measurements`, with `tags` and `files`.
    table: Table
    sources: tuple[Source, ...]
    # The options with which those were read. None if the store has no source.
    options: dict[str, Any] | None
    # Whether the last of the sources is a file of pressures.
    has_pressure_file: bool
    # After an edit that changed more than its name, tags or date: the measurement as it now is.
    measurement: "Measurement | None" = None


@workflow
def measurements(
    db: Path | None,
    text: str = "",
    study: str | None = None,
    tag: Tags = None,
    date: object = None,
    since: object = None,
    until: object = None,
    brief: bool = False,
) -> Table:
    """The arguments are those of `Store.measurements`."""
    found = Store(db).measurements(text, study, tag, date, since, until)
    if not found:
        remark("No measurement was found.")
    return in_brief(found) if brief else found


def in_brief(table: Table) -> Table:
    """The columns that fit a screen."""
    columns = ["study", "name", "date", "filtrate_l_per_m2"]
    rows = [
        {name: row[name] for name in columns}
        | {"tags": ", ".join(f"{tag}={value}" for tag, value in row["tags"].items())}
        for row in table.to_dicts()
    ]
    return table_of(rows, [*columns, "tags"])


@workflow
def entry(db: Path | None, measurement: str, study: str | None = None) -> Entry:
    return _entry(Store(db), measurement, study)


@workflow
def edit(db: Path | None, measurement: str, study: str | None = None, **changes: Any) -> Entry:
    """`changes` are those of `edit_measurement`."""
    from porekit.study.editing import edit_member

    store = Store(db)
    member, new = edit_member(store, measurement, study, **changes)
    return _entry(store, member.name, member.study, new)


@workflow
def source(
    db: Path | None,
    measurement: str,
    study: str | None = None,
    folder: Path = Path(),
    force: bool = False,
) -> list[Path]:
    """Write a measurement's source files into a folder, and return their paths."""
    found = _entry(Store(db), measurement, study)
    if not found.sources:
        again = worded("Read its log and add it again", "Measure its log again")
        raise InputError(
            f"The store has no source file of {found.member.name!r}, which an earlier release "
            f"stored or a program made from arrays. {again} to keep the file."
        )
    files: dict[str, tuple[Path, Source]] = {}
    for each in found.sources:
        # The name may come from another's store, and must not lead out of the folder.
        path = first = folder / plain_name(each.name)
        copies = 1
        while path.name.casefold() in files:
            path = first.with_stem(f"{first.stem} {(copies := copies + 1)}")
        files[path.name.casefold()] = path, each
    absent = [(path, each) for path, each in files.values() if not _holds(path, each)]
    for path, _ in absent:
        with explained(path):
            check_free(path, force)
    for path, each in absent:
        with new_file(path, force) as file:
            file.write(each.content)
    return [path for path, _ in files.values()]


def _holds(path: Path, source: Source) -> bool:
    with explained(path):
        is_alike = path.is_file() and path.stat().st_size == source.size
        return is_alike and path.read_bytes() == source.content


def _entry(
    store: Store, measurement: str, study: str | None, new: "Measurement | None" = None
) -> Entry:
    with reading(store) as connection:
        member = find_measurement(connection, measurement, study)
        link = register.link_of(connection, member.study, member.id)
        provenance = register.read_provenance(connection, link, {})
    listed = store.measurements(member.id, member.study)
    table = table_of([row for row in listed.to_dicts() if row["measurement_id"] == member.id])
    if provenance is None:
        return Entry(member, table, (), None, False, new)
    options = {name: value for name, value in provenance.options.items() if name != "name"}
    return Entry(member, table, provenance.sources, options, bool(provenance.pressure_file), new)
