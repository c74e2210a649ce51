"""Two workers against one on this machine, and memory against a study's size."""

import tempfile
from pathlib import Path

import common

STUDY = "[design]\ngradient = '0:4e-3:1e-3'\nmax_pore_length = [0.1, 0.2]\n"
FEW, MANY = 200, 800


def run(networks, workers):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY)
        options = ["--count", str(networks // 10), "--workers", str(workers)]
        return common.run_watched(
            [*common.POREKIT, "run", f"{folder}/study.toml", "--db", f"{folder}/s.duckdb", *options]
        )


def main():
    small = run(FEW, 2)[1]
    (two, large), (one, _) = run(MANY, 2), run(MANY, 1)
    rows = [
        [f"{MANY} networks on one worker, s", one],
        ["on two workers, s", two],
        ["ratio", one / two],
        [f"peak memory for {FEW} networks, GB", small / 1e9],
        [f"for {MANY}, GB", large / 1e9],
        ["ratio", large / small],
    ]
    common.show("Workers on one machine, start-up and report included", ["what", "value"], rows)


if __name__ == "__main__":
    main()
