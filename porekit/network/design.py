"""A design: the recipe of a generated network."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from porekit.errors import InputError
from porekit.identity import digest
from porekit.settings import (
    MAX_BANDS,
    Settings,
    changed_values,
    cleaned,
    refuse_both,
    resolve,
    round_significant,
    setting,
    show,
)
from porekit.versions import GENERATOR_VERSIONS

PER_BAND = ("band_radii", "band_porosities", "band_thicknesses")
# A radius rule has this many factors at each depth.
TILTS = 3
# The settings that only some structures take.
OWN_SETTINGS = {
    "random": ("min_pore_length", "max_pore_length", "band_porosities", "porosity_tolerance"),
    "tubes": ("pore_density",),
    "lattice": ("lattice_spacing",),
    "foam": ("band_porosities", "porosity_tolerance"),
}
# Lattices and foams are cut only where their pores are longer than any of the paper's. Tubes have
# graded segments of their own.
SEGMENT_LENGTHS = {"random": None, "tubes": None, "lattice": 0.2, "foam": 0.2}
# Stores hold tubes that an earlier release cut to this length by default.
EARLIER_TUBE_SEGMENTS = 0.05
# The length of a Poisson–Voronoi tessellation's edges in the volume of one cell, over its size.
FOAM_EDGE_LENGTH = 5.832


@dataclass(frozen=True, kw_only=True)
class Design(Settings):
    """How to make a network. Lengths are in membrane thicknesses.

    A setting that is left out takes its default, and one that is not in force is None.

    Args:
        gradient: The fall in pore radius from each band to the next, downstream.
        mean_radius: The mean of the bands' pore radii.
        porosity: The share of every band's volume that its pores take. For tubes and lattices,
            whose bands all have as many pores, the share of the whole sheet's.
        bands: The number of bands, which are slices of the depth.
        min_pore_length: The shortest distance between junctions that a pore of `random` joins.
        max_pore_length: The longest such distance.
        porosity_tolerance: The relative error allowed in each band's porosity.
        width: The side of the square of membrane, which repeats sideways. Tubes and lattices
            round it to a whole number of pores.
        band_radii: One radius a band, in place of `gradient` and `mean_radius`.
        band_porosities: One porosity a band, in place of `porosity`.
        band_thicknesses: One thickness a band, in place of equal ones. They add up to 1.
        radius_spread: The standard deviation of a pore's radius, over its band's radius.
        radius_distribution: "lognormal" or "uniform", where there is a spread.
        structure: "random" (the paper's), "tubes" (straight through, as if track-etched),
            "lattice" (cubic) or "foam" (the edges of a Voronoi tessellation).
        pore_density: The tubes for each thickness squared, in place of `porosity`.
        lattice_spacing: The side of a lattice's cells, in place of `porosity`.
        max_segment_length: Longer pores are cut into equal segments. Unless given, it is 0.2 for
            lattices and foams, tubes get segments that are finest at the ends, and `random` is
            not cut.
        radius_rule: Factors on the radii of level, slanted and upright pores, at each of some
            evenly spaced depths. The whole network keeps its pore volume.

    Example:
        >>> design = porekit.Design(band_radii=[0.015, 0.01], radius_spread=0.2)
        >>> design.bands, design.gradient
        (2, None)
        >>> porekit.Design(structure="foam").max_pore_length is None
        True
    """

    gradient: float | None = setting(
        "Fall in pore radius from each band to the next.", 0.0, quantity="length"
    )
    mean_radius: float | None = setting(
        "Mean of the bands' pore radii.", 0.01, above=0, below=1, quantity="length"
    )
    porosity: float | None = setting("Porosity of every band.", 0.6, above=0, below=1)
    bands: int = setting("Number of bands.", 4, whole=True, at_least=1, at_most=MAX_BANDS)
    min_pore_length: float | None = setting(
        "Shortest distance that a pore joins.", 0.06, at_least=0, quantity="length"
    )
    max_pore_length: float | None = setting(
        "Longest distance that a pore joins.", 0.15, above=0, quantity="length"
    )
    porosity_tolerance: float | None = setting(
        "Relative error allowed in each band's porosity.", 0.005, above=0, below=1
    )
    width: float = setting(
        "Side of the periodic square of membrane.", 1.0, above=0, at_most=1e6, quantity="length"
    )
    band_radii: tuple[float, ...] | None = setting(
        "Pore radius of each band, in place of gradient and mean_radius.",
        shape="per_band",
        above=0,
        below=1,
        quantity="length",
    )
    band_porosities: tuple[float, ...] | None = setting(
        "Porosity of each band, in place of porosity.", shape="per_band", above=0, below=1
    )
    band_thicknesses: tuple[float, ...] | None = setting(
        "Thickness of each band, in place of equal ones. They add up to 1.",
        shape="per_band",
        above=0,
        quantity="length",
    )
    radius_spread: float = setting(
        "Standard deviation of a pore's radius over its band's.", 0.0, at_least=0, at_most=3
    )
    radius_distribution: str | None = setting(
        "Distribution of the radii within a band.", "lognormal", choices=("lognormal", "uniform")
    )
    structure: str = setting("How the pores are arranged.", "random", choices=tuple(OWN_SETTINGS))
    pore_density: float | None = setting(
        'Tubes for each area, such as "1e8 /cm2", in place of porosity.',
        above=0,
        quantity="area density",
    )
    lattice_spacing: float | None = setting(
        "Side of a lattice's cells, in place of porosity.", above=0, at_most=1, quantity="length"
    )
    max_segment_length: float | None = setting(
        "Cut longer pores into equal segments. Lattices and foams have 0.2, and tubes graded ones.",
        at_least=1e-6,
        quantity="length",
    )
    radius_rule: tuple[float, ...] | None = setting(
        "Factors on the radii of level, slanted and upright pores, for each of some depths.",
        shape="per_band",
        at_least=0.01,
        at_most=100,
    )

    def _resolve(self, given: dict[str, Any]) -> None:
        given = cleaned(self, given)
        refuse_both(given, "band_radii", "gradient", "mean_radius")
        structure = given.get("structure", "random")
        unused = foreign_settings(structure)
        _refuse_foreign(given, structure, unused)
        for name in ("band_porosities", "pore_density", "lattice_spacing"):
            refuse_both(given, name, "porosity")
            unused += ["porosity"] if name in given else []
        _count_bands(given)
        given.setdefault("max_segment_length", SEGMENT_LENGTHS[structure])
        unused += ["gradient", "mean_radius"] if "band_radii" in given else []
        unused += [] if given.get("radius_spread") else ["radius_distribution"]
        resolve(self, given, unused)
        _check_radii(self)
        _check_thicknesses(self)
        if (count := len(self.radius_rule or ())) % TILTS:
            raise InputError(
                f"radius_rule has {count} values, but needs {TILTS} for each depth: those of "
                "level, slanted and upright pores."
            )
        _CHECKS[structure](self)

    @cached_property
    def id(self) -> str:
        """The `design_id` of the SQL views."""
        return digest("design", generator_version(self), changed_values(self))


def generator_version(design: Design) -> int:
    return GENERATOR_VERSIONS[design.structure]


def radii_of(design: Design) -> tuple[float, ...]:
    """The pore radius of each band, upstream first."""
    if design.band_radii is not None:
        return design.band_radii
    mean, gradient = design.mean_radius or 0.0, design.gradient or 0.0
    middle = (design.bands + 1) / 2
    return tuple(
        round_significant(mean + gradient * (middle - k), 14) for k in range(1, design.bands + 1)
    )


def porosities_of(design: Design) -> tuple[float, ...]:
    return design.band_porosities or (design.porosity or 0.0,) * design.bands


def edges_of(thicknesses: tuple[float, ...]) -> tuple[float, ...]:
    """The depths of the bands' boundaries, from 0 to exactly 1."""
    total = math.fsum(thicknesses)
    return (
        0.0,
        *(round_significant(depth / total) for depth in itertools.accumulate(thicknesses[:-1])),
        1.0,
    )


def thicknesses_of(design: Design) -> tuple[float, ...]:
    return design.band_thicknesses or (1 / design.bands,) * design.bands


def mean_radius_of(design: Design) -> float:
    if design.mean_radius is not None:
        return design.mean_radius
    return math.fsum(r * t for r, t in zip(radii_of(design), thicknesses_of(design), strict=True))


def pore_lengths_of(design: Design) -> tuple[float, float]:
    """The shortest and longest pore of the structure `random`."""
    return design.min_pore_length or 0.0, design.max_pore_length or 0.0


def mean_pore_area(design: Design) -> float:
    """A pore's cross-section, averaged over the depth and the spread."""
    squares = (r * r * t for r, t in zip(radii_of(design), thicknesses_of(design), strict=True))
    return math.pi * (1 + design.radius_spread**2) * math.fsum(squares)


def lattice_spacing_of(design: Design) -> float:
    """As given, or else about what gives the porosity: each cell holds three pores."""
    return design.lattice_spacing or math.sqrt(3 * mean_pore_area(design) / (design.porosity or 1))


def cell_sizes_of(design: Design) -> list[float]:
    """The cube root of the volume of a foam's cells, in each band."""
    area = FOAM_EDGE_LENGTH * math.pi * (1 + design.radius_spread**2)
    bands = zip(radii_of(design), porosities_of(design), strict=True)
    return [radius * math.sqrt(area / porosity) for radius, porosity in bands]


def foreign_settings(structure: str) -> list[str]:
    """The settings that have no meaning for a structure."""
    special = dict.fromkeys(name for names in OWN_SETTINGS.values() for name in names)
    return [name for name in special if name not in OWN_SETTINGS[structure]]


def _refuse_foreign(given: dict[str, Any], structure: str, foreign: list[str]) -> None:
    for name in foreign:
        # A structure with no porosity_tolerance has no random error to bound.
        if name in given and name != "porosity_tolerance":
            owners = " or ".join(owner for owner, own in OWN_SETTINGS.items() if name in own)
            raise InputError(
                f"{name} is {show(given[name])}, but has no meaning for the structure {structure}. "
                f"Leave it out, or set structure to {owners}."
            )


def _count_bands(given: dict[str, Any]) -> None:
    for name in PER_BAND:
        if name in given and given.setdefault("bands", len(given[name])) != len(given[name]):
            raise InputError(
                f"{name} has {len(given[name])} values ({show(given[name])}), but there are "
                f"{given['bands']} bands. Give one value a band."
            )


def _check_radii(design: Design) -> None:
    radii = radii_of(design)
    if min(radii) <= 1e-12 * max(radii) and design.band_radii is None:
        steepest = 2 * mean_radius_of(design) / (design.bands - 1)
        raise InputError(
            f"gradient {show(design.gradient)} gives band {radii.index(min(radii)) + 1} the "
            f"radius {min(radii):.3g}, but every radius must be positive. With mean_radius "
            f"{show(design.mean_radius)} and {design.bands} bands, keep the gradient's size "
            f"below {steepest:.4g}."
        )
    if design.radius_distribution == "uniform" and design.radius_spread * math.sqrt(3) >= 1:
        raise InputError(
            f"radius_spread {show(design.radius_spread)} makes some uniform radii negative. "
            "Keep it below 0.577, or set radius_distribution to lognormal."
        )


def _check_thicknesses(design: Design) -> None:
    thicknesses = thicknesses_of(design)
    if abs(sum(thicknesses) - 1) > 1e-6:
        raise InputError(
            f"band_thicknesses {show(thicknesses)} add up to {sum(thicknesses):.7g} of the "
            "membrane's thickness, but must add up to 1."
        )


def _check_random(design: Design) -> None:
    thicknesses, (shortest, longest) = thicknesses_of(design), pore_lengths_of(design)
    if shortest >= longest:
        raise InputError(
            f"min_pore_length {show(design.min_pore_length)} must be below "
            f"max_pore_length {show(longest)}."
        )
    if longest > min(thicknesses) * (1 + 1e-12):
        raise InputError(
            f"max_pore_length {show(longest)} is longer than a band is thick. Keep it at most "
            f"{min(thicknesses):.6g}, or use fewer or thicker bands."
        )
    if longest >= design.width / 2:
        raise InputError(
            f"max_pore_length {show(longest)} must be under half the width "
            f"{show(design.width)}. Shorten it, or make the width more than {2 * longest:g}."
        )


def _check_tubes(design: Design) -> None:
    widest = math.pi * (1 + design.radius_spread**2) * max(radii_of(design)) ** 2
    if design.pore_density is not None and design.pore_density * widest >= 1:
        raise InputError(
            f"pore_density {show(design.pore_density)} for each thickness squared gives a porosity "
            f"of {design.pore_density * widest:.3g}, but that must be below 1. Lower it or the "
            "radius. Is a unit missing, or a diameter given as the radius?"
        )


def _check_lattice(design: Design) -> None:
    spacing, thinnest = lattice_spacing_of(design), min(thicknesses_of(design))
    if design.lattice_spacing and (porosity := 3 * mean_pore_area(design) / spacing / spacing) >= 1:
        raise InputError(
            f"lattice_spacing {show(spacing)} gives a porosity of {porosity:.3g}, but that must be "
            f"below 1. Keep it above {spacing * math.sqrt(porosity):.3g}, or lower the radius."
        )
    if len(set(radii_of(design))) > 1 and spacing > thinnest * (1 + 1e-12):
        raise InputError(
            f"The lattice's spacing is {spacing:.3g}, which is more than a band of {thinnest:.3g} "
            "is thick. Use fewer or thicker bands, or a finer lattice."
        )


def _check_foam(design: Design) -> None:
    size = max(cell_sizes_of(design))
    if size > 0.5:
        raise InputError(
            f"This foam's cells would be {size:.3g} thicknesses across, but may be at most 0.5. "
            "Lower the radius, or raise the porosity. Is a unit missing?"
        )
    if design.width < 2 * size:
        raise InputError(
            f"width {show(design.width)} must hold two of this foam's cells, which are {size:.3g} "
            f"across. Make it more than {2 * size:.3g}."
        )


_CHECKS = {
    "random": _check_random,
    "tubes": _check_tubes,
    "lattice": _check_lattice,
    "foam": _check_foam,
}
