"""What may happen past the tested load that no model foresees. docs/fitting.md has the reasons.

Each function turns standard normal numbers, one for each draw, into that draw's error.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr

from porekit.compiled import Floats
from porekit.measuring.measurement import Measurement

# Standard deviations for each e-fold of time past the tested load: of ln V at a held pressure,
# and of ln R. For a cake the second follows from the first.
FILTRATE_ERROR, RESISTANCE_ERROR = 0.05, 0.1
# Fouling may speed up or slow down as a power of the load, with this standard deviation.
LATE_EXPONENT_SPREAD = 0.2
# Under a pump it may stop, so below one standard deviation the power falls this much more steeply.
LEVELLING = 4.0
# A pump's filter may clog without warning: the more so, the more it has fouled, and the more its
# readings scatter about the model. The chance for each e-fold of load past the test is this factor
# times the fouling's share of the last resistance times the residual of ln R, up to a limit.
CLOG_HAZARD, MOST_HAZARD = 3.0, 0.2
# The share of the draws that clog where a test's flow stopped. In the rest, its feed ran out.
STOP_IS_CLOG = 0.8
# The share that clog where a test's flow was falling away as it ended. In the rest, it recovers.
FALL_IS_CLOG = 0.3


def late_exponents(numbers: Floats, is_pumped: bool) -> Floats:
    return np.asarray(
        LATE_EXPONENT_SPREAD * numbers - is_pumped * LEVELLING * np.maximum(-numbers - 1, 0) ** 2
    )


def unforeseen_clogs(numbers: Floats, tested_load: float, fouled: float, residual: float) -> Floats:
    """The load at which a stage of blocking that the test's scatter hid closes the filter."""
    hazard = min(CLOG_HAZARD * fouled * residual, MOST_HAZARD)
    if not hazard:
        return np.full(len(numbers), np.inf)
    return np.asarray(tested_load * np.exp(np.minimum(-log_ndtr(numbers) / hazard, 100)))


def begun_clogs(numbers: Floats, tested_load: float, load_left: float | None) -> Floats:
    """A collapse may speed up or slow down, so these lie within twice the load that is left."""
    if load_left is None:
        return np.full(len(numbers), np.inf)
    shares = ndtr(numbers) / FALL_IS_CLOG
    return np.where(shares < 1, tested_load + 2 * load_left * shares, np.inf)


def seen_clogs(numbers: Floats, runs: Sequence[Measurement], loads: Sequence[float]) -> Floats:
    """Loads at which a test's flow stopped. Each run that went further makes a clog less likely."""
    stops = [load for run, load in zip(runs, loads, strict=True) if run.flow_stopped and load]
    if not stops:
        return np.full(len(numbers), np.inf)
    further = sum(load > min(stops) for load in loads if load not in stops)
    outcomes = np.r_[np.sort(stops), np.full(further + 1, np.inf)]
    places = ndtr(numbers) / STOP_IS_CLOG * (len(outcomes) - 1)
    return np.asarray(outcomes[np.minimum(places.astype(int), len(outcomes) - 1)])
