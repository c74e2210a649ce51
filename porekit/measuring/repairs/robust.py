"""Robust estimates of level and noise, which a few outliers do not affect."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from porekit.measuring.arrays import Flags, Floats, Rows, edges_of

# Normal noise strays this many standard deviations once in 500 million readings.
OUTLIER = 6.0
# With fewer rows than this, noise cannot be told from the curve's own shape.
ENOUGH_ROWS = 12
_FEWEST_BINS, _MOST_BINS = 25, 2000
# Bins are widened until their noise is this share of the mean.
_BIN_NOISE = 0.025
_NOISE_WINDOW = 201


def running_median(values: Floats, width: int) -> Floats:
    """Preserves any monotonic stretch, however steep, including its ends."""
    width = max(min(width, len(values) // 3), 3) | 1
    return np.asarray(median_filter(values, width, mode="nearest"))


def highest_from(values: Floats) -> Floats:
    """For each row, the highest value from there on."""
    return np.maximum.accumulate(values[::-1])[::-1]


def noise_of(values: Floats) -> float:
    """The standard deviation about a smooth curve, from second differences."""
    if len(values) < 5:
        return 0.0
    # Not the median, which is 0 where coarse digits repeat. 1.28 makes it a standard deviation.
    return float(np.quantile(np.abs(np.diff(values, 2)), 0.8) / 1.28 / np.sqrt(6))


def scatter_of(values: Floats) -> float:
    """A noise estimate that holds even if half of the rows are edges of short cycles."""
    if len(values) < 3:
        return 0.0
    bends = np.abs(np.diff(values, 2))
    # Coarsely rounded readings repeat, which makes the median 0.
    return float(np.median(bends) / 0.6745 / np.sqrt(6)) or noise_of(values)


def local_noise(values: Floats) -> Floats:
    """The local noise at each row, which is higher where nearby rows are noisier."""
    overall = noise_of(values)
    if len(values) < ENOUGH_ROWS:
        return np.full(len(values), overall)
    bends = np.pad(np.abs(np.diff(values, 2)), 1, mode="edge")
    width = min(_NOISE_WINDOW, len(values) // 2) | 1
    nearby = median_filter(bends, width, mode="mirror") / 0.6745 / np.sqrt(6)
    return np.asarray(np.maximum(nearby, overall))


def stretches(flags: Flags, join: int = 0) -> list[tuple[int, int]]:
    """The start and stop of each run of true flags. Runs at most `join` apart are one."""
    starts, stops = edges_of(flags)
    apart = starts[1:] - stops[:-1] > join
    starts, stops = (
        np.append(starts[:1], starts[1:][apart]),
        np.append(stops[:-1][apart], stops[-1:]),
    )
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def spread_from(seeds: Flags, through: Flags) -> Flags:
    """The seeds, and every run of `through` that touches one."""
    either = seeds | through
    run = np.cumsum(~either)
    return np.asarray(either & np.isin(run, run[seeds]))


@dataclass(frozen=True)
class Bins:
    """A rate, averaged over enough rows that noise does not hide its changes."""

    # The row at which each bin starts, and the last row.
    edges: Rows
    # The times of those rows.
    time: Floats
    rate: Floats
    noise: float

    @property
    def width(self) -> int:
        """The typical number of rows in a bin."""
        return int(self.edges[-1] // len(self.rate))

    @property
    def middle(self) -> Floats:
        return (self.time[1:] + self.time[:-1]) / 2

    def mean(self, start: Floats, stop: Floats) -> Floats:
        total = np.concatenate([[0], np.cumsum(self.rate * np.diff(self.time))])
        gain = np.interp(stop, self.time, total) - np.interp(start, self.time, total)
        return np.asarray(gain / (stop - start))

    def share_after(self, row: int) -> float:
        """The share of the total filtrate that passed after a row."""
        total = np.append(0, np.cumsum(self.rate * np.diff(self.time)))
        return float(1 - np.interp(row, self.edges, total) / total[-1]) if total[-1] > 0 else 0.0

    def for_each_step(self, flags: Flags) -> Flags:
        return np.repeat(flags, np.diff(self.edges))


def binned(
    time: Floats, gains: Floats, sound: Flags, least_gain: float = 0.0, least_rows: int = 1
) -> Bins:
    """The binned rate of the valid increments between consecutive rows."""
    gains, durations = gains * sound, np.diff(time) * sound
    widest = max(len(gains) // _FEWEST_BINS, least_rows)
    rows_for_gain = least_gain / max(abs(gains.mean()), 1e-300)
    width = int(min(max(len(gains) / _MOST_BINS, rows_for_gain, least_rows), widest))
    bins = _bins_of(time, gains, durations, width)
    while bins.noise > _BIN_NOISE * abs(bins.rate.mean()) and width < widest:
        width = min(2 * width, widest)
        wider = _bins_of(time, gains, durations, width)
        # Variation that averaging does not reduce is signal, not noise.
        if wider.noise > bins.noise:
            break
        bins = wider
    return bins


def bins_of_rate(time: Floats, rate: Floats) -> Bins:
    """The bins of a flow or a pressure that was logged in each row."""
    gains = np.diff(time) * (rate[1:] + rate[:-1]) / 2
    return binned(time, gains, np.ones(len(gains), bool))


def _bins_of(time: Floats, gains: Floats, durations: Floats, width: int) -> Bins:
    # Of equal time, since rows that are close together give a noisier rate.
    times = time[0] + np.arange(len(gains) // width) * width / len(gains) * (time[-1] - time[0])
    starts = np.rint(np.interp(times, time, np.arange(len(time)))).astype(np.int64)
    edges = np.unique(np.append(starts, len(gains)))
    spans = np.add.reduceat(durations, edges[:-1])
    known = np.flatnonzero(spans > np.diff(time[edges]) / 2)
    if not len(known):
        return Bins(edges, time[edges], np.zeros(len(spans)), 0.0)
    rates = np.add.reduceat(gains, edges[:-1])[known] / spans[known]
    return Bins(edges, time[edges], np.interp(np.arange(len(spans)), known, rates), noise_of(rates))
