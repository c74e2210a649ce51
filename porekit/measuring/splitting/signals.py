"""The rows in which a filter stands still or is backwashed, by its flow and its pressure.

All of it works row by row, so that a year's log is read as well as an hour's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from porekit.measuring.arrays import Flags, Floats, Rows, edges_of
from porekit.measuring.repairs.robust import running_median, scatter_of

# Under this share of its level on either side, a flow or a pressure is interrupted.
_INTERRUPTED = 0.25
# That level is the highest within this many rows.
_BESIDE = 10
# A reading of this many times the usual is an instrument's fault code, or an emptied vessel.
_ABSURD = 20
# A signal is averaged until its noise is this share of its level.
_NOISE = 0.12
_SAMPLE = 50_000


def flags_of(starts: Rows, stops: Rows, count: int) -> Flags:
    """The inverse of `edges_of`."""
    marks = np.zeros(count + 1, np.int32)
    np.add.at(marks, starts, 1)
    np.add.at(marks, stops, -1)
    return np.cumsum(marks[:-1]) > 0


def noise_in(values: Floats) -> float:
    """The scatter within some stretches from all through a long signal."""
    starts = np.linspace(0, max(len(values) - _SAMPLE // 10, 0), 10).astype(int)
    return float(np.median([scatter_of(values[n : n + _SAMPLE // 10]) for n in {*starts}]))


class Signal:
    """A flow or a pressure, with a sign and in any unit."""

    def __init__(self, values: Floats) -> None:
        values = np.nan_to_num(values)
        # An odd stride, lest it keep step with the cycles.
        sample = values[:: len(values) // _SAMPLE * 2 + 1]
        running = sample[sample > max(0.1 * np.quantile(sample, 0.9), 0)]
        self.usual = float(np.median(running)) if len(running) else 0.0
        if (absurd := values < -_ABSURD * self.usual).any():
            values = values[np.maximum.accumulate(np.arange(len(values)) * ~absurd)]
        self.noise = noise_in(values)
        width = min(np.ceil((self.noise / (_NOISE * self.usual or np.inf)) ** 2), len(values) // 50)
        if width > 1:
            values = uniform_filter1d(values, int(width) | 1)
            self.noise /= width**0.5
        self.values: Floats = values

    @cached_property
    def gone(self) -> Flags:
        return self.values < min(0.02 * self.usual + 3 * self.noise, 0.1 * self.usual)

    @cached_property
    def reversed(self) -> Flags:
        return self.values < -max(_INTERRUPTED * self.usual, 4 * self.noise)

    @cached_property
    def low(self) -> Flags:
        values = self.values
        low: Flags = values < _INTERRUPTED * self.usual
        if not low.any():
            return low
        level = running_median(values, 5)
        highest = maximum_filter1d(level, 2 * _BESIDE + 1)
        # Fouling alone may take a signal that far from its usual level, but not at once. Each
        # pass narrows such a stretch, until only what is low beside its own ends is left.
        for _ in range(4):
            starts, stops = edges_of(low)
            before = np.where(starts > 0, highest[starts], np.inf)
            after = np.where(stops < len(low), highest[stops - 1], np.inf)
            limit = _INTERRUPTED * np.repeat(np.minimum(before, after), stops - starts)
            low[low.copy()] = values[low] < limit
        return low | self.gone


@dataclass(frozen=True)
class Signals:
    """What a log shows of its filter. At least one of the flow and the pressure is logged."""

    time: Floats
    flow: Signal | None
    pressure: Signal | None
    # The filtrate's in each row, in any unit, if it changes.
    viscosity: Floats | None = None

    @property
    def logged(self) -> list[Signal]:
        return [signal for signal in (self.flow, self.pressure) if signal]

    @cached_property
    def reversed(self) -> Flags:
        return np.asarray(np.any([signal.reversed for signal in self.logged], axis=0))

    @cached_property
    def interrupted(self) -> Flags:
        """Where all that is logged is low."""
        return np.asarray(np.all([signal.low for signal in self.logged], axis=0))

    @cached_property
    def stopped(self) -> Flags:
        """Where nothing is filtered. A closed valve may keep the pressure up."""
        return self.interrupted | self.reversed | (self.flow.gone if self.flow else False)

    @cached_property
    def resistance(self) -> Floats:
        """Its logarithm, less a constant. It means nothing where the flow has stopped."""
        resistance = np.zeros(len(self.time))
        for signal, sign in ((self.pressure, 1), (self.flow, -1)):
            if signal:
                resistance += sign * np.log(np.maximum(signal.values, 0.01 * signal.usual or 1))
        return resistance if self.viscosity is None else resistance - np.log(self.viscosity)


def signals_of(
    time: Floats,
    value: Floats | None,
    is_total: bool,
    pressure: Floats | None,
    viscosity: Floats | None = None,
) -> Signals:
    if value is not None and is_total:
        rates = np.diff(value) / np.diff(time)
        level = running_median(rates, 4 * _BESIDE)
        is_jump = np.abs(rates - level) > _ABSURD * max(
            np.quantile(level, 0.75), np.median(np.abs(rates))
        )
        # A counter that moves only now and then has no level from which to jump.
        rates = np.where(is_jump & (is_jump.mean() < 0.02), level, rates)
        value = np.append(rates, rates[-1])
    flow = None if value is None else Signal(value)
    # A total is too rough to time a stop, and a lifted vessel looks like one. A gauge is better.
    if is_total and flow and pressure is not None and (gauge := Signal(pressure)).low.any():
        smooth = running_median(flow.values, 4 * _BESIDE)
        is_odd = ~gauge.low & (np.abs(flow.values - smooth) > (1 - _INTERRUPTED) * smooth)
        return Signals(time, Signal(np.where(is_odd, smooth, flow.values)), gauge, viscosity)
    return Signals(time, flow, None if pressure is None else Signal(pressure), viscosity)
