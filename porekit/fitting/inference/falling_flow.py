"""A flow that is falling away from its trend as a test ends, which may be the start of a clog.

No model follows that, and in the filtrate it hardly shows. Under the classical laws the flow's
decline slows, so the flow stays above a straight line through its past.
"""

import numpy as np

from porekit.fitting.binning import BinnedRun
from porekit.measuring.repairs.robust import ENOUGH_ROWS, Bins, binned

# A collapse may be quick or slow, so the last span is each of these shares of the run in turn.
SPANS = (0.01, 0.02, 0.04)
# Counted back from the end, in spans. The first two stretches give the line, and the last two are
# set against it.
MARKS = np.array([11, 8, 5, 2, 1, 0])
# The last span must lack this share of the line's flow, beyond this many times its own noise, and
# half that share more than the span before it.
LEAST_LACK, NOISES = 0.05, 4.0
# Under this share of the highest flow, a test has shown nearly all that the filter will pass.
SPENT = 0.05


def load_left(run: BinnedRun) -> float | None:
    """The further load (m) until the flow is gone, if it goes on falling away. Else None."""
    measured = run.measured
    is_explained = measured.flow_stopped or (measured._conditions or {}).get("feed_ran_out")
    if run.is_flux or is_explained or len(measured.time) < 2 * ENOUGH_ROWS:
        return None
    # While the pressure dies away, a gauge that lags would make the flow look too low.
    usual = np.median(measured.pressure[len(measured.time) // 2 :])
    rows = slice(1 + np.flatnonzero(measured.pressure >= usual - 0.05 * abs(usual))[-1])
    # Time is weighted by the pressure, so that a change of pressure shows as none in the flow.
    clock = run.history.total_at(measured.time[rows])
    flow = binned(clock, np.diff(measured.filtrate[rows]), np.ones(len(clock) - 1, bool))
    found = [left for span in SPANS if (left := _filtrate_left(flow, span)) is not None]
    return measured.concentration_factor * min(found) if found else None


def _filtrate_left(flow: Bins, span: float) -> float | None:
    marks = flow.time[-1] - MARKS * span * np.ptp(flow.time)
    rate, middle = flow.mean(marks[:-1], marks[1:]), (marks[:-1] + marks[1:]) / 2
    line = rate[1] + min(rate[1] - rate[0], 0) * (middle - middle[1]) / (middle[1] - middle[0])
    if not line[-1] > SPENT * flow.rate.max():
        return None
    before, last = 1 - rate[-2:] / line[-2:]
    noise = flow.noise / np.sqrt(max(span * len(flow.rate), 1)) / line[-1]
    if last < LEAST_LACK + NOISES * noise or last - before < LEAST_LACK / 2:
        return None
    until_gone = max(1 - last, 0) * (middle[-1] - middle[-2]) / (last - before)
    return float(rate[-1] * until_gone / 2)
