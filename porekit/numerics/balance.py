"""The flux that pressures leave unbalanced, and conjugate gradients, which remove it."""

import math
from functools import partial

import numpy as np

from porekit.compiled import Floats, Indices, kernel, vector_kernel
from porekit.numerics.layout import Offsets
from porekit.numerics.multigrid import Multigrid
from porekit.numerics.parts import Partition
from porekit.numerics.threads import in_pieces, together
from porekit.numerics.vectors import combined, dot, total_size

# Iterations after which the multigrid is built afresh.
PATIENCE = 60


def net_inflow(partition: Partition, conductance: Floats, pressure: Floats, inflow: Floats) -> None:
    arrays = *partition.wiring, conductance, pressure, inflow
    if partition.is_whole:
        _sum_fluxes(*arrays, *partition.parts[0])
    else:
        # The last part is the largest, with the faces' rows.
        together([partial(_sum_fluxes, *arrays, *part) for part in partition.parts[::-1]])


@kernel
def _sum_fluxes(
    starts: Offsets,
    rows: Indices,
    columns: Indices,
    conductance: Floats,
    pressure: Floats,
    inflow: Floats,
    first: int,
    end: int,
    from_later: Indices,
) -> None:
    """At one part's vertices. Summed from pressure drops, so a level cluster gives exactly 0."""
    for vertex in range(first, end):
        row = np.uint32(vertex)
        total, own = 0.0, pressure[row]
        for edge in range(starts[row], starts[row + 1]):
            column = columns[edge]
            flux = conductance[edge] * (pressure[column] - own)
            total += flux
            if column >= first:
                inflow[column] -= flux
        inflow[row] = total
    for entry in range(from_later.size):
        edge = from_later[entry]
        drop = pressure[columns[edge]] - pressure[rows[edge]]
        inflow[columns[edge]] -= conductance[edge] * drop


def conjugate_gradients(
    partition: Partition, multigrid: Multigrid, pressure: Floats, tolerance: float
) -> tuple[int, float, float]:
    """Balance the finest level's inflow. Returns the iterations, the first and last imbalance."""
    level = multigrid.finest
    inflow, direction, change = level.inflow, level.pressure, level.carried
    start = end = total_size(inflow[:-2])
    previous, count = math.inf, 0
    while count < PATIENCE:
        multigrid.cycle()
        alignment = dot(inflow, level.pressure)
        direction = combined(level.pressure, alignment / previous, direction)
        net_inflow(partition, level.conductance, direction, change)
        stiffness = -dot(direction, change)
        if not (alignment > 0 and stiffness > 0):
            break
        step = alignment / stiffness
        interior = pressure[:-2], direction[:-2], inflow[:-2], change[:-2]
        previous, count, end = alignment, count + 1, sum(in_pieces(_advance, interior, step))
        inflow[-1] = outflow = inflow.item(-1) + step * change.item(-1)
        if end <= max(tolerance * outflow, 1e-14 * start):
            break
    return count, start, end


@vector_kernel
def _advance(
    pressure: Floats, direction: Floats, inflow: Floats, change: Floats, step: float
) -> float:
    """Returns the imbalance that is left."""
    imbalance = 0.0
    for vertex in range(pressure.size):
        pressure[vertex] += step * direction[vertex]
        inflow[vertex] += step * change[vertex]
        imbalance += abs(inflow[vertex])
    return imbalance
