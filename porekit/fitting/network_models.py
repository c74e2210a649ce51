"""One kind of foulant simulated on the user's layers, and fitted to the measurements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from porekit.compiled import Floats
from porekit.fitting.averaging import solved
from porekit.fitting.equations import COLUMN, Drive
from porekit.fitting.models import CAKE, COMPRESSION, Model, Scales
from porekit.fitting.noise import Noise
from porekit.fitting.regression import Solution
from porekit.fitting.responses import Kind, response_of
from porekit.fitting.series import Series
from porekit.model.layer import Layer

SOLIDS = "volume_fraction"


@dataclass(frozen=True, eq=False)
class NetworkModel(Model):
    """One kind of foulant on the layers. Its amount, its cake and the viscosity are fitted."""

    kind: Kind = field(default_factory=Kind)
    # One for each measurement.
    responses: Sequence[Floats] = ()

    def driven(self, drive: Drive, run: int) -> Drive:
        return drive._replace(response=self.responses[run])

    def constants(self, scores: Floats, scales: Scales) -> Floats:
        table = super().constants(scores, scales)
        solids, fouling, stopped = self.responses[0]
        early = min(0.2, fouling.max() / 2)
        table[:, COLUMN[SOLIDS]] *= solids[np.argmax(fouling >= early)] / early
        table[:, COLUMN[CAKE]] /= stopped[0] if stopped[0] > 0.01 else 1
        return table


@dataclass(frozen=True)
class Bench:
    """The layers and measurements that each kind of foulant is tried on."""

    layers: Sequence[Layer]
    series: Sequence[Series]
    noises: Sequence[Noise]
    scales: Scales
    # The measured clean resistance over the layers' own.
    factor: float
    # A simulation goes on until the resistance has risen so many times.
    rise: float

    def tried(self, foulant: tuple[str, Kind]) -> tuple[list[Solution], int]:
        """The fits of a family's kind without a cake and with one, and the simulations taken."""
        family, kind = foulant
        responses, simulations = self._responses(kind)
        if responses[0][1].max() < 1e-3:
            return [], simulations
        plain = NetworkModel(f"network: {family}", (SOLIDS,), (), False, kind, responses)
        caked = replace(plain, name=f"{plain.name} + cake", mechanisms=(SOLIDS, CAKE))
        solutions = [self._solved(plain), self._solved(caked)]
        if kind.attachment and self.scales.has_held_pressure:
            found = caked.constants(solutions[1].scores[None], self.scales)[0]
            resistance = found[COLUMN[CAKE]] / (found[COLUMN[SOLIDS]] * self.factor)
            kind = kind._replace(cake_resistance=float(resistance))
            responses, more = self._responses(kind)
            simulations += more
            if responses[0][1].max() > 0:
                caked = replace(caked, kind=kind, responses=responses)
                solutions[1] = self._solved(caked)
        if not self.scales.one_pressure:
            name = f"{plain.name} + compressible cake"
            solutions.append(self._solved(replace(caked, name=name, shapes=(COMPRESSION,))))
        return solutions, simulations

    def _responses(self, kind: Kind) -> tuple[list[Floats], int]:
        """Adsorption takes a simulation for each drive, and sieving one for all."""
        known: dict[object, Floats] = {}
        responses = []
        for one in self.series:
            level = one.history.mean_level
            viscosity = self.factor * one.measured.viscosity
            key = kind.attachment and (one.is_flux, round(math.log(level / viscosity), 2))
            if key not in known:
                drive = one.is_flux, level
                known[key] = response_of(self.layers, kind, drive, viscosity, self.rise)
            responses.append(known[key])
        return responses, len(known)

    def _solved(self, model: NetworkModel) -> Solution:
        return solved(model, self.series, self.noises, self.scales)
