"""Simulated bench logs with a known truth, written without any of porekit's models.

Half follow one of the candidates. The rest follow laws that no candidate holds.
"""

from dataclasses import dataclass

import numpy as np

import porekit

VISCOSITY, CLEAN = 1e-3, 2e11
# The load: filtrate times concentration, in units of one over the first slope of ln R.
LOAD = np.r_[0, np.geomspace(1e-4, 400, 3000)]


def _combined(blocking, narrowing, cake, intermediate):
    """Bolton's models, and with one mechanism Hermia's laws."""
    if intermediate:
        open_share = np.exp(-np.minimum(blocking * LOAD, 50))
    else:
        open_share = np.maximum(1 - blocking * LOAD, 1e-20)
    through = _integral(1 / open_share)
    return (np.maximum(1 - narrowing * through / 2, 1e-9) ** -2 + cake * through) / open_share


def _integral(values, along=LOAD):
    return np.r_[0, np.cumsum(np.diff(along) * (values[1:] + values[:-1]) / 2)]


def law(rng):
    shares = np.eye(3)[rng.integers(3)]
    return _combined(*shares, rng.random() < 0.5)


def combined_law(rng):
    share = rng.uniform(0.15, 0.85)
    return _combined(*rng.permutation([share, 1 - share, 0]), rng.random() < 0.5)


def leaky_tubes(rng):
    leak, share = rng.uniform(0.03, 0.5), rng.uniform(0.4, 0.95)
    blocked = np.r_[0, np.geomspace(1e-5, 1e5, 4000)]
    load = ((1 - leak) * -np.expm1(-blocked) + leak * blocked) * (1 - leak) / share
    working = leak + (1 - leak) * np.exp(-np.interp(LOAD, load, blocked))
    return 1 / working + (1 - share) * LOAD


def slowing_cake(rng):
    n = rng.uniform(-1.5, -0.1)
    return (1 + (1 - n) * LOAD) ** (1 / (1 - n))


def fractional_hermia(rng):
    """d²t/dV² = k (dt/dV)^n, with n between the classical values."""
    n = rng.choice([rng.uniform(0.1, 0.9), rng.uniform(1.1, 1.9)])
    return np.maximum(1 + (1 - n) * LOAD, 1e-9) ** (1 / (1 - n))


def power_law(rng):
    return 1 + LOAD ** rng.choice([rng.uniform(0.6, 0.9), rng.uniform(1.15, 1.8)])


def uneven_pores(rng):
    """Lognormal pores side by side, each narrowing by what passes through it, under a cake."""
    radius = np.exp(rng.uniform(0.2, 0.6) * np.linspace(-2.5, 2.5, 21))[:, None]
    count, cake = np.exp(-(np.linspace(-2.5, 2.5, 21)[:, None] ** 2) / 2), rng.uniform(0, 0.3)
    clock = np.r_[0, np.geomspace(1e-6, 1e5, 3000)]
    flow = (count * radius**4 / (1 + radius**2 * clock) ** 2).sum(axis=0)
    passed = _integral(flow, clock)
    load = passed * (1 - flow[1] / flow[0]) / passed[1] * (1 - cake) ** -1
    return np.exp(np.interp(LOAD, load, np.log(flow[0] / flow), right=30)) + cake * LOAD


def ho_zydney(rng):
    """Pores block at random, and a cake then grows on each blocked patch by its own flow."""
    first, growth = rng.uniform(1, 8), rng.uniform(0.3, 6)
    clock = np.r_[0, np.geomspace(1e-4, 1e6, 3000)]
    flow = np.exp(-clock) - np.expm1(-clock) / np.sqrt((1 + first) ** 2 + 2 * growth * clock)
    return 1 / np.interp(LOAD, _integral(flow, clock) * first / (1 + first), flow)


def two_stages(rng):
    """A depth layer fills, and a cake takes over."""
    start, later = rng.uniform(0.3, 2), rng.uniform(0.3, 3)
    turn = 1 / (1 + np.exp(-np.clip(4 * (LOAD / start - 1), -50, 50)))
    return 1 + _integral((1 - turn) * np.exp(np.minimum(LOAD, start)) + turn * later)


def in_series(rng):
    """A prefilter that blocks, before a filter that narrows."""
    share, ratio = rng.uniform(0.05, 0.6), rng.uniform(0.2, 1.5)
    narrowed = np.maximum(1 - ratio * LOAD / 4, 1e-9) ** -2
    return share * np.exp(np.minimum(LOAD, 50)) + (1 - share) * narrowed


def settling(rng):
    """A quick first loss, as from polarisation or compaction, and then a cake that shears off."""
    quick, later = rng.uniform(0.2, 1.5), rng.uniform(0.1, 0.7)
    cake = later * LOAD / (1 + LOAD * rng.uniform(0, 0.3))
    return 1 + quick * np.log1p((1 - later) * LOAD / quick) + cake


CANDIDATES = (law, combined_law, leaky_tubes, slowing_cake)
OTHERS = (fractional_hermia, power_law, uneven_pores, ho_zydney, two_stages, in_series, settling)


@dataclass(frozen=True)
class Trial:
    family: str
    is_candidate: bool
    # The share of the run that is fitted.
    share: float
    measured: porekit.Measurement
    # The arguments of the forecast, what is forecast, and its true last value.
    conditions: dict
    quantity: str
    truth: float


def trial(number, seed=0):
    """A quarter are under a pump. A run goes on until the resistance has risen 1.5 to 10 times."""
    rng = np.random.default_rng([seed, number])
    families = CANDIDATES if number % 2 else OTHERS
    family = families[rng.integers(len(families))]
    resistance = np.minimum(family(rng), 1e8)
    rise = np.exp(rng.uniform(np.log(1.5), np.log(10)))
    last = min(np.interp(rise, np.maximum.accumulate(resistance), LOAD), 50)
    rows = int(rng.choice([40, 120, 360, 1500]))
    time, share = np.arange(1, rows + 1) * 3600 / rows, rng.choice([0.25, 0.5])
    # Half of the runs wander, as with the room's temperature. That is part of their truth.
    wander = rng.choice([0, rng.uniform(0.002, 0.02)]) * np.cumsum(rng.normal(size=rows))
    wander = np.exp(wander / np.sqrt(rows))
    # A third begin unevenly, as the pressure comes up or the last pores wet.
    if rng.random() < 1 / 3:
        wander *= 1 + rng.uniform(-0.05, 0.15) * np.exp(-time / rng.uniform(15, 100))
    # From a good instrument's noise to a poor one's.
    size = 10 ** rng.uniform(-1.3, 0)
    fitted = slice(int(rows * share))
    if rng.random() < 0.25:
        flux = 1e-4
        true = VISCOSITY * flux * CLEAN * np.interp(last * time / 3600, LOAD, resistance) * wander
        noise = 0.02 * size * (true if rng.random() < 0.5 else true[0])
        logged = {"flux": flux, "pressure": (true + noise * rng.normal(size=rows))[fitted]}
        conditions, quantity = {"flux": flux}, "pressure"
    else:
        clock = _integral(resistance)
        end = np.interp(last, LOAD, clock)
        load = np.interp(end * time / 3600, clock, LOAD)
        steps = np.diff(load, prepend=0) * 3600 / end * 1e5 / (VISCOSITY * CLEAN) / wander
        true, numbers = np.cumsum(steps), rng.normal(size=rows)
        read = [
            true + true[-1] * 2e-3 * size * numbers,  # a balance
            true * (1 + 0.01 * size * numbers),  # a cylinder
            np.cumsum(steps * (1 + 0.05 * size * numbers)),  # a flow meter
        ][rng.integers(3)]
        read = read + true[-1] * rng.choice([0, 0.002]) * rng.normal()  # a tare
        logged = {"pressure": 1e5, "filtrate": read[fitted]}
        conditions, quantity = {"pressure": 1e5}, "filtrate"
    measured = porekit.Measurement(time=time[fitted], viscosity=VISCOSITY, **logged)
    conditions["time"] = time[-1:]
    return Trial(family.__name__, number % 2 == 1, share, measured, conditions, quantity, true[-1])


def campaign(number, seed=0):
    """One to four runs, and a forecast for a new filter at another pressure or strength.

    Half of the feeds compress, by Ruth's power of the pressure. Where there are several runs, half
    of the laboratories have filters and feeds that scatter.
    """
    rng = np.random.default_rng([seed, number, 1])
    families = CANDIDATES if number % 2 else OTHERS
    family = families[rng.integers(len(families))]
    resistance = np.minimum(family(rng), 1e8)
    last = min(np.interp(rng.uniform(2, 8), np.maximum.accumulate(resistance), LOAD), 50)
    power, end = (
        rng.choice([0, rng.uniform(0.1, 0.7)]),
        np.interp(last, LOAD, _integral(resistance)),
    )
    # Each run's bar and concentration factor, and last the forecast's.
    kind, runs = list(CAMPAIGNS.items())[rng.integers(len(CAMPAIGNS))]
    scatter = rng.choice([0, 1]) * (len(runs) > 2) * rng.uniform([0.02, 0.01], [0.1, 0.05])
    rows = int(rng.choice([8, 60, 400]))
    time = np.arange(1, rows + 1) * 3600 / rows

    def filtrate(bar, strength):
        filter_, feed = np.exp(scatter * rng.normal(size=2))
        clock = _integral(filter_ + (resistance - 1) * bar**power)
        load = np.interp(end * bar * strength * feed * time / 3600, clock, LOAD)
        return load / (strength * feed) * 3600 / end * 1e5 / (VISCOSITY * CLEAN)

    measured = []
    for bar, strength in runs[:-1]:
        true = filtrate(bar, strength)
        read = true + 5e-4 * true[-1] * rng.normal(size=rows)
        conditions = {"pressure": 1e5 * bar, "concentration_factor": strength}
        measured.append(
            porekit.Measurement(time=time, filtrate=read, viscosity=VISCOSITY, **conditions)
        )
    bar, strength = runs[-1]
    conditions = {"time": time[-1:], "pressure": 1e5 * bar, "concentration_factor": strength}
    return Trial(
        kind, number % 2 == 1, 1, measured, conditions, "filtrate", filtrate(*runs[-1])[-1]
    )


CAMPAIGNS = {
    "one pressure to another": [(1, 1), (2.5, 1)],
    "two pressures to a third": [(0.5, 1), (1, 1), (2.5, 1)],
    "three repeats to a fourth": [(1, 1)] * 4,
    "two strengths to a third": [(1, 0.5), (1, 1), (1, 3)],
}
