"""The start of a run that is under way in its first row: time 0, and the reading then."""

import numpy as np

from porekit.measuring.arrays import Floats
from porekit.measuring.repairs.curve import RunUnderRepair


def set_origin(curve: RunUnderRepair, rate: float, noise: float) -> float:
    """Make time 0 the start of filtration, and return the tare as far as it is known.

    `rate` is the first rate of the total, and `noise` the least change that is not noise.
    """
    assert curve.value is not None
    (first, second), reading = curve.time[:2], float(curve.value[0])
    if not curve.counts_from_start or first == 0 or rate <= 0:
        curve.time = curve.time - first
        return reading if abs(reading) > noise / 2 else 0.0
    if curve.tare is not None:
        return curve.tare
    curve.tare_is_unknown = True
    # Before the first row, no less flowed than at the first rate. Under a cake alone, the
    # steepest start that is common, `cake` times as much did.
    steady, cake = rate * first, 1 + np.sqrt(second / first)
    if 0.5 * steady - noise <= reading <= 3 * cake * steady + noise:
        if _is_first_reading_too_high(curve.time, curve.value, noise):
            curve.say(
                "tare",
                f"The first reading, {curve.amount(reading)}, probably holds a tare: the flow "
                f"after it would give about {curve.amount(steady)}.",
            )
        return 0.0
    if 0 <= reading < steady:
        lag = first - reading / rate
        curve.say("tare", f"Took a start-up lag of {lag:.3g} s off the time.")
        curve.time = curve.time - lag
        # A reading of 0 is that of an empty vessel.
        curve.tare_is_unknown = reading > 0
        return 0.0
    return float(reading - steady)


def _is_first_reading_too_high(time: Floats, total: Floats, noise: float) -> bool:
    """Whether it is more than flowed from time 0, to judge by the next two equally long spans.

    Over such spans, no blocking law falls from the first to the second by more than the fourth
    power of its fall from the second to the third, unless it has all but clogged by then.
    """
    first = time[0]
    if time[1] > 2.5 * first or time[-1] < 3 * first:
        return False
    second, third = np.diff(np.interp(first * np.arange(1, 4), time, total))
    if third <= noise:
        return False
    fall = max((second + noise) / (third - noise), 1)
    return bool(total[0] > 1.1 * (second + noise) * fall**4)
