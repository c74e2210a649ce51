"""The timeline of a log with phases: how long each row holds, and what flows in it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from porekit.measuring.arrays import Flags, Floats, edges_of
from porekit.measuring.phases import BACKWASH, CLEAN, FLUSH, PAUSE, PRODUCT, WATER, Codes
from porekit.measuring.repairs.curve import RunUnderRepair
from porekit.measuring.repairs.logging_gaps import LONG_GAP
from porekit.measuring.repairs.outliers import survey_total
from porekit.measuring.repairs.robust import ENOUGH_ROWS, OUTLIER, running_median, spread_from
from porekit.measuring.splitting.breaks import Split
from porekit.measuring.splitting.signals import noise_in
from porekit.measuring.timeline import Timeline
from porekit.units.wording import counted

# A backwash flows at most this many times as fast as the product.
_FASTEST_BACKWASH = 15


def usual_steps(time: Floats) -> tuple[Floats, Floats]:
    """The time from each row to the next, and what that is among the rows around it."""
    steps = np.diff(time)
    usual = running_median(steps, 7)
    usual[[0, -1]] = np.median(steps[:7]), np.median(steps[-7:])
    return np.append(steps, usual[-1]), np.append(usual, usual[-1])


def with_gaps_as_breaks(split: Split, time: Floats) -> Split:
    """A gap of over half a cycle has probably held a backwash, so no cycle spans it."""
    steps, usual = usual_steps(time)
    cycle = np.median(np.diff(time[split.cycle_starts()]))
    filters = split.code == PRODUCT
    after = np.append(False, (steps > np.maximum(LONG_GAP * usual, cycle / 2))[:-1] & filters[:-1])
    return replace(split, unlogged=split.unlogged | (after & filters))


def durations_of(curve: RunUnderRepair, split: Split, says_gaps: bool) -> Floats:
    """A row before a gap in the log holds for the usual time, unless it is one of a rest."""
    steps, usual = usual_steps(curve.time)
    is_gap = (steps > LONG_GAP * usual) & ~np.isin(split.code, (PAUSE, CLEAN))
    if says_gaps and len(rows := np.flatnonzero(is_gap).tolist()):
        hours = (steps - usual)[is_gap].sum() / 3600
        curve.say(
            "gap",
            f"Counted neither time nor filtrate in {counted(len(rows), 'gap')} of the log, "
            f"{hours:.3g} h in all, after {curve.listed(rows)}.",
            [(row, row + 1) for row in rows],
        )
    is_gap |= np.append(split.unlogged[1:], False) & (steps > 1.5 * usual)
    return np.where(is_gap, usual, steps)


def rates_of_total(
    curve: RunUnderRepair, code: Codes, kinds: tuple[int, ...], drop: float
) -> tuple[Floats, Flags]:
    """A total's rate from each row to the next, and where it is an estimate.

    In phases of these `kinds`, a jump such as that of an emptied vessel is bridged.
    """
    assert curve.value is not None
    steps, gains = np.diff(curve.time), np.diff(curve.value)
    rates, bridged = gains / steps, np.zeros(len(steps), bool)
    for kind in {*kinds} & {PRODUCT, WATER, FLUSH}:
        if len(rows := np.flatnonzero(code[:-1] == kind)) >= ENOUGH_ROWS:
            time, total = (np.append(0, np.cumsum(x[rows])) for x in (steps, gains))
            survey = survey_total(time, total, drop, coarse_clock=False)
            # The flow also leaps after each backwash, but not backward, nor to twice its peaks.
            peaks = maximum_filter1d(running_median(rates[rows], 5), 11)
            is_far = (gains[rows] < 0) | (rates[rows] > 2 * peaks)
            jumps = _wanted(curve, "shift", rows, spread_from(survey.jumps & is_far, survey.jumps))
            rates[rows[jumps]] = np.interp(time[:-1][jumps], survey.bins.middle, survey.bins.rate)
            bridged[rows[jumps]] = True
    forward = np.isin(code[:-1], (PRODUCT, WATER))
    fastest = _FASTEST_BACKWASH * gains[forward & ~bridged].sum() / steps[forward & ~bridged].sum()
    for kind in {*kinds} & {BACKWASH, CLEAN}:
        if len(rows := np.flatnonzero(code[:-1] == kind)):
            jumps = _wanted(curve, "shift", rows, np.abs(rates[rows]) > fastest)
            rates[rows[jumps]], bridged[rows[jumps]] = np.median(rates[rows]), True
    if bridged.any():
        starts, stops = edges_of(bridged)
        curve.say(
            "shift",
            f"Bridged {counted(len(starts), 'jump')} in the total, as of an emptied vessel, at "
            f"{curve.listed(starts.tolist())}.",
            list(zip(starts.tolist(), stops.tolist(), strict=True)),
        )
    return np.append(rates, rates[-1]), np.append(bridged, False)


def _wanted(curve: RunUnderRepair, kind: str, rows: np.ndarray, flags: Flags) -> Flags:
    found = rows[flags].tolist()
    flags[flags.copy()] = curve.allowed(
        kind, [(row, min(row + 1, len(curve.time) - 1)) for row in found]
    )
    return flags


def without_faults(
    curve: RunUnderRepair, values: Floats, code: Codes, what: str
) -> tuple[Floats, Flags]:
    """Replace readings of the product that are twice, or under half, those on both sides.

    The rule for a test's spikes would also cut off the peak of each cycle.
    """
    rows, bridged = np.flatnonzero(code == PRODUCT), np.zeros(len(code), bool)
    own = values[rows]
    level = running_median(own, 5)
    noise = OUTLIER * noise_in(own)
    odd = (own > 2 * level + noise) | (own < level / 2 - noise)
    # Beside a break, a reading may be on its way up or down.
    inner = np.append(np.diff(rows) == 1, False) & np.append(False, np.diff(rows) == 1)
    odd = _wanted(curve, f"{what} spike", rows, odd & (inner | (np.abs(own) > 5 * level)))
    if not odd.any():
        return values, bridged
    values, found = values.copy(), rows[odd].tolist()
    values[found], bridged[found] = level[odd], True
    curve.say(
        f"{what} spike",
        f"Smoothed over {counted(len(found), 'spike')} in the {what}, at {curve.listed(found)}.",
        [(row, row) for row in found],
    )
    return values, bridged


def signed(flux: Floats, pressure: Floats, code: Codes) -> Floats:
    """Nothing passes in a pause, and a backwash flows backward even if its meter has no sign."""
    flux = np.where(code == PAUSE, 0.0, flux)
    rows, forward = code == BACKWASH, np.isin(code, (PRODUCT, WATER))
    if np.isfinite(flux[rows]).any():
        flow, usual = np.nanmedian(flux[rows]), np.median(flux[forward])
        driven = np.abs(np.nan_to_num(pressure[rows])) > 0.25 * np.median(pressure[forward])
        if flow > 0.25 * usual:
            flux[rows] = -np.abs(flux[rows])
        elif abs(flow) < 0.05 * usual and driven.mean() > 0.5 and np.ptp(pressure[forward]):
            # The backwash does not pass the filtrate's meter.
            flux[rows] = np.nan
    return flux


def with_unlogged_backwashes(timeline: Timeline, unlogged: Flags) -> Timeline:
    """With a row for each backwash that has none. It has no readings."""
    rows = np.flatnonzero(unlogged[1:]) + 1
    if not len(rows):
        return timeline
    before, after = timeline.time[rows - 1], timeline.time[rows]
    held = timeline.duration[rows - 1]
    rest = after - before - held
    has_time = (rest > held / 2) & (rest < LONG_GAP * held)
    # Each logged row holds until the next, so those of backwashes already make up for the missed.
    is_counted = np.isfinite(timeline.flux[timeline.code == BACKWASH]).any()
    new: dict[str, Any] = {
        "time": np.where(rest > held / 2, before + held, (before + after) / 2),
        "duration": np.where(has_time, rest, 0.0),
        "flux": np.where(is_counted & ~has_time, 0.0, np.nan),
        "pressure": np.nan,
        "temperature": timeline.temperature[rows],
        "code": BACKWASH,
        "bridged": True,
        "in_curve": False,
    }
    new = {name: np.insert(getattr(timeline, name), rows, x) for name, x in new.items()}
    return replace(timeline, **new)
