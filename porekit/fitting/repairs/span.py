"""Where in a log the filtration starts, pauses and ends."""

from dataclasses import dataclass

import numpy as np

from porekit.fitting.repairs.robust import (
    ENOUGH_ROWS,
    OUTLIER,
    Bins,
    Flags,
    Floats,
    running_median,
    stretches,
)

# Under this share of the full rate, nothing flows.
_IDLE = 0.05
# A start-up is over at this share of the highest rate in the first twentieth of the run.
_STARTED, _START_WITHIN = 0.85, 0.05
# A collapse leaves under this share of what the trend would, within this share of the time so far.
_COLLAPSED, _COLLAPSE_WITHIN = 0.75, 0.04


@dataclass(frozen=True)
class Start:
    # The last row before anything flowed, and the first of steady filtration.
    idle_until: int
    steady_from: int


@dataclass(frozen=True)
class Collapse:
    last_good_row: int
    # Whether the run is over. Else it goes on, for long, at a lower rate.
    is_final: bool


def find_start(bins: Bins) -> Start | None:
    """None if the flow is at its full rate from the first row."""
    rate = bins.rate
    if len(rate) < ENOUGH_ROWS // 2:
        return None
    flowing = rate > max(_IDLE * running_median(rate, 5).max(), 3 * bins.noise)
    volume = np.maximum(rate, 0) * np.diff(bins.time)
    # A short spurt, as when a line is primed, is not yet the run.
    runs = [a for a, b in stretches(flowing, 1) if volume[a:b].sum() > 0.03 * volume[flowing].sum()]
    if not runs:
        return None
    onset = runs[0]
    last = int(np.flatnonzero(flowing)[-1])
    early = rate[onset : onset + max(int(_START_WITHIN * (last - onset)), 3)]
    full = np.sort(early)[-2:].mean()
    steady = onset + int(np.argmax(early >= _STARTED * full - 4 * bins.noise))
    # Where noise hides the flow in single bins, it may yet show in their mean.
    after = rate[steady : steady + max(steady, 3)].mean()
    if steady == 0 or rate[:steady].mean() > _STARTED * after - 3 * bins.noise / steady**0.5:
        return None
    # A bin of several rows may hold the edge itself.
    margin = int(bins.width > 1)
    steady = min(steady + margin, len(rate) - 1)
    return Start(int(bins.edges[max(onset - margin, 0)]), int(bins.edges[steady]))


def is_first_reading_too_high(time: Floats, total: Floats, noise: float) -> bool:
    """Whether it is more than flowed from time 0, to judge by the next two equally long spans.

    Over such spans, no blocking law falls from the first to the second by more than the fourth
    power of its fall from the second to the third, unless it has all but clogged by then.
    """
    first = time[0]
    if time[1] > 2.5 * first or time[-1] < 3 * first:
        return False
    second, third = np.diff(np.interp(first * np.arange(1, 4), time, total))
    if third <= noise:
        return False
    fall = max((second + noise) / (third - noise), 1)
    return bool(total[0] > 1.1 * (second + noise) * fall**4)


def find_pump_start(bins: Bins, pressure: Floats) -> int:
    """The row at which a pressure leaps up from nothing; else 0.

    A filter's first pressure may be tiny beside its last, so a low one alone shows nothing.
    """
    level, noise = bins.rate, bins.noise
    first = int(np.argmax(level > max(OUTLIER * noise, 0.01 * np.median(level))))
    if len(level) < ENOUGH_ROWS or first < 2 or first + 3 > len(level):
        return 0
    running = level[first + 1]
    at_rest = np.abs(np.median(level[:first])) < 0.05 * running and level[first - 2] < 0.2 * running
    row = int(bins.edges[first])
    return row + int(np.argmax(pressure[row:] > running / 2)) if at_rest else 0


def find_collapse(bins: Bins) -> Collapse | None:
    """Where a rate falls off its trend for good.

    Fouling slows as it goes, so a straight line through the recent past lies below what follows.
    A feed that runs out, or a pump that stops, falls far below that line at once.
    """
    rate, count = bins.rate, len(bins.rate)
    if count < ENOUGH_ROWS:
        return None
    at = np.arange(ENOUGH_ROWS // 2, count)
    now, elapsed = bins.time[at], bins.time[at] - bins.time[0]
    reach = np.minimum(np.maximum(_COLLAPSE_WITHIN * elapsed, now - bins.time[at - 1]), elapsed / 2)
    recent = bins.mean(now - reach, now)
    slope = np.minimum(recent - bins.mean(now - 2 * reach, now - reach), 0) / reach
    highest_from = np.maximum.accumulate(rate[::-1])[::-1]
    later = np.minimum(np.searchsorted(bins.time, now + reach), count - 1)
    trend = recent + slope * (bins.middle[later] - now + reach / 2)
    collapses = (highest_from[later] < _COLLAPSED * trend - 4 * bins.noise) & (
        trend > max(OUTLIER * bins.noise, 0.01 * rate.max())
    )
    dead = np.minimum(np.searchsorted(bins.time, now + 3 * reach), count - 1)
    # A step down in pressure leads to a new steady rate, and an ending does not.
    settles = (now + 2 * reach < bins.time[-1]) & (
        rate[-1] > 0.8 * highest_from[later] - 3 * bins.noise
    )
    brief = bins.time[-1] - now < 0.2 * elapsed
    final = (brief & ~settles) | (highest_from[dead] < 0.15 * recent)
    collapses &= final | (recent > 0.3 * rate.max()) & (elapsed > 0.1 * np.ptp(bins.time))
    if not collapses.any():
        return None
    # Each fall shows at several bins in a row, and the first of them judges it.
    falls = [start for start, _ in stretches(collapses, 1)]
    i = next((start for start in falls if final[start]), falls[0])
    line = recent[i] + slope[i] * (bins.middle[at[i] : later[i]] - now[i] + reach[i] / 2)
    holding = np.flatnonzero(rate[at[i] : later[i]] >= 0.95 * line - 2 * bins.noise)
    stop = at[i] + (holding[-1] + 1 if len(holding) else 0) - (bins.width > 1)
    return Collapse(int(bins.edges[stop]), bool(final[i]))


def last_on_course(time: Floats, total: Floats, bins: Bins, row: int, noise: float) -> int:
    """Bins place a collapse roughly. This follows a total on from `row` while it holds its rate."""
    at = int(np.searchsorted(bins.edges, row))
    rate = bins.rate[max(at - 2, 0) : at + 1].mean()
    onward = slice(row, min(row + 3 * bins.width, len(time) - 1))
    expected = rate * (time[onward] - time[row])
    on_course = np.abs(total[onward] - total[row] - expected) < noise / 3 + 0.02 * expected
    return row + int(np.flatnonzero(on_course).max(initial=0))


def find_stalls(bins: Bins) -> Flags:
    """The bins in which the flow has stopped at once, and will start again at once."""
    rate = bins.rate
    stalled = np.zeros(len(rate), bool)
    if len(rate) < ENOUGH_ROWS:
        return stalled
    level = running_median(rate, 3)
    around = np.minimum(np.maximum.accumulate(level), np.maximum.accumulate(level[::-1])[::-1])
    low = rate < np.minimum(0.1 * around + 2 * bins.noise, 0.5 * around)
    for start, stop in stretches(low, 1):
        sides = level[max(start - 4, 0) : start], level[stop : stop + 4]
        beside = min(side.max(initial=0) for side in sides)
        noise = bins.noise / (stop - start) ** 0.5
        # One bin alone must stand out twice as far, since noise may grow along a log.
        flows = beside > max(OUTLIER * noise * (1 + (stop - start == 1)), 0.02 * level.max())
        if flows and np.median(rate[start:stop]) < 0.1 * beside + 2 * noise:
            stalled[start:stop] = True
    return stalled
