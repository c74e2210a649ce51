"""Solving for the pressures, again and again, as the conductances change."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats
from porekit.errors import ComputeError
from porekit.numerics.balance import balance
from porekit.numerics.elimination import elimination_work
from porekit.numerics.first_guess import FirstGuess
from porekit.numerics.multigrid import Hierarchy, build_hierarchy
from porekit.numerics.parts import Partition
from porekit.numerics.vectors import total_size

EPSILON = float(np.finfo(float).eps)
NO_DIGITS = np.empty(0)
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
        self._inlet_pores = slice(*self.wiring.starts[-3:-1].tolist())
        # In Python, its passes over the pores are shared among threads.
        self._balance = balance if partition.is_whole else getattr(balance, "py_func", balance)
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
        levels = self._levels
        if levels is None or self._wasted > REBUILD_COST:
            levels = self._build(conductance)
        start, end, flux, weight = self._improve(
            levels, conductance, pressure, NO_DIGITS, tolerance
        )
        # What round-off in the pressures could leave unbalanced.
        noise = 4 * EPSILON * (start + weight)
        if max(end, noise) <= tolerance * flux:
            solution = Pressures(pressure, None, flux)
        else:
            solution = self._refine(levels, conductance, pressure, min(tolerance, 1e-6))
        if suggested is None:
            self.guess.record(scale, solution.leading)
        return solution

    def _build(self, conductance: Floats, direct: bool = False) -> Hierarchy:
        self._levels = build_hierarchy(self.wiring, conductance, direct)
        self._best_pace, self._wasted = np.inf, 0.0
        return self._levels

    def _improve(
        self,
        levels: Hierarchy,
        conductance: Floats,
        leading: Floats,
        trailing: Floats,
        tolerance: float,
    ) -> tuple[float, float, float, float]:
        """As `balance`, but for its count of iterations."""
        pores = self.wiring.rows, conductance, self._partition.parts
        found = self._balance(tuple(levels), pores, leading, trailing, tolerance)
        count, start, end, _, _ = found
        self.work.iterations += count
        if start > end > 0:
            # Iterations beyond this multigrid's best pace add up, until a new one would be cheaper.
            gain = math.log(start / end)
            self._best_pace = min(self._best_pace, count / gain)
            self._wasted += max(count - 1.3 * self._best_pace * gain - 1, 0)
        return found[1:]

    def _refine(
        self, levels: Hierarchy, conductance: Floats, leading: Floats, tolerance: float
    ) -> Pressures:
        """Correct the pressures in twice the precision, until the true imbalance is small."""
        leading, trailing = np.nan_to_num(leading).clip(0, 1), np.zeros_like(leading)
        can_eliminate = elimination_work(self.wiring) < MOST_DIRECT_WORK
        for attempt in range(2 * ATTEMPTS):
            start, end, _, _ = self._improve(levels, conductance, leading, trailing, tolerance)
            outflow = float(levels.inflow[leading.size - 1])
            leading, trailing = _renormalize(leading, np.nan_to_num(trailing))
            if start <= 2 * tolerance * outflow:
                break
            direct = can_eliminate and attempt == ATTEMPTS - 1
            if direct or (not end <= tolerance * outflow and levels.first_edge.size > 2):
                levels = self._build(conductance, direct)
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
