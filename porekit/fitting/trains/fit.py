"""The fit of filters in series."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from porekit.display import Summarised
from porekit.errors import InputError, named, naming
from porekit.fitting.batches.conditions import conditions_of
from porekit.fitting.checking import caveats_from
from porekit.fitting.fit import FIT_VERSION, Fit
from porekit.fitting.forecast import Scenario, scenario_of
from porekit.fitting.notes import caveats_among
from porekit.fitting.trains.forecast import TrainForecast, forecast_train
from porekit.fitting.trains.sizing import notes_on_loads, size_train
from porekit.fitting.trains.stages import stage_names, stage_runs
from porekit.fitting.turbidity.limit import FOLLOWS_LOAD
from porekit.measuring.measurement import Measurement
from porekit.measuring.records import FitRecord
from porekit.measuring.storing import record_of
from porekit.sizing.batch import batch_of
from porekit.sizing.trains import TrainSizing, all_or_none, for_each_stage
from porekit.table import Table, table_of
from porekit.units.wording import listed, percent

# The stored stages are fitted to the turbidity's curve, so a change to that raises this too.
TRAIN_VERSION = 100 * FIT_VERSION + 1


@dataclass(frozen=True, eq=False, repr=False)
class TrainFit(Summarised):
    """A fit of each stage of a train. `porekit.fit` makes one from measurements with stages.

    Attributes:
        measurements: Those that were fitted.
        stages: The `Fit` of each stage by its name, in the order of the flow. That of a stage
            after a logged turbidity is for a feed of the test's mean turbidity.
        models, parameters, check: The `Table`s of those fits, with a column for the `stage`.
        summary: Each stage's best model, in a sentence.
        notes: Sentences on the turbidity, and on what the data cannot tell.

    Example:
        >>> time = [0, 1200, 2400, 3600]  # simulated, under a pump
        >>> stages = [("depth", "23 cm2", [1e4, 2e4, 3e4, 4e4]), ("final", "4 cm2", [1e4] * 4)]
        >>> fit = porekit.fit(porekit.Measurement(time=time, flux="100 LMH", stages=stages))
        >>> fit.stages["depth"].models["model"][0]
        'cake'
    """

    measurements: tuple[Measurement, ...]
    stages: Mapping[str, Fit]
    # As for a `Fit`.
    _beside: tuple[Measurement, ...] = ()

    @property
    def models(self) -> Table:
        return self._joined("models")

    @property
    def parameters(self) -> Table:
        return self._joined("parameters")

    @property
    def check(self) -> Table:
        return self._joined("check")

    @property
    def summary(self) -> str:
        return " ".join(
            f"For {name!r}, the best model is {best.model!r}, with {percent(best.weight)} of the "
            f"weight and an error of {percent(best.error)}."
            for name, fit in self.stages.items()
            for best in fit.estimates[:1]
        )

    @property
    def notes(self) -> tuple[str, ...]:
        own = {name: fit.notes for name, fit in self.stages.items()}
        return *self._on_loads, *_by_stage(own)

    def forecast(
        self,
        time: ArrayLike | None = None,
        *,
        duration: float | str | None = None,
        pressure: float | str | None = None,
        flux: float | str | None = None,
        concentration_factor: float | None = None,
        viscosity: float | str | None = None,
        area: Sequence[float | str] | Mapping[str, float | str] | None = None,
    ) -> TrainForecast:
        """A run on clean filters, with a 90% interval. What is left out is as measured.

        Args:
            time, duration, concentration_factor, viscosity: As for `Fit.forecast`.
            pressure: Held across all stages together (Pa).
            flux: Held by a pump through the first stage (m/s), in place of `pressure`.
            area: Of each stage (m²), in the order of the flow or by name.
        """
        given = time, duration, pressure, flux, concentration_factor, viscosity
        scenario = scenario_of(self.measurements, *given)
        if np.ptp(scenario.level):
            name = "flux" if scenario.is_flux else "pressure"
            raise InputError(f"A train's forecast holds one {name}, not one for each time.", name)
        areas = all_or_none("area", area, list(self.stages))
        return self._forecast(scenario, areas or [x.area for x in self._longest.stages])

    def size(
        self,
        *,
        batch_volume: float | str,
        batch_time: float | str,
        pressure: float | str | None = None,
        pressure_limit: float | str | None = None,
        turbidity_limit: float | str | None = None,
        concentration_factor: float | None = None,
        viscosity: float | str | None = None,
        temperature: float | str | None = None,
        safety_factor: float = 1.5,
        unit_area: Sequence[float | str | None] | Mapping[str, float | str] | None = None,
        price: Sequence[float] | Mapping[str, float] | None = None,
        max_extrapolation: float = 5.0,
    ) -> TrainSizing:
        """The recommended area of each stage for a batch, what limits it, and the best ratio.

        Args:
            batch_volume, batch_time, safety_factor, max_extrapolation: As for `Fit.size`.
            turbidity_limit, concentration_factor, viscosity, temperature: As for `Fit.size`.
            pressure: Held across all stages together (Pa).
            pressure_limit: In place of `pressure`: a pump holds the flow up to this (Pa).
            unit_area: Of one device of each stage (m²), in the order of the flow or by name.
            price: Likewise, for each m². Without it, the sum of the areas is the least.
        """
        batch = batch_of(
            batch_volume=batch_volume,
            batch_time=batch_time,
            safety_factor=safety_factor,
            max_extrapolation=max_extrapolation,
        )
        given = pressure, pressure_limit, concentration_factor, viscosity, temperature
        conditions, names = (
            conditions_of(self.measurements, *given, turbidity_limit),
            [*self.stages],
        )
        _require_foulant(conditions.concentration)
        units, prices = (
            for_each_stage("unit_area", unit_area, names),
            all_or_none("price", price, names),
        )
        sizing = size_train(self.stages, batch, conditions, units, prices, self._caveats)
        needs = [stage.need for stage in sizing.stages.values()]
        scenario = conditions.scenario(batch.time, batch.volume / needs[0])
        return replace(sizing, forecast=self._forecast(scenario, needs))

    def _forecast(self, scenario: Scenario, areas: Sequence[float]) -> TrainForecast:
        _require_foulant(scenario.concentration)
        return forecast_train(self.stages, areas, scenario, (*self._on_loads, *self._caveats))

    @property
    def _longest(self) -> Measurement:
        return max(self.measurements, key=lambda x: x.filtrate[-1] * x.concentration_factor)

    @property
    def _on_loads(self) -> tuple[str, ...]:
        has_turbidity = any(fit._breakthrough for fit in self.stages.values())
        return *[FOLLOWS_LOAD] * has_turbidity, *notes_on_loads(self.stages)

    @property
    def _caveats(self) -> tuple[str, ...]:
        """The notes that bear on every forecast and area."""
        repairs = (f"In {one.name!r}: {note}" for one in self.measurements for note in one.notes)
        own = {
            name: [*caveats_among(fit.notes), *caveats_from(fit._checks)]
            for name, fit in self.stages.items()
        }
        return *repairs, *_by_stage(own)

    def _joined(self, table: str) -> Table:
        tables: dict[str, Table] = {name: getattr(fit, table) for name, fit in self.stages.items()}
        rows = [{"stage": name, **row} for name, own in tables.items() for row in own.to_dicts()]
        return table_of(rows, ["stage", *next(iter(tables.values())).columns])

    def _record(self) -> FitRecord:
        models = [
            {"stage": name, "model": x.model, "weight": x.weight, "error": x.error}
            for name, fit in self.stages.items()
            for x in fit.estimates
        ]
        stages = {name: fit._to_dict() for name, fit in self.stages.items()}
        state = {"version": TRAIN_VERSION, "stages": stages}
        measurements = [record_of(measured) for measured in (*self.measurements, *self._beside)]
        return FitRecord(measurements, models, self.parameters.to_dicts(), state, False)

    @classmethod
    def _from_dict(cls, saved: dict[str, Any], measurements: Sequence[Measurement]) -> "TrainFit":
        return train_fit(measurements, lambda name, x: Fit._from_dict(saved["stages"][name], x))

    def __repr__(self) -> str:
        return f"<TrainFit of {listed(list(self.stages))}; notes: {len(self.notes)}>"


def train_fit(
    measurements: Sequence[Measurement], fit_of: Callable[[str, list[Measurement]], Fit]
) -> TrainFit:
    """`fit_of` gives a stage's fit from its name and its runs."""
    water = tuple(one for one in measurements if one.is_water_test)
    measurements = [one for one in measurements if not one.is_water_test]
    stages: dict[str, Fit] = {}
    before = None
    for name in stage_names(measurements):
        with naming(f"The stage {name!r}"):
            stages[name] = fit_of(name, stage_runs(measurements, name, before))
        before = stages[name]
    return TrainFit(tuple(measurements), stages, water)


def _by_stage(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each note once, with the stages that it is about unless it is about all."""
    stages: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in own:
            stages.setdefault(note, []).append(name)
    return [
        note if len(names) == len(notes) else f"For {listed(names)}: {note}"
        for note, names in stages.items()
    ]


def _require_foulant(concentration: float) -> None:
    if not concentration:
        raise InputError(
            f"{named('concentration_factor')} is 0, which is clean water. A train needs a feed "
            "that fouls.",
            "concentration_factor",
        )
