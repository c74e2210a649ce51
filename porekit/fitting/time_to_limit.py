"""When a filter reaches a limit on its pressure or its flux."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from porekit.compiled import Floats
from porekit.display import Summarised
from porekit.errors import InputError, named
from porekit.fitting.forecast import Forecast, positive
from porekit.table import Table
from porekit.units.display import UNITS, column_name
from porekit.units.wording import long_time, shown

# One curve is carried on by this factor at a time, at most this often.
_LONGER, _MOST_TRIES = 4, 5


class Limit(NamedTuple):
    # "pressure", which a pump reaches from below, or "flux", which falls to its limit.
    kind: str
    value: float

    def share_of(self, values: Floats) -> Floats:
        """This is 1 at the limit, and rises as the filter fouls."""
        return values / self.value if self.kind == "pressure" else self.value / values

    def __str__(self) -> str:
        return shown(self.value, self.kind)


def limit_of(is_pumped: bool, pressure_limit: Any, flux_limit: Any) -> Limit:
    kind, held, example = (
        ("pressure", "flux", "0.8 bar") if is_pumped else ("flux", "pressure", "30 LMH")
    )
    given, other = (pressure_limit, flux_limit) if is_pumped else (flux_limit, pressure_limit)
    if other is not None or given is None:
        instead = "" if other is None else f", and no {named(held + '_limit')}"
        raise InputError(
            f"The {held} is held, so the limit is on the {kind}: give {named(f'{kind}_limit')}, "
            f'such as "{example}"{instead}.',
            f"{kind if other is None else held}_limit",
        )
    return Limit(kind, positive(f"{kind}_limit", given, kind))


@dataclass(frozen=True, repr=False)
class TimeToLimit(Summarised):
    """When a limit is first reached. `time_to` makes one.

    Attributes:
        time, time_low, time_high: The median and its 90% range (s), from the log's start. Each is
            None if it is later than `horizon`.
        limit: Its `kind`, "pressure" or "flux", and its `value` in SI units.
        horizon: How far the forecast went (s).
        summary: The answer, in a sentence.
        notes: Sentences on what the measurements cannot tell.
    """

    time: float | None
    time_low: float | None
    time_high: float | None
    limit: Limit
    horizon: float
    summary: str
    notes: tuple[str, ...] = ()

    def table(self) -> Table:
        """One row, with each column's unit in its name."""
        kind, value = self.limit
        row = {
            column_name(f"{kind}_limit", kind): value / UNITS[kind].size,
            **{f"{x}_s": getattr(self, x) for x in ("time", "time_low", "time_high", "horizon")},
            "notes": list(self.notes),
        }
        return Table(list(row), [tuple(row.values())])

    def __repr__(self) -> str:
        return f"<TimeToLimit: {self.summary} Notes: {len(self.notes)}>"


def sentence_on(
    limit: Limit, time: float | None, low: float | None, high: float | None, horizon: float
) -> str:
    subject, end = f"The {limit.kind}", long_time(horizon)
    if low is None:
        return (
            f"{subject} does not reach {limit} within {end}, which is as far as the forecast goes."
        )
    if time is None:
        return (
            f"{subject} probably does not reach {limit} within {end}, but may do so after "
            f"{long_time(low)}."
        )
    latest = f"more than {end}" if high is None else long_time(high)
    return (
        f"{subject} reaches {limit} after {long_time(time)} (90% range: {long_time(low)} to "
        f"{latest})."
    )


def time_on_one_curve(
    forecast_for: Callable[[float], Forecast], limit: Limit, duration: float
) -> TimeToLimit:
    """`forecast_for` takes a duration. The search starts from `duration`."""
    ends = ("", "_high", "_low") if limit.kind == "pressure" else ("", "_low", "_high")
    times: list[float | None] = [None] * 3
    notes = None
    for attempt in range(_MOST_TRIES):
        horizon = duration * _LONGER**attempt
        forecast = forecast_for(horizon)
        for place, end in enumerate(ends):
            rough = _crossing(forecast, limit, end) if times[place] is None else None
            if rough is not None:
                # Forecast again just past it, on finer steps.
                finer = forecast_for(rough + horizon / 50)
                times[place] = _crossing(finer, limit, end) or rough
                notes = finer.notes if place == 0 else notes
        if None not in times:
            break
    time, low, high = times
    summary = sentence_on(limit, time, low, high, horizon)
    if time == 0:
        summary = f"The clean filter's {limit.kind} is already past {limit}."
    return TimeToLimit(time, low, high, limit, horizon, summary, notes or forecast.notes)


def _crossing(forecast: Forecast, limit: Limit, end: str) -> float | None:
    """The share's inverse is nearly straight as a filter closes."""
    values = np.maximum(getattr(forecast, limit.kind + end), 1e-30)
    opening = 1 / limit.share_of(values)
    if not (opening <= 1).any():
        return None
    rows = np.maximum(np.argmax(opening <= 1) - np.arange(2), 0)
    return float(np.interp(1, opening[rows], forecast.time[rows]))
