"""Repairing each kind of log: a running total, a flow, or a pump's pressure."""

import numpy as np

from porekit.errors import InputError, named
from porekit.fitting.measurement import running_total
from porekit.fitting.repairs.bridging import close_gaps, cut_pauses
from porekit.fitting.repairs.curve import Curve, counted
from porekit.fitting.repairs.gaps import Gap, find_gaps
from porekit.fitting.repairs.outliers import find_spikes, surge_rows, survey_total
from porekit.fitting.repairs.robust import (
    OUTLIER,
    Bins,
    Flags,
    Floats,
    binned,
    noise_of,
    running_median,
)
from porekit.fitting.repairs.span import (
    Start,
    find_collapse,
    find_pump_start,
    find_start,
    is_first_reading_too_high,
    last_on_course,
)


def repair_total(curve: Curve, drop: float, coarse_clock: bool) -> None:
    """Repair a running total. `drop` is the size of one drop, in its unit."""

    assert curve.value is not None
    _mend_pressure(curve)
    survey = survey_total(curve.time, curve.value, drop, coarse_clock)
    gains = np.diff(curve.value) * ~survey.jumps
    # Increments rise once, from a first row of 0, and then fall.
    falls = gains.sum() < gains.max() - survey.noise
    if survey.jumps.mean() > 0.4 or falls or gains.sum() <= max(survey.noise, gains.std()):
        raise InputError(
            "the readings do not rise as a running total of filtrate does. If each is the amount "
            f"since the row before, or the feed that is left, set {named('reading')} to "
            "'increment' or 'remaining'."
        )
    collected = None
    if start := find_start(survey.bins):
        collected = max(float(gains[start.idle_until : start.steady_from].sum()), 0.0)
        _cut_start(curve, start)
        survey = survey_total(curve.time, curve.value, drop, coarse_clock)
    if _cut_end(curve, survey.bins, survey.noise):
        survey = survey_total(curve.time, curve.value, drop, coarse_clock)
    bins, noise = survey.bins, survey.noise
    close_gaps(curve, find_gaps(curve.time, np.diff(curve.value), survey.jumps, bins, noise))

    # The first rate, over just enough rows to stand clear of the noise.
    reach = int(np.argmax(curve.value > curve.value[0] + 3 * noise)) or -1
    rate = (curve.value[reach] - curve.value[0]) / (curve.time[reach] - curve.time[0])
    if collected is None:
        tare = _set_origin(curve, rate, noise)
    else:
        # The run counts as if it had started at its full rate, and passed the same volume.
        curve.time = curve.time - curve.time[0] + (collected / rate if rate > 0 else 0.0)
        tare = curve.value[0] - collected
    curve.value = curve.value - tare
    if abs(tare) > noise / 3:
        curve.repairs.insert(0, f"Took off a tare of {curve.amount(tare)}.")


def repair_rate(curve: Curve) -> None:
    """Repair a flow or a flux."""
    assert curve.value is not None
    if not curve.counts_from_start:
        curve.time = curve.time - curve.time[0]
    _mend_pressure(curve)
    # Before the spikes, for which a surge's edge would pass.
    surge = surge_rows(curve.value)
    spikes = find_spikes(curve.value, falls=True)
    spikes[: surge + 1] &= not surge
    curve.value = _without_spikes(curve, curve.value, spikes, "flow")
    gains, bins = _survey(curve, curve.value)
    if gains.sum() <= 0:
        raise InputError("the flow is not above 0 on the whole, so nothing was filtered.")
    if start := find_start(bins) or (Start(0, surge) if surge else None):
        before = 0.0 if start.idle_until else curve.time[0] * curve.value[0]
        collected = max(before + gains[start.idle_until : start.steady_from].sum(), 0.0)
        _cut_start(curve, start)
        rate = np.median(curve.value[:3])
        curve.time = curve.time - curve.time[0] + (collected / rate if rate > 0 else 0.0)
        gains, bins = _survey(curve, curve.value)
    _cut_end(curve, bins)
    cut_pauses(curve, _pauses_in(curve, curve.value))


def repair_pumped(curve: Curve) -> None:
    """Repair a log of a pump's pressure alone."""
    if not curve.counts_from_start:
        curve.time = curve.time - curve.time[0]
    _mend_pressure(curve)
    assert curve.pressure is not None
    if row := find_pump_start(_pressure_bins(curve), curve.pressure):
        _cut_start(curve, Start(row, row))
        curve.time = curve.time - curve.time[0]
    _cut_end(curve, None)
    # A clean filter's pressure may be lost in the gauge's noise, where no pause can show.
    level, clear = running_median(curve.pressure, 11), OUTLIER * noise_of(curve.pressure)
    pauses = _pauses_in(curve, curve.pressure)
    cut_pauses(curve, [gap for gap in pauses if level[: gap.first + 1].max() > clear])


def cut_at_pressure(curve: Curve, limit: float) -> None:
    """End the run where its pressure, less the noise, first reaches a limit."""
    assert curve.pressure is not None
    reached = np.flatnonzero(running_median(curve.pressure, 11) >= limit)
    if len(reached):
        curve.keep(slice(reached[0] + 1))


def _pressure_bins(curve: Curve) -> Bins:
    assert curve.pressure is not None
    return _survey(curve, curve.pressure)[1]


def _survey(curve: Curve, rate: Floats) -> tuple[Floats, Bins]:
    """What a flow or a pressure adds up to between the rows, and its bins."""
    gains = np.diff(running_total(curve.time, rate))
    return gains, binned(curve.time, gains, np.ones(len(gains), bool))


def _pauses_in(curve: Curve, rate: Floats) -> list[Gap]:
    gains, bins = _survey(curve, rate)
    gaps = find_gaps(curve.time, gains, np.zeros(len(gains), bool), bins, 0.0)
    return [gap for gap in gaps if gap.kind == "pause"]


def _mend_pressure(curve: Curve) -> None:
    if curve.pressure is not None:
        spikes = find_spikes(curve.pressure, falls=False)
        curve.pressure = _without_spikes(curve, curve.pressure, spikes, "pressure")


def _without_spikes(curve: Curve, values: Floats, spikes: Flags, what: str) -> Floats:
    if not spikes.any():
        return values
    rows = np.flatnonzero(spikes).tolist()
    curve.repairs.append(
        f"Smoothed over {counted(len(rows), 'spike')} in the {what}, at {curve.listed(rows)}."
    )
    curve.bridged = curve.bridged | spikes
    return np.where(spikes, np.interp(curve.time, curve.time[~spikes], values[~spikes]), values)


def _cut_start(curve: Curve, start: Start) -> None:
    curve.repairs.append(
        f"Left out {counted(start.steady_from, 'row')} of start-up, before "
        f"{curve.at(start.steady_from)}. Time counts from when the flow began."
    )
    curve.keep(slice(start.steady_from, None))


def _cut_end(curve: Curve, flow: Bins | None, noise: float | None = None) -> bool:
    """Leave out what follows a feed that ran out or a pump that stopped. A total has a `noise`."""
    signs = {"flow": flow, "pressure": None if curve.pressure is None else _pressure_bins(curve)}
    found = {what: find_collapse(bins) for what, bins in signs.items() if bins}
    final = [(end.last_good_row, what) for what, end in found.items() if end and end.is_final]
    if final:
        row, what = min(final)
        if what == "flow" and flow and noise and flow.width > 1 and curve.value is not None:
            row = last_on_course(curve.time, curve.value, flow, row, noise)
        cause = "the feed runs out" if what == "flow" else "the pump stops"
        curve.repairs.append(
            f"Left out the last {counted(len(curve.time) - row - 1, 'row')}, after "
            f"{curve.at(row)}: the {what} collapses there, as when {cause}."
        )
        curve.keep(slice(row + 1))
    elif (fall := found.get("flow")) and curve.pressure is None:
        curve.repairs.append(
            f"Kept a sudden fall in the flow after {curve.at(fall.last_good_row)}. If the "
            f"pressure changed there, end the run with {named('stop')}."
        )
    return bool(final)


def _set_origin(curve: Curve, rate: float, noise: float) -> float:
    """Make time 0 the start of a run that is under way in its first row, and return the tare."""
    assert curve.value is not None
    (first, second), reading = curve.time[:2], float(curve.value[0])
    if not curve.counts_from_start or first == 0 or rate <= 0:
        curve.time = curve.time - first
        return reading if abs(reading) > noise / 2 else 0.0
    # Before the first row, no less flowed than at the first rate. Under a cake alone, the
    # steepest start that is common, `cake` times as much did.
    steady, cake = rate * first, 1 + np.sqrt(second / first)
    if 0.5 * steady - noise <= reading <= 3 * cake * steady + noise:
        if is_first_reading_too_high(curve.time, curve.value, noise):
            curve.repairs.append(
                f"Kept the first reading, {curve.amount(reading)}, as filtrate, though the flow "
                f"after it would give about {curve.amount(steady)}. If it holds a tare, add a row "
                "with the tare at time 0."
            )
        return 0.0
    if 0 <= reading < steady:
        lag = first - reading / rate
        curve.repairs.append(f"Took a start-up lag of {lag:.3g} s off the time.")
        curve.time = curve.time - lag
        return 0.0
    return float(reading - steady)
