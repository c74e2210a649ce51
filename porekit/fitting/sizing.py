"""The area that a batch needs, from a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from porekit.compiled import Floats
from porekit.display import Displayed
from porekit.errors import InputError, named
from porekit.fitting.averaging import BINS
from porekit.fitting.classical import pmax_filtrate, vmax_filtrate
from porekit.fitting.forecast import (
    QUANTILES,
    ROWS,
    Forecast,
    Plan,
    Runner,
    band,
    drive_of,
    measured_drive,
    positive,
    steady_plan,
)
from porekit.fitting.measurement import Measurement
from porekit.fitting.series import Series, history_of, thinned
from porekit.fitting.wording import percent, rounded, shown
from porekit.settings import Setting
from porekit.store.table import Table, table_of
from porekit.units.constants import BAR, LITRE, LMH

SAFETY_FACTOR = Setting("", at_least=1, at_most=1000)


@dataclass(frozen=True)
class Batch:
    """What is to be filtered, in SI units."""

    volume: float
    time: float
    # Held, or with a pump the limit.
    pressure: float
    is_pumped: bool
    concentration: float
    viscosity: float
    safety_factor: float
    unit_area: float | None

    def plan(self, filtrate: float) -> Plan:
        """The run that passes this filtrate in the batch's time, if a pump drives it."""
        level = filtrate / self.time if self.is_pumped else self.pressure
        time = np.linspace(0, self.time, ROWS)
        return steady_plan(self.is_pumped, level, time, self.viscosity, self.concentration)


@dataclass(frozen=True, repr=False)
class Sizing(Displayed):
    """The filter for a batch. `Fit.size` makes one. Areas are in m², with the safety factor.

    Attributes:
        area: The recommended area: the expected need, rounded up to whole units if they are given.
        area_low, area_high: The 90% interval of the need, not rounded.
        units: How many units that area takes, or None.
        vmax_area: By the classical Vmax method. None without a run at a held pressure.
        pmax_area: By the classical Pmax method, for a pump up to the same pressure.
        forecast: Of the area that just does the batch, without the safety factor.
        assumptions, notes: Sentences.
        batch: What was asked for, in SI units: its `volume`, `time`, `pressure` and so on.

    Example:
        >>> time = [60, 120, 240, 480, 960]
        >>> filtrate = [0.0472, 0.0899, 0.1657, 0.2928, 0.4944]
        >>> fit = porekit.fit(porekit.Measurement(time=time, filtrate=filtrate, pressure="1 bar"))
        >>> round(fit.size(batch_volume="2000 L", batch_time="30 min").area, 1)
        3.9
    """

    area: float
    area_low: float
    area_high: float
    units: int | None
    vmax_area: float | None
    pmax_area: float
    batch: Batch
    forecast: Forecast
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]

    def table(self) -> Table:
        """One row, with each column's unit in its name."""
        batch = self.batch
        row = {
            "area_m2": self.area,
            "area_low_m2": self.area_low,
            "area_high_m2": self.area_high,
            "units": self.units,
            "vmax_area_m2": self.vmax_area,
            "pmax_area_m2": self.pmax_area,
            "filtrate_l_per_m2": batch.volume / self.area / LITRE,
            "mean_flux_lmh": batch.volume / self.area / batch.time / LMH,
            "pressure_limit_bar" if batch.is_pumped else "pressure_bar": batch.pressure / BAR,
            "safety_factor": batch.safety_factor,
        }
        return table_of([row])

    @property
    def summary(self) -> str:
        """The answer, in two sentences."""
        batch, units = self.batch, ""
        if self.units and batch.unit_area:
            units = f" ({self.units:,} × {shown(batch.unit_area, 'area')})"
        vmax = "" if self.vmax_area is None else f"Vmax gives {shown(self.vmax_area, 'area')}, and "
        return (
            f"Use {shown(self.area, 'area')}{units} for {shown(batch.volume, 'volume')} in "
            f"{shown(batch.time, 'time')}; the 90% range is {rounded(self.area_low)} to "
            f"{shown(self.area_high, 'area')}. {vmax}Pmax gives {shown(self.pmax_area, 'area')}."
        )

    def __repr__(self) -> str:
        area, low, high = map(rounded, (self.area, self.area_low, self.area_high))
        return f"<Sizing: {area} m², for a need of {low} to {high} m²; notes: {len(self.notes)}>"

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"- {x}" for x in (*self.assumptions, *self.notes))])


def batch_pressure(
    measurements: Sequence[Measurement], pressure: Any, limit: Any
) -> tuple[float, bool]:
    """The pressure, and whether it is a pump's limit. If neither is given, as measured."""
    if pressure is not None and limit is not None:
        raise InputError(
            f"Give either {named('pressure')}, which is held, or {named('pressure_limit')}, which "
            "a pump may reach."
        )
    if pressure is not None:
        return positive("pressure", pressure, "pressure"), False
    if limit is not None:
        return positive("pressure_limit", limit, "pressure"), True
    if all(history_of(measured).is_flux for measured in measurements):
        return max(float(thinned(one, BINS).pressure.max()) for one in measurements), True
    return measured_drive(measurements)[1], False


def safety_factor_of(given: Any) -> float:
    return float(replace(SAFETY_FACTOR, name=named("safety_factor")).clean(given))


def filtrates(run: Runner, batch: Batch) -> Floats:
    """The low, expected and high filtrate for each area that the batch's time allows."""
    held = replace(batch, is_pumped=False).plan(0)
    at_pressure = band(run(drive_of(held), batch.concentration)[0][:, -1])
    if not batch.is_pumped:
        return at_pressure
    known: dict[float, Floats] = {}

    def excess(log_filtrate: float, quantile: int) -> float:
        if log_filtrate not in known:
            plan = batch.plan(math.exp(log_filtrate))
            resistance = run(drive_of(plan, 6), batch.concentration)[1][:, -1]
            pressure = batch.viscosity * plan.mean_level * np.quantile(resistance, QUANTILES[::-1])
            known[log_filtrate] = np.log(pressure / batch.pressure)
        return float(known[log_filtrate][quantile])

    found = []
    for quantile in range(3):
        # A pump that ends at the limit passes less than the limit held throughout, but not much.
        low = high = math.log(at_pressure[1])
        while excess(low, quantile) > 0:
            low, high = low - 0.7, low
        while excess(high, quantile) <= 0:
            low, high = high, high + 0.7
        found.append(math.exp(brentq(excess, low, high, args=(quantile,), xtol=1e-4)))
    return np.sort(found)


def classical_series(measurements: Sequence[Measurement], pressure: float) -> tuple[Series, Series]:
    """The runs for Vmax and for Pmax: each of its own kind if there is one, near in pressure."""
    series = [thinned(one, BINS) for one in measurements if one.concentration_factor]
    series.sort(key=lambda one: (abs(math.log(one.pressure[-1] / pressure)), -one.load))
    held = min(series, key=lambda one: one.is_flux)
    pumped = min(series, key=lambda one: not one.is_flux)
    return held, pumped


def sizing_of(
    batch: Batch, passed: Floats, forecast: Forecast, measurements: Sequence[Measurement]
) -> Sizing:
    need = batch.safety_factor * batch.volume
    high, area, low = (need / passed).tolist()
    units = None
    if batch.unit_area:
        units = max(1, math.ceil(area / batch.unit_area * (1 - 1e-9)))
        area = units * batch.unit_area
    held, pumped = classical_series(measurements, batch.pressure)
    conditions = (batch.time, batch.pressure, batch.viscosity, batch.concentration)
    by_vmax, (by_pmax, is_cut) = (
        vmax_filtrate(held, *conditions),
        pmax_filtrate(pumped, *conditions),
    )

    pressure = shown(batch.pressure, "pressure")
    assumptions = [
        f"A pump holds the flow until the pressure reaches {pressure}."
        if batch.is_pumped
        else f"The pressure is held at {pressure} across the filter itself.",
        f"The feed is the one tested, at a concentration factor of {batch.concentration:g} and a "
        f"viscosity of {rounded(1e3 * batch.viscosity)} cP. Each area of the large filter works as "
        "the tested one did, with no loss in pleats or housing.",
        f"Every area includes a safety factor of {batch.safety_factor:g}.",
    ]
    notes = list(forecast.notes)
    if high / batch.safety_factor > area:
        more = percent(high / batch.safety_factor / area - 1) if math.isfinite(high) else "far"
        notes.insert(
            0,
            "The range is wider than the safety factor covers: the batch may need "
            f"{more} more than this area.",
        )
    if len(measurements) == 1:
        notes.append("One run was measured, so the range leaves out the scatter between filters.")
    if is_cut:
        notes.append("Pmax does not extrapolate, so its area stops at the load that was measured.")
    return Sizing(
        area=area,
        area_low=low,
        area_high=high,
        units=units,
        vmax_area=None if by_vmax is None else need / by_vmax,
        pmax_area=need / by_pmax,
        batch=batch,
        forecast=forecast,
        assumptions=tuple(assumptions),
        notes=tuple(notes),
    )
