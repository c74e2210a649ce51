"""The curves of turbidity against load that the readings allow. docs/trains.md has the method."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit

from porekit.compiled import Floats
from porekit.fitting.binning import history_of
from porekit.fitting.inference.ensemble import DRAWS
from porekit.fitting.turbidity.smoothing import smooth_draws
from porekit.measuring.measurement import Measurement

# The loads at which the curves are kept, in times the tested one.
TESTED = np.linspace(0, 1, 161)
SHARES = np.r_[TESTED, np.geomspace(1, 4, 71)[1:], np.geomspace(4, 1e4, 81)[1:]]
FEWEST_READINGS = 2
# No meter resolves less (NTU).
LEAST_TURBIDITY = 1e-3
# The start of a test may be diluted by the liquid that wetted the filter, so it sets no baseline.
DILUTED = 0.08
# The least scatter between filters: in ln of the load, and in ln of the turbidity.
LOAD_SCATTER, LEVEL_SCATTER = 0.02, 0.02
# Past the test, a rise levels off over about this share of the tested load, give or take this
# much in its logarithm.
LEVELLING, LEVELLING_SPREAD = 0.3, 1.2
# A breakthrough that the test did not reach: its chance for each e-fold of load, the factor by
# which the turbidity then rises, and the share of the load that each e-fold of that rise takes.
HAZARD, RISE, WIDTH = 0.7, 30.0, 0.08


@dataclass(frozen=True, eq=False)
class Breakthrough:
    """Turbidities are in NTU for a feed whose concentration factor is 1. Loads are in m."""

    # The furthest load at which the turbidity was read.
    tested: float
    # Shaped (draws, SHARES). They include the scatter between filters.
    draws: Floats
    # Each measurement's own curve at `SHARES`, or all the draws' median if it has no readings.
    runs: Floats
    baseline: float
    # The turbidity at which it counts as having broken through, or None if no test got so far.
    onset: float | None

    @cached_property
    def load(self) -> Floats:
        return np.asarray(self.tested * SHARES)

    @cached_property
    def median(self) -> Floats:
        return np.asarray(np.median(self.draws, axis=0))

    @property
    def highest(self) -> float:
        return float(self.median[: len(TESTED)].max())

    @cached_property
    def mean(self) -> float:
        """Over all the filtrate up to the tested load."""
        return float(np.trapezoid(self.median[: len(TESTED)], TESTED))

    def at(self, load: Floats) -> Floats:
        """Each draw's turbidity, at loads that have a row for each draw."""
        return self._along(self.draws, load)

    def passed(self, load: Floats) -> Floats:
        """Likewise the integral of the turbidity over the load, in units of `mean`."""
        return self._along(self._integrals, load)

    @cached_property
    def _integrals(self) -> Floats:
        return np.asarray(cumulative_trapezoid(self.draws, self.load, initial=0) / self.mean)

    def _along(self, table: Floats, load: Floats) -> Floats:
        right = np.clip(np.searchsorted(self.load, load), 1, len(SHARES) - 1)
        share = (load - self.load[right - 1]) / (self.load[right] - self.load[right - 1])
        before, after = (np.take_along_axis(table, k, axis=1) for k in (right - 1, right))
        return np.asarray(before + share * (after - before))

    def loads_at(self, limit: float) -> Floats:
        """Where each draw rises past a limit, which the median must at some load be under.

        A filter may start above the limit and ripen. No area cures that, so it does not count.
        """
        first = int(np.argmax(self.median < limit))
        last = first + int(np.argmax(np.r_[self.median[first:] >= limit, True]))
        start = first and first + int(np.argmin(self.median[first:last]))
        is_over = (self.draws > limit) & (np.arange(len(SHARES)) > start)
        right, rows = is_over.argmax(axis=1), np.arange(len(self.draws))
        before, after = self.draws[rows, right - 1], self.draws[rows, right]
        share = np.clip((after - limit) / np.maximum(after - before, 1e-300), 0, 0.99)
        loads = self.load[right] - share * (self.load[right] - self.load[right - 1])
        return np.where(is_over.any(axis=1), loads, np.inf)


def loads_of(measured: Measurement, tare: float) -> Floats:
    """At each row. `tare` is what the fit found in the filtrate (m)."""
    history = history_of(measured)
    filtrate = history.total_at(measured.time) if history.is_flux else measured.filtrate - tare
    return np.maximum.accumulate(np.maximum(filtrate, 0)) * measured.concentration_factor


def breakthrough_of(
    measurements: Sequence[Measurement], tares: Sequence[float]
) -> Breakthrough | None:
    """None if no measurement has readings of its turbidity."""
    readings = {}
    for run, (one, tare) in enumerate(zip(measurements, tares, strict=True)):
        if one.turbidity is not None and one.concentration_factor:
            rows, load = np.isfinite(one.turbidity), loads_of(one, tare)
            if rows.sum() >= FEWEST_READINGS and load[rows][-1] > 0:
                readings[run] = load[rows], one.turbidity[rows] / one.concentration_factor
    if not readings:
        return None
    longest = max(readings, key=lambda run: readings[run][0][-1])
    tested, rng = float(readings[longest][0][-1]), np.random.default_rng(0)
    # Added before the logarithm is taken, since a clear filtrate may read 0 or a little less.
    offset = max(_offset_for(values) for _, values in readings.values())
    logs = {run: _log_draws(*readings[run], tested, offset, rng) for run in readings}
    for run, (load, _) in readings.items():
        # Past its own end, a shorter run goes on as the longest does.
        end = int(np.searchsorted(TESTED, load[-1] / tested, side="right")) - 1
        logs[run][:, end:] = logs[run][:, [end]] + logs[longest][:, end:] - logs[longest][:, [end]]

    def turbidity(log: Floats) -> Floats:
        return np.maximum(np.exp(np.minimum(log, 30)) - offset, 0.01 * offset)

    own = {run: turbidity(np.median(log, axis=0)) for run, log in logs.items()}
    baseline, onset = _levels(np.array(list(own.values())), offset)
    turns = np.arange(DRAWS) % len(logs)
    within = np.array(list(logs.values()))[turns, np.arange(DRAWS)]
    draws = turbidity(np.hstack([within, _beyond(within, onset is None, rng)]))
    draws = scattered(draws, list(own.values()), onset, rng)
    pooled = np.median(draws, axis=0)
    runs = [
        np.r_[own[run], pooled[len(TESTED) :]] if run in own else pooled
        for run in range(len(measurements))
    ]
    return Breakthrough(tested, draws, np.array(runs), baseline, onset)


def _offset_for(values: Floats) -> float:
    """Small beside the readings, unless the lowest are within the meter's noise or last digit."""
    if values.min() > 0:
        return LEAST_TURBIDITY
    noise = float(values[values <= np.quantile(values, 0.3)].std())
    last_digit = min(np.diff(np.unique(values)), default=0.0)
    return float(max(LEAST_TURBIDITY, 3 * noise - 2 * values.min(), last_digit))


def _log_draws(
    load: Floats, values: Floats, tested: float, offset: float, rng: np.random.Generator
) -> Floats:
    # Before its first reading, the turbidity is taken to be as it was then.
    wanted = np.clip(TESTED * tested, load[0], load[-1]) / load[-1]
    return smooth_draws(load / load[-1], np.log(values + offset), wanted, DRAWS, rng)


def _levels(curves: Floats, offset: float) -> tuple[float, float | None]:
    """The baseline, and twice that if some run rose so far after its lowest point."""
    settled = curves[:, TESTED >= DILUTED]
    lowest = np.minimum.accumulate(settled, axis=1)
    baseline = float(np.median(lowest[:, -1]))
    # The offset keeps a change in the last digit of a clear filtrate from counting.
    rise = max(baseline, 2 * offset, 0.02 * float((settled - lowest).max()))
    onset = float(f"{baseline + rise:.2g}")
    return baseline, onset if ((settled > onset) & (lowest < onset)).any() else None


def _beyond(within: Floats, may_break_through: bool, rng: np.random.Generator) -> Floats:
    """Each draw's logarithm past the tested load."""
    count, past = len(within), SHARES[len(TESTED) :]
    slope = np.maximum(within[:, -1:] - within[:, -7:-6], 0) / (1 - TESTED[-7])
    span = LEVELLING * np.exp(LEVELLING_SPREAD * rng.normal(size=(count, 1)))
    logs = within[:, -1:] - slope * span * np.expm1((1 - past) / span)
    if may_break_through:
        middle = (1 + 3 * WIDTH) * (1 - rng.random((count, 1))) ** (-1 / HAZARD)
        risen = expit((past / middle - 1) / WIDTH) - expit((1 / middle - 1) / WIDTH)
        logs += np.log(RISE) * risen
    return np.asarray(logs)


def scattered(
    draws: Floats, runs: list[Floats], onset: float | None, rng: np.random.Generator
) -> Floats:
    """The draws of a new filter. A few runs span less than the filters that they stand for."""
    onsets = [
        np.log(TESTED[1:][is_over.argmax()])
        for run in runs
        if onset and (is_over := ((run > onset) & (np.minimum.accumulate(run) < onset))[1:]).any()
    ]
    between = np.std(onsets, ddof=1) * np.sqrt(2 / len(onsets)) if len(onsets) > 1 else 0.0
    stretch = np.exp(np.hypot(LOAD_SCATTER, between) * rng.normal(size=len(draws)))
    moved = [np.interp(SHARES, SHARES * x, draw) for x, draw in zip(stretch, draws, strict=True)]
    return np.asarray(moved * np.exp(LEVEL_SCATTER * rng.normal(size=(len(draws), 1))))
