"""How pores are shared among the bands."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from porekit.compiled import Floats, Integers, kernel


@kernel
def band_at(edges: Floats, depth: float) -> int:
    """The band, from 0, at a depth: the downstream one on a boundary, the outer ones outside."""
    band = 0
    while band < edges.size - 2 and depth >= edges[band + 1]:
        band += 1
    return band


@kernel
def share_in_band(edges: Floats, band: int, top: float, bottom: float) -> float:
    """The share of a pore that lies in one of the bands that it reaches."""
    if bottom == top:
        return 1.0
    start = top if band == 0 else max(top, edges[band])
    end = bottom if band == edges.size - 2 else min(bottom, edges[band + 1])
    share: float = (end - start) / (bottom - top)
    return share


def owning_bands(edges: Floats, z: Floats, source: Integers, target: Integers) -> NDArray[np.uint8]:
    """The band, from 1, that holds most of each pore; the upstream one of equals."""
    owner = np.empty(source.size, np.uint8)
    _find_owners(edges, *_as_in_a_network(z, source, target), owner)
    return owner


def sum_by_band(
    edges: Floats, z: Floats, source: Integers, target: Integers, amount: Floats
) -> Floats:
    """Share an amount of each pore among the bands in proportion to depth, and add it up."""
    total = np.zeros(edges.size - 1)
    _add_by_band(edges, *_as_in_a_network(z, source, target), amount, total)
    return total


def _as_in_a_network(z: Floats, source: Integers, target: Integers) -> tuple[Any, Any, Any]:
    """Any other type of array would have each kernel compiled again."""
    arrays = (
        np.ascontiguousarray(z, float),
        *(np.ascontiguousarray(x, np.int32) for x in (source, target)),
    )
    depths, one, other = (array.view() for array in arrays)
    depths.flags.writeable = one.flags.writeable = other.flags.writeable = False
    return depths, one, other


@kernel
def _find_owners(
    edges: Floats, z: Floats, source: Integers, target: Integers, owner: Integers
) -> None:
    for pore in range(source.size):
        top, bottom = min(z[source[pore]], z[target[pore]]), max(z[source[pore]], z[target[pore]])
        most = -1.0
        for band in range(band_at(edges, top), band_at(edges, bottom) + 1):
            share = share_in_band(edges, band, top, bottom)
            if share > most + 1e-12:
                most = share
                owner[pore] = band + 1


@kernel
def _add_by_band(
    edges: Floats, z: Floats, source: Integers, target: Integers, amount: Floats, total: Floats
) -> None:
    for pore in range(source.size):
        top, bottom = min(z[source[pore]], z[target[pore]]), max(z[source[pore]], z[target[pore]])
        for band in range(band_at(edges, top), band_at(edges, bottom) + 1):
            total[band] += amount[pore] * share_in_band(edges, band, top, bottom)
