"""A stage's resistance against its filtrate, tabulated for each draw of its fit."""

from dataclasses import dataclass

import numpy as np

from porekit.compiled import Floats, Integers
from porekit.fitting.batches.classical import resistance_curve, runs_by_nearness
from porekit.fitting.batches.conditions import BatchConditions
from porekit.fitting.fit import Fit
from porekit.fitting.inference.ensemble import DRAWS
from porekit.fitting.models.equations import CLOGGED, Drive
from porekit.sizing.capacity import grid

# At a held pressure the models are solved at this many times for each doubling, from the first
# of these shares of the batch's time to the second.
PER_DOUBLING, SPAN = 5, (1e-6, 100.0)


@dataclass(frozen=True)
class FiltrateGrid:
    """Even steps well below `scale`, and steps of the same ratio well above it. All in m."""

    scale: float
    top: float
    step: float

    @property
    def values(self) -> Floats:
        count = np.ceil(np.log1p(self.top / self.scale) / self.step)
        return np.asarray(self.scale * np.expm1(self.step * np.arange(count + 1)))


@dataclass(frozen=True)
class ResistanceTable:
    """Under a pump, the highest resistance so far at each flux. At a held pressure, the mean
    resistance of all the filtrate so far, at each pressure drop."""

    grid: FiltrateGrid
    # Fluxes (m/s) or pressure drops (Pa), rising by one ratio.
    levels: Floats
    # ln of the resistance (1/m), shaped (draws, levels, filtrates).
    logs: Floats

    def at(self, filtrate: Floats, level: Floats) -> Floats:
        """For arrays with a row for each draw. Past the table's edges it is as at the edge."""
        count, levels, width = self.logs.shape
        place = np.minimum(np.log1p(filtrate / self.grid.scale) / self.grid.step, width - 1.000001)
        column = place.astype(np.intp)
        share, flat = place - column, self.logs.ravel()

        def along(row: Integers | int) -> Floats:
            index = (np.arange(count)[:, None] * levels + row) * width + column
            before = flat[index]
            return np.asarray(before + share * (flat[index + 1] - before))

        if levels == 1:
            return np.exp(along(0))
        height = np.log(level / self.levels[0]) / np.log(self.levels[1] / self.levels[0])
        height = np.minimum(np.maximum(height, 0), levels - 1.000001)
        row = height.astype(np.intp)
        below = along(row)
        return np.asarray(np.exp(below + (height - row) * (along(row + 1) - below)))


def resistance_table(
    fit: Fit,
    place: int,
    conditions: BatchConditions,
    duration: float,
    filtrates: FiltrateGrid,
    levels: Floats,
) -> ResistanceTable:
    """`place` is the stage's, from 0."""
    wanted = filtrates.values
    rows = [
        _pumped(fit, conditions, wanted, level)
        if conditions.is_pumped
        else _held(fit, conditions, wanted, level, duration)
        for level in levels.tolist()
    ]
    return ResistanceTable(filtrates, levels, np.stack(rows, axis=1)[draw_order(place)])


def draw_order(place: int) -> Integers:
    """Every fit draws the same random numbers, which would tie the stages' errors together."""
    return np.random.default_rng(place).permutation(DRAWS)


def no_lower_than_readings(
    table: ResistanceTable, fit: Fit, conditions: BatchConditions
) -> ResistanceTable:
    """For a stage that no model fits: at each filtrate, at least the worst run's resistance."""
    runs = runs_by_nearness(fit.measurements, fit._scales.tares, conditions.pressure)
    curves = [resistance_curve(*run, 1.0, conditions.concentration) for run in runs]
    wanted = table.grid.values
    worst = np.max([curve.drag_at(wanted) for curve in curves], axis=0)
    if not conditions.is_pumped:
        worst[1:] = np.cumsum(np.diff(wanted) * (worst[1:] + worst[:-1]) / 2) / wanted[1:]
    return ResistanceTable(table.grid, table.levels, np.maximum(table.logs, np.log(worst)))


def _pumped(fit: Fit, conditions: BatchConditions, wanted: Floats, flux: float) -> Floats:
    drive = Drive.of(True, wanted / flux, flux, conditions.viscosity)
    resistance = fit._run(drive, conditions.concentration)[1]
    return np.maximum.accumulate(np.log(resistance), axis=1)


def _held(
    fit: Fit, conditions: BatchConditions, wanted: Floats, pressure: float, duration: float
) -> Floats:
    time = grid(SPAN[0] * duration, SPAN[1] * duration, PER_DOUBLING)
    drive = Drive.of(False, time, pressure, conditions.viscosity)
    filtrates, resistances = fit._run(drive, conditions.concentration)
    # A draw's offset of the balance can hold its first filtrate at 0, which is no resistance.
    drives = pressure * time / conditions.viscosity
    least = drives / (2 * np.maximum.accumulate(resistances, axis=1))
    filtrates = np.maximum.accumulate(np.maximum(filtrates, least), axis=1)
    means = np.log(drives / filtrates)
    return np.array(
        [
            np.interp(wanted, filtrate, mean, right=mean[-1] + np.log(CLOGGED))
            for filtrate, mean in zip(filtrates, means, strict=True)
        ]
    )
