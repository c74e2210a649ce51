"""Changing one thing about a stored measurement, and keeping the rest."""

import datetime
from collections.abc import Iterable
from typing import Any, NamedTuple

import sqlalchemy as sa

from porekit.errors import InputError, about, named, nearest, warn
from porekit.measuring.measurement import Measurement, checked_name
from porekit.measuring.reading.options import DROP
from porekit.measuring.reading.rereading import changed, checked_changes
from porekit.measuring.storing import record_of
from porekit.measuring.tags import Tags, checked_date, checked_tags, on_day, tag_pairs
from porekit.store.access import measurements as stored
from porekit.store.access import register, replacing
from porekit.store.listing import Member, find_measurement
from porekit.store.store import Store, StorePath, as_store, reading, writing
from porekit.study.measured import load_member, separate_ids


class Edited(NamedTuple):
    member: Member
    # None if only its name, tags or date changed.
    measurement: Measurement | None


def edit_measurement(
    store: Store | StorePath | None, measurement: str, study: str | None = None, **changes: Any
) -> Measurement:
    """Change a stored measurement, and keep all that is not given. The log is not needed.

    Its stored source is read again. Without one, only a condition that its rows allow can change.

    Args:
        store: A `Store` or its path; None is the default store.
        measurement: Its name, or the start of its id.
        study: The study's name. It is needed only if several have such a measurement.
        **changes: Any option of `read_measurement`, or "none" to drop one. `tag` adds or changes
            tags, and `untag` names those to remove.

    Returns:
        The measurement as it now is.

    Example:
        >>> with open("log.csv", "w") as file:
        ...     print("Time (min),Volume (mL)", "0,0", "1,10", "2,18", "3,24", sep="\\n", file=file)
        >>> store = porekit.Store("lab.duckdb")
        >>> store.add(porekit.read_measurement("log.csv", area="10 cm2", pressure="1 bar"))
        >>> porekit.edit_measurement(store, "log", area="20 cm2", tag={"lot": 42})
        <Measurement 'log': 12 L/m² in 180 s at 1 bar, 4 rows, 0 repairs>
    """
    store = as_store(store)
    return load_member(store, edit_member(store, measurement, study, **changes).member)


def edit_member(
    store: Store,
    measurement: str,
    study: str | None,
    name: str | list[str] | None = None,
    tag: Tags = None,
    untag: str | Iterable[str] | None = None,
    date: object = None,
    **options: Any,
) -> Edited:
    tags, options = checked_tags(tag), checked_changes(options)
    with about("untag"):
        removed = [each for each, _ in tag_pairs(untag)]
    with about("name"):
        given = checked_changes({"name": name})
        name = checked_name(given["name"]) if given else None
    day = None if date == DROP else checked_date(date)
    if not (options or tags or removed or name or date is not None):
        raise InputError(f"Nothing is given to change, such as {named('area')} or {named('tag')}.")
    with reading(store) as connection:
        old = find_measurement(connection, measurement, study)
        _check_labels(connection, old, name, removed)
    new = changed(load_member(store, old), options) if options else None
    if new:
        separate_ids(store, old.study, [new])
    member = Member(old.study, new.id if new else old.id, name or old.name)
    record = record_of(new) if new else None

    with writing(store) as connection:
        before = _check_labels(connection, old, name, removed)
        if member.id != old.id and member.id in before:
            raise InputError(
                f"With this change, {old.name!r} would be the same as {before[member.id]!r}. "
                "Remove one of the two."
            )
        if record:
            stored.put_in_place(connection, old.study, old.id, record)
            replacing.delete_unused(connection)
        register.write_tags(connection, member.study, member.id, tags, removed)
        if date is not None:
            _write_date(connection, member, day)
        stored.warn_if_fit_is_lost(connection, old.study, before)
        if member.name != old.name:
            register.update_link(connection, member.study, member.id, name=member.name)
            # A fit's notes quote the names of its measurements.
            if stored.forget_fits(connection, member.study):
                warn(f"The fit on a filter keeps the name {old.name!r} until it is made again.")
    if new:
        new.name = member.name
    return Edited(member, new)


def _check_labels(
    connection: sa.Connection, old: Member, name: str | None, removed: list[str]
) -> dict[str, str]:
    """Return the study's members."""
    members = register.members_of(connection, old.study)
    if members.get(old.id) != old.name:
        raise InputError(f"Another program has just changed {old.name!r}. Edit it again.")
    if name != old.name and name in members.values():
        raise InputError(f"The study {old.study!r} has a measurement {name!r} already.", "name")
    held = register.tags_of(connection, old.study, old.id)
    if absent := [tag for tag in removed if tag not in held]:
        message = f"{old.name!r} has no tag {absent[0]!r}. {nearest(absent[0], held)}"
        raise InputError(message, "untag", held)
    return members


def _write_date(connection: sa.Connection, member: Member, day: datetime.date | None) -> None:
    link = register.link_of(connection, member.study, member.id)
    known = register.moment_of(link["given_date"] or link["logged_date"])
    given = None if day is None else on_day(day, known).isoformat()
    register.update_link(connection, member.study, member.id, given_date=given)
