"""One sweep with the flow, which mixes each vertex's inflows once all of them are known.

A vertex fetches what arrives through its own row's pores. What arrives through other rows was sent
ahead by their vertices, which came earlier. Between the parts of a large network all is fetched,
and a vertex waits until the other part has got far enough.
"""

from functools import partial

import numpy as np

from porekit.compiled import Floats, Indices, Integers, kernel, prefetch
from porekit.errors import ComputeError
from porekit.numerics.layout import Offsets, Wiring
from porekit.numerics.parts import NO_SEAMS, Partition
from porekit.numerics.threads import thread_count, together

# Concentrations below this count as 0. Products of smaller ones are denormal, and slow.
TRACE = 1e-120
UNKNOWN = -1.0
# The sweep jumps about in memory, so it prefetches the row that is this many vertices ahead.
AHEAD = 16
# A thread that has found its parts waiting so often, for about a millisecond, gives them up.
PATIENCE = 20_000

# The wiring and the seams; the order, fluxes and passing shares; and what the sweep fills in.
Arrays = tuple[
    Offsets, Indices, Indices, Offsets, Indices, Integers, Floats, Floats, Floats, Floats, Floats
]


class Sweep:
    """Both ways return the concentration at each vertex, and at each pore's upstream end."""

    def __init__(
        self, wiring: Wiring, downhill: Integers, flux: Floats, passing: Floats, entering: Floats
    ) -> None:
        self._wiring, self._inlet = wiring, downhill.size
        self._found = np.zeros(downhill.size + 2), entering
        # The fluid and the foulant that have been sent to each vertex, side by side.
        sent = np.zeros(2 * downhill.size + 4)
        sent[-4] = sent[-3] = 1
        self._numbers = downhill, flux, passing, sent, *self._found

    def whole(self) -> tuple[Floats, Floats]:
        arrays, inlet = (*self._wiring, *NO_SEAMS, *self._numbers), self._inlet
        scratch = self._scratch()
        for turn, end in ((inlet, inlet + 1), (0, inlet), (inlet + 1, inlet + 2)):
            _mix(arrays, scratch, 0, turn, end)
        return self._found

    def in_parts(self, partition: Partition) -> tuple[Floats, Floats]:
        """Each part's vertices must be in an order of their own."""
        arrays, inlet = (*self._wiring, *partition.seams, *self._numbers), self._inlet
        self._found[0].fill(UNKNOWN)
        _mix(arrays, self._scratch(), 0, inlet, inlet + 1)
        spans = np.array([(first, first, min(end, inlet)) for first, end, _ in partition.parts])
        shares = np.array_split(spans, min(thread_count(), len(spans)))
        together([partial(_mix_in_turns, arrays, self._scratch(), own) for own in shares])
        # Where cores are too few for the threads to keep pace, one finishes alone.
        if not _mix_in_turns(arrays, self._scratch(), spans):
            raise ComputeError("The flow runs in a circle, so its pressures are not right.")
        _mix(arrays, self._scratch(), 0, inlet + 1, inlet + 2)
        return self._found

    def _scratch(self) -> Indices:
        return np.empty(self._wiring.rows.size + 1, np.uint32)


@kernel
def _mix_in_turns(arrays: Arrays, leaving: Indices, spans: Integers) -> bool:
    """Take each part as far as it can go, again and again. False if they are given up."""
    idle = 0
    while idle < PATIENCE:
        idle, is_done = idle + 1, True
        for part in range(spans.shape[0]):
            first, turn, end = spans[part, 0], spans[part, 1], spans[part, 2]
            reached = _mix(arrays, leaving, first, turn, end)
            if reached > turn:
                spans[part, 1], idle = reached, 0
            is_done &= reached == end
        if is_done:
            return True
    return False


@kernel
def _mix(arrays: Arrays, leaving: Indices, first: int, start: int, end: int) -> int:
    """Take these turns, in the part that begins at `first`. Returns the turn that must wait."""
    starts, rows, columns, seam_starts, seams = arrays[:5]
    downhill, flux, passing, sent, concentration, entering = arrays[5:]
    for turn in range(start, end):
        row = np.uint32(downhill[turn] if turn < downhill.size else turn)
        if turn + AHEAD < end:
            soon = starts[np.uint32(downhill[turn + AHEAD])]
            prefetch(columns, soon)
            for line in (soon, soon + np.uint64(8)):
                prefetch(flux, line)
                prefetch(passing, line)
                prefetch(entering, line)
        fluid, foulant, count = sent[2 * row], sent[2 * row + 1], np.uint64(0)
        if seams.size:
            for entry in range(seam_starts[row], seam_starts[row + 1]):
                seam = seams[entry]
                source = columns[seam] if flux[seam] > 0 else rows[seam]
                if source != row and abs(flux[seam]) > 0:
                    # Another thread stores this once, and it is all that we need from there.
                    if concentration[source] == UNKNOWN:
                        return turn
                    if source > row:
                        fluid -= flux[seam]
                        foulant -= flux[seam] * passing[seam] * concentration[source]
        # LLVM would unroll a `for`, and each of the branches that that adds would mispredict.
        pore = starts[row]
        while pore < starts[row + 1]:
            forward, share, upstream = flux[pore], passing[pore], concentration[columns[pore]]
            fluid += max(forward, 0.0)
            foulant += max(forward, 0.0) * share * upstream
            # Written always and kept only if it flows out: a branch here would mispredict too.
            leaving[count] = pore
            # An outflow's share must outlast this, though `entering` may be `passing` itself.
            entering[pore] = share if forward < 0 else upstream
            count += np.uint64(forward < 0)
            pore += np.uint64(1)
        concentration[row] = mixed = foulant / fluid if foulant > TRACE * fluid else 0.0
        for index in range(count):
            out = leaving[index]
            if columns[out] >= first:
                sent[2 * columns[out]] -= flux[out]
                sent[2 * columns[out] + 1] -= flux[out] * passing[out] * mixed
            entering[out] = mixed
    return end
