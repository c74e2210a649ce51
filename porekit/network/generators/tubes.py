"""Straight tubes through the sheet, as in a track-etched membrane."""

import math
from itertools import pairwise

import numpy as np

from porekit.compiled import Floats
from porekit.network.design import Design, edges_of, mean_pore_area, radii_of, thicknesses_of
from porekit.network.generators.interface import Geometry
from porekit.network.generators.radii import spread_factors
from porekit.network.paths import INLET, INTERIOR, OUTLET

# As the flow falls, a tube catches ever more at its mouth, and a layer may be turned over. So
# unless a design asks for equal segments, it has about this many, in cosine spacing.
GRADED_SEGMENTS = 54


def expected_size(design: Design) -> tuple[float, float]:
    tubes = _tube_count(design)
    longest = design.max_segment_length or 1.0
    segments = float(np.ceil(np.diff(_depths(design)) / longest - 1e-9).sum())
    return tubes * (segments + 1), tubes * segments


def build(design: Design, stream: int) -> Geometry:
    """Each piece of a tube has its band's radius times the tube's factor."""
    rng = np.random.Generator(np.random.PCG64(stream))
    count, depths = round(_tube_count(design)), _depths(design)
    pieces = depths.size - 1
    bands = np.searchsorted(edges_of(thicknesses_of(design)), depths[:-1], side="right") - 1
    factors = spread_factors(design, rng.random(count))
    radius = np.outer(factors, np.take(radii_of(design), bands)).ravel()
    length = np.tile(np.diff(depths), count)
    # The area is that which these tubes stand for, so the density or porosity is met exactly.
    if design.pore_density is not None:
        area = count / design.pore_density
    else:
        area = math.fsum(np.pi * radius**2 * length) / (design.porosity or 0.0)

    places = math.sqrt(area) * rng.random((count, 2))
    points = np.column_stack([places.repeat(depths.size, axis=0), np.tile(depths, count)])
    kind = np.tile([INLET, *[INTERIOR] * (pieces - 1), OUTLET], count)
    source = np.flatnonzero(kind != OUTLET)
    whole_pore = np.arange(count).repeat(pieces) if pieces > 1 else None
    return Geometry(points, kind, source, source + 1, length, radius, area, whole_pore)


def _tube_count(design: Design) -> float:
    density = design.pore_density or (design.porosity or 0.0) / max(mean_pore_area(design), 1e-280)
    return max(density * design.width**2, 1)


def _depths(design: Design) -> Floats:
    """Where a tube's pieces start and end. One that may stay whole has one piece."""
    edges = edges_of(thicknesses_of(design))
    if design.max_segment_length is None:
        return np.concatenate([[0.0], *(_graded(*band) for band in pairwise(edges))])
    is_whole = len(set(radii_of(design))) == 1 and design.max_segment_length >= 1
    return np.array((0.0, 1.0) if is_whole else edges)


def _graded(top: float, bottom: float) -> Floats:
    """The depths at which one band's segments end."""
    first, last = math.acos(1 - 2 * top), math.acos(1 - 2 * bottom)
    count = max(math.ceil(GRADED_SEGMENTS * (last - first) / math.pi - 1e-9), 1)
    depths = (1 - np.cos(np.linspace(first, last, count + 1)[1:-1])) / 2
    # Rounded, since cosines differ in their last bit between machines, and stores hash networks.
    return np.append(depths.round(9), bottom)
