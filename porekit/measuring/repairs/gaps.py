"""Stretches of a running total that do not show the flow, and what flowed in them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import maximum_filter1d

from porekit.measuring.arrays import Flags, Floats, Rows
from porekit.measuring.repairs.robust import Bins, running_median, spread_from, stretches
from porekit.measuring.repairs.span import find_stalls

# Beside a jump, a rate this far off its trend belongs to the same disturbance.
_OFF_TREND = 0.05


@dataclass(frozen=True)
class Gap:
    """Between two sound rows.

    After a knock the reading returns to its curve. After a shift, such as an emptied beaker, it
    does not. In a pause nothing flowed.
    """

    kind: Literal["knock", "shift", "pause"]
    first: int
    last: int
    # What flowed between those rows, and the time that it took.
    gain: float
    duration: float


def find_gaps(time: Floats, gains: Floats, jumps: Flags, bins: Bins, noise: float) -> list[Gap]:
    stalls = find_stalls(bins)
    stalled = bins.for_each_step(stalls)
    # The flow may take a bin to stop, and one to start again.
    unsound = jumps | bins.for_each_step(_widened(stalls, 1))
    near = min(2 * bins.width + 2, len(gains) // 25)
    if jumps.any():
        # A balance settles for a moment after a jump.
        unsound |= _widened(jumps, min(2, len(gains) // 200))
        # The bin beside a jump is partly valid, and must not mask the bins beyond it.
        off_trend = bins.for_each_step(_off_trend(bins, stalls))
        unsound |= off_trend & spread_from(_widened(unsound, near), off_trend)
    found = stretches(unsound, near)
    for start, stop in found:
        unsound[start:stop] = True
    sound = np.flatnonzero(~unsound)
    if not len(sound):
        return []

    still_to_come = np.append(np.cumsum((gains * ~unsound)[::-1])[::-1], 0)
    gaps: list[Gap] = []
    for first, last in found:
        rate = _rate_across(time, gains, sound, first, last, 3 * bins.width)
        inside = slice(first, last)
        duration = time[last] - time[first]
        read, expected = gains[inside].sum(), rate * duration
        moved = first + np.flatnonzero(jumps[inside])
        # A full beaker stalls before it is lifted, and a lifted one between two jumps. Only a
        # closed valve stalls both before the first jump and after the last.
        paused = not len(moved) or 1.5 * bins.width < min(
            stalled[first : moved[0]].sum(), stalled[moved[-1] + 1 : last].sum()
        )
        returns = abs(read - expected) <= noise + 0.1 * expected
        if len(moved) and not returns and abs(still_to_come[last]) <= noise:
            # The vessel was taken away for good.
            return [*gaps, Gap("shift", first, len(gains), 0.0, time[-1] - time[first])]
        if paused and rate > 0:
            flowing = ~jumps[inside] & ~stalled[inside] if len(moved) else slice(None)
            gain = max(gains[inside][flowing].sum(), 0.01 * rate * (time[first + 1] - time[first]))
            gaps.append(Gap("pause", first, last, gain, min(gain / rate, duration)))
        elif returns:
            gaps.append(Gap("knock", first, last, read, duration))
        else:
            gaps.append(Gap("shift", first, last, expected, duration))
    return gaps


def _widened(flags: Flags, by: int) -> Flags:
    return np.asarray(maximum_filter1d(flags, 2 * by + 1))


def _off_trend(bins: Bins, stalls: Flags) -> Flags:
    off = stalls
    # The second pass estimates the trend without the gaps that the first found.
    for _ in range(2):
        if (~off).sum() < 3:
            break
        rate = np.interp(bins.middle, bins.middle[~off], bins.rate[~off])
        trend = running_median(rate, len(rate) // 4)
        off = np.abs(bins.rate - trend) > _OFF_TREND * np.abs(trend) + 2 * bins.noise
    return off


def _rate_across(
    time: Floats, gains: Floats, sound: Rows, first: int, last: int, least: int
) -> float:
    """The mean rate in a gap, from the valid steps on each side of it."""
    reach = max((last - first) // 2, least if least > 3 else 1 + len(gains) // 100)
    at = int(np.searchsorted(sound, first))
    middles, rates = [], []
    for side in (sound[max(at - reach, 0) : at], sound[at : at + reach]):
        if len(side):
            durations = time[side + 1] - time[side]
            middles.append(np.average(time[side] + durations / 2, weights=durations))
            rates.append(gains[side].sum() / durations.sum())
    middle = (time[first] + time[last]) / 2
    if min(rates) <= 0:
        return max(float(np.interp(middle, middles, rates)), 0.0)
    return float(np.exp(np.interp(middle, middles, np.log(rates))))
