"""Single readings that cannot be right: jumps in a running total, and spikes in a rate."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from porekit.measuring.arrays import Flags, Floats
from porekit.measuring.repairs.robust import (
    ENOUGH_ROWS,
    OUTLIER,
    Bins,
    binned,
    local_noise,
    noise_of,
    running_median,
    spread_from,
    stretches,
)

_MEDIAN_ROWS = 11
# A reading must also be off by this share, so that a curve without noise is left alone.
_LEAST_JUMP, _LEAST_SPIKE = 0.3, 0.05


def resolution(values: Floats) -> float:
    """The resolution of readings that are coarse enough to repeat; else 0."""
    # The last reading also repeats when the flow has stopped.
    values = values[values != values[-1]][:100_000]
    levels = np.unique(values)
    repeats = 1 < len(levels) < 0.9 * len(values)
    return float(np.diff(levels).min()) if repeats else 0.0


@dataclass(frozen=True)
class Survey:
    """The increments of a running total."""

    # The steps that are not flow.
    jumps: Flags
    # The rate of the others.
    bins: Bins
    # The least change of one reading that is not noise.
    noise: float


def survey_total(time: Floats, total: Floats, drop: float, coarse_clock: bool) -> Survey:
    """`drop` is the size of one drop. A coarse clock may put a row a whole step early or late."""
    changes = np.diff(total) != 0
    # An instrument that is read faster than it updates repeats itself. Only its changes count.
    repeats = (changes[:-1] & ~changes[1:]).sum() > max(0.5 * changes.sum(), 3)
    rows = np.append(0, np.flatnonzero(changes | (not repeats)) + 1)
    grain = max(3 * drop, 2.5 * resolution(total) * (not changes.all()))
    gains, durations = np.diff(total[rows]), np.diff(time[rows])
    jumped, noise = _jumps(gains, durations, grain, 1.1 if coarse_clock else _LEAST_JUMP)
    jumps, flow = np.zeros(len(changes), bool), np.zeros(len(changes))
    jumps[rows[1:] - 1] = jumped
    flow[: rows[-1]] = np.repeat(gains * ~jumped / durations, np.diff(rows))
    if len(changes) - rows[-1] <= 2 * np.diff(rows[-4:]).max(initial=0):
        # Trailing repeats only mean that the instrument has not yet updated.
        flow[rows[-1] :] = flow[rows[-1] - 1]
    flow *= np.diff(time)

    period = int(np.median(np.diff(rows)))
    bins = binned(time, flow, ~jumps, 4 * drop, period)
    # A vessel that is drawn off slowly shows only in the mean of many rows.
    falling = bins.rate < -OUTLIER * bins.noise - 0.2 * np.abs(np.median(bins.rate))
    unseen = bins.for_each_step(falling) | _off_the_pan(total, jumps, noise)
    if (unseen & ~jumps).any():
        jumps |= unseen
        bins = binned(time, flow, ~jumps, 4 * drop, period)
    return Survey(jumps, bins, noise)


def _jumps(gains: Floats, durations: Floats, grain: float, slack: float) -> tuple[Flags, float]:
    if len(gains) < ENOUGH_ROWS:
        return gains < -max(grain, 0.02 * gains[gains > 0].sum()), grain
    rates = gains / durations
    # A short interval has the same noise in its increment, and so more in its rate.
    pace = np.minimum(durations, np.median(durations))
    # Neighbouring steps share a reading, which makes their noise look 1.3 times its size.
    noise = np.maximum(OUTLIER / 1.3 * local_noise(rates * pace), grain)
    usual = running_median(rates, _MEDIAN_ROWS)
    # A running median leaves its last value as it is, however high.
    if gains[-1] > 3 * max(usual[-4:-1].max() * durations[-1], noise[-1]):
        usual[-1] = np.median(rates[-5:])
    expected = np.maximum(usual, 0) * durations
    odd = np.abs(gains - expected) > noise + slack * expected
    # A slow step alone may be a pause, and is part of a jump only where it touches one.
    seeds = (odd & (gains > expected)) | (gains < -noise)
    return spread_from(seeds, odd), float(np.median(noise))


def _off_the_pan(total: Floats, jumps: Flags, noise: float) -> Flags:
    """The steps between a fall and a rise, over which the reading stands still."""
    lifted = np.zeros(len(jumps), bool)
    for (before, down), (up, after) in pairwise(stretches(jumps)):
        moves = min(total[before] - total[down], total[after] - total[up])
        if moves > 10 * noise and abs(total[up] - total[down]) <= noise:
            lifted[down:up] = True
    return lifted


def find_spikes(values: Floats, falls: bool) -> Flags:
    """The readings far from their neighbours' median, by Hampel's rule.

    If the quantity `falls` by nature, a leap in the last row is a spike too.
    """
    if len(values) < 2 * ENOUGH_ROWS:
        return np.zeros(len(values), bool)
    usual = running_median(values, _MEDIAN_ROWS)
    if falls:
        usual[-1] = min(usual[-1], np.median(values[-5:]))
    noise = np.maximum(OUTLIER * local_noise(values), 2.5 * resolution(values))
    allowed = noise + _LEAST_SPIKE * np.abs(usual)
    spikes = np.asarray(np.abs(values - usual) > allowed)
    typical = np.median(values)
    # A median clips the peak of a pressure that rises until the pump stops, and that is no spike.
    for start, stop in stretches(spikes, 1):
        if not falls and start > 1 and stop < len(values) and values[start] > typical:
            on_course = abs(np.diff(values[start - 2 : start + 1], 2)[0]) < allowed[start]
            # A leap after which the pressure is gone for good is a clog that tripped the pump.
            trips = np.median(values[stop:]) < 0.5 * usual[start - 2] - noise[start]
            after = np.median(values[stop : stop + _MEDIAN_ROWS])
            if after < 0.8 * values[start] and (on_course or trips):
                spikes[start:stop] = False
    return spikes


def surge_rows(rate: Floats) -> int:
    """How many first rows are a surge: a level that ends in one sharp fall, as no fouling does."""
    early = rate[: len(rate) // 30 + 4]
    if len(early) < 7:
        return 0
    falls = -np.diff(early)
    row = int(np.argmax(falls[:-2])) + 1
    before, after = np.median(early[:row]), np.median(early[row : row + 5])
    fall = before - after
    sharp = falls[row - 1] > 0.7 * fall and np.ptp(early[:row]) < 0.4 * fall
    large = fall > max(0.15 * after, OUTLIER * noise_of(rate[: len(rate) // 5]))
    return row if row > 1 and after > 0 and sharp and large else 0
