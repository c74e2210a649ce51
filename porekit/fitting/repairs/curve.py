"""Repairing one run of a log, and saying what was done."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from porekit.errors import InputError, named
from porekit.fitting.measurement import FEWEST_ROWS, running_total
from porekit.fitting.repairs.gaps import Gap, find_gaps
from porekit.fitting.repairs.outliers import find_spikes, surge_rows, survey_total
from porekit.fitting.repairs.robust import Bins, Flags, Floats, Rows, binned, running_median
from porekit.fitting.repairs.span import (
    Start,
    find_collapse,
    find_pump_start,
    find_start,
    is_first_reading_too_high,
    last_on_course,
)

_MOST_LISTED = 4


@dataclass
class Curve:
    """The rows of a run as they are being repaired. Values stay in the log's own unit."""

    # Where each row stands among those read.
    rows: Rows
    time: Floats
    # A running total or a rate; None where only a pump's pressure was logged.
    value: Floats | None
    pressure: Floats | None
    unit: str
    # Words for the time of a row that was read.
    when: Callable[[int], str]
    # Whether time 0 is known to be the start of filtration.
    counts_from_start: bool
    bridged: Flags = field(init=False)
    repairs: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.bridged = np.zeros(len(self.time), bool)

    def keep(self, which: slice | Flags) -> None:
        self.rows, self.time, self.bridged = self.rows[which], self.time[which], self.bridged[which]
        self.value = None if self.value is None else self.value[which]
        self.pressure = None if self.pressure is None else self.pressure[which]
        if len(self.time) < FEWEST_ROWS:
            raise InputError(
                f"only {len(self.time)} rows show filtration, and a curve needs {FEWEST_ROWS}."
            )

    def at(self, row: int) -> str:
        return self.when(int(self.rows[row]))

    def listed(self, rows: list[int]) -> str:
        more = len(rows) - _MOST_LISTED
        return ", ".join(map(self.at, rows[:_MOST_LISTED])) + f" and {more:,} more" * (more > 0)

    def amount(self, value: float) -> str:
        return f"{value:.4g} {self.unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def repair_total(curve: Curve, drop: float, coarse_clock: bool) -> None:
    """Repair a running total. `drop` is the size of one drop, in its unit."""

    assert curve.value is not None
    _mend_pressure(curve)
    survey = survey_total(curve.time, curve.value, drop, coarse_clock)
    gains = np.diff(curve.value) * ~survey.jumps
    # Increments rise once, from a first row of 0, and then fall.
    rises = gains.sum() > max(survey.noise, gains.std(), gains.max())
    if survey.jumps.mean() > 0.4 or not rises:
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
    _close_gaps(curve, find_gaps(curve.time, np.diff(curve.value), survey.jumps, bins, noise))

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
    _cut_stalls(curve, curve.value)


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
    _cut_stalls(curve, curve.pressure)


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


def _cut_stalls(curve: Curve, rate: Floats) -> None:
    gains, bins = _survey(curve, rate)
    gaps = find_gaps(curve.time, gains, np.zeros(len(gains), bool), bins, 0.0)
    _cut_pauses(curve, [gap for gap in gaps if gap.kind == "pause"])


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


def _close_gaps(curve: Curve, gaps: list[Gap]) -> None:
    assert curve.value is not None
    if not gaps:
        return
    gains, durations = np.diff(curve.value), np.diff(curve.time)
    last_row = len(gains)
    # A gap at either end has no curve beyond it to join.
    first = next((gap.last for gap in gaps if gap.first == 0 and gap.kind != "knock"), 0)
    last = next((g.first for g in gaps if g.last == last_row and g.kind != "knock"), last_row)
    inner = [gap for gap in gaps if first <= gap.first and gap.last <= last]
    for gap in inner:
        inside = slice(gap.first, gap.last)
        gains[inside] = gap.gain * durations[inside] / durations[inside].sum()
        curve.bridged[gap.first + 1 : gap.last] = True
    _say_gaps(curve, inner, gains[first:last].sum())
    if first:
        curve.repairs.append(f"Left out disturbed readings before {curve.at(first)}.")
        curve.counts_from_start = False
    if last < last_row:
        curve.repairs.append(f"Left out disturbed readings after {curve.at(last)}.")
    curve.value = curve.value[0] + np.append(0, np.cumsum(gains))
    wanted = np.zeros(len(curve.time), bool)
    wanted[first : last + 1] = True
    _cut_pauses(curve, [gap for gap in inner if gap.kind == "pause"], wanted)


def _say_gaps(curve: Curve, gaps: list[Gap], whole: float) -> None:
    assert curve.value is not None
    if knocks := [gap.first + 1 for gap in gaps if gap.kind == "knock"]:
        curve.repairs.append(
            f"Smoothed over {counted(len(knocks), 'knock')}, at {curve.listed(knocks)}."
        )
    shifts = [gap for gap in gaps if gap.kind == "shift"]
    for gap in shifts[:_MOST_LISTED]:
        shift = curve.value[gap.last] - curve.value[gap.first] - gap.gain
        emptied = -shift > max(0.05 * whole, gap.gain)
        curve.repairs.append(
            f"Bridged {'an emptied vessel' if emptied else 'a shift'} "
            f"({'+' * bool(shift > 0)}{curve.amount(shift)}) from {curve.at(gap.first)} to "
            f"{curve.at(gap.last)}, with {curve.amount(gap.gain)} at the flow on either side."
        )
    if more := [gap.first for gap in shifts[_MOST_LISTED:]]:
        curve.repairs.append(f"Bridged {counted(len(more), 'more shift')}: {curve.listed(more)}.")
    if whole > 0 and (share := sum(gap.gain for gap in shifts) / whole) > 0.2:
        curve.repairs.append(
            f"In all, {share:.0%} of the filtrate is estimated. Look at the curve, and choose a "
            f"quieter part with {named('start')} and {named('stop')}."
        )


def _cut_pauses(curve: Curve, pauses: list[Gap], wanted: Flags | None = None) -> None:
    wanted = np.ones(len(curve.time), bool) if wanted is None else wanted
    lost = np.zeros(len(curve.time))
    for pause in pauses:
        lost[pause.last] = curve.time[pause.last] - curve.time[pause.first] - pause.duration
        wanted[pause.first + 1 : pause.last] = False
    if pauses:
        curve.repairs.append(
            f"Took {counted(len(pauses), 'pause')} in the flow out of the time, {lost.sum():.4g} s "
            f"in all, at {curve.listed([pause.first for pause in pauses])}."
        )
    curve.time = curve.time - np.cumsum(lost)
    curve.keep(wanted)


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
