"""The preconditioner: one V-cycle of aggregation multigrid, smoothed by Gauss-Seidel."""

from itertools import pairwise

import numpy as np

from porekit.compiled import Floats, Indices, kernel
from porekit.numerics.coarsening import SPARE, coarsen, sum_at_ends
from porekit.numerics.elimination import elimination_work, empty_factor, factorize, substitute
from porekit.numerics.layout import Offsets, Wiring

# A correction that is constant over each group is too stiff, so it is taken further.
OVERCORRECTION = 1.5
# Elimination takes over where its multiplications are this few, in all or for each fine edge.
SMALL_WORK, WORK_PER_EDGE = 1e4, 2.0


class Level:
    """A network or a coarser copy of it, with a cycle's numbers at each vertex."""

    def __init__(self, wiring: Wiring, conductance: Floats) -> None:
        self.wiring, self.conductance = wiring, conductance
        self.starts, self.columns = wiring.starts, wiring.columns
        rows = np.zeros((5, wiring.starts.size - 1))
        self.diagonal, self.inverse, self.inflow, self.pressure, self.carried = rows


class Multigrid:
    def __init__(self, wiring: Wiring, conductance: Floats, direct: bool = False) -> None:
        self.finest = level = Level(wiring, conductance)
        levels, coarsenings = [level], []
        affordable = SMALL_WORK + WORK_PER_EDGE * conductance.size
        while not direct and elimination_work(level.wiring) > affordable:
            coarsenings.append(coarsen(level.wiring, level.conductance))
            level = Level(coarsenings[-1].wiring, coarsenings[-1].sums[SPARE:])
            levels.append(level)
        self._steps = [(*two, way) for two, way in zip(pairwise(levels), coarsenings, strict=True)]
        self._coarsest, self._factor = level, empty_factor(level.wiring)
        self.is_direct = not coarsenings

    def refresh(self, conductance: Floats) -> None:
        """Carry new conductances of the finest level to the others."""
        self.finest.conductance = conductance
        for fine, _, way in self._steps:
            edges = fine.starts, fine.columns, fine.conductance
            _sum_conductances(*edges, way.merged, fine.diagonal, fine.inverse, way.sums)
        last = self._coarsest
        if self.is_direct:
            sum_at_ends(last.starts, last.columns, conductance, last.diagonal)
        factorize(last.wiring, last.conductance, self._factor)

    def cycle(self) -> None:
        """Set the finest level's `pressure` to about what would carry away its `inflow`."""
        for fine, coarse, way in self._steps:
            edges = fine.starts, fine.columns, fine.conductance
            vertices = fine.inverse, fine.inflow, fine.pressure, fine.carried
            _sweep_down(*edges, *vertices, way.parent, coarse.inflow)
        substitute(*self._factor, self._coarsest.inflow, self._coarsest.pressure)
        for fine, coarse, way in reversed(self._steps):
            edges = fine.starts, fine.columns, fine.conductance
            vertices = fine.inverse, fine.inflow, fine.pressure, fine.carried
            _sweep_up(*edges, *vertices, way.parent, coarse.pressure)


@kernel
def _sum_conductances(
    starts: Offsets,
    columns: Indices,
    conductance: Floats,
    merged: Indices,
    diagonal: Floats,
    inverse: Floats,
    coarse: Floats,
) -> None:
    """At each vertex, and along each edge of the next level."""
    for place in range(coarse.size):
        coarse[place] = 0.0
    for row in range(diagonal.size):
        total = 0.0
        for edge in range(starts[row], starts[row + 1]):
            own = conductance[edge]
            total += own
            diagonal[columns[edge]] += own
            coarse[merged[edge]] += own
        diagonal[row] = total
    for vertex in range(diagonal.size):
        inverse[vertex] = 1 / diagonal[vertex] if diagonal[vertex] > 0 else 0.0


@kernel
def _sweep_down(
    starts: Offsets,
    columns: Indices,
    conductance: Floats,
    inverse: Floats,
    inflow: Floats,
    x: Floats,
    left: Floats,
    parent: Indices,
    coarse_inflow: Floats,
) -> None:
    """Gauss-Seidel from zero, in order of depth. The inflow that is `left` goes a level down."""
    for row in range(x.size - 2):
        total = inflow[row]
        for edge in range(starts[row], starts[row + 1]):
            total += conductance[edge] * x[columns[edge]]
        x[row] = total = total * inverse[row]
        left[row] = 0.0
        for edge in range(starts[row], starts[row + 1]):
            left[columns[edge]] += conductance[edge] * total
    for group in range(coarse_inflow.size):
        coarse_inflow[group] = 0.0
    for vertex in range(x.size - 2):
        coarse_inflow[parent[vertex]] += left[vertex]


@kernel
def _sweep_up(
    starts: Offsets,
    columns: Indices,
    conductance: Floats,
    inverse: Floats,
    inflow: Floats,
    x: Floats,
    later: Floats,
    parent: Indices,
    coarse_x: Floats,
) -> None:
    """Add the coarse correction, and sweep in the opposite order to make the cycle symmetric."""
    for vertex in range(x.size - 2):
        x[vertex] += OVERCORRECTION * coarse_x[parent[vertex]]
        later[vertex] = 0.0
    for turn in range(x.size - 2):
        row = np.uint32(x.size - 3 - turn)
        total = inflow[row]
        for edge in range(starts[row], starts[row + 1]):
            total += conductance[edge] * x[columns[edge]]
        x[row] = total = (total + later[row]) * inverse[row]
        for edge in range(starts[row], starts[row + 1]):
            later[columns[edge]] += conductance[edge] * total
