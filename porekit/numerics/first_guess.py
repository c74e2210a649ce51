"""A first guess of the pressures, from those of earlier steps."""

import math
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats, vector_kernel
from porekit.numerics.elementary import exp, log
from porekit.numerics.threads import in_pieces

POINTS, CLOCK_POWER = 4, 0.0625
# Extrapolation magnifies the earlier solutions' errors by the sum of its weights' sizes.
MOST_MAGNIFICATION = 40


class Recorded(NamedTuple):
    time: float
    log_scale: float
    logs: Floats


class FirstGuess:
    """Extrapolates log(pressure / scale), where the scale is the inlets' total conductance.

    That stays smooth as the inlets close, above all with a low power of the scale as the clock.
    """

    def __init__(self, first_guess: Floats) -> None:
        self._first_guess = first_guess
        # The latest solutions, newest first.
        self._recent: list[Recorded] = []

    def record(self, scale: float, pressure: Floats) -> None:
        time, logs = -(scale**CLOCK_POWER), np.empty(pressure.size)
        in_pieces(_take_logs, (pressure, logs))
        # Solutions of a step that was cut short or refused lie ahead, and are dropped.
        earlier = [each for each in self._recent if each.time < time]
        self._recent = [Recorded(time, math.log(scale), logs), *earlier[: POINTS - 1]]

    def at(self, scale: float) -> Floats:
        if self._recent:
            times, log_scales, logs = zip(*self._recent, strict=True)
            weights = _weights(times, -(scale**CLOCK_POWER))
            # One solution alone does not say how the pressures follow the scale.
            shifts = [math.log(scale) - x if weights[0] != 1 else 0.0 for x in log_scales]
            shift = sum(weight * x for weight, x in zip(weights, shifts, strict=False))
            pressure = np.empty(self._first_guess.size)
            # Those that are lacking have no weight, so any will do in their place.
            arrays = pressure, *(logs * POINTS)[:POINTS]
            in_pieces(_extrapolate, arrays, weights, shift, shifts[0])
        else:
            pressure = self._first_guess.copy()
        pressure[-2], pressure[-1] = 1, 0
        return pressure


def _weights(times: tuple[float, ...], time: float) -> tuple[float, ...]:
    """Lagrange's weights, on as many of the first times as do not magnify errors too much."""
    weights = [1.0] * len(times) + [0.0] * (POINTS - len(times))
    for one, own in enumerate(times):
        for other in times:
            if other != own:
                weights[one] *= (time - other) / (own - other)
    if len(times) == 1 or sum(map(abs, weights)) <= MOST_MAGNIFICATION:
        return tuple(weights)
    return _weights(times[:-1], time)


@vector_kernel
def _take_logs(pressure: Floats, logs: Floats) -> None:
    for vertex in range(logs.size):
        logs[vertex] = log(max(pressure[vertex], 1e-120))


@vector_kernel
def _extrapolate(
    pressure: Floats,
    newest: Floats,
    second: Floats,
    third: Floats,
    oldest: Floats,
    weights: tuple[float, ...],
    shift: float,
    newest_shift: float,
) -> None:
    """No guess is above 1, or further than a factor e from the newest solution's."""
    a, b, c, d = weights
    for vertex in range(pressure.size):
        guess = a * newest[vertex] + b * second[vertex] + c * third[vertex] + d * oldest[vertex]
        last = newest[vertex] + newest_shift
        pressure[vertex] = exp(min(max(guess + shift, last - 1), last + 1, 0.0))
