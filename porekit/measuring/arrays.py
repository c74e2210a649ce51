"""Checking the arrays of a measurement, and working out one from another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from porekit import limits
from porekit.errors import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.int64]
FEWEST_ROWS = 3
# A flux worked out from a filtrate is the slope over this share of the rows on each side.
_SLOPE_SPAN = 0.01


def running_total(time: Floats, rate: Floats) -> Floats:
    """The integral from time 0 by trapezoids. The first rate holds from time 0."""
    steps = np.diff(time) * (rate[1:] + rate[:-1]) / 2
    return np.cumsum(np.concatenate([[time[0] * rate[0]], steps]))


def slope_of(time: Floats, total: Floats) -> Floats:
    reach = int(_SLOPE_SPAN * len(time))
    if reach < 2:
        return np.asarray(np.gradient(total, time))
    rows = np.arange(len(time))
    before, after = np.maximum(rows - reach, 0), np.minimum(rows + reach, len(time) - 1)
    return np.asarray((total[after] - total[before]) / (time[after] - time[before]))


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    values.setflags(write=False)
    return values


def checked_array(name: str, given: Any, length: int | None = None, gaps: bool = False) -> Floats:
    """With `gaps`, NaN stands for a value that is not known."""
    try:
        # NumPy would turn dates and durations into counts of their own unit, and drop Pint's.
        if np.asarray(given).dtype.kind in "mMc" or hasattr(given, "units"):
            raise TypeError
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of plain numbers in SI units.") from None
    if values.ndim != 1:
        raise InputError(f"{name} has the shape {values.shape}, but must be a list of numbers.")
    if length is not None and len(values) != length:
        raise InputError(f"{name} has {len(values)} values, but time has {length}.")
    if not (sound := (np.abs(values) < 1e30) | (gaps & np.isnan(values))).all():
        row = int(np.argmin(sound))
        raise InputError(f"{name}[{row}] is {values[row]}, but must be a finite number.")
    return frozen(values)


def checked_times(given: Any) -> Floats:
    time = checked_array("time", given)
    limits.LOG_ROWS.check(len(time), "The measurement")
    if len(time) < FEWEST_ROWS:
        raise InputError(f"time has {len(time)} values, but a curve needs at least {FEWEST_ROWS}.")
    if time[0] < 0:
        raise InputError(f"time starts at {time[0]:g} s, but counts from the start of filtration.")
    if not (rises := np.diff(time) > 0).all():
        row = int(np.argmin(rises)) + 1
        raise InputError(
            f"time[{row}] is {time[row]:g} s after {time[row - 1]:g} s, but time must rise."
        )
    return time


def edges_of(flags: Flags) -> tuple[Rows, Rows]:
    """The first row of each run of true flags, and the row after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]
