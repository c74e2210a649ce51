"""Generating ten million pores beside one million."""

import statistics
from functools import partial

import common

import porekit

CASES = {"uniform": {}, "graded": {"gradient": 2e-3}}
TURNS = 7


def compare(settings):
    pores_a_sheet = porekit.generate(porekit.Design(**settings, width=2)).pore_count / 4
    small, large = (
        partial(porekit.generate, porekit.Design(**settings, width=(pores / pores_a_sheet) ** 0.5))
        for pores in (1e6, 1e7)
    )
    counts = small().pore_count, large().pore_count
    # In turns, because a shared machine's speed drifts. The small one is slow just after the large
    # one, which would flatter the ratio, so each turn takes the median of three.
    turns = [
        (statistics.median(common.timed(small)[0] for _ in range(3)), common.timed(large)[0])
        for _ in range(TURNS)
    ]
    seconds = map(statistics.median, zip(*turns, strict=True))
    return [*counts, *seconds, statistics.median(many / few for few, many in turns)]


if __name__ == "__main__":
    rows = [[name, *compare(settings)] for name, settings in CASES.items()]
    common.show("Generating", ["design", "pores", "pores", "s", "s", "ratio"], rows)
