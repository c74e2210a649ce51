"""What a train's fit says of a run: the whole, each stage's pressure drop, and the turbidity."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats
from porekit.fitting.batches.conditions import BatchConditions
from porekit.fitting.fit import Fit
from porekit.fitting.forecast import Forecast, Scenario, band, drive_of, forecast_of
from porekit.fitting.inference.ensemble import DRAWS
from porekit.fitting.trains.needs import DROPS
from porekit.fitting.trains.resistances import FiltrateGrid, resistance_table
from porekit.fitting.trains.unseen_breakthrough import FedStage, fed_stages
from porekit.table import Table, table_of
from porekit.units.constants import BAR
from porekit.units.wording import rounded, shown

# The step in ln of the filtrate, and how often the stages' shares of a held pressure are refined.
STEP, REFINEMENTS = 0.03, 4


class Band(NamedTuple):
    """The median at each time, and its 90% interval."""

    median: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, repr=False, kw_only=True)
class TrainForecast(Forecast):
    """A `Forecast` of a whole train, whose filtrate and flux are for the first stage's area.

    Attributes:
        areas: Each stage's, by its name (m²).
        pressure_drops: Each stage's `median`, `low` and `high` at each time (Pa).
        turbidity: Likewise in NTU, or None if none was logged.
        turbidity_after: The stage after which that is taken.
        tested_until: For each stage that is loaded further than in any test, from when (s).

    Example:
        >>> time = [0, 1200, 2400, 3600]  # simulated, under a pump
        >>> stages = [("depth", "23 cm2", [1e4, 2e4, 3e4, 4e4]), ("final", "4 cm2", [1e4] * 4)]
        >>> fit = porekit.fit(porekit.Measurement(time=time, flux="100 LMH", stages=stages))
        >>> round(float(fit.forecast(duration="20 min").pressure_drops["depth"].median[-1]), -3)
        20000.0
    """

    areas: Mapping[str, float] = field(default_factory=dict)
    pressure_drops: Mapping[str, Band] = field(default_factory=dict)
    turbidity: Band | None = None
    turbidity_after: str | None = None
    tested_until: Mapping[str, float] = field(default_factory=dict)

    def unclogged_drop(self, stage: str) -> Band:
        """A stage's pressure drop, with NaN where it has clogged.

        Args:
            stage: Its name.
        """
        drops = self.pressure_drops[stage]
        return Band(*(np.where(x > self.clog_pressure, np.nan, x) for x in drops))

    def table(self) -> Table:
        """A row for each stage and time. Filtrate, flux and pressure are the whole train's."""
        whole, rows = super().table().to_dicts(), []
        for stage in self.areas:
            turbidity = self.turbidity if stage == self.turbidity_after else None
            bands = {"pressure_drop{}_bar": np.array(self.unclogged_drop(stage)) / BAR}
            if self.turbidity:
                unknown = np.full((3, len(whole)), np.nan)
                bands["turbidity{}_ntu"] = np.array(turbidity) if turbidity else unknown
            for at, row in enumerate(whole):
                own = {
                    column.format(end): None if np.isnan(value) else value
                    for column, values in bands.items()
                    for end, value in zip(
                        ("", "_low", "_high"), values[:, at].tolist(), strict=True
                    )
                }
                rows.append({"stage": stage, **row, **own})
        return table_of(rows)

    @property
    def summary(self) -> str:
        """The last time's answer, or when the train clogs, and the turbidity."""
        whole, last = (
            super().summary.replace("The filter clogs", "The train clogs"),
            int(np.argmax(self.time)),
        )
        if self.turbidity is None or self.clog_time is not None:
            return whole
        median, low, high = (rounded(values[last]) for values in self.turbidity)
        after = f"The turbidity after {self.turbidity_after!r}"
        return f"{whole} {after} is {median} NTU ({low} to {high})."


def forecast_train(
    fits: Mapping[str, Fit], areas: Sequence[float], scenario: Scenario, caveats: Sequence[str]
) -> TrainForecast:
    """The scenario is steady, and its flux is the first stage's."""
    stages, drive = fed_stages(list(fits.values())), drive_of(scenario)
    # Each stage's filtrate, flux and resistance count this many times the first one's.
    ratios = areas[0] / np.array(areas)
    solve = _pumped if scenario.is_flux else _held
    filtrate, resistances = solve(stages, ratios, scenario, drive.time)
    total = resistances.sum(axis=0)
    highest = sum(fit._scales.pressures[1] for fit in fits.values())
    whole = forecast_of(lambda *_: (filtrate, total), scenario, highest)

    def banded(draws: Floats) -> Band:
        low, median, high = (
            np.exp(np.interp(scenario.time, drive.time, x)) for x in np.log(band(draws))
        )
        return Band(median, low, high)

    factor = scenario.mean_level * (scenario.history.viscosity if scenario.is_flux else 1 / total)
    turbidity, after = None, None
    for (name, fit), ratio in zip(fits.items(), ratios, strict=True):
        if fit._breakthrough:
            strength = scenario.concentration
            draws = strength * fit._breakthrough.at(strength * ratio * filtrate)
            turbidity, after = banded(draws), name
    loads = scenario.concentration * np.median(
        _filtrates(stages, ratios, scenario, filtrate), axis=1
    )
    reaches = loads / np.array([[fit._scales.load] for fit in fits.values()])
    beyond = {name: drive.time[x > 1.01] for name, x in zip(fits, reaches, strict=True)}
    notes = _notes(fits, reaches[:, drive.time <= (whole.clog_time or np.inf)].max(axis=1))
    return TrainForecast(
        **vars(replace(whole, notes=(*notes, *caveats))),
        areas=dict(zip(fits, areas, strict=True)),
        pressure_drops={
            name: banded(factor * x) for name, x in zip(fits, resistances, strict=True)
        },
        turbidity=turbidity,
        turbidity_after=after,
        tested_until={name: float(times[0]) for name, times in beyond.items() if times.size},
    )


def _filtrates(
    stages: Sequence[FedStage], ratios: Floats, scenario: Scenario, first: Floats
) -> Floats:
    """Each stage's filtrate as its fit counts it, from the first one's for each draw."""
    found, strength = [first], scenario.concentration
    for place in range(1, len(stages)):
        before, fed = ratios[place - 1] * first, stages[place].fed
        passed = before if fed is None else fed.passed(strength * before) / strength
        found.append(passed * ratios[place] / ratios[place - 1])
    return np.array(found)


def _conditions(scenario: Scenario) -> BatchConditions:
    feed = scenario.concentration, scenario.history.viscosity
    return BatchConditions(scenario.mean_level, scenario.is_flux, *feed)


def _grid(fit: Fit, filtrates: Floats, scenario: Scenario) -> FiltrateGrid:
    top = float(filtrates.max())
    return FiltrateGrid(min(top, fit._scales.load / scenario.concentration) / 10, top, STEP)


def _pumped(
    stages: Sequence[FedStage], ratios: Floats, scenario: Scenario, time: Floats
) -> tuple[Floats, Floats]:
    """The first stage's filtrate, and each stage's resistance as if it had that one's area."""
    first = np.tile(scenario.mean_level * time, (DRAWS, 1))
    resistances = []
    for place, own in enumerate(_filtrates(stages, ratios, scenario, first)):
        flux, fit = np.array([ratios[place] * scenario.mean_level]), stages[place].fit
        grid = _grid(fit, own, scenario)
        table = resistance_table(fit, place, _conditions(scenario), time[-1], grid, flux)
        resistances.append(ratios[place] * table.at(own, flux))
    return first, np.array(resistances)


def _held(
    stages: Sequence[FedStage], ratios: Floats, scenario: Scenario, time: Floats
) -> tuple[Floats, Floats]:
    """Likewise. Each small part of the filtrate takes a time in proportion to its resistance."""
    pressure, viscosity = scenario.mean_level, scenario.history.viscosity
    fits = [stage.fit for stage in stages]
    clean = ratios @ [fit._scales.resistance for fit in fits]
    most = np.array([2 * pressure * time[-1] / (viscosity * clean)])
    edges = _grid(fits[0], most, scenario).values
    filtrates = _filtrates(stages, ratios, scenario, np.tile(edges, (DRAWS, 1)))
    given, drops = (_conditions(scenario), time[-1]), pressure * DROPS
    tables = [
        resistance_table(fit, place, *given, _grid(fit, 1.01 * own, scenario), drops)
        for place, (fit, own) in enumerate(zip(fits, filtrates, strict=True))
    ]
    parts = np.ones((len(stages), DRAWS, len(edges) - 1))
    for _ in range(REFINEMENTS):
        levels = pressure * parts / parts.sum(axis=0)
        for place, (table, own) in enumerate(zip(tables, filtrates, strict=True)):
            start, end = (x * table.at(x, levels[place]) for x in (own[:, :-1], own[:, 1:]))
            # The table holds the mean so far, and a part's resistance is not less than half that.
            resistance = np.maximum((end - start) / np.diff(own), end / own[:, 1:] / 2)
            parts[place] = ratios[place] * resistance
    clocks = np.cumsum(viscosity / pressure * parts.sum(axis=0) * np.diff(edges), axis=1)
    first = np.array([np.interp(time, np.r_[0, clock], edges) for clock in clocks])
    middles = (edges[1:] + edges[:-1]) / 2
    logs = [
        [np.interp(passed, middles, draw) for passed, draw in zip(first, own, strict=True)]
        for own in np.log(parts)
    ]
    return first, np.exp(logs)


def _notes(fits: Mapping[str, Fit], reaches: Floats) -> Iterator[str]:
    """`reaches` are the stages' loads over the tested ones."""
    for place, ((name, fit), reach) in enumerate(zip(fits.items(), reaches.tolist(), strict=True)):
        if reach < 1.05:
            continue
        note = f"This loads {name!r} {rounded(round(reach, 1))} times as far as any test did."
        if place + 1 < len(fits) and not fit._breakthrough:
            tested = shown(fit._scales.load, "filtrate")
            note += (
                f" Nothing shows what it lets through past {tested}, so the stages after it may "
                "clog sooner than their bands allow."
            )
        yield note
