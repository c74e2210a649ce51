"""Interpolating a curve across knocks, shifts and pauses, and recording each repair."""

import numpy as np

from porekit.measuring.arrays import Flags, Floats
from porekit.measuring.repairs.curve import MOST_LISTED, RunUnderRepair, Span
from porekit.measuring.repairs.gaps import Gap
from porekit.units.wording import counted


def close_gaps(curve: RunUnderRepair, gaps: list[Gap]) -> None:
    assert curve.value is not None
    if not (gaps := _allowed(curve, gaps)):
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
    _refuse_large_gaps(curve, gaps, gains, first, last)
    _say_gaps(curve, inner, gains[first:last].sum())
    if first:
        curve.say(
            gaps[0].kind,
            f"Left out disturbed readings before {curve.at(first)}, up to line "
            f"{curve.line(first - 1)}.",
            [(0, first)],
            curve.line(0),
        )
        curve.counts_from_start = False
    if last < last_row:
        curve.say(
            gaps[-1].kind,
            f"Left out disturbed readings after {curve.at(last)}, from line "
            f"{curve.line(last + 1)}.",
            [(last, last_row)],
            curve.line(last + 1),
        )
    curve.value = curve.value[0] + np.append(0, np.cumsum(gains))
    wanted = np.zeros(len(curve.time), bool)
    wanted[first : last + 1] = True
    cut_pauses(curve, [gap for gap in inner if gap.kind == "pause"], wanted)


def _allowed(curve: RunUnderRepair, gaps: list[Gap]) -> list[Gap]:
    undone: set[Gap] = set()
    for kind in ("knock", "shift", "pause"):
        own = [gap for gap in gaps if gap.kind == kind]
        allowed = curve.allowed(kind, _spans(own))
        undone.update(gap for gap, is_allowed in zip(own, allowed, strict=True) if not is_allowed)
    return [gap for gap in gaps if gap not in undone]


def _spans(gaps: list[Gap]) -> list[Span]:
    return [(gap.first, gap.last) for gap in gaps]


def _refuse_large_gaps(
    curve: RunUnderRepair, gaps: list[Gap], gains: Floats, first: int, last: int
) -> None:
    """The rows from `first` to `last` are kept, and `gains` are bridged already."""
    assert curve.value is not None
    kept = max(gains[first:last].sum(), 1e-300)
    shifts = [gap for gap in gaps if gap.kind == "shift"]
    inner = [gap for gap in shifts if first <= gap.first and gap.last <= last]
    ends = [gap for gap in shifts if gap.first < first or gap.last > last]
    # One jump may be an object put on the balance, but repeated jumps are the filtrate itself.
    leaps = [curve.value[gap.last] - curve.value[gap.first] - gap.gain for gap in inner]
    rises = [leap for leap in leaps if leap > 0]
    ignored = min(sum(rises), sum(leaps)) if len(rises) > 2 else 0.0
    lost = sum(gap.gain for gap in ends) + max(ignored, 0)
    for among, share, repair in (
        (inner, sum(gap.gain for gap in inner) / kept, "estimating the filtrate there"),
        (shifts, lost / (kept + lost), "leaving that out"),
    ):
        if among:
            worst = max(among, key=lambda gap: gap.gain)
            cause = (
                f"the readings are disturbed from {curve.at(worst.first)} to {curve.at(worst.last)}"
            )
            others = f" and in {counted(len(among) - 1, 'other place')}" * (len(among) > 1)
            curve.refuse_if_large(share, cause + others, repair)


def _say_gaps(curve: RunUnderRepair, gaps: list[Gap], whole: float) -> None:
    assert curve.value is not None
    if knocks := [gap for gap in gaps if gap.kind == "knock"]:
        places = curve.listed([gap.first + 1 for gap in knocks])
        sentence = f"Smoothed over {counted(len(knocks), 'knock')}, at {places}."
        curve.say("knock", sentence, _spans(knocks))
    shifts = [gap for gap in gaps if gap.kind == "shift"]
    for gap in shifts[:MOST_LISTED]:
        shift = curve.value[gap.last] - curve.value[gap.first] - gap.gain
        emptied = -shift > max(0.05 * whole, gap.gain)
        curve.say(
            "shift",
            f"Bridged {'an emptied vessel' if emptied else 'a shift'} "
            f"({'+' * bool(shift > 0)}{curve.amount(shift)}) from {curve.at(gap.first)} to "
            f"{curve.at(gap.last)}, with {curve.amount(gap.gain)} at the flow on either side.",
            _spans([gap]),
            curve.line(gap.first + 1),
        )
    if more := shifts[MOST_LISTED:]:
        places = curve.listed([gap.first for gap in more])
        curve.say("shift", f"Bridged {counted(len(more), 'more shift')}: {places}.", _spans(more))


def cut_pauses(curve: RunUnderRepair, pauses: list[Gap], wanted: Flags | None = None) -> None:
    wanted = np.ones(len(curve.time), bool) if wanted is None else wanted
    lost, pauses = np.zeros(len(curve.time)), _allowed(curve, pauses)
    for pause in pauses:
        curve.pauses.append((int(curve.rows[pause.first]), int(curve.rows[pause.last])))
        lost[pause.last] = curve.time[pause.last] - curve.time[pause.first] - pause.duration
        wanted[pause.first + 1 : pause.last] = False
    if pauses:
        curve.say(
            "pause",
            f"Took {counted(len(pauses), 'pause')} in the flow out of the time, {lost.sum():.4g} s "
            f"in all, at {curve.listed([pause.first for pause in pauses])}.",
            _spans(pauses),
        )
    curve.time = curve.time - np.cumsum(lost)
    curve.keep(wanted)
