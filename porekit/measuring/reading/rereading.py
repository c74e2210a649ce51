"""Reading a measurement's stored source again, with some options changed."""

from collections.abc import Mapping
from typing import Any

from porekit.errors import InputError, named, nearest, remark
from porekit.measuring.measurement import Measurement
from porekit.measuring.reading.checks import checked_options
from porekit.measuring.reading.measurements import measurement_from, run_again
from porekit.measuring.reading.options import DROP, GIVES_WAY, LISTS, LOG_SETTINGS, SWITCHES, drops
from porekit.measuring.reading.rescaling import rescaled
from porekit.measuring.reading.windows import kind_and_span

# A new entry of these lists joins those that were given before.
_CORRECTIONS = ("phase", "state", "exclude", "undo")


def checked_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are given. Outside `LISTS`, a list of one value is that value."""
    known = [*LOG_SETTINGS, *SWITCHES, "untag"]
    if unknown := [name for name in changes if name not in known]:
        raise InputError(f"{unknown[0]} is no option of a log. {nearest(unknown[0], known)}")
    found = {}
    for name, given in changes.items():
        if isinstance(given, Mapping):
            given = [f"{key}={value}" for key, value in given.items()]
        values = list(given) if isinstance(given, list | tuple) else [given]
        if given is not None and values:
            found[name] = values if name in LISTS or len(values) > 1 else values[0]
    return found


def changed(old: Measurement, changes: Mapping[str, Any]) -> Measurement:
    """It keeps its name, tags and given date."""
    changes, provenance = checked_changes(changes), old._provenance
    if provenance is None:
        return rescaled(old, changes)
    before = dict(provenance.options)
    if provenance.pressure_file:
        before["pressure_file"] = provenance.pressure_file._file()
    options = {}
    for name, value in before.items():
        if rivals := [x for x in GIVES_WAY.get(name, ()) if not drops(x, changes.get(x, DROP))]:
            remark(f"Dropped {named(name)}, since {named(rivals[0])} is given.")
        else:
            options[name] = value
    for name, value in changes.items():
        if name in _CORRECTIONS:
            options[name] = _corrected(name, options.get(name, []), value)
        else:
            options[name] = None if drops(name, value) else value
    # It is read under its first name, since a name can mark a water test.
    given = checked_options(options)
    new = measurement_from(*run_again(provenance, given, "value_column" in changes), given)
    new.name, new.tags = old.name, dict(old.tags)
    if old._date_is_given:
        new.date, new._date_is_given = old.date, True
    return new


def _corrected(name: str, before: list[Any], given: list[Any]) -> list[Any]:
    new = [each for each in given if each != DROP]
    if len(new) < len(given):
        return new
    subjects = {_subject(name, each) for each in new}
    kept = [each for each in before if _subject(name, each) not in subjects]
    for each in before:
        if each not in new:
            remark(f"{'Kept' if each in kept else 'Dropped'} {named(name)} {each!r}.")
    return kept + new


def _subject(name: str, entry: Any) -> object:
    """A new entry takes the place of an old one with the same subject."""
    text = " ".join(str(entry).split())
    if name == "phase":
        return kind_and_span(text)[0]
    return text.rpartition("=")[0].strip().casefold() if name == "state" else text
