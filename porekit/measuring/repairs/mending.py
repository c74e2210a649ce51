"""Repairing each kind of log: a running total, a flow, or a pump's pressure."""

import numpy as np

from porekit.errors import InputError, named
from porekit.measuring.arrays import Flags, Floats, running_total
from porekit.measuring.repairs.bridging import close_gaps, cut_pauses
from porekit.measuring.repairs.curve import RunUnderRepair
from porekit.measuring.repairs.cycles import check_for_backwashes
from porekit.measuring.repairs.endings import cut_end
from porekit.measuring.repairs.gaps import Gap, find_gaps
from porekit.measuring.repairs.logging_gaps import mend_logging_gaps
from porekit.measuring.repairs.outliers import find_spikes, surge_rows, survey_total
from porekit.measuring.repairs.record import Repair
from porekit.measuring.repairs.robust import OUTLIER, Bins, bins_of_rate, noise_of, running_median
from porekit.measuring.repairs.span import Start, find_pump_start, find_start
from porekit.measuring.repairs.tare import set_origin
from porekit.measuring.repairs.typos import refuse_typos
from porekit.units.wording import counted


def repair_total(curve: RunUnderRepair, drop: float, coarse_clock: bool) -> None:
    """Repair a running total. `drop` is the size of one drop, in its unit."""
    refuse_typos(curve, is_total=True)
    mend_logging_gaps(curve, is_total=True)
    assert curve.value is not None
    survey = survey_total(curve.time, curve.value, drop, coarse_clock)
    check_for_backwashes(curve, survey.bins, is_total=True)
    _mend_pressure(curve)
    gains = np.diff(curve.value) * ~survey.jumps
    # Increments rise once, from a first row of 0, and then fall.
    falls = gains.sum() < gains.max() - survey.noise
    leaps = survey.jumps & (np.abs(np.diff(curve.value)) > survey.noise)
    if leaps.mean() > 0.4 or falls or gains.sum() <= max(survey.noise, gains.std()):
        raise InputError(
            "the readings do not rise as a running total of filtrate does. If each is the amount "
            f"since the row before, or the feed that is left, set {named('reading')} to "
            "'increment' or 'remaining'."
        )
    collected = None
    if start := _allowed(curve, find_start(survey.bins)):
        collected = max(float(gains[start.idle_until : start.steady_from].sum()), 0.0)
        _cut_start(curve, start, survey.bins)
        if curve.tare is not None and curve.counts_from_start and not start.idle_until:
            collected = max(float(curve.value[0]) - curve.tare, collected)
        survey = survey_total(curve.time, curve.value, drop, coarse_clock)
    if cut_end(curve, survey.bins, survey.noise):
        survey = survey_total(curve.time, curve.value, drop, coarse_clock)
    bins, noise = survey.bins, survey.noise
    close_gaps(curve, find_gaps(curve.time, np.diff(curve.value), survey.jumps, bins, noise))

    # The initial rate, over just enough rows to exceed the noise.
    reach = int(np.argmax(curve.value > curve.value[0] + 3 * noise)) or -1
    rate = (curve.value[reach] - curve.value[0]) / (curve.time[reach] - curve.time[0])
    if collected is None:
        tare = set_origin(curve, rate, noise)
    else:
        # The run counts as if it had started at its full rate, and passed the same volume.
        curve.time = curve.time - curve.time[0] + (collected / rate if rate > 0 else 0.0)
        tare = curve.value[0] - collected
    curve.value = curve.value - tare
    if curve.tare is not None and abs(tare - curve.tare) > noise + 0.01 * np.ptp(curve.value):
        curve.say(
            "tare",
            f"Did not use the given tare of {curve.amount(curve.tare)}, since the reading was "
            f"{curve.amount(tare)} when the run began.",
        )
    if abs(tare) > noise / 3:
        sentence = f"Took off a tare of {'about ' * curve.tare_is_unknown}{curve.amount(tare)}."
        curve.repairs.insert(0, Repair("tare", sentence))


def repair_rate(curve: RunUnderRepair) -> None:
    """Repair a flow or a flux."""
    _prepare_rates(curve)
    assert curve.value is not None
    # Do this before removing spikes, since a surge's edge looks like one.
    surge = surge_rows(curve.value)
    spikes = find_spikes(curve.value, falls=True)
    spikes[: surge + 1] &= not surge
    curve.value = _without_spikes(curve, curve.value, spikes, "flow")
    gains, bins = _survey(curve, curve.value)
    if gains.sum() <= 0:
        raise InputError("the flow is not above 0 on the whole, so nothing was filtered.")
    if start := _allowed(curve, find_start(bins) or (Start(0, surge) if surge else None)):
        before = 0.0 if start.idle_until else curve.time[0] * curve.value[0]
        collected = max(before + gains[start.idle_until : start.steady_from].sum(), 0.0)
        _cut_start(curve, start, bins)
        rate = np.median(curve.value[:3])
        curve.time = curve.time - curve.time[0] + (collected / rate if rate > 0 else 0.0)
        gains, bins = _survey(curve, curve.value)
    cut_end(curve, bins)
    cut_pauses(curve, _pauses_in(curve, curve.value))


def repair_pumped(curve: RunUnderRepair) -> None:
    """Repair a log of a pump's pressure alone."""
    _prepare_rates(curve)
    assert curve.pressure is not None
    row = find_pump_start(bins_of_rate(curve.time, curve.pressure), curve.pressure)
    if start := _allowed(curve, Start(row, row) if row else None):
        _cut_start(curve, start, None)
        curve.time = curve.time - curve.time[0]
    cut_end(curve, None)
    # A clean filter's pressure may be lost in the gauge's noise, where no pause can show.
    level, clear = running_median(curve.pressure, 11), OUTLIER * noise_of(curve.pressure)
    pauses = _pauses_in(curve, curve.pressure)
    cut_pauses(curve, [gap for gap in pauses if level[: gap.first + 1].max() > clear])


def cut_at_pressure(curve: RunUnderRepair, limit: float) -> None:
    """End the run where its pressure, less the noise, first reaches a limit."""
    assert curve.pressure is not None
    reached = np.flatnonzero(running_median(curve.pressure, 11) >= limit)
    if len(reached):
        curve.keep(slice(reached[0] + 1))


def _prepare_rates(curve: RunUnderRepair) -> None:
    """The first steps for a log of a flow, of a pump's pressure, or of both."""
    if not curve.counts_from_start:
        curve.time = curve.time - curve.time[0]
    refuse_typos(curve, is_total=False)
    mend_logging_gaps(curve, is_total=False)
    flow = None if curve.value is None else bins_of_rate(curve.time, curve.value)
    check_for_backwashes(curve, flow, is_total=False)
    _mend_pressure(curve)


def _survey(curve: RunUnderRepair, rate: Floats) -> tuple[Floats, Bins]:
    """The integral of a flow or a pressure between the rows, and its bins."""
    return np.diff(running_total(curve.time, rate)), bins_of_rate(curve.time, rate)


def _pauses_in(curve: RunUnderRepair, rate: Floats) -> list[Gap]:
    gains, bins = _survey(curve, rate)
    gaps = find_gaps(curve.time, gains, np.zeros(len(gains), bool), bins, 0.0)
    return [gap for gap in gaps if gap.kind == "pause"]


def _mend_pressure(curve: RunUnderRepair) -> None:
    if curve.pressure is not None:
        spikes = find_spikes(curve.pressure, falls=False)
        curve.pressure = _without_spikes(curve, curve.pressure, spikes, "pressure")


def _without_spikes(curve: RunUnderRepair, values: Floats, spikes: Flags, what: str) -> Floats:
    kind = f"{what} spike"
    found = np.flatnonzero(spikes).tolist()
    spikes[found] = curve.allowed(kind, [(row, row) for row in found])
    if not spikes.any():
        return values
    rows = np.flatnonzero(spikes).tolist()
    cause = f"the {what} has spikes at {curve.listed(rows)}"
    curve.refuse_if_large(float(spikes.mean()), cause, "smoothing them")
    curve.say(
        kind,
        f"Smoothed over {counted(len(rows), 'spike')} in the {what}, at {curve.listed(rows)}.",
        [(row, row) for row in rows],
    )
    curve.bridged = curve.bridged | spikes
    return np.where(spikes, np.interp(curve.time, curve.time[~spikes], values[~spikes]), values)


def _allowed(curve: RunUnderRepair, start: Start | None) -> Start | None:
    return start if start and all(curve.allowed("start-up", [(0, start.steady_from)])) else None


def _cut_start(curve: RunUnderRepair, start: Start, flow: Bins | None) -> None:
    if flow:
        cause = f"the flow is not steady before {curve.at(start.steady_from)}"
        share = 1 - flow.share_after(start.steady_from)
        curve.refuse_if_large(share, cause, "leaving that out as start-up")
    curve.say(
        "start-up",
        f"Left out {counted(start.steady_from, 'row')} of start-up, before "
        f"{curve.at(start.steady_from)}. Time counts from when the flow began.",
        [(0, start.steady_from)],
    )
    curve.keep(slice(start.steady_from, None))
