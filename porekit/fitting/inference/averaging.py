"""Every candidate fitted, and weighed by its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from porekit.compiled import Floats
from porekit.fitting.binning import BinnedRun, bin_measurement, scales_of
from porekit.fitting.inference.noise import NoiseModel
from porekit.fitting.inference.regression import (
    RegressionProblem,
    RegressionSolution,
    solve,
    with_scatter,
)
from porekit.fitting.models.candidates import Model, candidates, prior_weights
from porekit.fitting.scales import Scales
from porekit.fitting.worker_pool import WorkerPool
from porekit.measuring.measurement import Measurement

# The most bins for one measurement and for all together, and the fewest for each.
BINS, ALL_BINS, FEWEST_BINS = 28, 100, 10


@dataclass(frozen=True)
class ModelAverage:
    binned: Sequence[BinnedRun]
    scales: Scales
    # The best first.
    solutions: Sequence[RegressionSolution]
    weights: Floats
    # Each measurement's last load, net of its fitted tare.
    loads: Sequence[float]

    @property
    def longest(self) -> BinnedRun:
        return self.binned[int(np.argmax(self.loads))]


def average_models(measurements: Sequence[Measurement], pool: WorkerPool) -> ModelAverage:
    bins = max(FEWEST_BINS, min(BINS, ALL_BINS // len(measurements)))
    binned = [bin_measurement(measured, bins) for measured in measurements]
    scales, noises = scales_of(binned), [NoiseModel(one) for one in binned]
    models = candidates(scales)
    found = pool.map(partial(fit_model, binned=binned, noises=noises, scales=scales), models)
    solutions = [with_shared_data(solution, binned, noises) for solution in found]
    weights = posterior_weights(solutions, prior_weights(models))
    order = np.argsort(-weights, kind="stable")
    tares = weights @ [
        [x.problem.tare(x.z[None], run)[0] for run in range(len(binned))] for x in solutions
    ]
    loads = [one.load_less(tare) for one, tare in zip(binned, tares.tolist(), strict=True)]
    stops = [x for one, x in zip(measurements, loads, strict=True) if one.flow_stopped and x]
    scales = replace(
        scales, load=max(loads), tares=tares.tolist(), stopped_load=min(stops, default=None)
    )
    return ModelAverage(binned, scales, [solutions[k] for k in order], weights[order], loads)


def fit_model(
    model: Model, binned: Sequence[BinnedRun], noises: Sequence[NoiseModel], scales: Scales
) -> RegressionSolution:
    solution = solve(RegressionProblem(model, binned, noises, scales))
    return solution if len(binned) == 1 else with_scatter(solution)


def with_shared_data(
    solution: RegressionSolution, binned: Sequence[BinnedRun], noises: Sequence[NoiseModel]
) -> RegressionSolution:
    """Replace the copies of the data that came back from a worker by this process's own."""
    return replace(solution, problem=replace(solution.problem, binned=binned, noises=noises))


def posterior_weights(
    solutions: Sequence[RegressionSolution], priors: Floats, power: float = 1.0
) -> Floats:
    """Each prior times this power of the evidence, scaled to a sum of 1."""
    evidence = np.array([solution.log_evidence for solution in solutions])
    weights = priors * np.exp(np.maximum(power * (evidence - evidence.max()), -600))
    return np.asarray(weights / weights.sum())
