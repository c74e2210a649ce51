"""The radii of a generator's pores."""

import math

import numpy as np

from porekit.compiled import Floats, Integers
from porekit.network.bands import owning_bands
from porekit.network.design import Design, edges_of, radii_of, thicknesses_of


def radii_by_band(design: Design, z: Floats, source: Integers, target: Integers) -> Floats:
    """For each pore, the radius of the band that holds most of it."""
    edges = np.array(edges_of(thicknesses_of(design)))
    band = owning_bands(edges, z, source, target)
    radius: Floats = np.array([np.nan, *radii_of(design)])[band]
    return radius


def spread_factors(design: Design, uniform: Floats) -> Floats:
    """Factors of mean 1 and the design's spread, from draws that are uniform between 0 and 1."""
    spread = design.radius_spread
    if design.radius_distribution != "lognormal":
        return 1 + spread * math.sqrt(3) * (2 * uniform - 1)
    from scipy.special import ndtri

    variance = math.log1p(spread**2)
    normal = ndtri(uniform.clip(2.0**-54, 1 - 2.0**-53))
    factors: Floats = np.exp(math.sqrt(variance) * normal - variance / 2)
    return factors
