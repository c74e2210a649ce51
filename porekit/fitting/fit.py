"""A set of models fitted to measurements together."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from porekit.display import Summarised
from porekit.errors import InputError, named
from porekit.fitting.batches.capacity import MeasuredFilter
from porekit.fitting.batches.conditions import BatchConditions, conditions_of
from porekit.fitting.binning import history_of
from porekit.fitting.checking import HoldoutCheck, caveats_from, is_misfit, sentence_on
from porekit.fitting.estimates import ModelEstimate, ParameterEstimate
from porekit.fitting.forecast import EnsembleRunner, Forecast, Scenario, forecast_of, scenario_of
from porekit.fitting.inference.ensemble import Ensemble
from porekit.fitting.notes import caveats_among, notes_on_forecast
from porekit.fitting.scales import Scales
from porekit.fitting.time_to_limit import TimeToLimit, limit_of, time_on_one_curve
from porekit.fitting.turbidity.breakthrough import Breakthrough, breakthrough_of
from porekit.fitting.turbidity.limit import notes_on_breakthrough, turbidity_limit_of
from porekit.fitting.worker_pool import WorkerPool
from porekit.measuring.measurement import Measurement
from porekit.measuring.records import FitRecord
from porekit.measuring.storing import record_of
from porekit.model.feed import Feed
from porekit.model.layer import layers_of
from porekit.sizing.batch import batch_of
from porekit.sizing.capacity import capacity_at
from porekit.sizing.recommendation import Sizing, recommend
from porekit.table import Table
from porekit.units.wording import percent

if TYPE_CHECKING:
    from porekit.fitting.feeds.fitted_feeds import FittedFeeds

# Rises when a change to the method changes its numbers or its stored form, so that a stored fit is
# made again.
FIT_VERSION = 5


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """Models fitted to measurements together. `porekit.fit` makes one.

    Attributes:
        measurements: Those that were fitted.
        models: A `Table`, best first, of each `model`, its `weight` in forecasts, its `error` and
            its `parameters` by name. The error is the root mean square residual, over the last
            filtrate or, under a pump, the last resistance. A long log is averaged to 100 points.
        parameters: A `Table` of each `model`, `parameter`, `value`, `low`, `high` and SI `unit`.
            The 90% interval is None where the data do not determine the parameter.
        check: A `Table` of how well each measurement's first half forecasts its end.
        summary: The best model and that check, in two sentences.
        notes: Sentences on what the data cannot tell.
        feed: The `Feed` that fits best on the given filter, or None without one.
        estimates: What `models` and `parameters` are made from.

    Example:
        >>> time = [60, 120, 240, 480, 960]
        >>> filtrate = [0.0472, 0.0899, 0.1657, 0.2928, 0.4944]
        >>> fit = porekit.fit(porekit.Measurement(time=time, filtrate=filtrate, pressure="1 bar"))
        >>> fit.models["model"][0]
        'cake'
    """

    measurements: tuple[Measurement, ...]
    notes: tuple[str, ...]
    estimates: tuple[ModelEstimate, ...]
    _checks: tuple[HoldoutCheck, ...]
    _scales: Scales
    _ensemble: Ensemble
    _feeds: "FittedFeeds | None" = None
    # Water tests that were given too. They are not fitted, but are stored with the fit.
    _beside: tuple[Measurement, ...] = ()

    @property
    def models(self) -> Table:
        rows = [
            (one.model, one.weight, one.error, {x.name: x.value for x in one.parameters})
            for one in self.estimates
        ]
        return Table(["model", "weight", "error", "parameters"], list(rows))

    @property
    def parameters(self) -> Table:
        rows = [(one.model, *x) for one in self.estimates for x in one.parameters]
        return Table(["model", "parameter", "value", "low", "high", "unit"], list(rows))

    @property
    def check(self) -> Table:
        return Table(list(HoldoutCheck._fields), [tuple(one) for one in self._checks])

    @property
    def feed(self) -> Feed | None:
        return self._feeds.feed if self._feeds else None

    @property
    def summary(self) -> str:
        best = self.estimates[0]
        kinds = {"resistance" if history_of(x).is_flux else "filtrate" for x in self.measurements}
        return (
            f"The best of {len(self.estimates)} models is {best.model!r}, with "
            f"{percent(best.weight)} of the weight and an error of {percent(best.error)} of the "
            f"last {' or '.join(sorted(kinds))}. {sentence_on(self._checks)}"
        )

    def forecast(
        self,
        time: ArrayLike | None = None,
        *,
        duration: float | str | None = None,
        pressure: ArrayLike | None = None,
        flux: ArrayLike | None = None,
        concentration_factor: float | None = None,
        viscosity: float | str | None = None,
        filter: Any = None,
    ) -> Forecast:
        """A run on a clean filter, by the plausible models together, with a 90% interval.

        A quantity is text with its unit, or a plain number in SI units. What is left out is as
        measured.

        Args:
            time: The times wanted (s).
            duration: In place of `time`: even times from 0 up to this.
            pressure: Held across the filter (Pa): one value, or one for each time.
            flux: Held by a pump (m/s), in place of `pressure`.
            concentration_factor: The feed's strength, on the measurements' scale.
            viscosity: The filtrate's (Pa s).
            filter: Other layers, for a fit that was given its own. The feeds that fit are run on
                them, and the first note says whether they agree.
        """
        given = (time, duration, pressure, flux, concentration_factor, viscosity)
        scenario = scenario_of(self.measurements, *given)
        if filter is None:
            return self._forecast(scenario)
        if self._feeds is None:
            raise InputError(
                f"A forecast for other layers needs a feed, so give the fit {named('filter')} too: "
                "the layers that were measured."
            )
        forecast = self._feeds.forecast(layers_of(filter), scenario, self._scales, WorkerPool())
        more = notes_on_forecast(forecast, scenario, self._scales)
        return replace(forecast, notes=(*forecast.notes, *more))

    def time_to(
        self,
        *,
        pressure_limit: float | str | None = None,
        flux_limit: float | str | None = None,
        pressure: float | str | None = None,
        flux: float | str | None = None,
        concentration_factor: float | None = None,
        viscosity: float | str | None = None,
    ) -> TimeToLimit:
        """When a run on a clean filter first reaches a limit, with a 90% range.

        Args:
            pressure_limit: Where a pump holds the flux (Pa).
            flux_limit: Where the pressure is held (m/s).
            pressure, flux, concentration_factor, viscosity: As for `forecast`.
        """

        def scenario(duration: float | None) -> Scenario:
            given = (pressure, flux, concentration_factor, viscosity)
            return scenario_of(self.measurements, None, duration, *given)

        measured = scenario(None)
        limit = limit_of(measured.is_flux, pressure_limit, flux_limit)
        longest = float(measured.time[-1])
        return time_on_one_curve(lambda end: self._forecast(scenario(end)), limit, longest)

    def size(
        self,
        *,
        batch_volume: float | str,
        batch_time: float | str,
        pressure: float | str | None = None,
        pressure_limit: float | str | None = None,
        concentration_factor: float | None = None,
        viscosity: float | str | None = None,
        temperature: float | str | None = None,
        safety_factor: float = 1.5,
        unit_area: float | str | None = None,
        max_extrapolation: float = 5.0,
        turbidity_limit: float | str | None = None,
    ) -> Sizing:
        """The recommended area for a batch, what limits it, and whether the test was long enough.

        A quantity is text with its unit, or a plain number in SI units. What is left out is as
        measured.

        Args:
            batch_volume: To be filtered (m³).
            batch_time: Allowed for it (s).
            pressure: Held across the filter (Pa).
            pressure_limit: In place of `pressure`: a pump holds the flow up to this (Pa).
            concentration_factor: The feed's strength, on the measurements' scale.
            viscosity: The filtrate's (Pa s).
            temperature: The batch's (K), in place of `viscosity`, which then changes as water's.
            safety_factor: For what a test cannot show, such as other lots and housings.
            unit_area: Of one cartridge or capsule (m²). The area is rounded up to whole ones.
            max_extrapolation: The filter is loaded at most this many times as far as a test was.
            turbidity_limit: The most that the filtrate may have (NTU), if it was logged. Unless
                given, a turbidity that broke through is held to where that began.
        """
        batch = batch_of(
            batch_volume=batch_volume,
            batch_time=batch_time,
            safety_factor=safety_factor,
            unit_area=unit_area,
            max_extrapolation=max_extrapolation,
        )
        given = pressure, pressure_limit, concentration_factor, viscosity, temperature
        conditions = conditions_of(self.measurements, *given, turbidity_limit)
        batch, filter = replace(batch, **vars(conditions)), self._under(conditions)
        capacity = capacity_at(filter.capacities(batch, batch.time, batch.time), batch.time)
        sizing = recommend(batch, capacity, filter.assumptions())
        forecast = self._forecast(conditions.scenario(batch.time, batch.volume / sizing.need))
        return replace(
            sizing, forecast=forecast, _draws=partial(filter.need_draws, batch, capacity)
        )

    def _under(self, conditions: BatchConditions) -> MeasuredFilter:
        """The last one is kept, since it has done most of the work for another batch."""
        for last in self._last_filter[:]:
            if (last.conditions, last.caveats) == (conditions, self._caveats):
                return last
        given = conditions.turbidity_limit, conditions.concentration
        turbidity = turbidity_limit_of(self._breakthrough, *given, feeds_a_stage=False)
        own = self.measurements, self._run, self._scales, self._is_misfit, self._caveats
        made = MeasuredFilter(*own, conditions, turbidity)
        self._last_filter[:] = [made]
        return made

    @cached_property
    def _last_filter(self) -> list[MeasuredFilter]:
        return []

    @property
    def _is_misfit(self) -> bool:
        return is_misfit(self.estimates, self._checks, self._scales.has_pump)

    @cached_property
    def _breakthrough(self) -> Breakthrough | None:
        return breakthrough_of(self.measurements, self._scales.tares)

    @property
    def _caveats(self) -> tuple[str, ...]:
        """The notes that bear on every forecast and area."""
        repairs = (f"In {one.name!r}: {note}" for one in self.measurements for note in one.notes)
        return *repairs, *caveats_among(self.notes), *caveats_from(self._checks)

    @property
    def _run(self) -> EnsembleRunner:
        return partial(self._ensemble.run, scales=self._scales)

    def _forecast(self, scenario: Scenario) -> Forecast:
        forecast = forecast_of(self._run, scenario, self._scales.pressures[1])
        notes = notes_on_forecast(forecast, scenario, self._scales)
        turbidity = notes_on_breakthrough(self._breakthrough)
        return replace(forecast, notes=(*self._caveats, *turbidity, *notes))

    def _to_dict(self) -> dict[str, Any]:
        """All but the measurements, as JSON can hold it. `_from_dict` reads it back."""
        return {
            "version": FIT_VERSION,
            "notes": list(self.notes),
            "estimates": [vars(one) for one in self.estimates],
            "checks": list(self._checks),
            "scales": asdict(self._scales),
            "ensemble": self._ensemble.to_dict(),
            "feeds": self._feeds and self._feeds.to_dict(),
        }

    def _record(self) -> FitRecord:
        models = [{"model": x.model, "weight": x.weight, "error": x.error} for x in self.estimates]
        measurements = [record_of(measured) for measured in (*self.measurements, *self._beside)]
        parameters = self.parameters.to_dicts()
        return FitRecord(measurements, models, parameters, self._to_dict(), self.feed is not None)

    @classmethod
    def _from_dict(cls, saved: dict[str, Any], measurements: Sequence[Measurement]) -> "Fit":
        """The same fit, without fitting again. The measurements must be in the same order.

        Args:
            saved: What `to_dict` gave.
            measurements: Those that were fitted.
        """
        if saved.get("version") != FIT_VERSION:
            raise InputError("This fit was made by another version of porekit. Fit again.")
        estimates = [
            ModelEstimate(
                **one | {"parameters": [ParameterEstimate(*x) for x in one["parameters"]]}
            )
            for one in saved["estimates"]
        ]
        feeds = None
        if saved["feeds"]:
            # Few fits need the code of simulations, which is slow to load.
            from porekit.fitting.feeds.fitted_feeds import FittedFeeds

            feeds = FittedFeeds.from_dict(saved["feeds"])
        return cls(
            tuple(one for one in measurements if not one.is_water_test),
            tuple(saved["notes"]),
            tuple(estimates),
            tuple(HoldoutCheck(*one) for one in saved["checks"]),
            Scales(**saved["scales"]),
            Ensemble.from_dict(saved["ensemble"]),
            feeds,
            tuple(one for one in measurements if one.is_water_test),
        )

    def __repr__(self) -> str:
        best = self.estimates[0]
        return (
            f"<Fit: best model {best.model!r}, weight {percent(best.weight)}, error "
            f"{percent(best.error)}; notes: {len(self.notes)}>"
        )
