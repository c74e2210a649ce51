"""Searching the kinds of foulant for those that explain the measurements on some layers.

Each family of foulants is a cube of its settings, cut into cells. The middle of each cell is
simulated and fitted, and the cells that hold the most chance are cut in three, again and again.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from porekit.compiled import Floats
from porekit.fitting.averaging import Average, sharing_data
from porekit.fitting.crew import Crew
from porekit.fitting.network_models import Bench
from porekit.fitting.regression import Solution
from porekit.fitting.responses import Kind
from porekit.model.layer import Layer
from porekit.network.network import throat_radii

SIMULATIONS, FIRST_CELLS = 120, 6
# The search follows this power of the evidence, so that a coarse cell near the truth gets its turn.
PATIENCE = 0.15
# The attachment over that at which the clean layers would catch about 1 − 1/e; and the others.
ATTACHMENTS, SPREADS, LEAKS = (0.02, 300.0), (0.02, 0.6), (0.004, 0.6)
# Each family's settings, and its weight before the data are seen.
FAMILIES = {
    "adsorption": (("attachment",), 0.4),
    "sieving": (("radius",), 0.15),
    "leaky sieving": (("radius", "blocked_leak"), 0.15),
    "sieving of a spread": (("radius", "radius_spread"), 0.15),
    "leaky sieving of a spread": (("radius", "radius_spread", "blocked_leak"), 0.15),
}


class Cell(NamedTuple):
    family: str
    # In the family's unit cube.
    middle: Floats
    width: Floats
    kind: Kind
    # The ends of each of its settings.
    bounds: dict[str, tuple[float, float]]
    # Without a cake and with one. There are none where the foulant fouls nothing.
    solutions: Sequence[Solution]

    @property
    def prior(self) -> float:
        return FAMILIES[self.family][1] * float(self.width.prod())

    @property
    def promise(self) -> float:
        evidence = [PATIENCE * solution.log_evidence for solution in self.solutions]
        return math.log(self.prior) + float(logsumexp([*evidence, -1e300]))


def neck_range(layers: Sequence[Layer]) -> tuple[float, float]:
    """The radii of the narrow pores and of the wide ones, in any layer."""
    ends = [
        np.quantile(throat_radii(x.network), [0.02, 0.98]) * x.thickness * x.neck_ratio
        for x in layers
    ]
    return float(np.min(ends)), float(np.max(ends))


class Search:
    def __init__(
        self, layers: Sequence[Layer], fitted: Average, viscosity_factor: float, crew: Crew
    ) -> None:
        """The factor is the measured clean resistance over the layers' own."""
        self._crew = crew
        self._tried: dict[tuple[float, ...], list[Solution]] = {}
        self._necks = np.unique(
            np.concatenate([throat_radii(x.network) * x.thickness * x.neck_ratio for x in layers])
        )
        walls = sum(
            2 * np.pi * x.area_ratio * (x.network.radius @ x.network.length) / x.network.area
            for x in layers
        )
        narrow, wide = neck_range(layers)
        self._ranges = {
            "attachment": tuple(x * fitted.scales.first_flux / walls for x in ATTACHMENTS),
            "radius": (0.6 * narrow, 1.3 * wide),
            "radius_spread": SPREADS,
            "blocked_leak": LEAKS,
        }
        rises = [np.median(x.resistance[-3:]) / fitted.scales.resistance for x in fitted.series]
        rise = float(np.clip(2 * max(rises), 4, 1e4))
        noises = fitted.solutions[0].problem.noises
        self._bench = Bench(layers, fitted.series, noises, fitted.scales, viscosity_factor, rise)
        self.simulations = 0

    def cells(self) -> list[Cell]:
        cells = []
        for family, (settings, _) in FAMILIES.items():
            width = np.r_[1 / FIRST_CELLS, np.ones(len(settings) - 1)]
            for place in range(FIRST_CELLS):
                middle = np.r_[(place + 0.5) / FIRST_CELLS, np.full(len(settings) - 1, 0.5)]
                cells.append(self._cell(family, middle, width))
        cells = self._solved(cells)
        for _ in range(SIMULATIONS):
            open_ = [
                k for k, cell in enumerate(cells) if cell.solutions and cell.width.max() > 2e-3
            ]
            if self.simulations >= SIMULATIONS or not open_:
                break
            open_.sort(key=lambda k: -cells[k].promise)
            # The best two, and the best of another family, are cut at once to keep cores busy.
            others = [k for k in open_[2:] if cells[k].family != cells[open_[0]].family]
            chosen = [cells.pop(k) for k in sorted(open_[:2] + others[:1], reverse=True)]
            cells += self._solved([third for cell in chosen for third in self._thirds(cell)])
        return [cell for cell in cells if cell.solutions]

    def _thirds(self, cell: Cell) -> Iterator[Cell]:
        # The first setting, a radius or an attachment, matters most.
        sides = cell.width * np.r_[2, np.ones(len(cell.width) - 1)]
        along = np.arange(len(sides)) == np.argmax(sides)
        width = np.where(along, cell.width / 3, cell.width)
        for sign in (-1, 0, 1):
            yield self._cell(cell.family, cell.middle + sign * along * width, width)

    def _cell(self, family: str, middle: Floats, width: Floats) -> Cell:
        values, bounds = {}, {}
        for name, place, side in zip(FAMILIES[family][0], middle, width, strict=True):
            low, high = self._ranges[name]
            places = place + side * np.array([0, -0.5, 0.5])
            even = name == "radius_spread"
            found = (low + (high - low) * places if even else low * (high / low) ** places).tolist()
            values[name], bounds[name] = found[0], (found[1], found[2])
        return Cell(family, middle, width, Kind(**values), bounds, ())

    def _key(self, kind: Kind) -> tuple[float, ...]:
        if kind.radius and not kind.radius_spread:
            # Particles between the same two pores differ only in how many make up a volume.
            return -1.0, float(np.searchsorted(self._necks, kind.radius)), kind.blocked_leak
        return tuple(kind)

    def _solved(self, cells: Sequence[Cell]) -> list[Cell]:
        bench = self._bench
        new = {key: x for x in cells if (key := self._key(x.kind)) not in self._tried}
        tried = self._crew.map(bench.tried, [(x.family, x.kind) for x in new.values()])
        for key, (found, simulations) in zip(new, tried, strict=True):
            self._tried[key] = [sharing_data(x, bench.series, bench.noises) for x in found]
            self.simulations += simulations
        return [cell._replace(solutions=self._tried[self._key(cell.kind)]) for cell in cells]
