"""The phases that a log's state column or its user names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from porekit.errors import InputError, named, nearest, worded
from porekit.formats.logs.log import Log
from porekit.formats.logs.states import usual_phase
from porekit.measuring.arrays import Flags, edges_of
from porekit.measuring.phases import BACKWASH, KINDS, PAUSE, PRODUCT, WATER, first_rows
from porekit.measuring.repairs.curve import MOST_LISTED
from porekit.measuring.splitting.breaks import Split

# As a state, this stands for all that are not named.
_OTHER = "other"


class StatedPhase(NamedTuple):
    """In seconds on the log's clock. An open end is infinite."""

    code: int
    start: float
    stop: float


def code_of(word: str, setting: str, given: str) -> int:
    kind = word.strip().lower()
    if kind not in KINDS and (kind := usual_phase(word) or kind) not in KINDS:
        raise InputError(
            f"{named(setting)} is {given[:60]!r}, but {word.strip()[:40]!r} is no phase. "
            + nearest(word, KINDS),
            setting,
        )
    return KINDS.index(kind)


def _plain(state: str) -> str:
    """10, 10.0 and 10,00 are one program."""
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", plain := " ".join(state.casefold().split()))
    return number[1] if number else plain


def named_states(given: Sequence[Any]) -> dict[str, int]:
    """The phase of each state, from texts such as "10=product" or "2,4=pause"."""
    found: dict[str, int] = {}
    for text in map(str, given):
        states, equals, kind = text.rpartition("=")
        if not equals or not states.strip():
            raise InputError(
                f"{named('state')} is {text[:60]!r}, but must be a state and its phase, such as "
                '"10=product".',
                "state",
            )
        code = code_of(kind, "state", text)
        for state in {states, *states.split(",")}:
            if found.setdefault(_plain(state), code) != code:
                raise InputError(f"{named('state')} gives {state!r} two phases.", "state")
    return found


def with_phases_for_states(log: Log, given: Mapping[str, int]) -> Log:
    """The log with `KINDS` as its states, and without the rows that filter but lack a reading."""
    if log.state is None:
        if given:
            raise InputError(
                f"{log.origin}: {named('state')} needs {named('state_column')}.", "state_column"
            )
        return log
    codes = np.array([_code(state, given) for state in log.states], np.int8)
    # Above its first entry, a column that is written only at changes shows nothing.
    codes[0] = PRODUCT
    code = codes[log.state]
    if (code < 0).any():
        _refuse_states(log, code < 0)
    log = replace(log, state=code, states=KINDS)
    lacks = np.any([np.isnan(x) for x in (log.value, log.pressure) if x is not None], axis=0)
    if len(lost := log.line[lacks := lacks & np.isin(code, (PRODUCT, WATER))]):
        note = f"Passed over {len(lost):,} of the rows, from line {lost[0]}, for want of a reading."
        log = replace(log.rows(~lacks), notes=(*log.notes, note))
    return log


def _code(state: str, given: Mapping[str, int]) -> int:
    kind = usual_phase(state)
    return given.get(_plain(state), KINDS.index(kind) if kind else given.get(_OTHER, -1))


def _refuse_states(log: Log, unknown: Flags) -> None:
    assert log.state is not None
    counts = np.bincount(log.state[unknown])
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    states = [log.states[n][:40] for n in order]
    listed = ", ".join(map(repr, states[: 3 * MOST_LISTED])) + ", ..." * (
        len(states) > 3 * MOST_LISTED
    )
    kind = "product" if unknown.mean() > 0.5 else "pause"
    example = worded(f'state=["{states[0]}={kind}"]', f'--state "{states[0]}={kind}"')
    raise InputError(
        f"{log.origin}, line {log.line[np.argmax(unknown)]}: the "
        f"{'states ' + listed + ' are' if len(states) > 1 else 'state ' + listed + ' is'} not "
        f"known. Name the phase of each, as in {example}, where {_OTHER!r} stands for the rest. "
        f"The phases are {', '.join(KINDS)}. To go by the flow and the pressure instead, set "
        f"{named('state_column')} to none.",
        "state",
    )


def corrected(split: Split, time: Any, stated: Sequence[StatedPhase], at_rest: Flags) -> Split:
    """With the user's phases. One with no end lasts until the next such one starts.

    Where the filter is `at_rest`, product and water remain a pause. A flush may bypass it.
    """
    code, unlogged = split.code.copy(), split.unlogged.copy()
    ordered = sorted(stated, key=lambda phase: (phase.start, -phase.stop))
    starts = [phase.start for phase in ordered if np.isinf(phase.stop)]
    for phase in ordered:
        stop = phase.stop
        if np.isinf(stop):
            stop = min((start for start in starts if start > phase.start), default=stop)
        rows = slice(*np.searchsorted(time, [phase.start, stop]))
        if phase.code == PRODUCT and _has_several_breaks(split.rows(rows)):
            continue
        code[rows], unlogged[rows] = phase.code, False
        if phase.code <= WATER:
            code[rows][at_rest[rows]] = PAUSE
    return Split(code, unlogged)


def _has_several_breaks(split: Split) -> bool:
    """Product that spans several backwashes only says where a plant's cycles begin and end."""
    return len(edges_of(split.code >= BACKWASH)[0]) + int(split.unlogged.sum()) > 1


def summary(code: Any, unlogged: int) -> str:
    """As in "3 backwashes and 1 pause"."""
    counts = np.bincount(code[first_rows(code)], minlength=len(KINDS))
    counts[BACKWASH] += unlogged
    nouns = {"water": "water test", "clean": "chemical cleaning"}
    parts = [
        f"{count:,} {nouns.get(kind, kind)}{('es' if kind[-1] == 'h' else 's') * (count > 1)}"
        for kind, count in zip(KINDS[1:], counts[1:].tolist(), strict=True)
        if count
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
