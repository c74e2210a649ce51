"""Flow: a pore of radius r and length a carries q = (r⁴/a) Δp."""

from functools import partial

import numpy as np

from porekit.compiled import Flags, Floats, Indices, Integers, kernel, vector_kernel
from porekit.numerics.layout import Offsets, Wiring
from porekit.numerics.parts import Partition
from porekit.numerics.pressure import Pressures
from porekit.numerics.threads import in_pieces, together

# Pressures that differ by less than this share of their size are equal, to round-off.
LEVEL = 4e-15


def conductances(radius: Floats, inverse_length: Floats, flowing: Flags) -> Floats:
    conductance = np.empty(radius.size)
    in_pieces(_fill_conductances, (radius, inverse_length, flowing, conductance))
    return conductance


@vector_kernel
def _fill_conductances(
    radius: Floats, inverse_length: Floats, flowing: Flags, conductance: Floats
) -> None:
    for pore in range(radius.size):
        square = radius[pore] * radius[pore]
        conductance[pore] = square * square * inverse_length[pore] * flowing[pore]


def pore_fluxes(
    wiring: Wiring, conductance: Floats, pressures: Pressures, drive: float, overwrite: bool = False
) -> Floats:
    """Each pore's flux from its column to its row, with the pressure `drive` at the inlets.

    With `overwrite` the fluxes take the conductances' place, which spares the cache an array.
    """
    starts, rows, columns = wiring
    flux = conductance if overwrite else conductance.copy()
    if pressures.trailing is None:
        in_pieces(_multiply_by_drops, (rows, columns, flux), pressures.leading, drive, LEVEL)
    else:
        finer = conductance.copy()
        in_pieces(_multiply_by_drops, (rows, columns, finer), pressures.trailing, drive, 0.0)
        in_pieces(_multiply_by_drops, (rows, columns, flux), pressures.leading, drive, 0.0)
        flux += finer
    _forbid_backflow(starts, flux)
    return flux


@vector_kernel
def _multiply_by_drops(
    rows: Indices, columns: Indices, values: Floats, pressure: Floats, drive: float, level: float
) -> None:
    for pore in range(values.size):
        one, other = pressure[columns[pore]], pressure[rows[pore]]
        drop = one - other if abs(one - other) > level * one else 0.0
        values[pore] = drive * values[pore] * drop


@vector_kernel
def _forbid_backflow(starts: Offsets, flux: Floats) -> None:
    """An iterative solve may overshoot, but nothing flows into an inlet or out of an outlet."""
    for pore in range(starts[-3], starts[-2]):
        flux[pore] = min(flux[pore], 0.0)
    for pore in range(starts[-2], starts[-1]):
        flux[pore] = max(flux[pore], 0.0)


def downhill_order(pressures: Pressures) -> Integers:
    """The interior vertices, from the highest pressure to the lowest."""
    pressure = pressures.leading[:-2]
    if pressures.trailing is not None:
        return np.lexsort((-pressures.trailing[:-2], -pressure))
    order = np.empty(pressure.size, np.int64)
    _sort_downhill(pressure, order, 0)
    return order


def downhill_in_parts(partition: Partition, pressures: Floats) -> Integers:
    """As `downhill_order`, within each part."""
    pressure, order = pressures[:-2], np.empty(pressures.size - 2, np.int64)
    spans = ((slice(first, end), first) for first, end, _ in partition.parts)
    together([partial(_sort_downhill, pressure[own], order[own], first) for own, first in spans])
    return order


def _sort_downhill(pressure: Floats, order: Integers, first: int) -> None:
    """The vertices are numbered from `first`."""
    # Sorting is twice as quick as argsort, so each vertex's number goes in its key's last bits.
    mask = (1 << pressure.size.bit_length()) - 1
    _number_keys(pressure.view(np.int64), mask, order)
    order.sort()
    if not _unpack_downhill(order, mask, pressure, first):
        order[:] = first + np.argsort(-pressure)


@kernel
def _number_keys(bits: Integers, mask: int, keys: Integers) -> None:
    for vertex in range(bits.size):
        keys[vertex] = ~(bits[vertex] | mask) | vertex


@kernel
def _unpack_downhill(keys: Integers, mask: int, pressure: Floats, first: int) -> bool:
    """Mask off the pressure bits, leaving each vertex's number. False if the order is wrong.

    That happens where two pressures differ only in the bits that the numbers replaced.
    """
    falls, before = True, np.inf
    for turn in range(keys.size):
        vertex = np.uint32(keys[turn] & mask)
        falls &= pressure[vertex] <= before
        keys[turn], before = first + vertex, pressure[vertex]
    return falls
