"""The fit of a plant's cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from porekit.display import Summarised
from porekit.errors import InputError, about, named
from porekit.fitting.forecast import positive, times_of
from porekit.fitting.plants import laws
from porekit.fitting.plants.advice import Advice, advice_for
from porekit.fitting.plants.due import time_to_limit
from porekit.fitting.plants.forecast import PlantForecast, forecast_of, quantiles
from porekit.fitting.plants.notes import note_on_reach, notes_on_log, notes_on_operation
from porekit.fitting.plants.operation import Operation, operation_of
from porekit.fitting.plants.posterior import posterior_of
from porekit.fitting.plants.projection import Projection
from porekit.fitting.plants.refusals import no_area_from
from porekit.fitting.plants.schedule import Plan, schedule_of, whole_cycles
from porekit.fitting.plants.series import is_usable, series_of
from porekit.fitting.time_to_limit import TimeToLimit, limit_of
from porekit.measuring.cycles.figures import Cycles, cycles_of
from porekit.measuring.cycles.performance import Performance, performance_of
from porekit.measuring.measurement import Measurement
from porekit.measuring.records import FitRecord
from porekit.measuring.storing import record_of
from porekit.table import Table
from porekit.units.wording import long_time, percent

# Rises when a change to the method changes its numbers.
PLANT_FIT_VERSION = 1
FEWEST_CYCLES = 2
# If the first half's range holds less than this share of the later cycles, a note says so.
POOR_CHECK = 0.7


@dataclass(frozen=True, eq=False, repr=False)
class PlantFit(Summarised):
    """The fit of a log with backwashes. `porekit.fit` makes one of such a log.

    A quantity is text with its unit, or a plain number in SI units. Times count from the log's
    start. What a method is not given goes on as at the log's end.

    Attributes:
        measurements: The log, and then any water tests that were given with it.
        cycles: A `Table` of each cycle's figures, as in the view `measured_cycles`.
        performance: The log's net filtrate, recovery, permeability and rates of fouling.
        models: A `Table` of each kind of growth as a `model`, its `weight` and its `error`: the
            root mean square residual of the first resistances, over the present one.
        parameters: A `Table` of each `parameter`, `value`, `low`, `high` and SI `unit`: the
            next cycle's first resistance, and the lasting fouling for each filtrate.
        check: The share of the later cycles that the 90% range from the first half holds. None
            if there are too few.
        summary: The likeliest kind of growth, and that check.
        notes: Sentences on what the log cannot tell.

    Example:
        >>> import numpy as np
        >>> minute = np.arange(2880)  # two days, with a backwash in every 30th minute
        >>> filters = minute % 30 < 29
        >>> pressure = 20e3 + 100 * (minute % 30) + 10e3 * minute / 1440
        >>> log = porekit.Measurement(time=60 * minute, flux="60 LMH", pressure=pressure,
        ...     phase=np.where(filters, "product", "backwash"))
        >>> round(porekit.fit(log).time_to(pressure_limit="0.53 bar").time / 86400)
        3
    """

    measurements: tuple[Measurement, ...]
    _cycles: Cycles
    _projection: Projection

    @cached_property
    def cycles(self) -> Table:
        return self._cycles.table()

    @cached_property
    def performance(self) -> Performance:
        return performance_of(self._cycles, self.measurements[0].area)

    @property
    def models(self) -> Table:
        draws = self._projection.posterior
        own = {kind: laws.KINDS[draws.law] == kind for kind in laws.KINDS.tolist()}
        rows = [
            (kind, float(mine.mean()), float(draws.first.error[mine].min()))
            for kind, mine in own.items()
            if mine.any()
        ]
        return Table(["model", "weight", "error"], sorted(rows, key=lambda row: -row[1]))

    @property
    def parameters(self) -> Table:
        series, draws = self._projection.series, self._projection.posterior
        growth = draws.growth * laws.growth_rate(draws.load, *laws.GROWTH[draws.law].T)
        found = {
            "first_resistance": (draws.first_level + draws.removable + draws.first.swing, "1/m"),
            "lasting_fouling": (
                growth / series.load_unit + draws.first.rate / series.filtrate,
                "1/m²",
            ),
        }
        rows = [
            (name, *quantiles(values)[[1, 0, 2]].tolist(), unit)
            for name, (values, unit) in found.items()
        ]
        return Table(["parameter", "value", "low", "high", "unit"], list(rows))

    @cached_property
    def check(self) -> float | None:
        """The later cycles are forecast as they were run, up to the next recovery cleaning."""
        cycles = self._projection.series.cycles
        half = len(cycles) // 2
        resets = np.flatnonzero(cycles.recovered[half - 1 :])
        early, late = cycles.part(slice(half)), cycles.part(slice(half, None))
        late = late.part(slice(resets[0] if resets.size else None))
        if half < FEWEST_CYCLES or is_usable(early).sum() < FEWEST_CYCLES or not len(late):
            return None
        known = np.isfinite(late.last_resistance)
        if not known.any():
            return None
        held = np.where(known, late.held, np.median(late.held[known]))
        plan = Plan(late.end, np.maximum(late.filtration, 1e-3), held, late.cleaned)
        forecast = forecast_of(
            _projection_of(early),
            plan,
            lambda time: np.interp(time, late.end, late.last_viscosity)[:, None],
        )
        seen = late.last_resistance
        holds = (forecast.resistance_low <= seen) & (seen <= forecast.resistance_high)
        return float(holds[known].mean())

    @property
    def summary(self) -> str:
        model, weight, _ = self.models[0]
        summary = (
            f"The likeliest course of the lasting fouling is {model}, with {percent(weight)} of "
            "the weight."
        )
        if weight < 0.5:
            summary = (
                "The log does not show whether the lasting fouling grows steadily, levels off or "
                "speeds up, so forecasts allow for all three."
            )
        if self.check is None:
            return summary
        return (
            f"{summary} From the log's first half, the 90% range holds {self.check:.0%} of the "
            "later cycles."
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes = [*self.measurements[0].notes, *notes_on_log(self._cycles, self._projection.series)]
        if self.check is not None and self.check < POOR_CHECK:
            notes.append(
                f"The range from the log's first half holds only {self.check:.0%} of the later "
                "cycles. The plant or its feed changed, and may do so again."
            )
        return tuple(notes)

    def time_to(
        self,
        *,
        pressure_limit: float | str | None = None,
        flux_limit: float | str | None = None,
        **settings: float | str | None,
    ) -> TimeToLimit:
        """When the plant first reaches a limit, and so is due for cleaning, with a 90% range.

        Args:
            pressure_limit: Where a pump holds the flux (Pa).
            flux_limit: Where the pressure is held (m/s).
            **settings: Those of `forecast`, from `flux` on.
        """
        limit = limit_of(self._cycles.is_pumped, pressure_limit, flux_limit)
        operation, date = self._operation(**settings), self.measurements[0].date
        found = time_to_limit(self._cycles, self._projection, operation, limit, date)
        if found.time is not None and found.time == found.time_low == found.time_high:
            return replace(found, notes=self.measurements[0].notes)
        return replace(found, notes=(*found.notes, *self._notes_for(operation, found.time)))

    def advise(
        self,
        *,
        pressure_limit: float | str | None = None,
        flux_limit: float | str | None = None,
        **settings: float | str | None,
    ) -> Advice:
        """When the limit comes at other fluxes, and with other times between backwashes.

        Args:
            pressure_limit, flux_limit, **settings: As for `time_to`.
        """
        limit = limit_of(self._cycles.is_pumped, pressure_limit, flux_limit)
        return advice_for(self._projection, self._operation(**settings), limit)

    def forecast(
        self,
        time: ArrayLike | None = None,
        *,
        duration: float | str | None = None,
        flux: float | str | None = None,
        pressure: float | str | None = None,
        backwash_interval: float | str | None = None,
        cleaning_interval: float | str | None = None,
        temperature: float | str | None = None,
    ) -> PlantForecast:
        """The last pressure or flux of each later cycle, with a 90% range.

        Args:
            time: Give only the cycles that end nearest to these times (s).
            duration: In place of `time`: how long to go on from the log's end (s). Unless given,
                as long as the log.
            flux: Another flux for a pump (m/s).
            pressure: Another pressure, where that is held (Pa).
            backwash_interval: The time of filtration between backwashes (s).
            cleaning_interval: The time between chemical cleanings (s), or "none".
            temperature: One temperature (K), in place of the logged range.
        """
        operation = self._operation(
            flux=flux,
            pressure=pressure,
            backwash_interval=backwash_interval,
            cleaning_interval=cleaning_interval,
            temperature=temperature,
        )
        until, wanted = self._end_of_forecast(time, duration)
        plan = operation.schedule.plan(until)
        made = forecast_of(self._projection, plan, operation.viscosities)
        if wanted is not None:
            nearest = np.searchsorted((plan.end[1:] + plan.end[:-1]) / 2, wanted)
            arrays = {name: x[nearest] for name, x in vars(made).items() if np.ndim(x) and len(x)}
            made = replace(made, **arrays)
        return replace(made, notes=self._notes_for(operation, until))

    def size(self, **batch: object) -> NoReturn:
        """A plant's log gives no area for a batch, so this raises an error that says why.

        Args:
            **batch: Ignored.
        """
        raise no_area_from(self.measurements[0].name)

    def _end_of_forecast(self, time: Any, duration: Any) -> tuple[float, Any]:
        start, horizon = self._projection.schedule.start, self._projection.horizon
        wanted, name = None, "duration" if time is None else "time"
        with about(name):
            if time is not None:
                wanted = times_of(self.measurements, time, duration)
                until = float(wanted.max())
            elif duration is not None:
                until = start + positive("duration", duration, "time")
            else:
                until = min(2 * start - self._cycles.start[0], horizon)
        if wanted is not None and wanted.min() < self._projection.series.cycles.end[-1]:
            raise InputError(
                f"time holds {long_time(wanted.min())}, but a plant's forecast goes on from the "
                f"log's end, at {long_time(start)}.",
                name,
            )
        if until > horizon * (1 + 1e-9):
            raise InputError(
                f"{named(name)} reaches {long_time(until - start)} past the log's end, but this "
                f"log can be carried on for at most {long_time(horizon - start)}.",
                name,
            )
        return until, wanted

    def _operation(self, **settings: Any) -> Operation:
        relative = self.measurements[0].timeline.relative_viscosity
        return operation_of(self._cycles, self._projection.schedule, relative, **settings)

    def _notes_for(self, operation: Operation, time: float | None) -> tuple[str, ...]:
        cycles, series, logged = self._cycles, self._projection.series, self._projection.schedule
        on_operation = notes_on_operation(cycles, series, logged, operation)
        return *on_operation, *note_on_reach(cycles, time), *self.notes

    def _record(self) -> FitRecord:
        """The state holds no draws, since fitting again is as quick as reading them."""
        parameters = [{"model": self.models[0][0]} | row for row in self.parameters.to_dicts()]
        state = {"kind": "plant", "version": PLANT_FIT_VERSION}
        measurements = [record_of(one) for one in self.measurements]
        return FitRecord(measurements, self.models.to_dicts(), parameters, state, False)

    def __repr__(self) -> str:
        return f"<PlantFit of {len(self._cycles):,} cycles: {self.models[0][0]}>"


def fit_plant(measured: Measurement, beside: Sequence[Measurement] = ()) -> PlantFit:
    """Water tests that stand `beside` the log are kept with it."""
    cycles = cycles_of(measured)
    whole = whole_cycles(cycles)
    if (count := int(is_usable(whole).sum())) < FEWEST_CYCLES:
        raise InputError(
            f"A plant's fit needs {FEWEST_CYCLES} whole cycles, but {measured.name!r} has {count}. "
            f"To fit one spell of filtration as a curve, read the log with {named('stop')}."
        )
    return PlantFit(
        (measured, *(x for x in beside if x is not measured)), cycles, _projection_of(whole)
    )


def _projection_of(cycles: Cycles) -> Projection:
    schedule = schedule_of(cycles)
    series = series_of(cycles, schedule)
    return Projection(series, schedule, posterior_of(series))
