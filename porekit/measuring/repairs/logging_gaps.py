"""Long times without a row, as when a logger sleeps or is started again the next day."""

import numpy as np
from scipy.ndimage import median_filter

from porekit.errors import InputError, named, worded
from porekit.measuring.arrays import FEWEST_ROWS, Floats
from porekit.measuring.repairs.bridging import cut_pauses
from porekit.measuring.repairs.curve import LARGE_SHARE, RunUnderRepair
from porekit.measuring.repairs.endings import leave_out_after
from porekit.measuring.repairs.gaps import Gap
from porekit.measuring.repairs.robust import running_median

# A gap is this many times as long as the steps before it.
LONG_GAP = 10


def find_logging_gaps(time: Floats) -> list[int]:
    """The row before each gap."""
    steps = np.diff(time)
    moves = np.flatnonzero(steps > 0)
    if len(moves) < FEWEST_ROWS:
        return []
    steps = steps[moves]
    usual = np.maximum(median_filter(steps, 5, mode="nearest", origin=2), steps)
    return [int(row) for row in moves[steps > LONG_GAP * np.append(steps[1:3].max(), usual[:-1])]]


def find_restarts(
    time: Floats, total: Floats | None, rate: Floats | None, pressure: Floats | None
) -> list[int]:
    """The first row of each run that starts afresh after a gap longer than all that was logged."""
    gaps, steps = find_logging_gaps(time), np.diff(time)
    logged = steps.sum() - steps[gaps].sum()
    edges = [0, *(row + 1 for row in gaps), len(time)]

    def resistance(rows: slice) -> float:
        drop = 1.0 if pressure is None else np.median(pressure[rows])
        flow = 1.0 if rate is None else np.median(rate[rows])
        flow = flow if total is None else _slope(time[rows], total[rows])
        return float(drop / flow) if flow > 0 else np.inf

    restarts = []
    for begin, row, end in zip(edges, edges[1:], edges[2:], strict=False):
        if steps[row - 1] < logged or min(row - begin, end - row) < FEWEST_ROWS:
            continue
        count = max(min(row - begin, end - row) // 5, FEWEST_ROWS)
        first, last, after = (resistance(slice(n, n + count)) for n in (begin, row - count, row))
        if total is not None:
            # The total starts again, and not as that of a fouled filter whose vessel was emptied.
            collected = total[row - 1] - total[begin]
            is_reset = total[row] < total[begin] + 0.1 * collected
            flows = total[end - 1] - total[row] > 0.02 * collected > 0
            carries_on = last > 1.15 * first and 0.9 * last < after < 1.15 * last
            is_fresh = is_reset and flows and not carries_on
        else:
            driven = [x for x in (rate, pressure) if x is not None]
            flows = not any(_is_gone(x[begin:end], row - 1 - begin) for x in driven)
            is_fresh = flows and after < max(1.15 * first, np.sqrt(first * last))
        if is_fresh:
            restarts.append(row)
    return restarts


def mend_logging_gaps(curve: RunUnderRepair, is_total: bool) -> None:
    """End a run at a gap after which nothing flows, and take a gap without flow out of the time."""
    for row in find_logging_gaps(curve.time):
        if row >= FEWEST_ROWS - 1 and _ends_at(curve, row, is_total):
            break
    gaps = find_logging_gaps(curve.time)
    if is_total:
        cut_pauses(curve, [pause for row in gaps if (pause := _pause_at(curve, row))])
        return
    # If the later rows are equally far apart, only the logging interval has changed.
    steps = np.append(np.diff(curve.time), 0)
    gaps = [row for row in gaps if steps[row] > LONG_GAP * steps[row + 1]]
    if (share := steps[gaps].sum() / steps.sum()) > LARGE_SHARE:
        row = max(gaps, key=lambda row: steps[row])
        raise InputError(
            f"nothing was logged from {curve.at(row)} to {curve.at(row + 1)}, and {share:.0%} of "
            f"the run would be a guess. Read one part with {named('start')} and {named('stop')}, "
            f"or give {worded('repair=False', '--no-repair')} if filtration went on meanwhile."
        )


def _ends_at(curve: RunUnderRepair, row: int, is_total: bool) -> bool:
    time, value = curve.time, curve.value
    is_released = curve.pressure is not None and _is_gone(curve.pressure, row)
    if value is None or not is_total:
        is_over = is_released or (value is not None and _is_gone(value, row))
    else:
        collected = np.maximum(np.diff(value[: row + 1]), 0).sum()
        later = running_median(value[row + 1 :], 3).max() - value[row]
        before = _window(row, row)
        expected = _slope(time[before], value[before]) * (time[row + 1] - time[row])
        stands_still = np.ptp(value[row + 1 :]) < 0.02 * collected
        is_over = stands_still and later < min(0.01 * expected, 0.1 * collected)
        if is_released and not is_over:
            cause = f"nothing was logged after {curve.at(row)} until the pressure was gone"
            share = max(later, 0) / max(collected + later, 1e-300)
            curve.refuse_if_large(share, cause, "leaving out what follows")
            is_over = True
        # A vessel that has been taken away says nothing of the flow.
        is_released |= later < -0.1 * collected
    if is_over:
        curve.flow_stopped = not (is_released or curve.feed_ran_out)
        reason = f"nothing was logged until {curve.at(row + 1)}, and by then the flow had ended"
        leave_out_after(curve, row, reason)
    return bool(is_over)


def _pause_at(curve: RunUnderRepair, row: int) -> Gap | None:
    """A gap in which far less passed than at the flow on either side."""
    time, total = curve.time, curve.value
    assert total is not None
    if row < 1 or row + 2 >= len(time):
        return None
    reach = max(min(row, len(time) - row) // 10, 2)
    sides = _window(row, reach * 10), slice(row + 1, row + 2 + reach)
    rates = [_slope(time[side], total[side]) for side in sides]
    gain, step = total[row + 2] - total[row], time[row + 2] - time[row + 1]
    if (
        min(rates) <= 0
        or not -rates[0] * step < gain < min(rates) * (time[row + 1] - time[row]) / 2
    ):
        return None
    return Gap("pause", row, row + 2, gain, max(gain / float(np.mean(rates)), step))


def _window(row: int, count: int) -> slice:
    """The last tenth of `count` rows that end with `row`."""
    return slice(max(row - max(count // 10, 2), 0), row + 1)


def _slope(time: Floats, total: Floats) -> float:
    return float((total[-1] - total[0]) / (time[-1] - time[0])) if time[-1] > time[0] else 0.0


def _is_gone(rate: Floats, row: int) -> bool:
    """Whether a flow or a pressure is negligible in all rows after this one."""
    return bool(running_median(rate[row + 1 :], 3).max() < 0.1 * np.median(rate[_window(row, row)]))
