"""The runs that some files hold: by column, by listed pressure, joined, or split at a restart."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from porekit.errors import InputError, named, warn
from porekit.formats.files import File
from porekit.formats.logs.columns import Needs
from porekit.formats.logs.joining import joined
from porekit.formats.logs.log import Log, read_log
from porekit.formats.logs.options import LogOptions, Train
from porekit.measuring.conditions import si_condition
from porekit.measuring.reading.checks import OWN_OPTIONS, as_list
from porekit.measuring.reading.windows import (
    is_time_of_day,
    split_at_restarts,
    with_listed_pressures,
)
from porekit.measuring.splitting.finding import shows_cycles
from porekit.measuring.splitting.stated import named_states, with_phases_for_states

_LAYOUT = [field.name for field in dataclasses.fields(LogOptions)]


def logs_in(path: File, given: dict[str, Any]) -> Iterator[tuple[str, Log]]:
    layout = layout_of(given)
    columns = as_list(layout.pop("value_column", None))
    times = as_list(layout.pop("time_column", None))
    if len(times) not in (1, len(columns)):
        raise InputError(
            f"{named('time_column')} is given {len(times)} times. Give it once, or once for each "
            f"{named('value_column')}."
        )
    listed, states = _listed_pressures(given), named_states(given.get("state", ()))
    for column, time in zip(columns, times * len(columns), strict=False):
        options = LogOptions(**layout, value_column=column, time_column=time)
        logs = read_log(path, options, needs_of(given, column, listed), columns)
        logs = [with_phases_for_states(log, states) for log in logs]
        if listed:
            hold = si_condition("hold", given.get("hold"))
            logs = [part for log in logs for part in with_listed_pressures(log, listed, hold)]
        for log in logs:
            if "flux" in given and log.unit and log.unit.is_rate:
                raise InputError(
                    f"{named('flux')} is given, but {log.origin} logs the flow itself. Leave out "
                    f"either it, or {named('value_column')} and {named('value_unit')}."
                )
            parts = [path.stem, str(column) if len(columns) > 1 else None, log.run]
            yield " ".join(filter(None, parts)), log


def layout_of(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `LogOptions`. A train's gauges are not among them."""
    layout = {name: given[name] for name in _LAYOUT if name in given}
    gauge = as_list(layout.pop("pressure_column", None))[0]
    return layout | {"pressure_column": None if "stage" in given else gauge}


def needs_of(given: dict[str, Any], value_column: Any, listed: Log | None = None) -> Needs:
    texts = [str(text) for name in ("phase", "exclude") for text in given.get(name, ())]
    moments = [*as_list(given.get("start")), *as_list(given.get("stop"))]
    advice = f"Name the pressure's column with {named('pressure_column')}"
    if "flux" not in given:
        advice = f'Give a constant {named("pressure")}, such as "1 bar", or n{advice[1:]}'
    gauges = tuple(as_list(given.get("pressure_column", [])))
    return Needs(
        value="flux" not in given or value_column is not None or "value_unit" in given,
        pressure="pressure" not in given and "pressure_file" not in given,
        clock=any(map(is_time_of_day, moments))
        or any(":" in text for text in texts)
        or bool(listed and listed.clock),
        advice=advice + ".",
        train=Train(tuple(given["stage"]), gauges) if "stage" in given else None,
    )


def _listed_pressures(given: dict[str, Any]) -> Log | None:
    if "pressure_file" not in given:
        return None
    options = LogOptions(
        **{name: given[name] for name in _LAYOUT if name in given}
    ).of_pressure_file()
    advice = "It needs a column of pressures."
    path = given["pressure_file"]
    return read_log(path, options, Needs(value=False, pressure=True, advice=advice))[0]


def as_one_log(found: list[list[tuple[str, Log]]], given: dict[str, Any]) -> Log | None:
    """The files as one log, if the user says so or they are plainly a plant's."""
    logs, join = [log for runs in found for _, log in runs], given.get("join", "auto")
    if join == "yes" and len(logs) > len(found):
        raise InputError(f"{named('join')} needs files that each hold one run.", "join")
    if join == "no" or len(found) == 1 or len(logs) > len(found):
        return None
    if join == "yes":
        return joined(logs)
    for_each = [name for name in OWN_OPTIONS if name != "area" or "stage" not in given]
    if (
        all(len(as_list(given.get(name))) == 1 for name in for_each)
        and all(log.clock and log.clock.first_days for log in logs)
        and given.get("reading", "total") == "total"
        and shows_cycles(max(logs, key=lambda log: len(log.time)))
    ):
        try:
            return joined(logs)
        except InputError as cause:
            warn(f"The logs are read apart. {str(cause).rpartition('. ')[0]}.")
    return None


def parts_of(log: Log, given: dict[str, Any]) -> list[Log]:
    if given.get("repair", True) and not {"start", "stop", "phase"} & {*given}:
        return split_at_restarts(log, given.get("reading", "total"))
    return [log]
