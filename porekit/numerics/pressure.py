"""Solving for the pressures, again and again, as the conductances change."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from porekit.compiled import Floats, kernel
from porekit.errors import ComputeError
from porekit.numerics.balance import Pores, balance
from porekit.numerics.elimination import elimination_work
from porekit.numerics.first_guess import History, empty_history, extrapolate, record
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

# What `balance` returns, and the inlets' total conductance.
Figures = tuple[int, float, float, float, float, float]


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
        self._first_guess, self._history = first_guess, empty_history(first_guess.size)
        # Left to Python, its passes over the pores are shared among threads.
        self._pass = _one_pass if partition.is_whole else getattr(_one_pass, "py_func", _one_pass)
        # Built by the first solve.
        self._levels: Hierarchy
        self._best_pace = self._wasted = np.inf
        # The caller's own first guess, for the next solve alone. It is written over.
        self.suggestion: Floats | None = None

    def solve(self, conductance: Floats, tolerance: float) -> Pressures:
        self.work.solves += 1
        is_guessed, suggested, self.suggestion = self.suggestion is None, self.suggestion, None
        pressure = self._first_guess.copy() if suggested is None else suggested
        if self._wasted > REBUILD_COST:
            self._build(conductance)
        found = self._improve(conductance, pressure, NO_DIGITS, tolerance, is_guessed)
        _, start, end, flux, weight, scale = found
        # What round-off in the pressures could leave unbalanced.
        noise = 4 * EPSILON * (start + weight)
        if max(end, noise) <= tolerance * flux:
            return Pressures(pressure, None, flux)
        solution = self._refine(conductance, pressure, min(tolerance, 1e-6))
        if is_guessed:
            record(self._history, scale, solution.leading)
        return solution

    def _build(self, conductance: Floats, direct: bool = False) -> None:
        self._levels = build_hierarchy(self.wiring, conductance, direct)
        self._best_pace, self._wasted = np.inf, 0.0

    def _improve(
        self,
        conductance: Floats,
        leading: Floats,
        trailing: Floats,
        tolerance: float,
        is_guessed: bool = False,
    ) -> Figures:
        # Numba takes a plain tuple several times faster than a named one.
        levels, pores = (*self._levels,), (self.wiring.rows, conductance, self._partition.parts)
        found = self._pass(levels, pores, self._history, leading, trailing, tolerance, is_guessed)
        count, start, end, _, _, _ = found
        self.work.iterations += count
        if start > end > 0:
            # Iterations beyond this multigrid's best pace add up, until a new one would be cheaper.
            gain = math.log(start / end)
            self._best_pace = min(self._best_pace, count / gain)
            self._wasted += max(count - 1.3 * self._best_pace * gain - 1, 0)
        return found

    def _refine(self, conductance: Floats, leading: Floats, tolerance: float) -> Pressures:
        """Correct the pressures in twice the precision, until the true imbalance is small."""
        leading, trailing = np.nan_to_num(leading).clip(0, 1), np.zeros_like(leading)
        can_eliminate = elimination_work(self.wiring) < MOST_DIRECT_WORK
        for attempt in range(2 * ATTEMPTS):
            _, start, end, *_ = self._improve(conductance, leading, trailing, tolerance)
            outflow = float(self._levels.inflow[leading.size - 1])
            leading, trailing = _renormalize(leading, np.nan_to_num(trailing))
            if start <= 2 * tolerance * outflow:
                break
            direct = can_eliminate and attempt == ATTEMPTS - 1
            if direct or (not end <= tolerance * outflow and self._levels.first_edge.size > 2):
                self._build(conductance, direct)
                self._wasted = np.inf if direct else 0.0
        else:
            # After elimination only round-off is left, and the outflow is still accurate.
            if not (can_eliminate and outflow >= 0):
                raise ComputeError(
                    "The pressures did not converge. The pores' conductances span too many "
                    "decades for a network this large: close or widen the narrowest pores."
                )
        return Pressures(leading, trailing, outflow)


@kernel
def _one_pass(
    hierarchy: tuple[Any, ...],
    pores: Pores,
    history: History,
    leading: Floats,
    trailing: Floats,
    tolerance: float,
    is_guessed: bool,
) -> Figures:
    """Balance the pressures. If they are guessed, they come from the history and go into it."""
    levels, inlet = Hierarchy(*hierarchy), leading.size - 2
    scale = max(total_size(pores[1][levels.starts[inlet] : levels.starts[inlet + 1]]), 1e-300)
    if is_guessed:
        extrapolate(history, scale, leading)
    count, start, end, flux, weight = balance(levels, pores, leading, trailing, tolerance)
    if is_guessed:
        record(history, scale, leading)
    return count, start, end, flux, weight, scale


def _renormalize(leading: Floats, trailing: Floats) -> tuple[Floats, Floats]:
    """The same sums, as their nearest doubles and the exact remainders."""
    total = leading + trailing
    part = total - leading
    return total, (leading - (total - part)) + (trailing - part)
