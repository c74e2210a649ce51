"""How often a recommended area is too small, and whether the advised test settles it.

python benchmarks/sizing_safety.py [COUNT [SEED]]

Each simulated test lasts an hour, and is sized for 2, 6 and 20 hours. It takes some minutes.
"""

import sys
from dataclasses import dataclass
from multiprocessing import Pool

import common
import numpy as np
from fit_trials import CANDIDATES, CLEAN, LOAD, OTHERS, VISCOSITY
from scipy.integrate import cumulative_trapezoid

import porekit

HOUR, PRESSURE, FLUX, SAFETY = 3600, 1e5, 1e-4, 1.5
LENGTHS = (2, 6, 20)
# A test at a held pressure is given up when its flux has fallen to this share.
ALL_BUT_STOPPED = 0.01


@dataclass(frozen=True)
class Filter:
    """The truth: the pressure for each flux, against the filtrate."""

    filtrate: np.ndarray
    drag: np.ndarray
    # From a good instrument's noise to a poor one's, and which instrument.
    noise: float
    instrument: int
    rows: int

    @property
    def held_time(self):
        return cumulative_trapezoid(self.drag, self.filtrate, initial=0) / PRESSURE

    def capacity(self, time, limit):
        """What passes in this time: at the held pressure, or by a pump up to the limit."""
        if limit is None:
            return np.interp(time, self.held_time, self.filtrate)
        return np.interp(limit * time, self.filtrate * self.drag, self.filtrate)

    def test(self, rng, filtrate, flux=None, limit=np.inf):
        """A log up to this filtrate, or to the limit or a stopped flow if those come first."""
        most = limit / flux if flux else self.drag[0] / ALL_BUT_STOPPED
        filtrate = min(filtrate, np.interp(most, self.drag, self.filtrate))
        end = filtrate / flux if flux else np.interp(filtrate, self.filtrate, self.held_time)
        time = np.arange(1, self.rows + 1) * end / self.rows
        numbers = self.noise * rng.normal(size=self.rows)
        # Half of the runs wander, as with the room's temperature.
        wander = rng.choice([0, rng.uniform(0.002, 0.02)]) * np.cumsum(rng.normal(size=self.rows))
        wander = np.exp(wander / np.sqrt(self.rows))
        if flux:
            true = flux * np.interp(flux * time, self.filtrate, self.drag) * wander
            read = true + 0.02 * numbers * (true if self.instrument else true[0])
            return porekit.Measurement(time=time, flux=flux, pressure=read, viscosity=VISCOSITY)
        steps = np.diff(np.interp(time, self.held_time, self.filtrate), prepend=0) / wander
        read = [
            np.cumsum(steps) + filtrate * 2e-3 * numbers,  # a balance
            np.cumsum(steps) * (1 + 0.01 * numbers),  # a cylinder
            np.cumsum(steps * (1 + 0.05 * numbers)),  # a flow meter
        ][self.instrument]
        return porekit.Measurement(time=time, filtrate=read, pressure=PRESSURE, viscosity=VISCOSITY)


def outcomes(number, seed, lengths=LENGTHS, is_retested=True):
    """In its hour, the resistance rises 1.2 to 10 times."""
    rng = np.random.default_rng([seed, number, 2])
    is_candidate, is_pumped = number % 2 == 1, number % 4 >= 2
    families = CANDIDATES if is_candidate else OTHERS
    family = families[rng.integers(len(families))]
    resistance = np.maximum.accumulate(np.minimum(family(rng), 1e8))
    rise = np.exp(rng.uniform(np.log(1.2), np.log(10)))
    last = min(np.interp(rise, resistance, LOAD), 15)
    drag = VISCOSITY * CLEAN * resistance
    clock = cumulative_trapezoid(drag, LOAD, initial=0) / PRESSURE
    scale = FLUX * HOUR / last if is_pumped else HOUR / np.interp(last, LOAD, clock)
    noise, rows = 10 ** rng.uniform(-1.3, 0), int(rng.choice([20, 60, 360]))
    truth = Filter(scale * LOAD, drag, noise, int(rng.integers(3)), rows)
    # A pump's batch may reach one to four times the pressure at which its test ended.
    limit = FLUX * np.interp(last, LOAD, drag) * rng.uniform(1, 4) if is_pumped else None
    drive = {"pressure_limit": limit} if is_pumped else {"pressure": PRESSURE}
    first = truth.test(rng, scale * last, FLUX if is_pumped else None)
    fit, found = porekit.fit(first, workers=1), []
    for length in lengths:
        batch = {"batch_volume": 1.0, "batch_time": length * HOUR, **drive}
        sizing, need = fit.size(**batch), 1 / truth.capacity(length * HOUR, limit)
        outcome = {"law": family.__name__, "is_candidate": is_candidate, "is_pumped": is_pumped}
        outcome |= {"length": length, "ratio": sizing.area / need, "verdict": sizing.verdict}
        outcome["holds"] = sizing.need_low <= need <= sizing.need_high
        if is_retested and sizing.verdict == "test longer":
            flux = 1 / sizing.need / (length * HOUR) if is_pumped else None
            second = truth.test(rng, sizing.load_to_test, flux, limit or np.inf)
            # A longer run takes the place of the first, and one under other conditions joins it.
            tests = [second] if sizing.notes[0].startswith("Test for longer") else [first, second]
            again = porekit.fit(tests, workers=1).size(**batch)
            outcome |= {"then": again.verdict, "then_ratio": again.area / need}
        found.append(outcome)
    return found


def row_of(name, cases):
    ratios = np.array([case["ratio"] for case in cases])
    advised = [case for case in cases if "then" in case]
    settled = sum(case["then"] == "enough" for case in advised)
    return [
        name,
        len(cases),
        int((ratios < 1).sum()),
        f"{ratios.min():.2f}",
        f"{np.median(ratios) / SAFETY:.2f}",
        f"{np.mean([case['holds'] for case in cases]):.0%}",
        len(advised),
        f"{settled} ({settled / len(advised):.0%})" if advised else "-",
        sum(case["then_ratio"] < 1 for case in advised),
    ]


if __name__ == "__main__":
    count, seed = (int(x) for x in [*sys.argv[1:], *["100", "0"][len(sys.argv) - 1 :]])
    with Pool(2) as pool:
        tests = pool.starmap(outcomes, [(number, seed) for number in range(count)], chunksize=1)
        # The median of 50 tests scatters by about 0.02, so this row has ten times as many.
        held = [(number, seed, [6], False) for number in range(10 * count) if number % 4 < 2]
        more = [case for (case,) in pool.starmap(outcomes, held, chunksize=5)]
    cases = [case for test in tests for case in test]
    groups = {"all": cases, "laws that no model has": [x for x in cases if not x["is_candidate"]]}
    for drive, is_pumped in (("held pressure", False), ("pump", True)):
        for length in LENGTHS:
            own = [x for x in cases if (x["is_pumped"], x["length"]) == (is_pumped, length)]
            groups[f"{drive}, {length} times as long"] = own
    groups["held pressure, 6 times as long, ten times the tests"] = more
    common.show(
        f"Recommended areas, from {count} tests of {len({x['law'] for x in cases})} laws",
        [
            "batches",
            "n",
            "below the need",
            "least, over the need",
            "median, over the need with its factor",
            "ranges that hold",
            "`test longer`",
            "`enough` after that test",
            "below the need then",
        ],
        [row_of(name, own) for name, own in groups.items()],
    )
