"""The recommended areas of filters in series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from porekit.display import Summarised
from porekit.errors import InputError, named, nearest
from porekit.sizing.batch import Batch, checked
from porekit.sizing.recommendation import Sizing
from porekit.sizing.sentences import SENTENCES, bought, exact, use_sentence
from porekit.table import Table, table_of
from porekit.units.wording import listed, rounded, shown

# Why less of a stage will not do.
REASONS = {
    "time": "Less of {stage} leaves too little margin to finish in time.",
    "pressure": "Less of {stage} leaves too little margin to stay under {pressure} in all.",
    "turbidity": "Less of {stage} leaves too little margin to stay under {turbidity}.",
    "tested load": "Less of {stage} would be loaded further than the test can vouch for.",
    "flow stopped": "The test's flow stopped, and less of {stage} leaves too little margin against "
    "the same clog.",
    "no model fits": "No model fits {stage}, so its area rests on its readings alone.",
}


@dataclass(frozen=True, repr=False)
class TrainSizing(Summarised):
    """The filters of a train for a batch. `TrainFit.size` makes one. Areas are in m².

    Attributes:
        stages: The `Sizing` of each stage by its name, in the order of the flow.
        area: The sum of their recommended areas.
        best_ratios: Each stage's need over the last one's: the median, and its 90% range.
        prices: Each stage's price for each m², or None.
        cost: Of the recommended areas at those prices, or None.
        verdict: "enough" if it is so for every stage, or else "test longer".
        headline: The areas and the reasons for them.
        evidence: The verdict and the best ratio, in sentences.
        assumptions, notes: Sentences. After "test longer", the first note says what to test.
        batch: What was asked for, in SI units.
        forecast: Of the areas that just do the batch, without the safety factor.

    Example:
        >>> time = [0, 1200, 2400, 3600]  # simulated, under a pump
        >>> stages = [("depth", "23 cm2", [1e4, 2e4, 3e4, 4e4]), ("final", "4 cm2", [1e4] * 4)]
        >>> fit = porekit.fit(porekit.Measurement(time=time, flux="100 LMH", stages=stages))
        >>> fit.size(batch_volume="2000 L", batch_time="1 h").table()["stage"]
        ['depth', 'final']
    """

    stages: Mapping[str, Sizing]
    prices: Mapping[str, float] | None
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    batch: Batch
    forecast: Any = field(default=None, compare=False)

    @property
    def area(self) -> float:
        return sum(stage.area for stage in self.stages.values())

    @property
    def cost(self) -> float | None:
        prices = self.prices
        return None if prices is None else sum(prices[x] * self.stages[x].area for x in prices)

    @property
    def verdict(self) -> Literal["enough", "test longer"]:
        is_enough = all(stage.verdict == "enough" for stage in self.stages.values())
        return "enough" if is_enough else "test longer"

    @property
    def best_ratios(self) -> dict[str, tuple[float, float, float]]:
        last, ratios = [*self.stages.values()][-1], {}
        for name, stage in self.stages.items():
            low, high = np.quantile(stage.need_draws / last.need_draws, [0.05, 0.95]).tolist()
            ratio = stage.need / last.need
            ratios[name] = ratio, min(low, ratio), max(high, ratio)
        return ratios

    @property
    def headline(self) -> str:
        parts = [f"{bought(x.area, x.units, x.batch.unit_area)} of {x.stage!r}" for x in self._all]
        use = use_sentence(f"{', '.join(parts[:-1])} and {parts[-1]}", self.batch)
        by_limit: dict[str, list[str]] = {}
        for name, stage in self.stages.items():
            by_limit.setdefault(stage.limited_by, []).append(repr(name))
        reasons = (reason_for(x, " or ".join(names), self.batch) for x, names in by_limit.items())
        return " ".join([use, *reasons])

    @property
    def evidence(self) -> str:
        ratio = " : ".join(rounded(ratio) for ratio, _, _ in self.best_ratios.values())
        least = "area in all" if self.cost is None else "cost"
        cost = (
            "" if self.cost is None else f" At your prices, these areas cost {rounded(self.cost)}."
        )
        return (
            f"{SENTENCES[self.verdict]} The ratio of areas for the least {least} is {ratio}.{cost}"
        )

    @property
    def summary(self) -> str:
        """The headline and the evidence."""
        return f"{self.headline} {self.evidence}"

    @property
    def _all(self) -> list[Sizing]:
        return list(self.stages.values())

    def table(self) -> Table:
        """A row for each stage, with each column's unit in its name."""
        rows, ratios = [], self.best_ratios
        for name, stage in self.stages.items():
            (row,) = stage.table().to_dicts()
            row |= zip(
                ("best_ratio", "best_ratio_low", "best_ratio_high"), ratios[name], strict=True
            )
            rows.append(
                {"stage": name, **row, "cost": self.prices and self.prices[name] * stage.area}
            )
        return table_of(rows)

    def __repr__(self) -> str:
        areas = ", ".join(f"{x.stage!r} {rounded(x.area)} m²" for x in self._all)
        return f"<TrainSizing: {areas}; verdict {self.verdict!r}; notes: {len(self.notes)}>"


def reason_for(limited_by: str, stage: str, batch: Batch) -> str:
    pressure, turbidity = shown(batch.pressure or 0, "pressure"), batch.turbidity_limit or 0
    words = {"stage": stage, "pressure": pressure, "turbidity": f"{exact(turbidity)} NTU"}
    return REASONS[limited_by].format(**words)


def for_each_stage(setting: str, given: Any, names: Sequence[str]) -> list[Any]:
    """Checked values, from a list in the order of the flow or a mapping by name."""
    if given is None:
        return [None] * len(names)
    if isinstance(given, Mapping):
        for name in given.keys() - set(names):
            advice = nearest(str(name), names)
            raise InputError(
                f"{named(setting)} names {name!r}, which is no stage. {advice}", setting
            )
        given = [given.get(name) for name in names]
    values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if len(values) != len(names):
        count = f"{len(values)} value" + "s" * (len(values) != 1)
        raise InputError(
            f"{named(setting)} has {count}, but the train has the stages {listed(names)}. Give one "
            "for each, in that order.",
            setting,
        )
    return [checked(setting, value) for value in values]


def all_or_none(setting: str, given: Any, names: Sequence[str]) -> list[float] | None:
    """Likewise, for a setting that means nothing unless every stage has it."""
    values = for_each_stage(setting, given, names)
    if given is not None and None in values:
        lacking = names[values.index(None)]
        raise InputError(f"{named(setting)} has no value for the stage {lacking!r}.", setting)
    return None if given is None else values
