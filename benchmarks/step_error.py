"""The estimate of the time step's error: how right it is on a seeded grid, and what it costs.

Usage: python benchmarks/step_error.py [grid [SEED [CASES]] | cost]. Without a word, it does both.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import common
import numpy as np

import porekit
from porekit.simulation.step_error import StepErrorEstimator

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import step_grid  # The tests' module, which makes the cases.


def grid(seed=step_grid.SEED, count=210):
    outcomes = step_grid.outcomes(seed, count)
    large = [each for each in outcomes if each.error > 0.03]
    warned = [each for each in outcomes if each.is_warned]
    ratios = [each.estimate / each.error for each in outcomes if each.error > 0.01]
    rows = [
        ["cases", len(outcomes)],
        ["over 3% off", len(large)],
        ["of those, with no warning", sum(not each.is_warned for each in large)],
        ["warnings", len(warned)],
        ["of those, for errors under 1%", sum(each.error < 0.01 for each in warned)],
        *(
            [
                f"estimate over error, where that is over 1%: percentile {k}",
                np.percentile(ratios, k),
            ]
            for k in (0, 5, 50, 95)
        ),
    ]
    common.show(f"Against converged runs, seed {seed}", ["what", "value"], rows)


def cost():
    """The estimator's own time within one run of the paper's study, a network for each design."""
    spent = []

    def clocked(method):
        def call(*arguments):
            start = time.thread_time()
            value = method(*arguments)
            spent.append(time.thread_time() - start)
            return value

        return call

    for name in ("__init__", "add", "errors"):
        setattr(StepErrorEstimator, name, clocked(getattr(StepErrorEstimator, name)))
    design = {"gradient": "0:4e-3:5e-4", "max_pore_length": [0.1, 0.15, 0.2]}
    study = porekit.Study(design=design, conditions={"flux_threshold": [0, 2e-6]})
    with tempfile.TemporaryDirectory() as folder:
        store = porekit.Store(Path(folder, "a.duckdb"))
        porekit.Study(name="to load the kernels").run(store, workers=1)
        spent.clear()
        with warnings.catch_warnings(record=True, action="always") as heard:
            start = time.process_time()
            study.run(store, workers=1)
            seconds = time.process_time() - start
        (largest,) = store.sql("SELECT max(step_error) FROM results")[0]
    rows = [
        ["warnings", len(heard)],
        ["largest estimate, %", 100 * largest],
        ["processor time, s", seconds],
        ["added by the estimate, %", 100 * sum(spent) / (seconds - sum(spent))],
    ]
    common.show("The paper's 27 designs", ["what", "value"], rows)


if __name__ == "__main__":
    part, *numbers = sys.argv[1:] or [""]
    if part != "cost":
        grid(*map(int, numbers))
    if part != "grid":
        cost()
