"""A design's mean properties, measured on calibration networks outside any study."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from porekit.errors import ComputeError, InputError
from porekit.model.clean_filter.passages import Passages
from porekit.network.design import Design
from porekit.network.generation import expected_size, generate
from porekit.network.network import Network
from porekit.settings import MAX_SEED
from porekit.study.definition.data_sheet.drafts import LayerSpec

# The best iterate is biased by sampling noise, so it is validated on networks from another seed.
SEARCH_SEED, VALIDATION_SEED = MAX_SEED, MAX_SEED - 1
STANDARD_ERROR = 0.004
MIN_NETWORKS, MAX_NETWORKS, MOST_PORES, SMALL = 3, 600, 1_500_000, 10_000


class FilterProperties(NamedTuple):
    """In the units of `DataSheet`."""

    permeance: float
    # Of each layer. It is the radius that gives the mean bubble point, and 0 with no path.
    bubble_radii: tuple[float, ...]


def calibration_networks(design: Design, seed: int, count: int) -> Iterator[Network]:
    try:
        yield from (generate(design, seed, replicate) for replicate in range(count))
    except ComputeError as error:
        raise InputError(str(error)) from None


def properties_of(
    specs: Sequence[LayerSpec], made: Sequence[Design | Network], seed: int = SEARCH_SEED
) -> FilterProperties:
    """The properties of layers in series."""
    resistance, radii = 0.0, []
    for spec, each in zip(specs, made, strict=True):
        permeability, pressure = (
            _of_design(each, seed) if isinstance(each, Design) else _of_given(each)
        )
        thickness = spec.thickness or 1.0
        resistance += 1 / max(permeability * thickness * spec.area_ratio, 1e-200)
        radii.append(thickness / pressure if permeability else 0.0)
    return FilterProperties(1 / resistance, tuple(radii))


@lru_cache(maxsize=1000)
def _of_design(design: Design, seed: int) -> tuple[float, float]:
    """The means of `_of`, over enough networks to reach `STANDARD_ERROR`."""
    # Segments change nothing in a clean filter.
    is_cut = design.max_segment_length or design.structure == "tubes"
    whole = replace(design, max_segment_length=1e6) if is_cut else design
    size = expected_size(whole)[1]
    # A foam takes far longer to make.
    budget = MOST_PORES / (4 if design.structure == "foam" else 1)
    found: list[tuple[float, float]] = []
    for network in calibration_networks(whole, seed, int(np.clip(budget / size, 1, MAX_NETWORKS))):
        found.append(_of(network))
        # A few small networks can agree by chance.
        if len(found) >= (MIN_NETWORKS if size > SMALL else 20):
            scatter = np.std(found, axis=0, ddof=1) / math.sqrt(len(found))
            if (scatter < STANDARD_ERROR * np.mean(found, axis=0)).all():
                break
    permeabilities, pressures = np.transpose(found)
    return float(permeabilities.mean()), float(
        pressures.sum() / max(np.count_nonzero(pressures), 1)
    )


@lru_cache(maxsize=4)
def _of_given(network: Network) -> tuple[float, float]:
    return _of(network)


def _of(network: Network) -> tuple[float, float]:
    """The permeability, and one over the bubble point's radius, in thicknesses. 0 with no path."""
    mesh = Passages(network).mesh
    pressure = 1 / mesh.bubble_radius if mesh.bubble_radius else 0.0
    return math.pi / 8 * mesh.total_flow / network.area, pressure
