"""A step and a life with uneven radii, sieving and error control, beside the paper's model."""

import common

import porekit

SIEVING = {"particle_concentration": 20_000, "particle_radius": 0.008, "particle_spread": 0.3}
CASES = {
    "even radii": ({}, {}),
    "lognormal spread 0.5": ({"radius_spread": 0.5}, {}),
    "sieving": ({}, SIEVING),
    "spread and sieving": ({"radius_spread": 0.5}, SIEVING),
    "step_tolerance 1e-4": ({}, {"step_tolerance": 1e-4}),
}


def main():
    lives = {name: [] for name in CASES}
    # In turns, so that a change in the machine's speed touches all alike.
    for _ in range(3):
        for name, (design, conditions) in CASES.items():
            settings = porekit.Design(gradient=2e-3, **design), porekit.Conditions(**conditions)
            lives[name].append(common.median_life(*settings))
    rows = []
    for name, own in lives.items():
        seconds, run = min(own, key=lambda life: life[0])
        step = seconds / (run.trajectory.time.size - 1)
        rows.append([name, run.solves, run.iterations / run.solves, 1e3 * step, seconds])
    rows = [[*row, row[3] / rows[0][3], row[4] / rows[0][4]] for row in rows]
    header = [
        "case",
        "solves",
        "iterations a solve",
        "step, ms",
        "life, s",
        "step ratio",
        "life ratio",
    ]
    common.show("Gradient 2e-3, on one thread", header, rows)


if __name__ == "__main__":
    main()
