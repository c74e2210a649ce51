"""Checking the options of a log, and putting its conditions into SI units."""

import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from porekit.errors import InputError, about, named, nearest
from porekit.formats.files import as_file
from porekit.formats.logs.options import READINGS
from porekit.measuring.conditions import si_condition, tare_of
from porekit.measuring.provenance import in_memory
from porekit.measuring.reading.options import JOINS, LISTS, LOG_SETTINGS, SWITCHES
from porekit.measuring.reading.runs import RunConditions
from porekit.measuring.reading.windows import (
    is_time_of_day,
)
from porekit.measuring.repairs.record import undo_of
from porekit.measuring.splitting.stated import named_states
from porekit.measuring.stages import check_stage_names
from porekit.measuring.tags import checked_date, checked_tags
from porekit.units.logged import recognised
from porekit.units.quantities import quantity_in

_CONDITIONS = [field.name for field in dataclasses.fields(RunConditions)]
# Each of these is one value for all runs, or a list with one for each.
OWN_OPTIONS = [*_CONDITIONS, "start", "stop", "name"]
_OPTIONS = [*LOG_SETTINGS, *SWITCHES]


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are given. Invalid ones are refused before a log is read, which may take long."""
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(f"{unknown[0]} is no option of a log. {nearest(unknown[0], _OPTIONS)}")
    given = {name: x for name, x in options.items() if x is not None and as_list(x)}
    if isinstance(states := given.get("state"), Mapping):
        given["state"] = [f"{state}={kind}" for state, kind in states.items()]
    if isinstance(join := given.get("join"), bool):
        given["join"] = "yes" if join else "no"
    if "tag" in given:
        given["tag"] = [f"{tag}={value}" for tag, value in checked_tags(given["tag"]).items()]
    checked_date(given.get("date"))
    given |= {name: as_list(given[name]) for name in LISTS if name in given}
    _check(given)
    if "pressure_file" in given:
        # Every log reads it, but a stream can be read only once.
        given["pressure_file"] = in_memory(as_file(given["pressure_file"]))
    return given


def _check(given: dict[str, Any]) -> None:
    _check_train(given)
    sources = ["pressure", "pressure_column", "pressure_file"]
    clashes = [
        *((a, b) for n, a in enumerate(sources) for b in sources[n + 1 :]),
        ("pressure", "flux"),
        ("pressure", "downstream_column"),
        ("pressure", "pressure_limit"),
        ("pressure", "atmospheric_pressure"),
        ("pressure_file", "downstream_column"),
    ]
    for one, other in clashes:
        if one in given and other in given:
            raise InputError(
                f"{named(one)} and {named(other)} are both given. A run has a constant pressure, "
                "or else a logged one, which a pump needs. Leave one out.",
                other,
            )
    if "hold" in given and "pressure_file" not in given:
        raise InputError(f"{named('hold')} needs {named('pressure_file')}.", "pressure_file")
    for name, choices in (("reading", READINGS), ("join", JOINS)):
        if (choice := str(given.get(name, choices[0]))) not in choices:
            message = f"{named(name)} is {choice!r}. {nearest(choice, choices)}"
            raise InputError(message, name, choices)
    named_states(given.get("state", ()))
    for text in given.get("undo", ()):
        undo_of(text)
    for name in (*_CONDITIONS, "start", "stop"):
        for value in as_list(given.get(name)):
            if name != "flux" and not (name in ("start", "stop") and is_time_of_day(value)):
                resolved(name, value)


def _check_train(given: dict[str, Any]) -> None:
    stages, areas = given.get("stage", []), as_list(given.get("area", []))
    check_stage_names(stages)
    if not stages:
        if (count := len(as_list(given.get("pressure_column")))) > 1:
            raise InputError(
                f"{named('pressure_column')} is given {count} times. For a train, name each stage "
                f"with {named('stage')}. For a gauge after one filter, give "
                f"{named('downstream_column')}.",
                "stage",
            )
        if "turbidity_after" in given:
            raise InputError(f"{named('turbidity_after')} needs {named('stage')}.", "stage")
        return
    if len(areas) != len(stages) or None in areas:
        count = [*areas, None].index(None)
        cause = f"{named('area')} is given {len(areas)} times, for {len(stages)} stages"
        raise InputError(
            f"{f'The stage {stages[count]!r} has no area' if count < len(stages) else cause}. "
            f"Give {named('area')} once for each of {', '.join(stages)}, in that order.",
            "area",
        )
    for name in ("pressure", "pressure_file"):
        if name in given:
            raise InputError(
                f"{named(name)} is given, but a train needs a logged gauge before each stage. "
                f"Name those with {named('pressure_column')}.",
                name,
            )


def resolved(name: str, given: Any) -> Any:
    if name == "feed_ran_out":
        if given not in (None, True, False):
            raise InputError(f"{named(name)} is {given!r}, but must be True or False.")
        return bool(given)
    with about(name):
        return tare_of(given) if name == "tare" else si_condition(name, given)


def run_conditions(given: dict[str, Any]) -> RunConditions:
    values = {name: resolved(name, given[name]) for name in _CONDITIONS if name != "flux"}
    return RunConditions(flux=flux_of(given["flux"], values["area"]), **values)


def flux_of(flux: Any, area: float | None) -> Any:
    """A pump's flux or flow, as a flux in SI units. None stays None."""
    if isinstance(flux, str):
        typed = quantity_in(named("flux"), flux, "flux")
        unit = recognised(typed.unit)
        if unit and unit.kind == "flow" and not unit.by_mass:
            if area is None:
                raise InputError(
                    f"{named('flux')} is a flow, {flux!r}: give {named('area')} too.", "area"
                )
            flux = typed.number * unit.size / area
    return si_condition("flux", flux)


def as_list(given: Any) -> list[Any]:
    single = (
        isinstance(given, str | bytes) or hasattr(given, "read") or getattr(given, "ndim", 1) == 0
    )
    return [given] if single or not isinstance(given, Iterable) else list(given)


def as_text(given: Any) -> Any:
    """A condition in a JSON form that parses back to the same value."""
    if isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0:
        return [as_text(each) for each in given]
    if isinstance(given, datetime.timedelta):
        return given.total_seconds()
    given = given.item() if isinstance(given, np.generic | np.ndarray) else given
    return given if isinstance(given, str | int | float) else str(given)
