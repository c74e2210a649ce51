"""The life of one network of a million pores, on one thread and on more, in turns."""

import os
import statistics

import common

import porekit
from porekit.workers import usable_cores

DESIGN = porekit.Design(gradient=2e-3, width=7.072)
TURNS = 9


def life(threads):
    """On a network that nothing has touched yet."""
    os.environ["POREKIT_THREADS"] = str(threads)
    return common.timed(porekit.simulate, porekit.generate(DESIGN, seed=1))


def main():
    first = life(2)[1]
    seconds = {threads: [] for threads in sorted({1, 2, min(usable_cores(), 8)})}
    for _ in range(TURNS):
        for threads, times in seconds.items():
            time, run = life(threads)
            assert run.results == first.results, "the number of threads changed a result"
            assert (run.final_radius == first.final_radius).all()
            times.append(time)
    rows = []
    for threads, times in seconds.items():
        ratios = [time / alone for time, alone in zip(times, seconds[1], strict=True)]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        rows.append([threads, statistics.median(times), statistics.median(ratios), spread])
    header = ["threads", "s", "over one thread", "in single turns"]
    common.show(f"A life of {first.network.pore_count:,} pores", header, rows)


if __name__ == "__main__":
    main()
