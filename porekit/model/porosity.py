"""The porosity of each band, and other sums over the parts of pores that lie in it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats, Indices, Integers, kernel, vector_kernel
from porekit.network.bands import band_at, share_in_band
from porekit.numerics.threads import piece_count, together


class BandShares(NamedTuple):
    """Band k's porosity is Σ weight · r² over the entries starts[k] to starts[k + 1]."""

    starts: Integers
    pores: Indices
    weights: Floats


def band_shares(
    edges: Floats, volume: float, one_depth: Floats, other_depth: Floats, length: Floats
) -> BandShares:
    """`volume` is that of the whole sheet, solid and void."""
    depths, reach = (one_depth, other_depth), np.empty((length.size, 2), np.uint8)
    counts = np.zeros(edges.size, np.int64)
    _find_reach(edges, *depths, reach, counts[1:])
    starts, per_volume = np.cumsum(counts), np.pi / (volume * np.diff(edges))
    pores, weights = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
    _fill_shares(edges, *depths, reach, length, per_volume, starts.copy(), pores, weights)
    return BandShares(starts, pores, weights)


@kernel
def _find_reach(
    edges: Floats, one: Floats, other: Floats, reach: Integers, counts: Integers
) -> None:
    """The range of bands that each pore reaches, and how many pores reach each band."""
    for pore in range(one.size):
        reach[pore, 0] = band_at(edges, min(one[pore], other[pore]))
        reach[pore, 1] = band_at(edges, max(one[pore], other[pore])) + 1
        for band in range(reach[pore, 0], reach[pore, 1]):
            counts[band] += 1


@kernel
def _fill_shares(
    edges: Floats,
    one: Floats,
    other: Floats,
    reach: Integers,
    length: Floats,
    per_volume: Floats,
    places: Integers,
    pores: Indices,
    weights: Floats,
) -> None:
    for pore in range(length.size):
        top, bottom = min(one[pore], other[pore]), max(one[pore], other[pore])
        for band in range(reach[pore, 0], reach[pore, 1]):
            inside = length[pore] * share_in_band(edges, band, top, bottom)
            pores[places[band]], weights[places[band]] = pore, inside * per_volume[band]
            places[band] += 1


def band_porosities(shares: BandShares, radius: Floats) -> Floats:
    return _by_band(_sum_squares, shares, radius)


def weighted_sums(shares: BandShares, amount: Floats) -> Floats:
    """As `band_porosities`, with any amount in place of r²."""
    return _by_band(_sum_amounts, shares, amount)


def _by_band(add_up: Callable[..., None], shares: BandShares, values: Floats) -> Floats:
    starts, pores, weights = shares
    sums = np.empty(starts.size - 1)
    if piece_count(pores.size) == 1:
        add_up(starts, pores, weights, values, sums)
    else:
        bands = ((starts[k:], pores, weights, values, sums[k : k + 1]) for k in range(sums.size))
        together([partial(add_up, *band) for band in bands])
    return sums


@vector_kernel
def _sum_squares(
    starts: Integers, pores: Indices, weights: Floats, radius: Floats, sums: Floats
) -> None:
    for band in range(sums.size):
        total = 0.0
        for entry in range(np.uint64(starts[band]), np.uint64(starts[band + 1])):
            own = radius[pores[entry]]
            total += weights[entry] * own * own
        sums[band] = total


@vector_kernel
def _sum_amounts(
    starts: Integers, pores: Indices, weights: Floats, amount: Floats, sums: Floats
) -> None:
    for band in range(sums.size):
        total = 0.0
        for entry in range(np.uint64(starts[band]), np.uint64(starts[band + 1])):
            total += weights[entry] * amount[pores[entry]]
        sums[band] = total
