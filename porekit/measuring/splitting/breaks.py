"""What the breaks in a log's filtration are: pauses or backwashes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from porekit.measuring.arrays import Flags, Floats, Rows, edges_of
from porekit.measuring.phases import BACKWASH, PAUSE, PRODUCT, Codes
from porekit.measuring.repairs.robust import OUTLIER, running_median
from porekit.measuring.splitting.signals import Signals, flags_of, noise_in

# With this many breaks, their medians show what they do. `repairs/cycles.py` judges fewer.
MANY = 8
_FEWEST_ROWS = 4
# A fall of the resistance is that between the means of this many rows on either side.
_FALL_ROWS = 5
# A stop of this long (s) may be more than a backwash.
_SHORTEST_REST = 300.0


@dataclass(frozen=True)
class Split:
    """The phase of each row."""

    code: Codes
    # The rows that follow a backwash of which the log has no row.
    unlogged: Flags

    @classmethod
    def of(cls, code: Codes) -> "Split":
        return cls(code, np.zeros(len(code), bool))

    def rows(self, which: slice) -> "Split":
        return Split(self.code[which], self.unlogged[which])

    def cycle_starts(self) -> Rows:
        active = np.flatnonzero(self.code != PAUSE)
        is_product = self.code[active] == PRODUCT
        resumes = np.diff(is_product.astype(np.int8), prepend=0) > 0
        return np.asarray(active[resumes | (is_product & self.unlogged[active])])

    @property
    def is_cycled(self) -> bool:
        return len(self.cycle_starts()) > 1

    def spells(self) -> tuple[Rows, Rows]:
        """The first row of each unbroken spell of product, and the row after its last."""
        starts, stops = edges_of(self.code == PRODUCT)
        inner = np.flatnonzero(self.unlogged & (self.code == PRODUCT))
        inner = inner[~np.isin(inner, starts)]
        return np.sort(np.append(starts, inner)), np.sort(np.append(stops, inner))


def _ends(signals: Signals, starts: Rows, stops: Rows) -> tuple[Floats, Floats]:
    """The first and last resistance of each spell, by a line that avoids its unsettled ends."""
    total, count = np.append(0, np.cumsum(signals.resistance)), stops - starts
    edge, width = count // 8, np.maximum(count // 4, 1)
    early = (total[starts + edge + width] - total[starts + edge]) / width
    late = (total[stops - edge] - total[stops - edge - width]) / width
    return early - (late - early) / 2, late + (late - early) / 2


def _scatter(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values))) / 0.6745)


def _cleans_on_the_whole(signals: Signals, split: Split) -> bool:
    starts, stops = split.spells()
    if len(starts) <= MANY or np.median(stops - starts) < 2 * _FEWEST_ROWS:
        return False
    first, last = _ends(signals, starts, stops)
    recovery, fouling = last[:-1] - first[1:], np.median(last - first)
    error = 1.25 * _scatter(recovery) / np.sqrt(len(recovery))
    return bool(np.median(recovery) > max(0.005, 5 * error, fouling / 4) and fouling > 0)


def _is_periodic(times: Floats) -> bool:
    spacings = np.diff(times)
    return len(times) >= MANY and _scatter(spacings) < 0.1 * float(np.median(spacings))


def _falls(signals: Signals, rows: Rows) -> tuple[Floats, float]:
    """How far the resistance has just fallen at each of these rows, and what noise may give."""
    count, resistance = _FALL_ROWS, signals.resistance[rows]
    if len(rows) <= 4 * count:
        return np.zeros(len(rows)), np.inf
    total = np.append(0, np.cumsum(running_median(resistance, 5)))
    fall = (2 * total[count:-count] - total[: -2 * count] - total[2 * count :]) / count
    return np.pad(fall, (count, count - 1)), OUTLIER * noise_in(resistance) * np.sqrt(2 / count)


def _peaks(fall: Floats, least: float) -> Rows:
    peaks = np.flatnonzero((fall > least) & (fall == maximum_filter1d(fall, 2 * _FALL_ROWS + 1)))
    return peaks[np.diff(peaks, prepend=-2 * _FALL_ROWS) > _FALL_ROWS]


def _stops(signals: Signals) -> Flags:
    """With the few rows between two stops, in which valves move, as part of them."""
    starts, stops = edges_of(~signals.stopped)
    count = stops - starts
    if not len(count):
        return signals.stopped
    # The length of the spell in which the median row lies.
    ordered = np.sort(count)
    usual = ordered[np.searchsorted(np.cumsum(ordered), count.sum() / 2)]
    brief = count < min(usual / 20, 3 * _FEWEST_ROWS)
    brief &= (starts > 0) & (stops < len(signals.time))
    return signals.stopped | flags_of(starts[brief], stops[brief], len(signals.time))


def as_pauses(signals: Signals) -> Split:
    return Split.of(np.where(_stops(signals), PAUSE, PRODUCT).astype(np.int8))


def plain_cycles(signals: Signals, split: Split) -> Split | None:
    """The backwashes, if the log plainly has many. `split` has its breaks as pauses."""
    time, code = signals.time, split.code
    reversals = edges_of(signals.reversed & (code == PAUSE))[0]
    share = signals.reversed.mean()
    # Draining a vessel reverses its total too, but gives back all that was gained.
    keeps_most = (
        not signals.flow
        or signals.flow.values.mean() > 0.4 * signals.flow.usual * (code == PRODUCT).mean()
    )
    agree = len(signals.logged) == 2 and np.all([x.reversed for x in signals.logged], axis=0)
    if share < 0.4 and (
        len(edges_of(np.atleast_1d(agree))[0]) > 1 or (keeps_most and _is_periodic(time[reversals]))
    ):
        return with_backwashes(signals, split)
    if _cleans_on_the_whole(signals, split):
        return with_backwashes(signals, split)
    # A logger may leave the backwashes out, with or without a leap in its time.
    steps = np.diff(time, prepend=time[0])
    leaps = replace(split, unlogged=steps > 1.5 * np.median(steps))
    if _cleans_on_the_whole(signals, leaps) and leaps.is_cycled:
        return leaps
    rows = np.flatnonzero(code == PRODUCT)
    fall, noise = _falls(signals, rows)
    after = rows[_peaks(fall, max(0.05, noise))]
    falls = replace(split, unlogged=flags_of(after, after + 1, len(code)))
    if _is_periodic(time[falls.unlogged]) and _cleans_on_the_whole(signals, falls):
        return falls
    return None


def with_backwashes(signals: Signals, split: Split) -> Split:
    """In a log that has backwashes, tell them from the pauses."""
    code, time = split.code.copy(), signals.time
    starts, stops = edges_of(code == PAUSE)

    def has(flags: Flags) -> Flags:
        total = np.append(0, np.cumsum(flags))
        return np.asarray(total[stops] > total[starts])

    if len(starts) and has(signals.reversed).mean() > 0.3:
        starts, stops = edges_of((code == PAUSE) & signals.reversed)
        # A reversal that is far shorter than the others is a knock on the balance.
        usual = np.quantile(stops - starts, 0.75)
        real = stops - starts >= (usual - 1) * 0.6
        code[flags_of(starts[real], stops[real], len(code))] = BACKWASH
    elif (dips := has(signals.interrupted) & (starts > 0)).any():
        # Nothing shows the backwash but a dip. A far shorter one is an instrument's dropout, and
        # a far longer one is a backwash followed by a rest.
        starts, stops = starts[dips], stops[dips]
        usual = np.median(stops - starts)
        lasts = time[np.minimum(stops, len(time) - 1)] - time[starts]
        is_long = lasts > max(3 * np.median(lasts), _SHORTEST_REST)
        stops = np.where(is_long, np.minimum(starts + int(usual), stops), stops)
        real = stops - starts > usual / 4
        code[flags_of(starts[real], stops[real], len(code))] = BACKWASH
    return replace(split, code=code)


def with_backwashes_near(signals: Signals, split: Split, rows: Rows, reach: int) -> Split:
    """End a cycle within `reach` rows after each of these, unless one ends there already."""
    code, unlogged = split.code.copy(), split.unlogged.copy()
    rests = edges_of(code == PAUSE)
    for row in rows.tolist():
        near = slice(max(row - reach // 2, 1), row + reach + 1)
        if unlogged[near].any() or not np.isin(code[near], (PRODUCT, PAUSE)).all():
            continue
        if (code[near] == PAUSE).any():
            first = near.start + int(np.argmax(code[near] == PAUSE))
            rest = np.searchsorted(rests[1], first, side="right")
            code[rests[0][rest] : rests[1][rest]] = BACKWASH
        elif len(resistance := signals.resistance[near]) > 1:
            # The place that best parts these rows into a higher level and a lower one.
            unlogged[near.start + 1 + np.argmax(np.cumsum(resistance - resistance.mean())[:-1])] = (
                True
            )
    return Split(code, unlogged)


def with_missed_backwashes(signals: Signals, split: Split) -> Split:
    """A backwash that is shorter than the time between two rows may have none of them.

    The resistance then falls within a cycle, by about as much as between the cycles.
    """
    firsts, (starts, stops) = split.cycle_starts(), edges_of(split.code != PRODUCT)
    if len(starts) and np.median(stops - starts) > 2:
        return split
    rows = np.flatnonzero(split.code == PRODUCT)
    fall, noise = _falls(signals, rows)
    known = np.searchsorted(rows, firsts[1:])
    if (usual := float(np.median(fall[known]))) < noise:
        return split
    peaks = _peaks(fall, max(usual / 2, noise))
    # Beside a known backwash or the log's end, a fall is only that of unsettled rows.
    bounds = np.r_[0, known, len(rows)]
    apart = max(_FALL_ROWS, np.diff(bounds).min() // 8)
    nearest = np.searchsorted(bounds, peaks - apart)
    is_new = nearest == np.searchsorted(bounds, peaks + apart, side="right")
    return with_backwashes_near(signals, split, rows[peaks[is_new]] - 2, 6)
