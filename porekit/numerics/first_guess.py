"""A first guess of the pressures, from those of earlier steps."""

import math

import numpy as np

from porekit.compiled import Floats, kernel, vector_kernel
from porekit.numerics.elementary import exp, log
from porekit.numerics.threads import in_pieces

POINTS, CLOCK_POWER = 4, 0.0625
# Extrapolation magnifies the earlier solutions' errors by the sum of its weights' sizes.
MOST_MAGNIFICATION = 40

NEVER = (-math.inf,) * POINTS


class FirstGuess:
    """Extrapolates log(pressure / scale), where the scale is the inlets' total conductance.

    That stays smooth as the inlets close, above all with a low power of the scale as the clock.
    """

    def __init__(self, first_guess: Floats) -> None:
        self._first_guess = first_guess
        # Of the latest solutions, newest first. Those that are lacking have the time −∞.
        self._times, self._log_scales = NEVER, (0.0,) * POINTS
        self._logs: tuple[Floats, ...] = ()

    def record(self, scale: float, pressure: Floats) -> None:
        time, logs, ahead = -(scale**CLOCK_POWER), np.empty(pressure.size), 0
        in_pieces(_take_logs, (pressure, logs))
        # Solutions of a step that was cut short or refused lie ahead, and are dropped.
        while ahead < POINTS and self._times[ahead] >= time:
            ahead += 1
        self._times = (time, *self._times[ahead:], *NEVER)[:POINTS]
        self._log_scales = ((math.log(scale), *self._log_scales[ahead:]) * POINTS)[:POINTS]
        self._logs = ((logs, *self._logs[ahead:]) * POINTS)[:POINTS]

    def at(self, scale: float) -> Floats:
        if self._logs:
            pressure = np.empty(self._first_guess.size)
            history = self._times, self._log_scales, -(scale**CLOCK_POWER), math.log(scale)
            in_pieces(_extrapolate, (pressure, *self._logs), *history)
        else:
            pressure = self._first_guess.copy()
        pressure[-2], pressure[-1] = 1.0, 0.0
        return pressure


@kernel
def _weight(times: tuple[float, ...], used: int, one: int, time: float) -> float:
    """Lagrange's weight of one time, where so many of the first are used."""
    weight = 1.0 if one < used else 0.0
    for other in range(used if one < used else 0):
        if other != one:
            weight *= (time - times[other]) / (times[one] - times[other])
    return weight


@kernel
def _usable(times: tuple[float, ...], time: float) -> int:
    """As many of the times as do not magnify errors too much."""
    for used in range(POINTS, 1, -1):
        magnification = 0.0
        for one in range(used):
            magnification += abs(_weight(times, used, one, time))
        if times[used - 1] > -math.inf and magnification <= MOST_MAGNIFICATION:
            return used
    return 1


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
    times: tuple[float, ...],
    log_scales: tuple[float, ...],
    time: float,
    log_scale: float,
) -> None:
    """No guess is above 1, or further than a factor e from the newest solution's."""
    used, shift, newest_shift = _usable(times, time), 0.0, 0.0
    a, b = _weight(times, used, 0, time), _weight(times, used, 1, time)
    c, d = _weight(times, used, 2, time), _weight(times, used, 3, time)
    # One solution alone does not say how the pressures follow the scale.
    if a != 1:
        newest_shift = log_scale - log_scales[0]
        for one in range(used):
            shift += _weight(times, used, one, time) * (log_scale - log_scales[one])
    for vertex in range(pressure.size):
        guess = a * newest[vertex] + b * second[vertex] + c * third[vertex] + d * oldest[vertex]
        last = newest[vertex] + newest_shift
        pressure[vertex] = exp(min(max(guess + shift, last - 1), last + 1, 0.0))
