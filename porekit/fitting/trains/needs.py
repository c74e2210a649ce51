"""The areas that each draw of a train's fit needs for a batch, and what limits each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from porekit.compiled import Floats
from porekit.fitting.batches.conditions import BatchConditions
from porekit.fitting.fit import Fit
from porekit.fitting.inference.ensemble import DRAWS
from porekit.fitting.trains.resistances import (
    FiltrateGrid,
    ResistanceTable,
    no_lower_than_readings,
    resistance_table,
)
from porekit.fitting.trains.unseen_breakthrough import fed_stages
from porekit.fitting.turbidity.breakthrough import Breakthrough
from porekit.fitting.turbidity.limit import TurbidityLimit, turbidity_limit_of
from porekit.sizing.batch import Batch
from porekit.sizing.capacity import Capacity, LimitedBy
from porekit.sizing.least_cost import SeriesStage, areas_at, cheapest_areas, least_area

# The steps of the tables in ln of the filtrate: for a first look, and for the answer.
ROUGH, FINE = 0.25, 0.035
# The ratio between a table's fluxes, the most of them, and its drops as shares of a held pressure.
FLUX_RATIO, MOST_FLUXES, DROPS = 1.7, 14, np.geomspace(1 / 243, 1, 6)
# At a held pressure, the batch is followed in this many parts of its volume.
PARTS = 12
# An area within this factor of a limit's is set by that limit.
AT_LIMIT = 1.015
# The limits that only keep a stage within its test, and that a longer one would lift.
OF_THE_TEST = ("tested load", "no model fits")


@dataclass(frozen=True)
class StageInBatch:
    """One stage under a batch's conditions. Arrays have a value for each draw.

    A stage that is `fed` a turbidity counts its filtrate as that of the mean turbidity.
    """

    fit: Fit
    place: int
    batch: Batch
    conditions: BatchConditions
    fed: Breakthrough | None
    # The most filtrate (m) that each limit besides the pressure allows.
    limits: dict[LimitedBy, Floats | float]
    table: ResistanceTable

    def weights(self, before: Floats | None, parts: int = 1) -> Floats:
        """For even parts of the batch, the turbidity that it is fed over the tested mean."""
        if self.fed is None or before is None:
            return np.ones((DRAWS, 1))
        load = self.conditions.concentration * self.batch.volume / before[:, None]
        passed = self.fed.passed(load * np.linspace(0, 1, parts + 1))
        return np.asarray(np.diff(passed) * parts / load)

    def load_volume(self, before: Floats | None) -> Floats:
        return self.batch.volume * self.weights(before)[:, 0]

    def area_for(self, share: Floats, before: Floats | None) -> Floats:
        batch, conditions = self.batch, self.conditions
        weights = self.weights(before, 1 if conditions.is_pumped else PARTS)
        volumes = batch.volume * np.cumsum(weights, axis=1) / weights.shape[1]
        allowed = conditions.pressure * share[:, None]

        def excess(area: Floats) -> Floats:
            flux, filtrates = batch.volume / batch.time / area[:, None], volumes / area[:, None]
            resistance = self.table.at(filtrates, flux if conditions.is_pumped else allowed)
            if weights.shape[1] > 1:
                parts = np.diff(resistance * volumes, prepend=0) / weights
                resistance = np.maximum(parts, 1e-30).sum(axis=1, keepdims=True) / batch.volume
            return np.asarray(np.log(conditions.viscosity * flux * resistance / allowed)[:, 0])

        most = np.min(np.broadcast_arrays(self.table.grid.top, *self.limits.values()), axis=0)
        low = volumes[:, -1] / most
        return least_area(
            excess, low, np.maximum(1e3 * volumes[:, -1] / self.table.grid.scale, low)
        )

    def tabulated(self, filtrates: FiltrateGrid, levels: Floats) -> "StageInBatch":
        given = self.fit, self.place, self.conditions, self.batch.time
        table = resistance_table(*given, filtrates, levels)
        if self.fit._is_misfit:
            table = no_lower_than_readings(table, self.fit, self.conditions)
        return replace(self, table=table)

    def after_a_longer_test(self) -> "StageInBatch":
        limits = {name: most for name, most in self.limits.items() if name not in OF_THE_TEST}
        return replace(self, limits=limits)


@dataclass(frozen=True)
class TrainNeeds:
    stages: list[StageInBatch]
    turbidity: TurbidityLimit | None
    # Shaped (stages, draws). The second is without the limits `OF_THE_TEST`.
    areas: Floats
    expected: Floats

    def capacity(self, place: int) -> Capacity:
        """A stage's need, in the form that `recommend` takes."""
        stage, areas, volume = self.stages[place], self.areas[place], self.stages[0].batch.volume
        before = self.areas[place - 1] if place else None
        load_volume = stage.load_volume(before)
        low, median, high = np.quantile(areas, [0.05, 0.5, 0.95]).tolist()
        names = np.full(DRAWS, "pressure" if stage.conditions.is_pumped else "time", dtype=object)
        for name, most in stage.limits.items():
            names[areas <= AT_LIMIT * load_volume / most] = name
        # The top of the range sets the area to buy, so the draws near it say what limits that.
        ((limited_by, _),) = Counter(names[areas >= np.quantile(areas, 0.8)]).most_common(1)
        expected = median
        if np.isin(names, OF_THE_TEST).mean() > 0.05:
            hoped = np.quantile(self.expected[place], [0.05, 0.5]).tolist()
            low, expected = min(low, hoped[0]), min(median, hoped[1])
        tested = stage.fit._scales.load / stage.conditions.concentration
        return Capacity(
            time=stage.batch.time,
            filtrate=volume / median,
            low=volume / high,
            high=volume / low,
            expected=volume / expected,
            limited_by=limited_by,
            reason="",
            tested=tested * volume / float(np.median(load_volume)),
            test_filtrate=volume / expected,
        )


def needs_of(
    fits: Sequence[Fit], batch: Batch, conditions: BatchConditions, prices: Sequence[float]
) -> TrainNeeds:
    turbidity, stages = _turbidity_limit(fits, conditions), []
    for place, (fit, fed, _) in enumerate(fed_stages(fits)):
        limits = _limits(fit, place + 1 < len(fits), conditions.concentration, turbidity)
        blank = ResistanceTable(FiltrateGrid(1, 1, 1), np.ones(1), np.empty((0, 0, 0)))
        stages.append(StageInBatch(fit, place, batch, conditions, fed, limits, blank))
    stages = _with_tables(stages)
    areas = expected = cheapest_areas(_in_series(stages, prices), DRAWS)
    if any(name in stage.limits for stage in stages for name in OF_THE_TEST):
        freed = [stage.after_a_longer_test() for stage in stages]
        expected = cheapest_areas(_in_series(freed, prices), DRAWS)
    return TrainNeeds(stages, turbidity, areas, expected)


def _turbidity_limit(fits: Sequence[Fit], conditions: BatchConditions) -> TurbidityLimit | None:
    metered = next((fit for fit in fits if fit._breakthrough), fits[-1])
    given = conditions.turbidity_limit, conditions.concentration
    return turbidity_limit_of(metered._breakthrough, *given, feeds_a_stage=metered is not fits[-1])


def _limits(
    fit: Fit, feeds_a_stage: bool, concentration: float, turbidity: TurbidityLimit | None
) -> dict[LimitedBy, Floats | float]:
    """Of limits that ask for the same area, the later one is named."""
    tested = fit._scales.load / concentration
    limits: dict[LimitedBy, Floats | float] = {}
    if fit._breakthrough and turbidity:
        limits["turbidity"] = turbidity.filtrates
        if turbidity.tested:
            limits["tested load"] = turbidity.tested
    elif feeds_a_stage:
        limits["tested load"] = tested
    if fit._is_misfit:
        limits["no model fits"] = tested
    if fit._scales.stopped_load:
        limits["flow stopped"] = fit._scales.stopped_load / concentration
    return limits


def _in_series(stages: Sequence[StageInBatch], prices: Sequence[float]) -> list[SeriesStage]:
    return [
        SeriesStage(price, stage.area_for, stage.fed is not None)
        for stage, price in zip(stages, prices, strict=True)
    ]


def _with_tables(stages: list[StageInBatch]) -> list[StageInBatch]:
    """Fine tables about the areas that coarse ones give, when the stages have equal shares."""
    batch, conditions, count = stages[0].batch, stages[0].conditions, len(stages)
    flow, shares = batch.volume / batch.time, np.full((count, DRAWS), 1 / count)
    levels = [
        stage.fit._scales.first_flux if conditions.is_pumped else conditions.pressure / count
        for stage in stages
    ]
    for _ in range(1 + conditions.is_pumped):
        stages = [
            stage.tabulated(_whole_grid(stage), np.array([level]))
            for stage, level in zip(stages, levels, strict=True)
        ]
        freed = [stage.after_a_longer_test() for stage in stages]
        rough = np.hstack([areas_at(_in_series(x, [1] * count), shares) for x in (stages, freed)])
        levels = (flow / np.median(rough, axis=1)).tolist()
    tabulated = []
    for place, stage in enumerate(stages):
        befores = np.split(rough[place - 1], 2) if place else [None, None]
        filtrates = np.hstack(list(map(stage.load_volume, befores))) / rough[place]
        least, most = np.quantile(filtrates, [0.03, 0.97])
        # A stage's share of the pressure may rise `count` times, and fall much further.
        grid = FiltrateGrid(least / 4, most * 4 * count, FINE)
        slowest, fastest = np.quantile(flow / rough[place], [0.03, 0.97]) * [1 / 8, count]
        steps = min(int(np.log(fastest / slowest) / np.log(FLUX_RATIO)) + 2, MOST_FLUXES)
        fluxes = np.geomspace(slowest, fastest, steps)
        own = fluxes if conditions.is_pumped else conditions.pressure * DROPS
        tabulated.append(stage.tabulated(grid, own))
    return tabulated


def _whole_grid(stage: StageInBatch) -> FiltrateGrid:
    """Up to well past what the stage would pass if it stayed clean and had all the pressure."""
    scales, conditions = stage.fit._scales, stage.conditions
    clean = conditions.pressure * stage.batch.time / (conditions.viscosity * scales.resistance)
    peak = 1.0 if stage.fed is None else max(stage.fed.median.max() / stage.fed.mean, 1.0)
    scale = min(scales.load / conditions.concentration, clean) / 100
    return FiltrateGrid(scale, 3 * clean * peak, ROUGH)
