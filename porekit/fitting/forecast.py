"""What the plausible models say of other times and conditions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from porekit import limits
from porekit.compiled import Floats
from porekit.display import Summarised
from porekit.errors import InputError, named
from porekit.fitting.binning import DriveHistory, drive_history, history_of
from porekit.fitting.estimates import INTERVAL
from porekit.fitting.models.equations import CLOGGED, Drive
from porekit.measuring.arrays import running_total
from porekit.measuring.conditions import si_condition
from porekit.measuring.measurement import Measurement
from porekit.settings import Setting
from porekit.table import Table
from porekit.units.constants import BAR
from porekit.units.display import UNITS, column_name
from porekit.units.physical import si_value
from porekit.units.wording import shown

QUANTILES = (INTERVAL[0], 0.5, INTERVAL[1])
# The rows of a forecast for a duration, and the times at which the models are solved.
ROWS, NODES = 101, 120
# Under a pump a filter counts as clogged past CLOG_PRESSURE, or CLOG_MARGIN times its clean or
# highest measured pressure if that is more, but at most CLOG_RISE times its clean pressure.
CLOG_PRESSURE, CLOG_MARGIN, CLOG_RISE = 10 * BAR, 5.0, CLOGGED / 100
# Each draw's filtrate and resistance, for a drive and a concentration factor.
EnsembleRunner = Callable[[Drive, float], tuple[Floats, Floats]]


@dataclass(frozen=True, repr=False)
class Forecast(Summarised):
    """What a fit expects under some conditions. `Fit.forecast` makes one.

    Each quantity is in SI units. It is the median, as likely too high as too low, and its `_low`
    and `_high` bound a 90% interval. What is held has no spread.

    Attributes:
        time: Since filtration began on a clean filter (s).
        filtrate, filtrate_low, filtrate_high: The volume for each area so far (m³/m²).
        flux, flux_low, flux_high: In m/s.
        pressure, pressure_low, pressure_high: In Pa. A value above `clog_pressure` means only that
            the filter has clogged.
        clog_time, clog_time_low, clog_time_high: When the filter clogs under a pump (s). Each is
            None if that is later than the forecast goes, and at a held pressure.
        clog_pressure: Under a pump, the pressure above which it counts as clogged (Pa): 10 bar, or
            five times the highest measured or the clean filter's. At a held pressure, infinite.
        drive: "pressure" or "flux", whichever was given.
        concentration_factor: The feed's strength.
        notes: Sentences on what the measurements cannot tell of these conditions.

    Example:
        >>> time = [60, 120, 240, 480, 960]
        >>> filtrate = [0.0472, 0.0899, 0.1657, 0.2928, 0.4944]
        >>> fit = porekit.fit(porekit.Measurement(time=time, filtrate=filtrate, pressure="1 bar"))
        >>> forecast = fit.forecast(duration="30 min")
        >>> truth = 0.4 * ((1 + 1800 / 240) ** 0.5 - 1)  # the cake law that made these readings
        >>> bool(forecast.filtrate_low[-1] < truth < forecast.filtrate_high[-1])
        True
    """

    time: Floats
    filtrate: Floats
    filtrate_low: Floats
    filtrate_high: Floats
    flux: Floats
    flux_low: Floats
    flux_high: Floats
    pressure: Floats
    pressure_low: Floats
    pressure_high: Floats
    drive: str
    concentration_factor: float
    clog_pressure: float = math.inf
    clog_time: float | None = None
    clog_time_low: float | None = None
    clog_time_high: float | None = None
    notes: tuple[str, ...] = ()

    def unclogged(self, name: str) -> Floats:
        """One of the arrays, such as "pressure_high", with NaN for a clogged filter's pressure.

        Args:
            name: The array's attribute.
        """
        values: Floats = getattr(self, name)
        is_pressure = name.startswith("pressure")
        return np.where(values > self.clog_pressure, np.nan, values) if is_pressure else values

    def table(self) -> Table:
        """A row for each time, with each column's unit in its name.

        The pressure of a clogged filter is None.
        """
        columns = {"time_s": self.time.tolist()}
        for kind in ("filtrate", "flux", "pressure"):
            for name in (kind, f"{kind}_low", f"{kind}_high"):
                values = (self.unclogged(name) / UNITS[kind].size).tolist()
                columns[column_name(name, kind)] = [None if math.isnan(x) else x for x in values]
        return Table(list(columns), list(zip(*columns.values(), strict=True)))

    @property
    def summary(self) -> str:
        """The last time's answer, or when the filter clogs, in a sentence."""
        last, held = int(np.argmax(self.time)), getattr(self, self.drive)
        at = f"at {shown(held[last], self.drive)}" if np.ptp(held) == 0 else "as driven"
        end = shown(self.time[last], "time")
        if self.clog_time is not None and self.clog_time_low is not None:
            latest = f"more than {end}"
            if self.clog_time_high is not None:
                latest = shown(self.clog_time_high, "time")
            return (
                f"The filter clogs after {shown(self.clog_time, 'time')} {at} (90% interval: "
                f"{shown(self.clog_time_low, 'time')} to {latest})."
            )
        kind = "pressure" if self.drive == "flux" else "filtrate"
        value, low, high = (getattr(self, kind + x)[last] for x in ("", "_low", "_high"))
        top = shown(high, kind)
        if self.clog_time_low is not None:
            top = f"a filter that clogs after {shown(self.clog_time_low, 'time')}"
        return (
            f"After {end} {at}, the {kind} is {shown(value, kind)} (90% interval: "
            f"{shown(low, kind)} to {top})."
        )

    def __repr__(self) -> str:
        return f"<Forecast: {self.summary} Notes: {len(self.notes)}>"


@dataclass(frozen=True)
class Scenario:
    """The conditions of a forecast, checked and in SI units."""

    time: Floats
    # The pressure or flux at each time.
    level: Floats
    history: DriveHistory
    concentration: float

    @property
    def is_flux(self) -> bool:
        return self.history.is_flux

    @property
    def mean_level(self) -> float:
        return self.history.mean_level


def steady_scenario(
    is_flux: bool, level: float, time: Floats, viscosity: float, concentration: float
) -> Scenario:
    end = np.array([time.max() or 1.0])
    history = drive_history(is_flux, end, level * end, viscosity)
    return Scenario(time, np.full(len(time), level), history, concentration)


def scenario_of(
    measurements: Sequence[Measurement],
    time: Any,
    duration: Any,
    pressure: Any,
    flux: Any,
    concentration_factor: Any,
    viscosity: Any,
) -> Scenario:
    """What is left out is as measured."""
    times = times_of(measurements, time, duration)
    concentration = concentration_of(measurements, concentration_factor)
    viscosity = viscosity_of(measurements, viscosity, concentration)
    if pressure is not None and flux is not None:
        raise InputError(
            f"A forecast holds either {named('pressure')} or {named('flux')}, and finds the other. "
            "Leave one out."
        )
    is_flux, given = flux is not None, pressure if flux is None else flux
    if given is None:
        is_flux, given = measured_drive(measurements)
    name = "flux" if is_flux else "pressure"
    if isinstance(given, str) or np.isscalar(given) or getattr(given, "ndim", 1) == 0:
        return steady_scenario(is_flux, si_condition(name, given), times, viscosity, concentration)
    level = _numbers(name, given)
    if level.shape != times.shape:
        raise InputError(f"{name} has {level.size} values, but time has {times.size}.")
    if (np.diff(times) < 0).any() or not times[-1]:
        raise InputError(f"With a {name} for each time, time must rise.")
    total = running_total(times, level)
    if not total[-1] > 0:
        raise InputError(f"{name} must be above 0 on the whole.")
    return Scenario(times, level, drive_history(is_flux, times, total, viscosity), concentration)


def measured_drive(measurements: Sequence[Measurement]) -> tuple[bool, float]:
    """Whether the measurements held a flux, and the mean of what they held."""
    pasts = [history_of(measured) for measured in measurements]
    levels = np.array([history.mean_level for history in pasts])
    if len({history.is_flux for history in pasts}) > 1 or np.ptp(levels) > 0.1 * levels.max():
        raise InputError(
            "The measurements were driven in different ways, so say which is meant: give "
            f'{named("pressure")}, such as "1 bar".'
        )
    return pasts[0].is_flux, float(f"{levels.mean():.8g}")


def concentration_of(measurements: Sequence[Measurement], given: Any) -> float:
    if given is not None:
        return float(si_condition("concentration_factor", given))
    measured = {one.concentration_factor for one in measurements} - {0}
    return measured.pop() if len(measured) == 1 else 1.0


def viscosity_of(measurements: Sequence[Measurement], given: Any, concentration: float) -> float:
    """Unless given, that of the runs nearest in concentration, leaving out clean water."""
    runs = [x for x in measurements if x.concentration_factor or not concentration] or measurements
    apart = np.array([abs(one.concentration_factor - concentration) for one in runs])
    measured = np.median(np.array([one.viscosity for one in runs])[apart == apart.min()])
    return float(si_condition("viscosity", given) or measured)


def positive(name: str, given: Any, kind: str) -> float:
    """One quantity, as text with its unit or as a number in SI units."""
    setting = Setting("", name=named(name), quantity=kind, at_least=1e-30, at_most=1e30)
    return float(si_value(setting, given))


def times_of(measurements: Sequence[Measurement], time: Any, duration: Any) -> Floats:
    if time is not None and duration is not None:
        raise InputError("A forecast takes either time or duration. Leave one out.")
    if time is None:
        longest = max(float(measured.time[-1]) for measured in measurements)
        end = longest if duration is None else positive("duration", duration, "time")
        return np.linspace(0, end, ROWS)
    times = _numbers("time", positive("time", time, "time") if isinstance(time, str) else time)
    if times.min() < 0:
        raise InputError(f"time holds {times.min():g} s, but counts from the start of filtration.")
    return times


def _numbers(name: str, given: ArrayLike) -> Floats:
    try:
        if np.asarray(given).dtype.kind in "mMcb" or hasattr(given, "units"):
            raise TypeError
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be plain numbers in SI units.") from None
    if values.ndim != 1 or not values.size or not (np.abs(values) < 1e30).all():
        raise InputError(f"{name} must be a list of one or more finite numbers.")
    limits.LOG_ROWS.check(values.size, "The forecast")
    return values


def drive_of(scenario: Scenario, nodes: int = NODES) -> Drive:
    """Steps that are short at first, where fouling is fastest, and end at some requested times."""
    end = scenario.history.time[-1]
    asked = np.unique(scenario.time)
    asked = asked[:: -1 - len(asked) // (2 * nodes)]
    early = np.geomspace(1e-6, 1e-2, nodes // 6)
    grid = np.union1d(asked, end * np.r_[early, np.linspace(0, 1, nodes) ** 2])
    return scenario.history.drive(grid[np.diff(grid, append=np.inf) > 1e-8 * end])


def band(draws: Floats) -> Floats:
    """The 90% interval's low end, the median, and its high end."""
    return np.asarray(np.quantile(draws, QUANTILES, axis=0))


def forecast_of(run: EnsembleRunner, scenario: Scenario, highest_pressure: float = 0.0) -> Forecast:
    """`highest_pressure` is the highest that was measured (Pa)."""
    drive = drive_of(scenario)
    filtrate, resistance = map(band, run(drive, scenario.concentration))
    # Interpolate against the drive's integral, along which the curve is smooth even if the drive
    # is noisy.
    known, distinct = np.unique(scenario.history.total_at(drive.time), return_index=True)
    wanted = scenario.history.total_at(scenario.time)

    def along(rows: Floats) -> Floats:
        return np.asarray(PchipInterpolator(known, rows[:, distinct], axis=1)(wanted))

    viscosities = drive.steps["viscosity"]
    drag = np.exp(along(np.log(viscosities * resistance)))
    held = np.tile(scenario.level, (3, 1))
    if scenario.is_flux:
        filtrate, flux, pressure = np.tile(wanted, (3, 1)), held, np.sort(held * drag, axis=0)
    else:
        filtrate = np.sort(along(filtrate), axis=0) * (scenario.time > 0)
        flux, pressure = np.sort(held / drag, axis=0), held
    columns = (rows[k] for rows in (filtrate, flux, pressure) for k in (1, 0, 2))
    forecast = Forecast(
        scenario.time,
        *columns,
        drive="flux" if scenario.is_flux else "pressure",  # type: ignore[misc]
        concentration_factor=scenario.concentration,
    )
    if not scenario.is_flux:
        return forecast
    clean = scenario.history.viscosity * resistance[1, 0] * float(scenario.level.max())
    limit = min(max(CLOG_PRESSURE, CLOG_MARGIN * max(clean, highest_pressure)), CLOG_RISE * clean)
    solved = viscosities * drive.level * resistance
    latest, median, earliest = (
        _first_above(limit, np.r_[drive.time, scenario.time], np.r_[at_nodes, asked])
        for at_nodes, asked in zip(solved, pressure, strict=True)
    )
    times = {"clog_time": median, "clog_time_low": earliest, "clog_time_high": latest}
    return replace(forecast, clog_pressure=limit, **times)  # type: ignore[arg-type]


def _first_above(limit: float, time: Floats, pressure: Floats) -> float | None:
    """When the pressure passes the limit. Its inverse is nearly straight as a filter closes."""
    order = np.argsort(time, kind="stable")
    time, opening = time[order], limit / np.maximum(pressure[order], 1e-9 * limit)
    if not (opening < 1).any():
        return None
    row = max(int(np.argmax(opening < 1)), 1)
    return float(np.interp(1, opening[[row, row - 1]], time[[row, row - 1]]))
