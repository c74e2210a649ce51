"""From the rows of one run to a measurement: its window, its repairs and its units."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from porekit.errors import InputError, named, naming
from porekit.fitting.conditions import si_condition
from porekit.fitting.measurement import FEWEST_ROWS, Measurement, Readings
from porekit.fitting.repairs import mending
from porekit.fitting.repairs.curve import Curve, counted
from porekit.formats.logs.log import Log
from porekit.formats.logs.stamps import stamp_parts
from porekit.units.constants import MILLILITRE
from porekit.units.logged import LoggedUnit
from porekit.units.water import ROOM_TEMPERATURE, water_density

# A drop of water from a tube, in m³. Filtrate arrives in steps of this size.
_DROP = 0.05 * MILLILITRE


@dataclass(frozen=True, kw_only=True)
class RunConditions:
    """In SI units. None is not given."""

    area: float | None
    pressure: float | None
    flux: float | None
    concentration_factor: float | None
    temperature: float | None
    viscosity: float | None
    filtrate_density: float | None
    pressure_limit: float | None


def is_time_of_day(given: Any) -> bool:
    return any(stamp_parts(str(given))) and not isinstance(given, datetime.timedelta)


def moment_in(log: Log, name: str, given: Any, after: float) -> float:
    """The time on a log's clock of `start` or `stop`, which is not before `after` if it recurs."""
    if not is_time_of_day(given):
        seconds = given.total_seconds() if isinstance(given, datetime.timedelta) else given
        since = log.time[0] if log.clock and not counts_from_start(log) else 0.0
        return float(since + si_condition(name, seconds))
    if log.clock is None:
        raise InputError(
            f"{named(name)} is {str(given)!r}, but the log has no times of day. Give the elapsed "
            'time with its unit, such as "90 s".'
        )
    moment = log.clock.moment(str(given), after, log.time[-1])
    if moment is None:
        raise InputError(f"{named(name)} is {str(given)!r}, but there is no such time.")
    return moment


def counts_from_start(log: Log) -> bool:
    """Whether a log's time 0 can be the start of its run, and not of a day or an epoch."""
    first, span = log.time[0], log.time[-1] - log.time[0]
    if log.clock and not log.says_elapsed:
        span = 0 if log.clock.first_day else 2 * np.diff(log.time[:4]).max(initial=0)
    return bool(0 <= first <= span)


def windowed(log: Log, start: Any, stop: Any) -> tuple[Log, bool]:
    """The rows from `start` to `stop`, and whether their time counts from the run's start."""
    first = log.time[0] if start is None else moment_in(log, "start", start, log.time[0])
    last = log.time[-1] if stop is None else moment_in(log, "stop", stop, max(first, log.time[0]))
    slack = 1e-12 * max(abs(first), abs(last))
    inside = (log.time >= first - slack) & (log.time <= last + slack)
    if (count := len(np.unique(log.time[inside][:10_000]))) < FEWEST_ROWS:
        limits = [f"{named(n)} {x}" for n, x in (("start", start), ("stop", stop)) if x is not None]
        raise InputError(
            f"a curve needs {FEWEST_ROWS} different times, but has {count}"
            + (f" with {' and '.join(limits)}" if limits else "")
            + f". The log runs from {log.when(0)} to {log.when(-1)}."
        )
    return log.rows(inside), counts_from_start(log) and bool(inside[0])


def measurement_of(
    log: Log, from_start: bool, conditions: RunConditions, name: str, reading: str, repair: bool
) -> Measurement:
    with naming(log.origin):
        size = _size_in_si(log.unit, conditions) if log.unit else 1.0
        curve = _curve_of(log, from_start, reading)
        if conditions.pressure_limit is not None:
            mending.cut_at_pressure(curve, conditions.pressure_limit)
        if not repair:
            _only_zero(curve, log.unit)
        elif log.unit is None:
            mending.repair_pumped(curve)
        elif log.unit.is_rate:
            mending.repair_rate(curve)
        else:
            drop = _DROP / conditions.area / size if conditions.area else 0.0
            mending.repair_total(curve, drop, coarse_clock=bool((np.diff(log.time) == 0).any()))

        value = None if curve.value is None else curve.value * size
        is_rate = log.unit is not None and log.unit.is_rate
        kept = np.zeros(len(log.time), bool)
        kept[curve.rows] = True
        as_read = np.full(len(kept), np.nan) if log.value is None else log.value
        factor = conditions.concentration_factor
        return Measurement(
            time=curve.time,
            filtrate=None if is_rate else value,
            flux=value if is_rate else conditions.flux,
            pressure=conditions.pressure if curve.pressure is None else curve.pressure,
            concentration_factor=1.0 if factor is None else factor,
            viscosity=conditions.viscosity,
            temperature=conditions.temperature,
            area=conditions.area,
            name=name,
            bridged=curve.bridged,
            repairs=[*log.notes, *curve.repairs],
            readings=Readings(log.line, log.time, as_read, curve.unit, log.pressure, kept),
        )


def _size_in_si(unit: LoggedUnit, conditions: RunConditions) -> float:
    """The filtrate or flux of one unit of the log's value."""
    water = water_density(conditions.temperature or ROOM_TEMPERATURE)
    size = unit.size / (conditions.filtrate_density or water) if unit.by_mass else unit.size
    if unit.is_per_area:
        return size
    if conditions.area is None:
        raise InputError(
            f"readings in {unit.symbol} need the filter's area. Give {named('area')}, such as "
            '"13.8 cm2".'
        )
    return size / conditions.area


def _curve_of(log: Log, from_start: bool, reading: str) -> Curve:
    value = log.value
    if reading != "total":
        if value is None or (log.unit and log.unit.is_rate):
            raise InputError(f"{named('reading')} is {reading!r}, which needs a mass or a volume.")
        value = np.cumsum(value) if reading == "increment" else value[0] - value
        from_start &= reading == "increment"
    curve = Curve(
        rows=np.arange(len(log.time)),
        time=log.time,
        value=value,
        pressure=log.pressure,
        unit=log.unit.symbol if log.unit else "",
        when=log.when,
        counts_from_start=from_start,
    )
    new = np.diff(log.time, prepend=-np.inf) > 0
    if not new.all():
        repeats = counted(int((~new).sum()), "row")
        curve.repairs.append(f"Left out {repeats} with the same time as the row before.")
        curve.keep(new)
    return curve


def _only_zero(curve: Curve, unit: LoggedUnit | None) -> None:
    if not curve.counts_from_start:
        curve.time = curve.time - curve.time[0]
    if curve.time[0] == 0 and curve.value is not None and unit and not unit.is_rate:
        curve.value = curve.value - curve.value[0]


def with_listed_pressures(log: Log, listed: Log, hold: float | None) -> list[Log]:
    """A log under the pressures that another file lists by their starting times.

    Each holds until the next. With `hold` (s), each holds that long, and is a run of its own.
    """
    assert listed.pressure is not None
    if (log.clock is None) != (listed.clock is None):
        raise InputError(
            f"{listed.origin} and {log.origin} must both give times of day, or both elapsed times."
        )
    starts = listed.time
    if log.clock and listed.clock:
        if log.clock.first_day is not None and listed.clock.first_day is not None:
            starts = starts + (listed.clock.first_day - log.clock.first_day) * 86400.0
        else:
            first = log.clock.moment(listed.when(0), log.time[0], log.time[-1])
            starts = starts + np.round(((first or 0.0) - starts[0]) / 86400) * 86400
    step = np.searchsorted(starts, log.time, side="right") - 1
    log = replace(log, pressure=listed.pressure[np.maximum(step, 0)])
    if hold is None:
        note = f"Took each listed pressure to hold until the next. If not, give {named('hold')}."
        log = replace(log, notes=(*log.notes, note))
        parts = {log.run: step >= 0}
    else:
        held = log.time <= starts[step] + hold
        parts = {listed.when(n): (step == n) & held for n in range(len(starts))}
    for label, rows in parts.items():
        if rows.sum() < FEWEST_ROWS:
            raise InputError(
                f"{listed.origin} lists a pressure from {label if hold else listed.when(0)}, for "
                f"which {log.origin} has {rows.sum()} rows. It runs from {log.when(0)} to "
                f"{log.when(-1)}."
            )
    return [replace(log.rows(rows), run=label) for label, rows in parts.items()]
