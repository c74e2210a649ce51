"""The recommended area, what limits it, and the verdict on the test. sizing.js mirrors this."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from porekit.compiled import Floats
from porekit.display import Summarised
from porekit.sizing.batch import Batch
from porekit.sizing.capacity import SAME, Capacity, LimitedBy
from porekit.sizing.sentences import SENTENCES, bought, exact, use_sentence
from porekit.table import Table, table_of
from porekit.units.constants import BAR, LITRE, LMH
from porekit.units.wording import rounded, shown

# A test is long enough if the recommended area is within this factor of the median need with its
# safety factor. After the advised test, the area is typically within the second.
ENOUGH, AFTER_TESTING = 1.2, 1.1


@dataclass(frozen=True, repr=False)
class Sizing(Summarised):
    """The filter for a batch. `Fit.size` makes one. Areas are in m².

    Attributes:
        area: The recommended area, rounded up to whole units if they are given.
        units: How many units that area takes, or None.
        limited_by: What sets that area: "time", "pressure", "turbidity", "tested load", "flow
            stopped" or "no model fits".
        verdict: "enough", or "test longer" if more testing may show that a smaller area will do.
        load_to_test: How far to test then (m³/m², times the concentration factor), or None.
        need, need_low, need_high: The area that just passes the batch, with no safety factor: the
            median, and its 90% range.
        area_low, area_high: That range with the safety factor, not rounded.
        vmax_area: By the classical Vmax method, with the safety factor. None without a run at a
            held pressure.
        pmax_area: Likewise by the classical Pmax method, for a pump up to the same pressure.
        headline: The area and the reason for it.
        evidence: The verdict, the range and the classical areas, in sentences.
        assumptions, notes: Sentences. After "test longer", the first note says what to test.
        forecast: Of the area that just does the batch, without the safety factor.
        batch: What was asked for, in SI units: its `volume`, `time`, `pressure` and so on.
        stage: Its name in a train, or None.

    Example:
        >>> time = [60, 120, 240, 480, 960]
        >>> filtrate = [0.0472, 0.0899, 0.1657, 0.2928, 0.4944]
        >>> fit = porekit.fit(porekit.Measurement(time=time, filtrate=filtrate, pressure="1 bar"))
        >>> sizing = fit.size(batch_volume="2000 L", batch_time="30 min")
        >>> round(sizing.need, 1), sizing.limited_by, sizing.verdict
        (2.6, 'time', 'enough')
    """

    area: float
    units: int | None
    limited_by: LimitedBy
    verdict: Literal["enough", "test longer"]
    load_to_test: float | None
    need: float
    need_low: float | None
    need_high: float | None
    area_low: float | None
    area_high: float | None
    vmax_area: float | None
    pmax_area: float | None
    headline: str
    evidence: str
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    batch: Batch
    forecast: Any = field(default=None, compare=False)
    stage: str | None = None
    _draws: Callable[[], Floats] | None = field(default=None, compare=False)

    @cached_property
    def need_draws(self) -> Floats:
        """The need of each of a fit's draws (m²). A simulated study has only its mean."""
        return self._draws() if self._draws else np.array([self.need])

    @property
    def summary(self) -> str:
        """The headline and the evidence."""
        return f"{self.headline} {self.evidence}".strip()

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts the sizings of several filters, best first. The need settles equal areas."""
        return self.area, self.need

    def table(self) -> Table:
        """One row, with each column's unit in its name."""
        batch, has_area = self.batch, math.isfinite(self.area)
        areas = ("need", "need_low", "need_high", "area_low", "area_high", "vmax_area", "pmax_area")
        row: dict[str, Any] = {
            "area_m2": _finite(self.area),
            "units": self.units,
            "limited_by": self.limited_by,
            "verdict": self.verdict,
            "load_to_test_l_per_m2": self.load_to_test and self.load_to_test / LITRE,
            **{f"{name}_m2": _finite(getattr(self, name)) for name in areas},
            "filtrate_l_per_m2": batch.volume / self.area / LITRE if has_area else None,
            "mean_flux_lmh": batch.volume / self.area / batch.time / LMH if has_area else None,
            "safety_factor": batch.safety_factor,
            "notes": list(self.notes),
        }
        if batch.pressure is not None:
            row["pressure_limit_bar" if batch.is_pumped else "pressure_bar"] = batch.pressure / BAR
        return table_of([row])

    def __repr__(self) -> str:
        return (
            f"<Sizing: {rounded(self.area)} m², limited by {self.limited_by!r}; verdict "
            f"{self.verdict!r}; notes: {len(self.notes)}>"
        )


def _finite(area: float | None) -> float | None:
    return area if area is not None and math.isfinite(area) else None


def recommend(batch: Batch, capacity: Capacity, assumptions: Sequence[str]) -> Sizing:
    """The largest of the areas that each limit asks for. docs/sizing.md explains them."""
    safety = batch.safety_factor

    def area_for(filtrate: float) -> float:
        return batch.volume / filtrate if filtrate > 0 else math.inf

    def need_for(filtrate: float | None) -> float | None:
        """No filter is taken to pass more than the test whose flow stopped."""
        return None if filtrate is None else area_for(min(filtrate, capacity.stopped or math.inf))

    def with_safety(area: float | None) -> float | None:
        return None if area is None else safety * area

    need = area_for(min(capacity.filtrate, capacity.stopped or math.inf))
    need_low, need_high = need_for(capacity.high), need_for(capacity.low)
    limits: list[tuple[LimitedBy, float]] = []
    if capacity.stopped:
        limits.append(("flow stopped", safety * area_for(capacity.stopped)))
    if capacity.supported:
        limits.append(("no model fits", safety * area_for(capacity.supported)))
    limits.append((capacity.limited_by, safety * (need_high or need)))
    if capacity.tested:
        limits.append(("tested load", area_for(batch.max_extrapolation * capacity.tested)))
    # Of equal limits, the first is named.
    limited_by, area = max(limits, key=lambda limit: limit[1])
    expected = need_for(capacity.expected) or need
    is_enough = area <= ENOUGH * safety * expected
    units = None
    if batch.unit_area and math.isfinite(area):
        units = max(1, math.ceil(area / batch.unit_area * (1 - SAME)))
        area = units * batch.unit_area

    areas = {
        "need": safety * need,
        "low": with_safety(need_low),
        "high": with_safety(need_high),
        "vmax": with_safety(capacity.vmax and area_for(capacity.vmax)),
        "pmax": with_safety(capacity.pmax and area_for(capacity.pmax)),
    }
    verdict: Literal["enough", "test longer"] = "enough" if is_enough else "test longer"
    advice = [] if is_enough else [_advice(capacity, AFTER_TESTING * safety * expected)]
    to_test = None if is_enough else capacity.test_filtrate
    return Sizing(
        area=area,
        units=units,
        limited_by=limited_by,
        verdict=verdict,
        load_to_test=to_test and to_test * (batch.concentration or 1),
        need=need,
        need_low=need_low,
        need_high=need_high,
        area_low=areas["low"],
        area_high=areas["high"],
        vmax_area=areas["vmax"],
        pmax_area=areas["pmax"],
        headline=_headline(batch, capacity, area, units, limited_by),
        evidence=_evidence(capacity, verdict, areas) if math.isfinite(area) else "",
        assumptions=(*assumptions, SENTENCES["safety"].format(safety=exact(safety))),
        notes=(*advice, *capacity.notes),
        batch=batch,
    )


def _headline(
    batch: Batch, capacity: Capacity, area: float, units: int | None, limited_by: LimitedBy
) -> str:
    if not math.isfinite(area):
        return SENTENCES["no area"]
    reason = capacity.reason if limited_by == capacity.limited_by else SENTENCES[limited_by]
    use = use_sentence(bought(area, units, batch.unit_area), batch)
    return f"{use} {reason.format(extrapolation=exact(batch.max_extrapolation))}"


def _evidence(capacity: Capacity, verdict: str, areas: dict[str, float | None]) -> str:
    # A simulated study has no test to judge.
    keys = [verdict] if capacity.tested else []
    words = {name: shown(area, "area") for name, area in areas.items() if area}
    keys.append("no range" if words.get("low") == words.get("high") else "range")
    keys += [method for method in ("vmax", "pmax") if areas[method]]
    return " ".join(SENTENCES[key] for key in keys).format(**words)


def _advice(capacity: Capacity, expected_area: float) -> str:
    return capacity.advice.format(
        filtrate=shown(capacity.test_filtrate or 0, "filtrate"),
        time=shown(capacity.test_time or 0, "time"),
        flux=shown(capacity.test_flux or 0, "flux"),
        area=shown(expected_area, "area"),
    )
