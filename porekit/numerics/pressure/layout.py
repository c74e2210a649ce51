"""A network as a CSR adjacency structure, which the kernels use.

The vertices are the interior junctions, roughly in order of depth within each column, then all
inlets as one, then all outlets as one. Each pore is listed once, in the row of its later vertex, so
an array over the pores is also the lower triangle of a sparse matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from porekit.compiled import Floats, Indices, Integers, also_in_kernels, kernel, signed
from porekit.network.network import Network
from porekit.network.paths import INLET, INTERIOR

# A larger network is ordered in square columns, a thickness wide, to keep neighbours in cache.
JUNCTIONS_IN_CACHE = 8_000
# The branch predictor can learn the lengths of about this many rows. With more, rows are sorted by
# length within blocks, so that consecutive loops have the same trip count.
ROWS_LEARNT, BLOCK = 1_000, 512
# Shorter rows gain little, and a chain that is out of order is much harder to solve.
LONG_ROW = 3
# A sentinel length for a row that has already been placed.
PLACED = 2**30

Offsets = NDArray[np.uint64]


class CsrAdjacency(NamedTuple):
    # Row v holds the pores starts[v] to starts[v + 1].
    starts: Offsets
    rows: Indices
    columns: Indices


@also_in_kernels
def interior_count(adjacency: CsrAdjacency) -> int:
    """Also the number of the inlet's vertex. The outlet's is the next, and the last."""
    return adjacency.starts.size - 3


@also_in_kernels
def inlet_pores(adjacency: CsrAdjacency) -> slice:
    """The pores between an inlet and an interior junction."""
    return slice(adjacency.starts[-3], adjacency.starts[-2])


@also_in_kernels
def outlet_pores(adjacency: CsrAdjacency) -> slice:
    """The pores that end at an outlet."""
    return slice(adjacency.starts[-2], adjacency.starts[-1])


class NetworkLayout(NamedTuple):
    adjacency: CsrAdjacency
    vertex_of_junction: Indices
    # The network's number of each pore. Closed pores and loops are left out.
    pores: Indices
    # Of each vertex.
    depth: Floats


def lay_out(network: Network) -> NetworkLayout:
    interior = np.flatnonzero(network.kind == INTERIOR)
    keys = [network.z[interior]]
    across = network.x, network.y
    if all(np.array_equal(axis[network.source], axis[network.target]) for axis in across):
        # Upright tubes, taken one by one, give a tridiagonal matrix, which is solved directly.
        keys += [axis[interior] for axis in across]
    elif interior.size > JUNCTIONS_IN_CACHE:
        keys += [np.floor(network.x[interior]), np.floor(network.y[interior])]
    interior = interior[np.lexsort(keys)]
    vertex = np.where(network.kind == INLET, interior.size, interior.size + 1).astype(np.uint32)
    vertex[interior] = np.arange(interior.size)
    edges = network.source, network.target, network.radius
    adjacency, pores = sort_into_rows(interior.size + 2, vertex, *edges)
    if is_worth_sorting(adjacency):
        vertex = places_by_length(adjacency)[vertex]
        adjacency, pores = sort_into_rows(interior.size + 2, vertex, *edges)
    depth = np.append(np.empty(interior.size), [0.0, 1.0])
    depth[vertex[interior]] = network.z[interior]
    return NetworkLayout(adjacency, vertex, pores, depth)


def is_worth_sorting(adjacency: CsrAdjacency) -> bool:
    rows = interior_count(adjacency)
    return rows > ROWS_LEARNT and int(adjacency.starts[rows]) >= LONG_ROW * rows


def places_by_length(adjacency: CsrAdjacency) -> Indices:
    """New numbers for the vertices, under which the rows of each block grow steadily longer.

    A mispredicted end of a row's loop costs more than the row's arithmetic.
    """
    place = np.arange(interior_count(adjacency) + 2, dtype=np.uint32)
    links, lengths = np.empty((BLOCK, BLOCK), np.uint8), np.empty(BLOCK, np.int32)
    _place_by_length(adjacency.starts, adjacency.columns, links, lengths, place)
    return place


@kernel
def _place_by_length(
    starts: Offsets, columns: Indices, links: Integers, lengths: Integers, place: Indices
) -> None:
    """`lengths` says how long each row of a block would be if it came next."""
    free = place.size - 2
    for first in range(0, free, BLOCK):
        size = min(BLOCK, free - first)
        for row in range(size):
            lengths[row] = 0
            for other in range(size):
                links[row, other] = 0
        for row in range(size):
            for edge in range(starts[first + row], starts[first + row + 1]):
                column = signed(columns[edge]) - first
                if column < 0:
                    lengths[row] += 1
                else:
                    links[row, column] += 1
                    links[column, row] += 1
        turn = first
        while turn < first + size:
            shortest = lengths[0]
            for row in range(size):
                shortest = lengths[row] if lengths[row] < shortest else shortest
            for row in range(size):
                if lengths[row] == shortest:
                    place[first + row], turn, lengths[row] = turn, turn + 1, PLACED
                    for other in range(size):
                        lengths[other] += links[row, other]


def sort_into_rows(
    vertices: int, vertex: Indices, source: Integers, target: Integers, weight: Floats
) -> tuple[CsrAdjacency, Indices]:
    """Build the CSR structure, without loops and edges of weight 0. Also returns edge numbers.

    The edges' ends are integers of 32 bits.
    """
    starts = np.zeros(vertices + 2, np.uint64)
    rows, columns, edges = (np.empty(source.size, np.uint32) for _ in range(3))
    # A network's arrays and a coarse level's then have the same types, which are compiled once.
    given = source.view(np.uint32), target.view(np.uint32), weight.view()
    for array in given:
        array.flags.writeable = False
    _sort_into_rows(vertex, *given, starts, rows, columns, edges)
    count = starts[-1]
    return CsrAdjacency(starts[:-1], rows[:count], columns[:count]), edges[:count]


@kernel
def _sort_into_rows(
    vertex: Indices,
    source: Indices,
    target: Indices,
    weight: Floats,
    starts: Offsets,
    rows: Indices,
    columns: Indices,
    edges: Indices,
) -> None:
    for edge in range(source.size):
        one, other = vertex[source[edge]], vertex[target[edge]]
        starts[max(one, other) + 2] += np.uint64((one != other) & (weight[edge] > 0))
    for row in range(starts.size - 2):
        starts[row + 2] += starts[row + 1]
    for edge in range(source.size):
        one, other = vertex[source[edge]], vertex[target[edge]]
        if one != other and weight[edge] > 0:
            row = max(one, other)
            place = starts[row + 1]
            rows[place], columns[place], edges[place] = row, min(one, other), edge
            starts[row + 1] = place + np.uint64(1)


class Incidence(NamedTuple):
    """The pores at each vertex, whichever row they are in."""

    starts: Offsets
    pores: Indices


def incidence_of(adjacency: CsrAdjacency) -> Incidence:
    starts = np.zeros(adjacency.starts.size + 1, np.uint64)
    pores = np.empty(2 * adjacency.columns.size, np.uint32)
    _list_at_ends(*adjacency, starts, pores)
    return Incidence(starts[:-1], pores)


@kernel
def _list_at_ends(
    own: Offsets, rows: Indices, columns: Indices, starts: Offsets, pores: Indices
) -> None:
    for pore in range(columns.size):
        starts[columns[pore] + 2] += np.uint64(1)
    for vertex in range(own.size - 1):
        starts[vertex + 2] += starts[vertex + 1] + own[vertex + 1] - own[vertex]
    for pore in range(columns.size):
        for vertex in (rows[pore], columns[pore]):
            pores[starts[vertex + 1]] = pore
            starts[vertex + 1] += np.uint64(1)
