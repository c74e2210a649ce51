"""Wrong readings in a log that is too short for its noise to be known."""

import numpy as np

from porekit.errors import InputError, worded
from porekit.measuring.arrays import Floats
from porekit.measuring.repairs.curve import RunUnderRepair
from porekit.measuring.repairs.robust import ENOUGH_ROWS

# A reading, or the flow that leads to it, is this many times what its neighbours allow.
_FAR_OFF = 3


def refuse_typos(curve: RunUnderRepair, is_total: bool) -> None:
    """Refuse a suspect reading. With so few rows, a guessed value would bias the fit."""
    count = len(curve.time)
    is_short = count < 2 * ENOUGH_ROWS
    if count < 4 or not (is_short or (is_total and count < 4 * ENOUGH_ROWS)):
        return
    value, pressure = curve.value, curve.pressure
    if (
        is_short
        and pressure is not None
        and (row := _odd_level(pressure, can_leap=True)) is not None
    ):
        _refuse(curve, row, "the pressure")
    if value is not None:
        # A flow follows the pressure, so a step in that explains one in the flow.
        drive = np.ones(len(value))
        if pressure is not None and pressure.max() > 0:
            drive = np.maximum(pressure, pressure.max() / 10)
        if is_total:
            row = _odd_total(np.cumsum(np.diff(curve.time, prepend=0) * drive), value)
        else:
            row = _odd_level(value / drive, can_leap=False)
        # A longer total has this repaired as a knock, but near an end it looks like noise.
        if row is not None and (is_short or min(row, count - 1 - row) < ENOUGH_ROWS // 2):
            _refuse(curve, row, f"the reading of {value[row]:.10g} {curve.unit}")


def _refuse(curve: RunUnderRepair, row: int, what: str) -> None:
    raise InputError(
        f"line {curve.line(row)}: {what} is far off the course of the others. Correct or delete "
        f"that line, or give {worded('repair=False', '--no-repair')} if it is right."
    )


def _odd_level(values: Floats, can_leap: bool) -> int | None:
    """Of a flow or a pressure. If it `can_leap`, a rise in the last row may be a clog."""
    before, own, after = values[:-2], values[1:-1], values[2:]
    low, high = np.minimum(before, after), np.maximum(before, after)
    odd = (low > high / _FAR_OFF) & (own > 0) & ((own > _FAR_OFF * high) | (own < low / _FAR_OFF))
    # Readings near 0 differ by large factors through noise alone.
    odd &= np.maximum(own, low) > 0.2 * np.quantile(values, 0.9)
    if odd.any():
        return int(np.argmax(odd)) + 1
    leaps = values[-1] > _FAR_OFF * max(values[-3:-1].max(), np.quantile(values, 0.9) / 10) > 0
    return len(values) - 1 if leaps and not can_leap else None


def _odd_total(time: Floats, total: Floats) -> int | None:
    """The row that causes a decrease or a jump, and without which the curve is smooth."""
    gains = np.diff(total)
    rates, last = gains / np.diff(time), len(total) - 1
    large = np.abs(gains) > 0.02 * np.abs(np.median(total) - total[0])
    for row in range(1, last):
        merged = (total[row + 1] - total[row - 1]) / (time[row + 1] - time[row - 1])
        pair = slice(row - 1, row + 1)
        earlier = rates[row - 2] if row > 1 else np.inf
        later = rates[row + 1] if row + 1 < last else earlier
        is_smooth = 0 < 0.7 * min(earlier, later) < merged < 1.4 * max(earlier, later)
        if is_smooth and ((rates[pair] < 0) & large[pair]).any():
            return row
    leaps = rates[-1] > _FAR_OFF * rates[-3:-1].max() and rates[-3:-1].max() >= 0
    return last if leaps and gains[-1] > 0.1 * np.ptp(total[:-1]) > 0 else None
