"""One run of a log while it is repaired, with the record of what was done."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from porekit.errors import InputError, named
from porekit.measuring.arrays import FEWEST_ROWS, Flags, Floats, Rows
from porekit.measuring.repairs.record import UNDOABLE, Repair, Undo

# The first and the last row of a stretch.
Span = tuple[int, int]
MOST_LISTED = 4
# No repair estimates, or leaves out, more than this share of a run.
LARGE_SHARE = 0.2


@dataclass
class RunUnderRepair:
    """The rows of a run as they are being repaired. Values stay in the log's own unit."""

    # Each row's index among the rows that were read.
    rows: Rows
    time: Floats
    # A running total or a rate; None where only a pump's pressure was logged.
    value: Floats | None
    pressure: Floats | None
    unit: str
    # Formats the time of a row that was read, for messages.
    when: Callable[[int], str]
    # The line in the file of each row that was read.
    lines: Rows
    # The time of each row that was read, on the log's clock.
    clock: Floats
    # Whether time 0 is known to be the start of filtration.
    counts_from_start: bool
    # What the user says: the reading with an empty vessel, and whether the tank ran dry.
    tare: float | None = None
    feed_ran_out: bool = False
    undo: Sequence[Undo] = ()
    # Whether backwashes are still to be looked for.
    may_be_cycled: bool = True
    # The row that opens the next phase, if it also gives the last reading of this total.
    closing_row: int | None = None
    # What the repairs find. `Measurement` defines both.
    flow_stopped: bool = False
    tare_is_unknown: bool = False
    bridged: Flags = field(init=False)
    repairs: list[Repair] = field(default_factory=list)
    # The rows that were read just before and just after each pause that was taken out.
    pauses: list[tuple[int, int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.bridged = np.zeros(len(self.time), bool)

    def copy(self) -> "RunUnderRepair":
        return replace(self, repairs=[*self.repairs], pauses=[*self.pauses])

    def say(
        self, kind: str, sentence: str, spans: Sequence[Span] = (), line: int | None = None
    ) -> None:
        """Record a repair. With a `line`, it can be undone apart from others of its kind."""
        key = str(Undo(kind, line)) if kind in UNDOABLE else None
        self.repairs.append(Repair(kind, sentence, self._times(spans), key))

    def allowed(self, kind: str, spans: Sequence[Span]) -> list[bool]:
        """Whether each of these repairs is to be made. Those that the user undoes are recorded."""
        allowed = [True] * len(spans)
        for undo in (undo for undo in self.undo if undo.kind == kind):
            mine = [
                n
                for n, (first, last) in enumerate(spans)
                if undo.line is None or self.line(first) <= undo.line <= self.line(last)
            ]
            for n in mine:
                allowed[n] = False
            if mine:
                places = self.listed([spans[n][0] for n in mine])
                sentence = f"Did not repair the {kind} at {places}, as {named('undo')} says."
                times = self._times([spans[n] for n in mine])
                self.repairs.append(Repair(kind, sentence, times, str(undo), undone=True))
        return allowed

    def _times(self, spans: Sequence[Span]) -> tuple[tuple[float, float], ...]:
        times = self.clock[self.rows[np.array(spans, np.int64).reshape(-1, 2)]]
        return tuple((first, last) for first, last in times.tolist())

    def keep(self, which: slice | Flags) -> None:
        self.rows, self.time, self.bridged = self.rows[which], self.time[which], self.bridged[which]
        self.value = None if self.value is None else self.value[which]
        self.pressure = None if self.pressure is None else self.pressure[which]
        if len(self.time) < FEWEST_ROWS:
            raise InputError(
                f"only {len(self.time)} rows show filtration, and a curve needs {FEWEST_ROWS}."
            )

    def refuse_if_large(self, share: float, cause: str, repair: str) -> None:
        if share > LARGE_SHARE:
            raise InputError(
                f"{cause}, and {repair} would affect {share:.0%} of the run. Choose the part to "
                f"read with {named('start')} and {named('stop')}."
            )

    def line(self, row: int) -> int:
        return int(self.lines[self.rows[row]])

    def at(self, row: int) -> str:
        return self.when(int(self.rows[row]))

    def listed(self, rows: list[int]) -> str:
        more = len(rows) - MOST_LISTED
        return ", ".join(map(self.at, rows[:MOST_LISTED])) + f" and {more:,} more" * (more > 0)

    def amount(self, value: float) -> str:
        return f"{value:.4g} {self.unit}"
