"""How often a forecast's 90% interval holds the truth, on simulated logs. It takes some minutes.

python benchmarks/fit_coverage.py [COUNT [SEED]]
"""

import sys

import common
import numpy as np
from fit_trials import campaign, trial

import porekit

count, seed = (int(x) for x in [*sys.argv[1:], *["200", "0"][len(sys.argv) - 1 :]])


def outcome(case):
    """The forecast and the ends of its interval, over the truth."""
    forecast = porekit.fit(case.measured, workers=1).forecast(**case.conditions)
    return [getattr(forecast, case.quantity + x)[-1] / case.truth for x in ("", "_low", "_high")]


def show(title, cases, groups):
    found, rows = np.array([outcome(case) for case in cases]), []
    for name, belongs in groups.items():
        middle, low, high = found[[belongs(case) for case in cases]].T
        figures = (
            np.mean((low <= 1) & (high >= 1)),
            np.median(abs(middle - 1)),
            np.median(high - low),
        )
        rows.append([name, len(middle), *(f"{x:.1%}" for x in figures)])
    common.show(title, ["curves", "n", "held", "median error", "median width"], rows)


show(
    "The end of a run, from its first quarter or half",
    [trial(number, seed) for number in range(count)],
    {
        "all": lambda case: True,
        "from a candidate": lambda case: case.is_candidate,
        "from another law": lambda case: not case.is_candidate,
        "filtrate at constant pressure": lambda case: case.quantity == "filtrate",
        "pressure under a pump": lambda case: case.quantity == "pressure",
    },
)
campaigns = [campaign(number, seed) for number in range(count * 2 // 5)]
show(
    "A new filter under other conditions",
    campaigns,
    {"all": lambda case: True}
    | {
        name: lambda x, name=name: x.family == name
        for name in sorted({x.family for x in campaigns})
    },
)
