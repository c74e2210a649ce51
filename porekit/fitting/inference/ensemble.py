"""Some hundreds of filters and feeds that the data allow. A forecast runs them all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from porekit.compiled import Flags, Floats
from porekit.fitting.inference.averaging import ModelAverage
from porekit.fitting.inference.falling_flow import load_left
from porekit.fitting.inference.misfit import pump_residuals
from porekit.fitting.inference.model_error import (
    FILTRATE_ERROR,
    RESISTANCE_ERROR,
    begun_clogs,
    late_exponents,
    seen_clogs,
    unforeseen_clogs,
)
from porekit.fitting.inference.noise import TIME_SHARE
from porekit.fitting.inference.refitting import refits
from porekit.fitting.inference.regression import SCATTERS, RegressionSolution
from porekit.fitting.models.candidates import equation_with
from porekit.fitting.models.equations import CLOGGED, Drive
from porekit.fitting.scales import DISTINCT, Scales

DRAWS = 400
# Fouling may depart from the models as a power of an unmeasured concentration, pressure or flux.
# This is the standard deviation of that power.
UNMEASURED = 0.15
# Where one pressure was measured: the chance that a cake does not compress, and else how far.
RIGID, MOST_COMPRESSED = 0.35, 0.95
# The most scatter between runs, in ln of the fouling, that is inferred from one run's residuals.
MOST_SCATTER = 0.15
ERROR_SOURCES = (
    "late_exponent", "random_walk", "shift", "drive", "concentration", "compression", "filter",
    "feed", "model", "clog", "stop", "pores",
)  # fmt: skip


@dataclass(frozen=True)
class Ensemble:
    """Each array has a row for each draw."""

    # Every parameter of the equation, by name.
    parameters: dict[str, Floats]
    # At each of these loads, a measurement departed from the draw's model by `random_walk` in ln R,
    # and by `shift` in its load, which is the flow noise and the offset.
    load: Floats
    random_walk: Floats
    shift: Floats
    drift: Floats
    # Standard normal numbers for each of `ERROR_SOURCES`.
    normals: Floats
    # Where the filter clogs whatever its model says. It is infinite for most.
    clog_load: Floats

    def to_dict(self) -> dict[str, Any]:
        # JSON has no infinity.
        return vars(self._mapped(lambda x: np.minimum(x, 1e300).tolist()))

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Ensemble":
        return cls(**saved)._mapped(lambda x: np.where(np.less(x, 1e300), x, np.inf))

    def part(self, rows: Flags) -> "Ensemble":
        return self._mapped(lambda x: x[rows])

    def scaled(self, name: str, factor: Floats | float) -> "Ensemble":
        """With one parameter multiplied by a factor, or by one for each draw."""
        return replace(self, parameters=self.parameters | {name: self.parameters[name] * factor})

    def _mapped(self, function: Callable[[Floats], Any]) -> "Ensemble":
        arrays = {name: function(x) for name, x in vars(self).items() if name != "parameters"}
        return Ensemble({name: function(x) for name, x in self.parameters.items()}, **arrays)

    def normal(self, name: str) -> Floats:
        return self.normals[:, ERROR_SOURCES.index(name)]

    def run(self, drive: Drive, concentration: float, scales: Scales) -> tuple[Floats, Floats]:
        """Each draw's filtrate and resistance at the drive's times, which must lie close."""
        values = self.parameters | self._departures(drive, concentration, scales)
        filtrate, resistance = equation_with(values).integrate(values, drive)
        clogged = CLOGGED * values["clean_resistance"][:, None]
        if drive.is_flux:
            filtrate[:] = np.cumsum(drive.level * np.diff(drive.time, prepend=0.0))
        load = concentration * filtrate
        factor = np.exp(self._random_walk(load, np.log(resistance)))
        if not drive.is_flux:
            middle = (factor + np.column_stack([factor[:, 0], factor[:, :-1]])) / 2
            filtrate = np.cumsum(np.diff(filtrate, prepend=0.0) / middle, axis=1)
            # The shift may be real or an error of the balance, so its size is uncertain.
            shift = _interpolated(load, self.load, self.shift) * (1 + self.normal("shift")[:, None])
            filtrate += shift / (concentration or 1.0)
            filtrate = np.maximum.accumulate(np.maximum(filtrate, 0), axis=1)
        beyond = _extrapolation(drive, concentration * filtrate, scales.load)
        error = self.normal("model")[:, None] * beyond
        if not drive.is_flux:
            filtrate = np.maximum.accumulate(_widened(filtrate, -FILTRATE_ERROR * error), axis=1)
        # The margin keeps a forecast of the test itself open up to its last reading.
        is_open = concentration * filtrate <= 1.001 * self.clog_load[:, None]
        if concentration and not drive.is_flux:
            filtrate = np.minimum(filtrate, self.clog_load[:, None] / concentration)
        factor *= np.exp(RESISTANCE_ERROR * error)
        return filtrate, np.where(is_open & (resistance < clogged), resistance * factor, clogged)

    def _random_walk(self, load: Floats, fouling: Floats) -> Floats:
        """How far ln R departs from the model's: as in a measurement, and at random past it."""
        measured = self.load[:, -1:]
        before, beyond = _interpolated(measured, load, fouling), load / measured - 1
        clock = np.where(beyond > 0, np.abs(fouling - before) + TIME_SHARE * beyond, 0)
        onward = (self.drift * self.normal("random_walk"))[:, None] * np.sqrt(np.minimum(clock, 25))
        return np.asarray(_interpolated(load, self.load, self.random_walk) + onward)

    def _departures(self, drive: Drive, concentration: float, scales: Scales) -> dict[str, Any]:
        """The parameters that allow for conditions and loads that were not measured."""
        if not concentration:
            return {"concentration": 0.0}
        level = np.average(drive.level, weights=np.diff(drive.time, prepend=0.0))
        extent = scales.fluxes if drive.is_flux else scales.pressures
        power = self.normal("drive") * _outside(float(level), extent)
        # Two concentrations have shown whether fouling is in proportion, which halves that error.
        lowest, highest = scales.concentrations
        away = _outside(concentration, scales.concentrations) / (1 + (highest > DISTINCT * lowest))
        power += self.normal("concentration") * away
        factor = concentration * np.exp(UNMEASURED * power)
        return {
            "concentration": self.parameters["concentration"] * factor,
            "late_exponent": late_exponents(self.normal("late_exponent"), drive.is_flux),
            "late_from": scales.load / concentration,
        }


def _interpolated(wanted: Floats, known: Floats, values: Floats) -> Floats:
    """`np.interp` for each row. The rows are scaled to 1 and laid end to end, to make one call."""
    ends, starts = np.maximum(known[:, -1:], 1e-300), 2.0 * np.arange(len(known))[:, None]
    places = np.clip(wanted, known[:, :1], known[:, -1:]) / ends + starts
    return np.asarray(np.interp(places, (known / ends + starts).ravel(), values.ravel()))


def _widened(draws: Floats, log_errors: Floats) -> Floats:
    """The draws with these errors, rescaled to keep their median.

    The draws are skewed, so errors of either sign would otherwise pull it towards their long tail.
    """
    spread = draws * np.exp(log_errors)
    before, after = np.median(draws, axis=0), np.median(spread, axis=0)
    return np.asarray(spread * np.divide(before, after, out=np.ones_like(after), where=after > 0))


def _extrapolation(drive: Drive, load: Floats, tested_load: float) -> Floats:
    """ln of each time over that at which a draw reaches the tested load, and 0 before then.

    Time is weighted by the pressure or flux, so a pause adds nothing.
    """
    clock = np.broadcast_to(np.cumsum(drive.level * np.diff(drive.time, prepend=0.0)), load.shape)
    from_zero = (np.pad(rows, [(0, 0), (1, 0)]) for rows in (load, clock))
    reached = _interpolated(np.full((len(load), 1), tested_load), *from_zero)
    return np.log(np.divide(clock, reached, out=np.ones_like(load), where=load > tested_load))


def _outside(value: float, extent: tuple[float, float]) -> float:
    return abs(float(np.log(value / np.clip(value, *extent))))


def ensemble_of(average: ModelAverage, count: int = DRAWS) -> Ensemble:
    rng = np.random.default_rng(0)
    # Stratified sampling reduces the sampling error of the median and the interval.
    strata = (np.arange(count) + 0.5) / count
    chosen = np.searchsorted(np.cumsum(average.weights), strata)
    parts = [
        _draws(solution, int(number), rng)
        for solution, number in zip(average.solutions, np.bincount(chosen), strict=False)
        if number
    ]
    values, *arrays = zip(*parts, strict=True)
    load, random_walk, shift, drift, scatter = map(np.concatenate, arrays)
    parameters = _joined(values)
    # Antithetic pairs: neighbouring draws mostly share a model, and take opposite numbers.
    half = np.column_stack([rng.permutation(ndtri(strata[count // 2 :])) for _ in ERROR_SOURCES])
    half *= rng.choice([-1, 1], half.shape)
    normals = np.stack([half, -half], axis=1).reshape(count, -1)
    ensemble = Ensemble(parameters, load, random_walk, shift, drift, normals, np.empty(count))
    ensemble.clog_load[:] = clog_loads(average, ensemble)
    if len(average.binned) == 1:
        # A repeat will differ by at least as much as this run departs from its own model.
        scatter[:, 1] = min(pump_residuals(average.solutions[0])[1], MOST_SCATTER)
    if average.scales.one_pressure:
        # A power of the whole pressure changes nothing at the one that was measured.
        share = np.maximum(ndtr(ensemble.normal("compression")) - RIGID, 0) / (1 - RIGID)
        power = MOST_COMPRESSED * share - parameters["compressibility"]
        parameters["whole_compressibility"] = power
    parameters["clean_resistance"] *= np.exp(scatter[:, 0] * ensemble.normal("filter"))
    parameters["concentration"] *= np.exp(scatter[:, 1] * ensemble.normal("feed"))
    return ensemble


def _joined(groups: tuple[dict[str, Any], ...]) -> dict[str, Floats]:
    """The parameters of several models' draws, with the default where a model lacks one."""
    defaults = equation_with({name for group in groups for name in group}).defaults
    return {
        name: np.concatenate(
            [np.full_like(x["clean_resistance"], x.get(name, default)) for x in groups]
        )
        for name, default in defaults.items()
    }


def clog_loads(average: ModelAverage, ensemble: Ensemble) -> Floats:
    """For each draw, the load at which it clogs whatever its model says."""
    scales, longest = average.scales, average.longest
    fouled = max(1 - scales.resistance / float(np.median(longest.resistance[-3:])), 0.0)
    residual = pump_residuals(average.solutions[0])[0]
    unforeseen = unforeseen_clogs(ensemble.normal("clog"), scales.load, fouled, residual)
    runs = [one.measured for one in average.binned]
    seen = seen_clogs(ensemble.normal("stop"), runs, average.loads)
    begun = begun_clogs(ensemble.normal("clog"), scales.load, load_left(longest))
    return np.asarray(np.min([unforeseen, seen, begun], axis=0))


def _draws(solution: RegressionSolution, count: int, rng: np.random.Generator) -> tuple[Any, ...]:
    """Each draw takes its departures from one of the measurements, in turn."""
    problem, found = solution.problem, refits(solution, count, rng)
    runs = [run for run, one in enumerate(problem.binned) if one.load > 0]
    width = 1 + max(len(one.observed) for one in problem.binned)
    tables = np.empty((3, count, width))
    turns = (np.arange(count) + rng.integers(len(runs))) % len(runs)
    for turn, run in enumerate(runs):
        one, rows = problem.binned[run], turns == turn
        z, random_walk = found.z[rows], found.random_walk[run][rows]
        if one.is_flux:
            filtrate = np.broadcast_to(one.filtrate, random_walk.shape)
            shift = np.zeros_like(random_walk)
        else:
            curves = problem.curves(z, run)
            filtrate = one.predicted(*curves) * one.last_filtrate
            shift = (found.flow_noise[run][rows] + problem.offset(z, run)) * one.last_filtrate
            shift += one.tare - problem.tare(z, run)[:, None]
            # The random walk is relative to a smoothed curve's flux between bins. Restate it
            # relative to the draw's own flux, so that the draw passes through the readings.
            own = np.maximum(np.diff(filtrate, prepend=0.0) / one.last_filtrate, 1e-12)
            change = random_walk * problem.noises[run].steps / own
            random_walk = -np.log(np.clip(1 - change, 0.1, 10))
            random_walk[:, :-1] = (random_walk[:, :-1] + random_walk[:, 1:]) / 2
        strength = one.measured.concentration_factor
        table = np.array([strength * filtrate, random_walk, strength * shift])
        table = np.pad(table, [(0, 0), (0, 0), (1, width - 1 - random_walk.shape[1])], mode="edge")
        table[[0, 2], :, 0] = 0
        tables[:, rows] = table
    scatter = np.zeros((count, 2))
    if (probability := solution.scatter_probability) is not None:
        points = rng.choice(probability.size, count, p=probability.ravel())
        scatter = SCATTERS[np.column_stack(np.divmod(points, len(SCATTERS)))]
    return problem.model.values(found.z, problem.scales), *tables, found.drift, scatter
