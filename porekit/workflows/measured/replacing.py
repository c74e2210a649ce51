"""Reading a log in place of a stored measurement, under the conditions that it had."""

from collections.abc import Sequence
from typing import Any

from porekit.errors import named
from porekit.formats.files import PathOrStream
from porekit.measuring.measurement import Measurement
from porekit.measuring.reading.measurements import read_with_defaults
from porekit.measuring.reading.options import DROP, GIVES_WAY, drops
from porekit.measuring.reading.rescaling import conditions_of


def read_replacements(
    paths: Sequence[PathOrStream], options: dict[str, Any], held: Sequence[Measurement]
) -> tuple[list[Measurement], list[str]]:
    """The runs of some logs, and a sentence on what each keeps of its namesake among `held`."""
    defaults = {
        old.name: {
            name: value
            for name, value in conditions_of(old).items()
            if name not in options and options.keys().isdisjoint(GIVES_WAY.get(name, ()))
        }
        for old in held
    }
    given = {name: x for name, x in options.items() if not drops(name, x)}
    read, notes = read_with_defaults(paths, given, defaults), []
    by_name = {old.name: old for old in held}
    for new in read:
        if kept := defaults.get(new.name):
            flags = ", ".join(_as_flag(name, value) for name, value in kept.items())
            notes.append(f"{new.name!r} keeps {flags}. To drop a value, give it as {DROP}.")
        old = by_name.get(new.name)
        if old and _lost_its_window(old, new) and {"start", "stop"}.isdisjoint(options):
            notes.append(
                f"{new.name!r} now covers more of its log than before. If it was read with "
                f"{named('start')} or {named('stop')}, give those again."
            )
    return read, notes


def _lost_its_window(old: Measurement, new: Measurement) -> bool:
    if old.sources or old.readings is None or new.readings is None:
        return False
    return len(new.readings.time) > len(old.readings.time)


def _as_flag(name: str, value: Any) -> str:
    if isinstance(value, list):
        return " ".join(_as_flag(name, each) for each in value)
    if value is True:
        return named(name)
    return f'{named(name)} "{value}"' if " " in str(value) else f"{named(name)} {value}"
