"""Times and spans of a log as a user gives them, and the runs that a log falls into."""

import datetime
import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np

from porekit.errors import InputError, about, named
from porekit.formats.logs.log import Log
from porekit.formats.logs.stamps import stamp_parts
from porekit.measuring.arrays import FEWEST_ROWS, Flags, Floats
from porekit.measuring.conditions import CONDITIONS
from porekit.measuring.repairs.logging_gaps import find_restarts
from porekit.measuring.splitting.stated import StatedPhase, code_of
from porekit.units.physical import si_value

# A first row that is later than this many times the length of its log is on some other clock.
_LATE = 10
_SPAN = re.compile(r"(?i)(?:from )?(?P<start>.*?)(?:(?:^| )(?:to|until) (?P<stop>.+))?")
_LINES = re.compile(r"(?i)lines? ([0-9]{1,9})(?: ?(?:to|-|–) ?([0-9]{1,9}))?")


def is_time_of_day(given: Any) -> bool:
    return any(stamp_parts(str(given))) and not isinstance(given, datetime.timedelta)


def elapsed_from(log: Log) -> float:
    """The time on a log's clock from which a user's elapsed times count."""
    return float(log.time[0]) if log.clock and not counts_from_start(log) else 0.0


def moment_in(log: Log, name: str, given: Any, after: float) -> float:
    """The time on a log's clock of a user's moment, which is not before `after` if it recurs."""
    if not is_time_of_day(given):
        seconds = given.total_seconds() if isinstance(given, datetime.timedelta) else given
        elapsed = si_value(replace(CONDITIONS["start"], name=named(name)), seconds)
        return float(elapsed_from(log) + elapsed)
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


def split_at_restarts(log: Log, reading: str) -> list[Log]:
    """The runs of a logger that was left off for long, and then started again."""
    if log.state is not None and np.ptp(log.state):
        return [log]
    is_rate = log.unit is not None and log.unit.is_rate
    total = None if is_rate or log.value is None else as_total(log.value, reading)
    rows = find_restarts(log.time, total, log.value if is_rate else None, log.pressure)
    if not rows:
        return [log]
    note = (
        f"Read the log as {len(rows) + 1} runs, each on a clean filter, since it starts again at "
        f"{', '.join(map(log.when, rows[:4]))}{' and later' * (len(rows) > 4)} after a long gap."
    )
    log = replace(log, notes=(*log.notes, note))
    return [log.rows(slice(*ends)) for ends in itertools.pairwise([0, *rows, len(log.time)])]


def windowed(log: Log, start: Any, stop: Any, has_tare: bool) -> tuple[Log, bool]:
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
    from_start = counts_from_start(log)
    is_late = not (from_start or log.clock) and 0 < log.time[0] < _LATE * np.ptp(log.time)
    if is_late and start is None and not has_tare:
        note = f"Counted the run from its first row, at {log.when(0)}, since that is long after 0."
        if log.unit and not log.unit.is_rate:
            note += f" If filtration began at time 0, give {named('tare')}."
        log = replace(log, notes=(*log.notes, note))
    # With its tare, an elapsed time can be trusted however late the first reading is.
    return log.rows(inside), bool((from_start or (is_late and has_tare)) and inside[0])


def as_total(value: Floats, reading: str) -> Floats:
    if reading == "total":
        return value
    return np.nancumsum(value) if reading == "increment" else value[0] - value


def span_in(log: Log, setting: str, text: str, given: str) -> tuple[float, float]:
    """The ends of a span such as "from 12 to 15 min", on a log's clock. An open end is infinite."""
    parts = _SPAN.fullmatch(text)
    assert parts is not None
    start, stop = parts["start"], parts["stop"]
    if start and stop and (unit := re.fullmatch(r"[\d.,]+ ?([^\W\d]+)", stop)):
        start += f" {unit[1]}" * bool(re.fullmatch(r"[\d.,]+", start))
    with about(setting):
        first = moment_in(log, setting, start, log.time[0]) if start else -np.inf
        last = moment_in(log, setting, stop, max(first, log.time[0])) if stop else np.inf
    if first >= last or first > log.time[-1] or last < log.time[0]:
        cause = "ends before it starts" if first >= last else "is outside the log"
        raise InputError(
            f"{named(setting)} is {given[:60]!r}, which {cause}. The log runs from {log.when(0)} "
            f"to {log.when(-1)}.",
            setting,
        )
    return first, last


def _slack(log: Log) -> float:
    """More than the round-off in a time's change of units."""
    return float(1e-12 * np.abs(log.time[[0, -1]]).max())


def kind_and_span(text: str) -> tuple[int, str]:
    """The code of a phase as a user gives it, and the words for its times."""
    kind, *span = re.split(r"(?i) (?=(?:from|to|until) |[\d.])", text, maxsplit=1)
    return code_of(kind, "phase", text), "".join(span)


def stated_phase(log: Log, given: Any) -> StatedPhase:
    """From a text such as "flush from 205 min to 230 min"."""
    text = " ".join(str(given).split())
    code, span = kind_and_span(text)
    first, last = span_in(log, "phase", span, text)
    return StatedPhase(code, first - _slack(log), last - _slack(log))


def excluded_rows(log: Log, rows: Log, given: Any) -> Flags:
    """Those among `rows` of a log that lie in a span, with both its ends, or on some lines."""
    text = " ".join(str(given).split())
    if lines := _LINES.fullmatch(text):
        inside = (rows.line >= int(lines[1])) & (rows.line <= int(lines[2] or lines[1]))
    elif re.search(r"(?i)\b(?:from|to|until) ", text):
        first, last = span_in(log, "exclude", text, text)
        inside = (rows.time >= first - _slack(log)) & (rows.time <= last + _slack(log))
    else:
        raise InputError(
            f'{named("exclude")} is {text[:60]!r}, but must be a span, such as "12 to 15 min", '
            '"13:44 to 13:50" or "lines 20 to 25".',
            "exclude",
        )
    if lines and not inside.any():
        raise InputError(f"{named('exclude')} is {text!r}, but no row is read there.", "exclude")
    return np.asarray(inside)


def with_listed_pressures(log: Log, listed: Log, hold: float | None) -> list[Log]:
    """A log under the pressures that another file lists by their starting times.

    Each holds until the next. With `hold` (s), each holds that long, and is a run of its own.
    """
    assert listed.pressure is not None
    starts = listed.times_on_clock_of(log)
    step = np.searchsorted(starts, log.time, side="right") - 1
    notes = (*log.notes, *(f"{listed.origin}: {note}" for note in listed.notes))
    log = replace(log, pressure=listed.pressure[np.maximum(step, 0)], notes=notes)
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
