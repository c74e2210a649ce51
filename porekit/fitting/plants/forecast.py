"""The last pressure or flux of each cycle to come."""

from dataclasses import dataclass

import numpy as np

from porekit.display import Summarised
from porekit.fitting.forecast import QUANTILES
from porekit.fitting.plants.posterior import SEED
from porekit.fitting.plants.projection import Projection, Viscosities
from porekit.fitting.plants.schedule import Plan
from porekit.measuring.arrays import Floats
from porekit.table import Table
from porekit.units.display import UNITS, column_name
from porekit.units.wording import long_time, shown


@dataclass(frozen=True, repr=False)
class PlantForecast(Summarised):
    """The end of each cycle to come. `PlantFit.forecast` makes one.

    Each quantity is the median, in SI units, and its `_low` and `_high` bound a 90% range. What is
    held has no spread.

    Attributes:
        time: When the cycle's filtration ends, from the log's start (s).
        pressure, pressure_low, pressure_high: The cycle's last pressure (Pa).
        flux, flux_low, flux_high: Its last flux (m/s).
        resistance, resistance_low, resistance_high: Its last resistance (1/m).
        drive: "pressure" or "flux", whichever is held.
        notes: Sentences on what the forecast assumes, and on what the log cannot tell.
    """

    time: Floats
    pressure: Floats
    pressure_low: Floats
    pressure_high: Floats
    flux: Floats
    flux_low: Floats
    flux_high: Floats
    resistance: Floats
    resistance_low: Floats
    resistance_high: Floats
    drive: str
    notes: tuple[str, ...] = ()

    @property
    def _kind(self) -> str:
        """What is not held."""
        return "pressure" if self.drive == "flux" else "flux"

    def _band(self, kind: str) -> list[Floats]:
        return [getattr(self, kind + end) for end in ("", "_low", "_high")]

    def table(self) -> Table:
        """A row for each cycle, with each column's unit in its name."""
        columns = {"time_s": self.time}
        for kind in ("pressure", "flux", "resistance"):
            for name in (kind, f"{kind}_low", f"{kind}_high"):
                columns[column_name(name, kind)] = getattr(self, name) / UNITS[kind].size
        return Table(list(columns), list(zip(*(x.tolist() for x in columns.values()), strict=True)))

    @property
    def summary(self) -> str:
        """The last cycle's answer, in a sentence."""
        value, low, high = (shown(x[-1], self._kind) for x in self._band(self._kind))
        return (
            f"After {long_time(self.time[-1])}, a cycle ends at {value} (90% range: {low} to "
            f"{high})."
        )

    def __repr__(self) -> str:
        return f"<PlantForecast: {self.summary} Notes: {len(self.notes)}>"


def forecast_of(projection: Projection, plan: Plan, viscosities: Viscosities) -> PlantForecast:
    """The ranges are of what a log would show, so they hold the scatter of its estimates."""
    drag, resistance = np.empty((2, 3, len(plan.end)))
    random = np.random.default_rng(SEED + 3)
    for block in projection.run(plan, viscosities):
        seen = np.maximum(
            random.normal(block.last_resistance, block.scatter), block.last_resistance / 2
        )
        resistance[:, block.cycles] = quantiles(seen)
        drag[:, block.cycles] = quantiles(seen * block.viscosity)
    held, is_pumped = np.tile(plan.held, (3, 1)), projection.series.cycles.is_pumped
    pressure, flux = (held * drag, held) if is_pumped else (held, held / drag[::-1])
    columns = (rows[k] for rows in (pressure, flux, resistance) for k in (1, 0, 2))
    return PlantForecast(plan.end, *columns, drive="flux" if is_pumped else "pressure")  # type: ignore[misc]


def quantiles(draws: Floats) -> Floats:
    """The 90% range's low end, the median and its high end, of the last axis. Draws may be inf."""
    places = (np.array(QUANTILES) * draws.shape[-1]).astype(int)
    return np.asarray(np.moveaxis(np.sort(draws, axis=-1)[..., places], -1, 0))
