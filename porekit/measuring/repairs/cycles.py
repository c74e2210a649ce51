"""Detecting a few backwashes in what would otherwise be repaired as one curve."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from porekit.measuring.arrays import Flags, Floats, Rows
from porekit.measuring.repairs.curve import RunUnderRepair
from porekit.measuring.repairs.robust import (
    ENOUGH_ROWS,
    OUTLIER,
    Bins,
    bins_of_rate,
    highest_from,
    local_noise,
    noise_of,
    running_median,
    scatter_of,
    stretches,
)

# Under this share of its level on either side, a flow or a pressure is interrupted.
_INTERRUPTED = 0.25
_FEWEST_BINS = 4


@dataclass(frozen=True)
class Break:
    """A break between two filtration periods. Changes are in the log of the resistance."""

    # The last row before it.
    row: int
    is_interruption: bool
    # The duration of the period before it, as a share of the log's.
    spell: float
    # The rise in the period before it, the fall across it, and the standard error of each.
    fouling: float
    recovery: float
    error: float

    @property
    def cleans(self) -> bool:
        """A pause also lowers the resistance, but by only a small share of the fouling."""
        least, share = (0.02, 0.3) if self.is_interruption else (0.1, 0.5)
        return self.recovery > max(
            least, 4 * self.error, share * self.fouling
        ) and self.fouling > max(3 * self.error, self.recovery / 4)


class BackwashesFound(Exception):
    """The run is several curves, and must be split before anything in it is repaired."""

    def __init__(self, rows: Rows, reach: int) -> None:
        # Each backwash is within `reach` rows after one of these rows of the log.
        self.rows, self.reach = rows, reach


def check_for_backwashes(curve: RunUnderRepair, flow: Bins | None, is_total: bool) -> None:
    if not curve.may_be_cycled:
        return
    bins = flow
    if bins is None and curve.pressure is not None:
        bins = bins_of_rate(curve.time, curve.pressure)
    if bins is None or len(bins.rate) < ENOUGH_ROWS:
        return
    signals = [x for x in (None if is_total else curve.value, curve.pressure) if x is not None]
    dips = np.any([np.zeros(len(curve.time), bool), *map(_dips, signals)], axis=0)
    rests, drops = _breaks(curve, flow, bins, dips)
    cleanings = [x for x in rests if x.cleans] or [x for x in drops if x.cleans]
    rows = _reversed_signal(curve, signals) or (_reversed_total(curve, dips) if is_total else [])
    if not rows and _cleans_on_the_whole(rests):
        rows = [each.row for each in rests]
    if not rows and _are_cycles(curve, cleanings):
        rows = [each.row for each in cleanings]
    if rows:
        raise BackwashesFound(curve.rows[rows], 5 * bins.width + 2)


def _dips(values: Floats) -> Flags:
    level = running_median(values, 5)
    around = np.minimum(np.maximum.accumulate(level), highest_from(level))
    low = (values < _INTERRUPTED * around) & (around > OUTLIER * scatter_of(values))
    # Fouling alone may take a signal that far from its clean level, but not at once.
    reach = max(len(values) // 100, 10)
    for start, stop in stretches(low):
        beside = min(
            level[max(start - reach, 0) : start + 1].max(), level[stop - 1 :][:reach].max()
        )
        low[start:stop] = values[start:stop] < _INTERRUPTED * beside
    return np.asarray(low)


def _breaks(
    curve: RunUnderRepair, flow: Bins | None, bins: Bins, dips: Flags
) -> tuple[list[Break], list[Break]]:
    """The interruptions; and the sudden falls of the resistance, whether interrupted or not."""
    starts, ones = bins.edges[:-1], np.ones(len(bins.rate))
    pressure = ones
    if curve.pressure is not None:
        pressure = np.add.reduceat(curve.pressure[:-1], starts) / np.diff(bins.edges)
    rate = ones if flow is None else flow.rate
    # The bins on either side of a standstill hold a part of it.
    stopped = np.logical_or.reduceat(dips[1:] | dips[:-1], starts) | maximum_filter1d(
        _dips(rate), 3
    )
    is_clear = [x > max(4 * scatter_of(x), 0.02 * np.quantile(x, 0.9), 0) for x in (pressure, rate)]
    sound = np.flatnonzero(~stopped & is_clear[0] & is_clear[1])
    if len(sound) < 2 * _FEWEST_BINS:
        return [], []
    drives = np.log([pressure[sound], rate[sound]])
    resistance = drives[0] - drives[1]
    noise, level = scatter_of(resistance), running_median(resistance, 5)
    interrupted = np.diff(np.cumsum(stopped)[sound]) > 0
    # A logger may miss the backwash itself, or leave it out.
    # Noise grows, as a share of the flow, while the flow falls.
    local = local_noise(resistance)[1:] * noise / (noise_of(resistance) or 1)
    least = np.maximum(0.05, 4 * local)
    falls = np.pad(level[:-3] - level[3:], 1) > least
    reach = max(len(sound) // 40, 2)
    found = stretches(falls, _FEWEST_BINS - 2)
    # A fall must last, which noise does not.
    for (start, stop), (following, _) in pairwise([*found, (len(sound), 0)]):
        before = resistance[max(start + 1 - reach, 0) : start + 1]
        after = resistance[stop : min(stop + reach, following + 1)]
        falls[start:stop] &= np.median(before) - np.median(after) > least[start] / 2
    whole_range = np.ptp(np.exp(np.quantile(level, [0.05, 0.95])))

    def at(marks: Flags) -> Iterator[Break]:
        spans = stretches(marks, _FEWEST_BINS - 2)
        begins = [0, *(stop for _, stop in spans)]
        ends = [*(start + 1 for start, _ in spans), len(sound)]
        for begin, end, resume, last in zip(begins, ends, begins[1:], ends[1:], strict=False):
            if min(end - begin, last - resume) < _FEWEST_BINS:
                continue
            count = max((end - begin) // 6, 2)
            first, before = slice(begin, begin + count), slice(end - count, end)
            after = slice(resume, min(resume + count, last))
            changes = np.median(drives[:, after], axis=1) - np.median(drives[:, before], axis=1)
            # A cake springs back when both pressure and flow are lowered, and that is no cleaning.
            if changes.max() < -0.05 or changes.min() > 0.1:
                continue
            clean, fouled, resumed = (np.median(resistance[x]) for x in (first, before, after))
            is_interruption = bool(interrupted[end - 1 : resume].any())
            # A cake that slips loses little of all that it gains, and a pressure that is let go
            # does not rise again.
            is_large = np.exp(fouled) - np.exp(resumed) > 0.3 * whole_range
            if not (is_interruption or (is_large and level[last - 2] > resumed)):
                continue
            scatter = max(noise, scatter_of(resistance[end - 3 * count : end]) if count > 2 else 0)
            error = 1.25 * scatter * np.sqrt(1 / count + 1 / (after.stop - after.start))
            yield Break(
                row=int(bins.edges[sound[end - 1]]),
                is_interruption=is_interruption,
                spell=float(np.ptp(bins.middle[sound[begin:end]]) / np.ptp(bins.time)),
                fouling=float(fouled - clean),
                recovery=float(fouled - resumed),
                error=float(max(error, _wander(resistance[begin:end], count))),
            )

    return list(at(interrupted)), list(at(interrupted | falls))


def _wander(resistance: Floats, count: int) -> float:
    """The detrended difference between neighbouring windows at the end of a period."""
    if len(resistance) < 6 * count:
        return 0.0
    levels = np.median(resistance[-4 * count :].reshape(4, count), axis=1)
    return float(np.abs(np.diff(levels, 2)).mean() / 2)


def _are_cycles(curve: RunUnderRepair, cleanings: list[Break]) -> bool:
    """Resistance drifts, so a fall counts only after a long period, or if it recurs."""
    return any(
        each.spell > (0.05 if each.is_interruption else 0.15) for each in cleanings
    ) or _is_periodic(curve, [0, *(each.row for each in cleanings)], least=3)


def _cleans_on_the_whole(rests: list[Break]) -> bool:
    """Pool many backwashes, each of which is too small to detect in the noise."""
    if len(rests) < 2 or sum(each.spell for each in rests) < 0.25:
        return False
    recovery, fouling, error = np.median([(x.recovery, x.fouling, x.error) for x in rests], axis=0)
    return bool(recovery > max(0.01, 4 * error / np.sqrt(len(rests)), 0.25 * fouling))


def _reversed_signal(curve: RunUnderRepair, signals: list[Floats]) -> list[int]:
    """The rows before a flow or a pressure turns negative: far, or at even times."""
    for values in signals:
        noise, usual, dips = noise_of(values), np.median(values), stretches(_dips(values), 2)
        rows = [max(start - 1, 0) for start, _ in dips]
        if not rows:
            continue
        lowest, middle = np.transpose([np.quantile(values[a:b], [0, 0.5]) for a, b in dips])
        # A sensor at rest may read a little under 0, but then it reads the same throughout.
        limit = np.maximum(np.minimum(middle - 3 * noise, 0), -max(3 * noise, 0.1 * usual))
        if _is_periodic(curve, rows) and (lowest < limit).sum() >= 2:
            return rows
        # A faulty meter may read negative, so a logged pressure must confirm the reversal.
        is_far = (middle < -max(4 * noise, 0.25 * usual)) & (middle > -10 * usual)
        is_far &= np.diff(dips)[:, 0] > 2
        if values is signals[-1] and is_far.any():
            return [row for row, far in zip(rows, is_far, strict=True) if far]
    return []


def _reversed_total(curve: RunUnderRepair, dips: Flags) -> list[int]:
    """The rows before a total decreases: at zero pressure, or at regular intervals."""
    assert curve.value is not None
    total = running_median(curve.value, 3)
    gains = np.diff(total)
    usual = np.median(gains)
    falls = stretches(gains < -max(OUTLIER * noise_of(total), usual / 2), 1)
    # Draining a vessel removes its whole gain, and lifting it does so instantly.
    falls = [(a, b) for a, b in falls if b - a > 2 and total[a] - total[b] < a * usual / 2]
    rows = [start for start, _ in falls]
    if _is_periodic(curve, rows):
        lost = np.median([total[start] - total[stop] for start, stop in falls])
        if lost < usual * np.median(np.diff(rows)) / 2:
            return rows
    return [start for start, stop in falls if dips[start:stop].mean() > 0.5]


def _is_periodic(curve: RunUnderRepair, rows: list[int], least: int = 2) -> bool:
    """Whether at least `least` times between the rows, and half of all, are the same to 10%."""
    spacings = np.diff(curve.time[rows])
    if len(spacings) < least:
        return False
    period = np.quantile(spacings, 0.5, method="higher")
    return bool((np.abs(spacings - period) < 0.1 * period).sum() >= max(least, len(spacings) / 2))
