"""A breakthrough that no meter logged, read from the fouling of the stage that it fed.

No classical law loses permeability ever faster with the load. A later stage that does may follow
such a law, and have been fed ever dirtier liquid. docs/trains.md has the method.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import exprel

from porekit.compiled import Floats, Integers
from porekit.fitting.batches.classical import resistance_curve, runs_by_nearness
from porekit.fitting.fit import Fit
from porekit.fitting.inference.ensemble import DRAWS, Ensemble
from porekit.fitting.instruments import reading_noise
from porekit.fitting.models.candidates import equation_with
from porekit.fitting.trains.resistances import draw_order
from porekit.fitting.turbidity.breakthrough import SHARES, Breakthrough, loads_of, scattered

# The test's filtrate is read in this many even parts.
PARTS = 16
# The loss of permeability must lag a steady one by this share of the first permeability, and by
# this many standard deviations of its readings.
LEAST_LAG, NOISES = 0.04, 1.5
# The turbidity rises by this factor at most, so that noise cannot make the first filtrate harmless.
MOST_RISE = 100
# The draws that have the breakthrough. They are under half, so the median stays among the others,
# in which the load is the volume.
WITH_BREAKTHROUGH = np.flatnonzero(np.arange(DRAWS) % 5 < 2)
# Hermia's exponent of the stage's own law, which those draws take in turn. Up to 0 it is a cake.
EXPONENTS = (-1.0, -0.5, 0.0, 1.0, 1.5, 2.0)
BLOCKING_LAWS = {1.0: "intermediate_blocking", 1.5: "standard_blocking", 2.0: "complete_blocking"}


class FedStage(NamedTuple):
    fit: Fit
    # The turbidity that it is fed, against the load on the stage before. If None, it is steady.
    fed: Breakthrough | None
    is_unseen: bool = False


def fed_stages(fits: Sequence[Fit]) -> list[FedStage]:
    stages = [FedStage(fits[0], None)]
    for place, (before, fit) in enumerate(pairwise(fits), 1):
        stages.append(_fed_by(before, fit, place, is_steady=stages[-1].fed is None))
    return stages


def _fed_by(before: Fit, fit: Fit, place: int, is_steady: bool) -> FedStage:
    """`is_steady` says whether the stage before is itself fed a steady turbidity."""
    if before._breakthrough:
        return FedStage(fit, before._breakthrough)
    runs = runs_by_nearness(fit.measurements, fit._scales.tares, 1.0)
    binned, tare = max(runs, key=lambda run: run[0].load)
    curve = resistance_curve(binned, tare, 1.0, 1.0)
    # The first bin has fouled a little, so go back from it at the rate that follows it.
    clean = curve.drag[0] ** 1.5 / curve.drag_at(3 * curve.filtrate[0]) ** 0.5
    rise = np.r_[0, np.log(curve.drag_at(np.linspace(0, curve.end, PARTS + 1)[1:]) / clean)]
    losses = np.diff(-np.exp(-rise))
    lag = np.cumsum(isotonic_regression(losses, increasing=False).x - losses).max()
    if lag < LEAST_LAG + NOISES * reading_noise(binned.filtrate, np.log(binned.resistance)):
        return FedStage(fit, None)

    exponents = np.resize(EXPONENTS, len(WITH_BREAKTHROUGH))
    # The integral of dR / R^n, in units of the clean resistance, is in proportion to the foulant.
    foulant = rise * exprel((1 - exponents[:, None]) * rise)
    rows = draw_order(place)[WITH_BREAKTHROUGH]
    ensemble = _with_laws(fit._ensemble, rows, exponents, clean, foulant[:, -1] / curve.end)
    run = fit.measurements.index(binned.measured)
    tested = loads_of(before.measurements[run], before._scales.tares[run])[-1]
    turbidity = _turbidity(foulant)
    if not is_steady:
        # On a cleaner feed, the stage before passes more than the tested volume at the tested load.
        turbidity[:, SHARES > 1] = 1
    fed = Breakthrough(float(tested), turbidity, turbidity[:0], baseline=1.0, onset=None)
    return FedStage(replace(fit, _ensemble=ensemble), fed, is_unseen=True)


def _with_laws(
    ensemble: Ensemble, rows: Integers, exponents: Floats, clean: float, slopes: Floats
) -> Ensemble:
    """These draws follow classical laws, whose ln R starts with these slopes against the load."""
    values: dict[str, Any] = equation_with(ensemble.parameters).defaults | {
        "concentration": ensemble.parameters["concentration"][rows],
        "clean_resistance": clean,
        "cake_growth": clean * slopes * (exponents <= 0),
        "cake_slowing": np.maximum(-exponents, 0),
        **{name: slopes * (exponents == own) for own, name in BLOCKING_LAWS.items()},
    }
    changed = ensemble.part(np.ones(DRAWS, bool))
    for name, value in values.items():
        changed.parameters[name][rows] = value
    changed.random_walk[rows] = changed.shift[rows] = 0
    return changed


def _turbidity(foulant: Floats) -> Floats:
    """Each draw's at `SHARES`, over its mean in the test. It never falls."""
    parts = np.array([isotonic_regression(row).x for row in np.diff(foulant)])
    parts = np.maximum(parts, parts[:, -1:] / MOST_RISE)
    steps = parts[:, np.minimum(SHARES * PARTS, PARTS - 1).astype(int)]
    draws = np.ones((DRAWS, len(SHARES)))
    rng = np.random.default_rng(0)
    draws[WITH_BREAKTHROUGH] = scattered(steps / parts.mean(axis=1, keepdims=True), [], None, rng)
    return draws
