"""Warnings for what a study can run, but was probably typed by mistake."""

from collections.abc import Iterator, Mapping
from typing import Any

from porekit.settings import Setting
from porekit.study.definition.ambiguity import READ_AS_LISTS, warn_if_ambiguous
from porekit.units.doubts import warn_if_doubtful
from porekit.units.quantities import Quantity


def warn_of_commas(given: Mapping[str, Any], settings: Mapping[str, Setting]) -> None:
    for name in (name for name in given if name in READ_AS_LISTS and name in settings):
        for text in _each(given[name], str):
            warn_if_ambiguous(settings[name], text)


def warn_of_units(sweeps: Mapping[str, list[Any]], settings: Mapping[str, Setting]) -> None:
    """Of a long sweep, only its ends."""
    for name in (name for name in sweeps if name in settings):
        values = [value for value in _each(sweeps[name], Quantity) if value.number]
        for unit in dict.fromkeys(value.unit for value in values):
            own = sorted(value for value in values if value.unit == unit)
            for end in dict.fromkeys([own[0], own[-1]]):
                warn_if_doubtful(name, end, settings[name].quantity or "fraction")


def _each(given: Any, kind: type) -> Iterator[Any]:
    """Through lists within lists. An iterator is left unread."""
    if isinstance(given, kind):
        yield given
    elif isinstance(given, list | tuple):
        for item in given:
            yield from _each(item, kind)
