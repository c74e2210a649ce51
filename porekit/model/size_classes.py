"""A lognormal spread of particle sizes, in a few classes that can be carried through a network.

A pore stops the particles above its own size, which may cut a class in two. So a class is a range
of sizes, not one size. The sweep carries, for each class, the concentration at its lower edge, and
the volume and number of all particles below that edge. From those it tells how far up the class
its particles still reach. That is exact where each class holds one size of pore, and changes
smoothly as a pore narrows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats, Integers
from porekit.numerics.lanes import LANES

# The distribution is tabulated at this many sizes, out to this many standard deviations.
TABLE_POINTS, REACH = 4096, 8.5
# Classes are spread down from the clean pores' sizes by about this much, in the logarithm.
NARROWING = 0.4
# The numbers in each cell of the table, and the zeros in the middle of a spectrum.
CELL, GAP = 8, LANES


class SizeClasses(NamedTuple):
    """The classes are rounded up to whole lanes, with empty ones.

    A *spectrum* is relative to the feed's. It has the concentration at each class's lower edge,
    then a gap of zeros, then the volume and the number below each class's upper edge, in pairs.
    """

    class_count: int
    feed_spectrum: Floats
    # The table's cells are even in ln(radius), and each lies in one class.
    first_log: float
    log_step: float
    # Three pairs of the feed's volume and number, then the class. What the class has below a point
    # of the table is the first pair plus the point times the second. The third is all that it has.
    cells: Floats

    def volume_in(self, spectrum: Floats) -> float:
        return float(spectrum[-2])


class PoreSizes:
    """From each layer's list of the largest particle radius that each clean pore passes."""

    def __init__(self, by_layer: Sequence[Floats]) -> None:
        self.by_layer = [np.sort(sizes) for sizes in by_layer]
        self.distinct = np.unique(np.concatenate(self.by_layer))


def size_classes(
    mean_radius: float, spread: float, pore_sizes: PoreSizes, narrows: bool, count: int
) -> SizeClasses:
    from scipy.special import ndtr

    variance = math.log1p(spread**2)
    deviation, middle = max(math.sqrt(variance), 1e-9), math.log(mean_radius) - variance / 2
    by_number = np.linspace(-REACH, REACH + 3 * deviation, TABLE_POINTS)
    logs, by_volume = middle + deviation * by_number, by_number - 3 * deviation
    distinct = np.log(pore_sizes.distinct)
    distinct = distinct[(distinct > logs[0]) & (distinct < logs[-1])]
    if not narrows and distinct.size <= count:
        edges = np.searchsorted(logs, (distinct[1:] + distinct[:-1]) / 2)
    else:
        particles = np.exp(-(by_number**2) / 2) + np.exp(-(by_volume**2) / 2)
        edges = _even_errors(logs, particles, pore_sizes, narrows, count)
    edges = np.unique(edges.clip(1, logs.size - 2))
    below = np.column_stack([ndtr(by_volume), ndtr(by_number)])
    below[0], below[-1] = 0, 1
    lanes, points = LANES * math.ceil((edges.size + 1) / LANES), np.arange(logs.size)
    at_edges = below[np.concatenate([[0], edges, np.full(lanes - edges.size, -1)])]
    own = np.searchsorted(edges, points, side="right")
    floor, slope = at_edges.take(own, axis=0), np.diff(below, axis=0, append=1.0)
    whole = at_edges.take(own + 1, axis=0) - floor
    cells = np.column_stack([below - floor - points[:, None] * slope, slope, whole, own, own])
    spectrum = np.concatenate(
        [np.arange(lanes + GAP) <= edges.size, at_edges[1:].ravel()], dtype=float
    )
    return SizeClasses(lanes, spectrum, logs[0], logs[1] - logs[0], cells)


def _even_errors(
    logs: Floats, particles: Floats, pore_sizes: PoreSizes, narrows: bool, count: int
) -> Integers:
    """Edges that even out a class's error, which goes as its particles times its pores squared."""
    pores = np.zeros(logs.size)
    for sizes in pore_sizes.by_layer:
        own = np.diff(np.searchsorted(sizes, np.exp(logs)), append=sizes.size) / max(sizes.size, 1)
        if narrows:
            # Each pore also counts at all smaller sizes, the less the further below its own.
            fading = np.exp(-(logs - logs[0]) / NARROWING).clip(min=1e-300)
            own = np.cumsum((own * fading)[::-1])[::-1] / (fading * fading.sum())
        else:
            # A pore that is wider than all particles counts only if it may narrow.
            own[-1] = 0
        pores += own
    total = np.cumsum(np.cbrt(pores**2 * particles))
    return np.asarray(np.searchsorted(total, total[-1] * np.arange(1, count) / count))
