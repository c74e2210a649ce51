"""Solving for the pressures, again and again, as the conductances change."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats, vector_kernel
from porekit.errors import ComputeError
from porekit.numerics.balance import conjugate_gradients, net_inflow
from porekit.numerics.elimination import elimination_work
from porekit.numerics.first_guess import FirstGuess
from porekit.numerics.layout import inlet_pores
from porekit.numerics.multigrid import Multigrid
from porekit.numerics.parts import Partition
from porekit.numerics.threads import together
from porekit.numerics.vectors import dot, total_size

EPSILON = float(np.finfo(float).eps)
# Attempts with a multigrid that is built afresh, before elimination.
ATTEMPTS = 8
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

    def __init__(self, partition: Partition, first_guess: Floats, work: Work) -> None:
        self.wiring, self._partition, self.work = partition.wiring, partition, work
        self.guess = FirstGuess(first_guess)
        self._inlet_pores = inlet_pores(self.wiring)
        self._multigrid: Multigrid | None = None
        self._best_pace = np.inf
        self._wasted = 0.0
        # The caller's own first guess, for the next solve alone. It is written over.
        self.suggestion: Floats | None = None

    def solve(self, conductance: Floats, tolerance: float) -> Pressures:
        self.work.solves += 1
        scale = max(total_size(conductance[self._inlet_pores]), 1e-300)
        suggested, self.suggestion = self.suggestion, None
        multigrid = self._multigrid
        if multigrid is None or self._wasted > REBUILD_COST:
            multigrid = self._build(conductance)

        def begin() -> Floats:
            pressure = self.guess.at(scale) if suggested is None else suggested
            net_inflow(self._partition, conductance, pressure, multigrid.finest.inflow)
            return pressure

        if self._partition.is_whole:
            multigrid.refresh(conductance)
            pressure = begin()
        else:
            _, pressure = together([partial(multigrid.refresh, conductance), begin])
        start, end = self._improve(multigrid, pressure, tolerance)
        flux = _dissipation(multigrid.finest.inflow, pressure)
        # What round-off in the pressures could leave unbalanced.
        noise = 4 * EPSILON * (start + dot(pressure[:-2], multigrid.finest.diagonal[:-2]))
        if max(end, noise) <= tolerance * flux:
            solution = Pressures(pressure, None, flux)
        else:
            solution = self._refine(multigrid, conductance, pressure, min(tolerance, 1e-6))
        if suggested is None:
            self.guess.record(scale, solution.leading)
        return solution

    def _build(self, conductance: Floats, direct: bool = False) -> Multigrid:
        self._multigrid = Multigrid(self.wiring, conductance, direct)
        self._best_pace, self._wasted = np.inf, 0.0
        return self._multigrid

    def _improve(
        self, multigrid: Multigrid, corrected: Floats, tolerance: float
    ) -> tuple[float, float]:
        """Add a correction to `corrected`. Returns the imbalance before and after."""
        count, start, end = conjugate_gradients(self._partition, multigrid, corrected, tolerance)
        self.work.iterations += count
        if start > end > 0:
            # Iterations beyond this multigrid's best pace add up, until a new one would be cheaper.
            gain = math.log(start / end)
            self._best_pace = min(self._best_pace, count / gain)
            self._wasted += max(count - 1.3 * self._best_pace * gain - 1, 0)
        return start, end

    def _refine(
        self, multigrid: Multigrid, conductance: Floats, leading: Floats, tolerance: float
    ) -> Pressures:
        """Correct the pressures in twice the precision, until the true imbalance is small."""
        leading, trailing = np.nan_to_num(leading).clip(0, 1), np.zeros_like(leading)
        can_eliminate = elimination_work(self.wiring) < MOST_DIRECT_WORK
        for attempt in range(2 * ATTEMPTS):
            inflow, finer = multigrid.finest.inflow, np.empty(leading.size)
            net_inflow(self._partition, conductance, leading, inflow)
            net_inflow(self._partition, conductance, trailing, finer)
            inflow += finer
            start, end = self._improve(multigrid, trailing, tolerance)
            outflow = float(inflow[-1])
            leading, trailing = _renormalize(leading, np.nan_to_num(trailing))
            if start <= 2 * tolerance * outflow:
                break
            direct = can_eliminate and attempt == ATTEMPTS - 1
            if direct or (not end <= tolerance * outflow and not multigrid.is_direct):
                multigrid = self._build(conductance, direct)
                multigrid.refresh(conductance)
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


@vector_kernel
def _dissipation(inflow: Floats, pressure: Floats) -> float:
    """Σ g Δp²: the total flux, with an error of second order in that of the pressures."""
    total = 0.0
    for vertex in range(inflow.size):
        total += inflow[vertex] * (1 - pressure[vertex])
    return total
