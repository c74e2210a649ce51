"""Where in a log the filtration starts and pauses."""

from dataclasses import dataclass

import numpy as np

from porekit.measuring.arrays import Flags, Floats
from porekit.measuring.repairs.robust import (
    ENOUGH_ROWS,
    OUTLIER,
    Bins,
    noise_of,
    running_median,
    stretches,
)

# Under this share of the full rate, nothing flows.
_IDLE = 0.05
# A start-up is over at this share of the highest rate in the first twentieth of the run.
_STARTED, _START_WITHIN = 0.85, 0.05


@dataclass(frozen=True)
class Start:
    # The last row before anything flowed, and the first of steady filtration.
    idle_until: int
    steady_from: int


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


def find_pump_start(bins: Bins, pressure: Floats) -> int:
    """The row at which a pressure jumps up from zero; else 0.

    A filter's first pressure may be tiny beside its last, so a low one alone shows nothing.
    """
    level, noise = bins.rate, bins.noise
    first = int(np.argmax(level > max(OUTLIER * noise, 0.01 * np.median(level))))
    if len(level) < ENOUGH_ROWS or first < 2 or first + 3 > len(level):
        return 0
    # A long rise before the jump means a clog, not a start-up.
    climb = level[3 * first // 4 - 1] - level[0]
    if level[0] > 0 and climb > max(
        level[0], OUTLIER * noise_of(pressure[: bins.edges[first // 2]])
    ):
        return 0
    running = level[first + 1]
    at_rest = np.abs(np.median(level[:first])) < 0.05 * running and level[first - 2] < 0.2 * running
    row = int(bins.edges[first])
    return row + int(np.argmax(pressure[row:] > running / 2)) if at_rest else 0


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
