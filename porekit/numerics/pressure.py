"""Solving for the pressures, again and again, as the conductances change."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats, kernel, vector_kernel
from porekit.errors import ComputeError
from porekit.numerics.elimination import elimination_work
from porekit.numerics.first_guess import FirstGuess
from porekit.numerics.layout import Wiring, inlet_pores
from porekit.numerics.multigrid import Hierarchy, build_hierarchy, cycle, refresh
from porekit.numerics.vectors import combine, dot, total_size

EPSILON = float(np.finfo(float).eps)
# Iterations after which the multigrid is built afresh, and such attempts before elimination.
PATIENCE, ATTEMPTS = 60, 8
# Building the multigrid costs about this many iterations.
REBUILD_COST = 8
MOST_DIRECT_WORK = 1e11


class Pressures(NamedTuple):
    """Of each vertex, with 1 at the inlet and 0 at the outlet."""

    leading: Floats
    # Digits beyond double precision, where conductances span so many decades that they matter.
    trailing: Floats | None
    total_flux: float


@dataclass
class Work:
    solves: int = 0
    iterations: int = 0


class PressureSolver:
    """Conjugate gradients, until the unbalanced flux is a small share of the total."""

    def __init__(self, wiring: Wiring, first_guess: Floats, work: Work) -> None:
        self.wiring, self.work = wiring, work
        self.guess = FirstGuess(first_guess)
        self._inlet_pores = inlet_pores(wiring)
        self._levels: Hierarchy | None = None
        self._best_pace = np.inf
        self._wasted = 0.0
        # The caller's own first guess, for the next solve alone. It is written over.
        self.suggestion: Floats | None = None

    def solve(self, conductance: Floats, tolerance: float) -> Pressures:
        self.work.solves += 1
        scale = max(total_size(conductance[self._inlet_pores]), 1e-300)
        suggested, self.suggestion = self.suggestion, None
        pressure = self.guess.at(scale) if suggested is None else suggested
        levels = self._prepare(conductance, rebuild=self._wasted > REBUILD_COST)
        start, end, flux = self._improve(levels, pressure, None, pressure, tolerance)
        # What round-off in the pressures could leave unbalanced.
        noise = 4 * EPSILON * (start + dot(pressure[:-2], levels.diagonal))
        if max(end, noise) <= tolerance * flux:
            solution = Pressures(pressure, None, flux)
        else:
            solution = self._refine(levels, conductance, pressure, min(tolerance, 1e-6))
        if suggested is None:
            self.guess.record(scale, solution.leading)
        return solution

    def _prepare(self, conductance: Floats, rebuild: bool, direct: bool = False) -> Hierarchy:
        if rebuild or self._levels is None:
            self._levels = build_hierarchy(self.wiring, conductance, direct)
            self._best_pace, self._wasted = np.inf, 0.0
        self._levels = self._levels._replace(conductance=conductance)
        refresh(self._levels)
        return self._levels

    def _improve(
        self,
        levels: Hierarchy,
        leading: Floats,
        trailing: Floats | None,
        corrected: Floats,
        tolerance: float,
    ) -> tuple[float, float, float]:
        """Add a correction to `corrected`. Returns the imbalance before and after, and the flux."""
        inflow = levels.inflow[: leading.size]
        net_inflow(self.wiring, levels.conductance, leading, inflow)
        if trailing is not None:
            finer = np.empty_like(inflow)
            net_inflow(self.wiring, levels.conductance, trailing, finer)
            inflow += finer
        count, start, end = _conjugate_gradients(self.wiring, levels, corrected, tolerance)
        self.work.iterations += count
        if start > end > 0:
            # Iterations beyond this multigrid's best pace add up, until a new one would be cheaper.
            gain = math.log(start / end)
            self._best_pace = min(self._best_pace, count / gain)
            self._wasted += max(count - 1.3 * self._best_pace * gain - 1, 0)
        return start, end, _dissipation(inflow, leading)

    def _refine(
        self, levels: Hierarchy, conductance: Floats, leading: Floats, tolerance: float
    ) -> Pressures:
        """Correct the pressures in twice the precision, until the true imbalance is small."""
        leading, trailing = np.nan_to_num(leading).clip(0, 1), np.zeros_like(leading)
        can_eliminate = elimination_work(self.wiring) < MOST_DIRECT_WORK
        for attempt in range(2 * ATTEMPTS):
            start, end, _ = self._improve(levels, leading, trailing, trailing, tolerance)
            outflow = float(levels.inflow[leading.size - 1])
            leading, trailing = _renormalize(leading, np.nan_to_num(trailing))
            if start <= 2 * tolerance * outflow:
                break
            direct = can_eliminate and attempt == ATTEMPTS - 1
            if direct or (not end <= tolerance * outflow and levels.first_edge.size > 2):
                levels = self._prepare(conductance, rebuild=True, direct=direct)
                self._wasted = np.inf if direct else 0.0
        else:
            # After elimination only round-off is left, and the outflow is still accurate.
            if not (can_eliminate and outflow >= 0):
                raise ComputeError(
                    "The pressures did not converge. The pores' conductances span too many "
                    "decades for a network this large: close or widen the narrowest pores."
                )
        return Pressures(leading, trailing, outflow)


def _renormalize(leading: Floats, trailing: Floats) -> tuple[Floats, Floats]:
    """The same sums, as their nearest doubles and the exact remainders."""
    total = leading + trailing
    part = total - leading
    return total, (leading - (total - part)) + (trailing - part)


@kernel
def net_inflow(wiring: Wiring, conductance: Floats, pressure: Floats, inflow: Floats) -> None:
    """Summed from pressure drops, so that a level cluster gives exactly 0."""
    starts, _, columns = wiring
    for row in range(pressure.size):
        total, own = 0.0, pressure[row]
        for edge in range(starts[row], starts[row + 1]):
            column = columns[edge]
            flux = conductance[edge] * (pressure[column] - own)
            total += flux
            inflow[column] -= flux
        inflow[row] = total


@vector_kernel
def _dissipation(inflow: Floats, pressure: Floats) -> float:
    """Σ g Δp²: the total flux, with an error of second order in that of the pressures."""
    total = 0.0
    for vertex in range(inflow.size):
        total += inflow[vertex] * (1 - pressure[vertex])
    return total


@kernel
def _conjugate_gradients(
    wiring: Wiring, levels: Hierarchy, pressure: Floats, tolerance: float
) -> tuple[int, float, float]:
    """Balance `levels.inflow`. Returns the iterations, and the imbalance before and after."""
    inflow, suggested = levels.inflow[: pressure.size], levels.pressure[: pressure.size]
    direction, change = np.zeros(pressure.size), np.empty(pressure.size)
    start = end = total_size(inflow[:-2])
    previous, count = np.inf, 0
    while count < PATIENCE:
        cycle(levels)
        alignment = dot(inflow, suggested)
        combine(direction, alignment / previous, 1.0, suggested)
        net_inflow(wiring, levels.conductance, direction, change)
        stiffness = -dot(direction, change)
        if not (alignment > 0 and stiffness > 0):
            break
        combine(pressure, 1.0, alignment / stiffness, direction)
        combine(inflow, 1.0, alignment / stiffness, change)
        previous, count, end = alignment, count + 1, total_size(inflow[:-2])
        if end <= max(tolerance * inflow[-1], 1e-14 * start):
            break
    return count, start, end
