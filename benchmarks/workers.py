"""How many workers one client can feed, through Dask on 127.0.0.1.

That is the time to compute one of the paper's networks, over the client's time for each network.
The workers replay results that are prepared here, under each network's own ids, so the client does
all that it does in a real study. `python workers.py 10` makes the studies ten times as large.
"""

import json
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import common
import distributed
import psutil

import porekit
from porekit.study.definition.filters import replicates_of, single_layers
from porekit.study.definition.planning import design_groups
from porekit.study.execution.jobs import work
from porekit.study.execution.pending import jobs_of
from porekit.units.scale import Scale

PAPER = porekit.Study.example("paper")
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# For each value of keep_pores: the workers that the cluster claims to have, and the replicates.
CASES = {True: (12, 140), False: (60, 750)}


def prepare(folder, keep_pores):
    """The seconds that a network takes, and each design's output by its id."""
    filters = replicates_of(single_layers(design_groups(PAPER, Scale(), with_runs=True)), 0, 1)
    nowhere = porekit.Store(Path(folder, "none.duckdb"))
    jobs = list(jobs_of(nowhere, "paper", filters, keep_pores, claim=lambda batch: None))
    work(jobs[0])
    timed = [common.timed(work, job) for job in jobs]
    outputs = {job.networks[0].design.id: x for job, (_, x) in zip(jobs, timed, strict=True)}
    return statistics.mean(seconds for seconds, _ in timed), outputs


@contextmanager
def replaying_cluster(folder, outputs, threads):
    """One process stands for all the workers, to leave the client a core."""
    address_file, processes = Path(folder, "scheduler.json"), []
    Path(folder, "outputs.pickle").write_bytes(pickle.dumps(outputs))

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": folder}
        options = {"env": environment, "cwd": folder, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(command, **options))

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", address_file.name)
        replay = ["--preload", str(Path(__file__).resolve().with_name("replay.py"))]
        own = ["--no-nanny", "--nthreads", str(threads), "--memory-limit", "0", *replay]
        dask("worker", "--scheduler-file", address_file.name, *own)
        while not (address_file.exists() and address_file.read_text().rstrip().endswith("}")):
            if processes[0].poll() is not None:
                raise SystemExit("The scheduler did not start.")
            time.sleep(0.1)
        address = json.loads(address_file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def measure(keep_pores, scale):
    threads, count = CASES[keep_pores]
    study, memory = replace(PAPER, count=round(count * scale), keep_pores=keep_pores), {}
    process = psutil.Process()

    def note_memory(done, stored, total):
        if stored not in memory:
            memory[stored] = process.memory_info().rss

    with tempfile.TemporaryDirectory() as folder:
        before, outputs = prepare(folder, keep_pores)
        store = porekit.Store(Path(folder, "s.duckdb"))
        with replaying_cluster(folder, outputs, threads) as address:
            replace(study, count=1).run(store, scheduler=address)
            started = time.process_time()
            seconds, made = common.timed(study.run, store, scheduler=address, progress=note_memory)
            processor = time.process_time() - started
        # A shared machine's speed drifts, so computing is timed on both sides.
        computing = (before + prepare(folder, keep_pores)[0]) / 2
        if made.failures or store.sql("SELECT count(*) FROM results")[0][0] != 54 * study.count:
            raise SystemExit(f"The store lacks results: {made}")
        return {
            "networks": f"{made.networks:,}",
            "computing one, ms": 1e3 * computing,
            "the client's time for one, ms": 1e3 * seconds / made.networks,
            "of its processor, in all threads, ms": 1e3 * processor / made.networks,
            "workers that it can feed": computing * made.networks / seconds,
            "store for one, kB": store.path.stat().st_size / made.networks / 1e3,
            "the client's memory, GB": max(memory.values()) / 1e9,
        }


def main(scale=1.0):
    without, kept = (measure(keep_pores, float(scale)) for keep_pores in (False, True))
    rows = [[name, kept[name], without[name]] for name in kept]
    common.show("One client", ["", "with pores", "without"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
