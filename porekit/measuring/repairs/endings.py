"""Detecting how a run ends: the pressure is released, the feed runs out, or the filter clogs."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from porekit.errors import named
from porekit.measuring.arrays import Floats, running_total
from porekit.measuring.repairs.curve import RunUnderRepair
from porekit.measuring.repairs.pumps import find_ceiling, has_run_away, peak_near
from porekit.measuring.repairs.robust import (
    ENOUGH_ROWS,
    OUTLIER,
    Bins,
    bins_of_rate,
    highest_from,
    noise_of,
    running_median,
    stretches,
)
from porekit.units.wording import counted

# A collapse leaves under this share of what the trend would, within this share of the time so far.
_COLLAPSED, _COLLAPSE_WITHIN = 0.75, 0.04
# Under this share of the rate before a collapse, the flow has stopped.
_STOPPED = 0.05
# After an abrupt stop, up to this share of the filtrate is dripping that no law describes.
_DRIPPING = 0.02


@dataclass(frozen=True)
class Collapse:
    last_good_row: int
    # Whether the run is over. Else it goes on, for long, at a lower rate.
    is_final: bool


def cut_end(curve: RunUnderRepair, flow: Bins | None, noise: float | None = None) -> bool:
    """Leave out what follows the end of filtration, if anything does. A total has a `noise`."""
    collapse = flow and (find_collapse(flow) or _find_standstill(flow))
    stop = collapse.last_good_row if collapse and collapse.is_final else None
    if stop is not None and flow and noise and flow.width > 1 and curve.value is not None:
        stop = _last_on_course(curve.time, curve.value, flow, stop, noise)
    release = _find_release(curve, flow, stop)
    last = _last_at_full_pressure(curve, release)
    if flow and stop is not None and (release is None or not _is_in_time(flow, stop, release)):
        _end_with_the_flow(curve, flow, stop, last, is_total=noise is not None)
    elif flow and not curve.feed_ran_out and _is_collapsing(curve, last, noise):
        curve.flow_stopped = True
        leave_out_after(curve, last, "the flow collapsed before the pressure fell")
        return True
    elif release is not None:
        row = release if stop is None else min(stop, release)
        if flow and not curve.feed_ran_out and _is_vented(curve, last):
            # The last rows at the full pressure may show a clog's start. The gauge may lag by one.
            row = max(row, last - 1)
        if noise is not None and curve.value is not None:
            # The gauge's noise hides the first of its fall, which a total that stands still shows.
            first = row - row // 20
            row = first + int(np.argmax(curve.value[first : row + 1]))
        row = peak_near(curve, row)
        if flow:
            cause = f"the pressure falls after {curve.at(row)}"
            curve.refuse_if_large(flow.share_after(row), cause, "leaving out what follows")
        leave_out_after(curve, row, "the pressure falls there, as when the pump stops")
    elif collapse and curve.pressure is None:
        curve.say(
            "note",
            f"Kept a sudden fall in the flow after {curve.at(collapse.last_good_row)}, as fouling. "
            f"If the pressure changed there, end the run with {named('stop')}.",
        )
    if flow is None:
        _cut_at_ceiling(curve)
    if not (curve.flow_stopped or curve.feed_ran_out) and has_run_away(curve, flow):
        curve.flow_stopped = True
        curve.say("note", f"Took the leap of the pressure at {curve.at(-1)} for a clog.")
    return stop is not None or release is not None


def _cut_at_ceiling(curve: RunUnderRepair) -> None:
    """With only a pressure logged, the flow is unknown once the rig is at its limit."""
    if (row := find_ceiling(curve)) is None:
        return
    cause = "the pressure stops rising at once, as at a relief valve or the end of a gauge's scale"
    share = (curve.time[-1] - curve.time[row]) / np.ptp(curve.time)
    curve.refuse_if_large(share, f"after {curve.at(row)} {cause}", "leaving out what follows")
    leave_out_after(curve, row, cause)


def leave_out_after(curve: RunUnderRepair, row: int, reason: str) -> None:
    count, span = len(curve.time) - row - 1, [(row, len(curve.time) - 1)]
    if count and all(curve.allowed("end", span)):
        sentence = f"Left out the last {counted(count, 'row')}, after {curve.at(row)}: {reason}."
        curve.say("end", sentence, span)
        curve.keep(slice(row + 1))


def _end_with_the_flow(
    curve: RunUnderRepair, flow: Bins, stop: int, last: int, is_total: bool
) -> None:
    if curve.feed_ran_out:
        cause = f"the feed runs out at {curve.at(stop)}"
        curve.refuse_if_large(flow.share_after(stop), cause, "leaving out what follows")
        leave_out_after(curve, stop, "the feed ran out")
        return
    curve.flow_stopped = True
    if flow.share_after(stop) > _DRIPPING or _is_gradual(flow, stop):
        # This decline is the fouling that the test was run to find.
        still = _row_below(flow, stop, _STOPPED / 5)
        stop = still if flow.share_after(still) < _STOPPED else len(curve.time) - 1
        # A flow that is gone from one row to the next may have stopped just after the first.
        if not is_total and curve.value is not None:
            stop -= bool(curve.value[stop] < 2 * _STOPPED * curve.value[stop - 1])
    leave_out_after(curve, min(stop, last), "the flow has stopped")


def _row_below(flow: Bins, row: int, share: float) -> int:
    """The row from which the flow stays under a share of what it was before `row`; or the last."""
    at = max(int(np.searchsorted(flow.edges, row)), 1)
    before = flow.rate[max(at - 3, 0) : at].mean()
    # In a short log, the collapse itself inflates the noise estimate.
    limit = share * before + 3 * min(flow.noise, 0.03 * before)
    above = highest_from(running_median(flow.rate, 3))[at:] > limit
    return int(flow.edges[min(at + int(above.sum()), len(flow.rate))])


def _is_gradual(flow: Bins, stop: int) -> bool:
    """Whether a collapse accelerates, as a clog does. An abrupt stop is steepest at first."""
    origin, elapsed = flow.time[0], np.interp(stop, flow.edges, flow.time) - flow.time[0]
    marks = origin + elapsed * np.array([0.65, 0.75, 0.85])
    earlier, later = flow.mean(marks[:-1], marks[1:])
    after = flow.middle > marks[-1]
    time = flow.middle[after]
    trend = later + min(later - earlier, 0) * ((time - origin) / elapsed - 0.8) / 0.1
    if len(time) < 3 or later <= 0:
        return False
    left = highest_from(flow.rate[after] / np.maximum(trend, later / 2))
    last = max(left[-1], 0.25)
    begins, falls, ends = np.interp([-0.95, -_COLLAPSED, -last], -left, time)
    # The mean slope down to three quarters, against that from there on.
    return bool(0.2 * (ends - falls) < 0.65 * (_COLLAPSED - last) * (falls - begins))


def _is_in_time(flow: Bins, stop: int, release: int) -> bool:
    """Whether the pressure fell before the flow did. A clogged filter is vented only later."""
    return release <= _row_below(flow, stop, 0.5) - flow.width // 2 + max(1, stop // 50)


def _last_at_full_pressure(curve: RunUnderRepair, release: int | None) -> int:
    last = len(curve.time) - 1
    if curve.pressure is None:
        return last
    row = last - last // 20 if release is None else release
    full = 0.97 * np.median(curve.pressure[row - row // 20 : row + 1])
    return row + int(np.flatnonzero(curve.pressure[row : row + 1 + row // 5] > full).max(initial=0))


def _is_vented(curve: RunUnderRepair, last: int) -> bool:
    """A clog is vented at once, or ends the log. A pressure that sags is a hose that drains."""
    assert curve.pressure is not None
    soon = curve.pressure[last + 1 : last + 4 + last // 20]
    return not len(soon) or bool(soon.min() <= curve.pressure[last] / 2)


def _is_collapsing(curve: RunUnderRepair, last: int, noise: float | None) -> bool:
    """Whether a collapse is under way at this row. Binning misses one that ends the test."""
    assert curve.value is not None
    if curve.pressure is not None:
        if not _is_vented(curve, last):
            return False
        # The gauge may lag by a row.
        last -= 1
    time = curve.time[: last + 1]
    reach = _COLLAPSE_WITHIN * np.ptp(time)
    earlier, first = np.searchsorted(time, time[-1] - reach * np.array([2, 1]))
    rows = np.arange(first, last - 2)
    if not len(rows) or earlier == first:
        return False
    total = running_total(curve.time, curve.value) if noise is None else curve.value
    spans = time[last] - time[rows]
    expected = spans * (total[first] - total[earlier]) / (time[first] - time[earlier])
    lacking = expected - (total[last] - total[rows])
    scatter = noise or OUTLIER * noise_of(curve.value[:first]) * spans / np.sqrt(last - rows)
    is_large = lacking > np.maximum((1 - _COLLAPSED) * expected, scatter)
    # A reading that jumps, or a counter that waits for its next step, is no falling flow.
    return bool(is_large.any() and (np.diff(total[rows[-1] : last + 1]) > 0).all())


def _find_release(curve: RunUnderRepair, flow: Bins | None, stop: int | None) -> int | None:
    """The last row before a fall of the pressure that ends the run. A step down is no such fall."""
    if curve.pressure is None:
        return None
    time, pressure = curve.time, bins_of_rate(curve.time, curve.pressure)
    collapse = find_collapse(pressure)
    rows = [collapse.last_good_row] if collapse and collapse.is_final else []
    for row in lasting_falls(curve.pressure):
        elapsed = time[row] - time[0]
        if row < 3 or elapsed < 0.1 * np.ptp(time):
            continue
        marks = np.minimum(time[0] + elapsed * np.array([0.6, 0.8, 1, 1.3]), time[-1])
        level = pressure.mean(marks[:-1], marks[1:])
        if flow is None:
            if pressure.rate[-1] < 0.8 * np.median(curve.pressure[row - 2 : row + 1]) and not rows:
                if pressure.rate[-1] > 0.15 * level[1]:
                    cause = f"the pump's pressure falls after {curve.at(row)}"
                    share = 1 - elapsed / np.ptp(time)
                    curve.refuse_if_large(share, cause, "leaving out what follows")
                rows.append(row)
        elif stop is not None and abs(row - stop) <= max(0.15 * row, 1):
            rows.append(row)
        elif level.min() > 0 and not _is_step(curve.pressure, row):
            # A hose that drains gives less than the filter would at the pressure that is left.
            earlier, before, after = flow.mean(marks[:-1], marks[1:]) / level
            if earlier > 0 and after < 0.8 * before * min(before / earlier, 1):
                rows.append(row)
    return min(rows, default=None)


def lasting_falls(pressure: Floats) -> list[int]:
    """The last row before each fall of over 10% that the pressure does not recover from."""
    level, noise = running_median(pressure, 5), noise_of(pressure) * (len(pressure) >= ENOUGH_ROWS)
    reach = max(len(level) // 10, 1)
    recent = maximum_filter1d(level, 2 * reach + 1, mode="nearest", origin=reach)
    fallen = (highest_from(level) < 0.9 * recent - noise) & (recent > OUTLIER * noise)
    return [
        int(np.flatnonzero(level[:start] >= 0.99 * recent[start] - 2 * noise)[-1])
        for start, _ in stretches(fallen, reach)
    ]


def pressure_falls_at(time: Floats, pressure: Floats, row: int) -> bool:
    """Whether a lasting fall of the pressure begins at about this row, or shortly before it."""
    earliest = time[row] - 0.15 * (time[row] - time[0])
    latest = row + max(2, row // 50)
    return any(time[fall] > earliest and fall <= latest for fall in lasting_falls(pressure))


def _is_step(pressure: Floats, row: int) -> bool:
    """Whether a fall is over at once, and leaves a pressure that is then held."""
    soon = row + 1 + max(2, row // 30)
    if soon + 3 > len(pressure):
        return False
    first, then = np.median(pressure[soon : soon + 3]), np.median(pressure[soon : 2 * row + 3])
    return bool(then > 0.1 * pressure[row] and first - then < 0.2 * (pressure[row] - then))


def _find_standstill(bins: Bins) -> Collapse | None:
    """Find a flow that vanishes within two bins. This works even with few rows."""
    rate = bins.rate
    last = int(np.flatnonzero(rate > _STOPPED * rate.max()).max(initial=0))
    if last < 2 or last + 1 == len(rate) or rate[last - 2 : last].min() <= 0:
        return None
    (one, two, three), still = bins.middle[last - 2 : last + 1], min(last + 2, len(rate) - 1)
    decay = min(rate[last - 1] / rate[last - 2], 1) ** (1 / (two - one))
    expected = rate[last - 1] * decay ** (bins.middle[still] - two)
    noise = noise_of(rate[last // 2 : last])
    least = max(0.3 * rate[last - 1], _STOPPED * rate.max(), 4 * noise)
    if expected < least or np.abs(rate[still:]).max() > 2 * _STOPPED * expected:
        return None
    on_course = rate[last] > 0.9 * rate[last - 1] * decay ** (three - two)
    return Collapse(int(bins.edges[last + on_course]), is_final=True)


def find_collapse(bins: Bins) -> Collapse | None:
    """Where a rate falls off its trend for good.

    Fouling slows as it goes, so a straight line through the recent past lies below what follows.
    A clog, an empty tank or a pump that stops falls far below that line at once.
    """
    rate, count = bins.rate, len(bins.rate)
    if count < ENOUGH_ROWS:
        return None
    at = np.arange(ENOUGH_ROWS // 2, count)
    now, elapsed = bins.time[at], bins.time[at] - bins.time[0]
    reach = np.minimum(np.maximum(_COLLAPSE_WITHIN * elapsed, now - bins.time[at - 1]), elapsed / 2)
    recent = bins.mean(now - reach, now)
    slope = np.minimum(recent - bins.mean(now - 2 * reach, now - reach), 0) / reach
    highest = highest_from(rate)
    later = np.minimum(np.searchsorted(bins.time, now + reach), count - 1)
    trend = recent + slope * (bins.middle[later] - now + reach / 2)
    # The mean over a long step between two rows lies far above the rate at its end.
    longest = np.maximum.accumulate(np.diff(bins.time))[at - 1]
    share = np.where(longest > 0.3 * elapsed, _COLLAPSED / 3, _COLLAPSED)
    collapses = (highest[later] < share * trend - 4 * bins.noise) & (
        trend > max(OUTLIER * bins.noise, 0.01 * rate.max())
    )
    dead = np.minimum(np.searchsorted(bins.time, now + 3 * reach), count - 1)
    # A step down in pressure leads to a new steady rate, and an ending does not.
    settles = (now + 2 * reach < bins.time[-1]) & (rate[-1] > 0.8 * highest[later] - 3 * bins.noise)
    brief = bins.time[-1] - now < 0.2 * elapsed
    final = (brief & ~settles) | (highest[dead] < 0.15 * recent)
    collapses &= final | (recent > 0.3 * rate.max()) & (elapsed > 0.1 * np.ptp(bins.time))
    if not collapses.any():
        return None
    # Each fall spans several consecutive bins, and is classified at the first.
    falls = [start for start, _ in stretches(collapses, 1)]
    i = next((start for start in falls if final[start]), falls[0])
    line = recent[i] + slope[i] * (bins.middle[at[i] : later[i]] - now[i] + reach[i] / 2)
    holding = np.flatnonzero(rate[at[i] : later[i]] >= 0.95 * line - 2 * bins.noise)
    stop = at[i] + (holding[-1] + 1 if len(holding) else 0) - (bins.width > 1)
    return Collapse(int(bins.edges[stop]), bool(final[i]))


def _last_on_course(time: Floats, total: Floats, bins: Bins, row: int, noise: float) -> int:
    """Refine a collapse's position: advance from `row` while the total keeps its rate."""
    at = int(np.searchsorted(bins.edges, row))
    rate = bins.rate[max(at - 2, 0) : at + 1].mean()
    onward = slice(row, min(row + 3 * bins.width, len(time) - 1))
    expected = rate * (time[onward] - time[row])
    on_course = np.abs(total[onward] - total[row] - expected) < noise / 3 + 0.02 * expected
    return row + int(np.flatnonzero(on_course).max(initial=0))
