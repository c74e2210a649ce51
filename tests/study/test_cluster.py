"""A real Dask scheduler and two workers, all on 127.0.0.1."""

import json
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import distributed
import pytest
from support import SMALL, contents, small_study, start

import porekit

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


# Each makes a Dask process look like one that was installed differently.
WITHOUT_POREKIT = """
import sys
class Hiding:
    def find_spec(name, *rest):
        if name == "porekit":
            raise ModuleNotFoundError("No module named 'porekit'", name=name)
sys.meta_path.insert(0, Hiding)
"""
EARLIER_POREKIT = "import sys; sys.modules['porekit.study.execution.remote'] = None"
OTHER_POREKIT = "import porekit.versions; porekit.versions.PACKAGE_VERSION = '9.9'"
OTHER_DASK = """
from distributed import versions
def older(names, real=versions.get_package_info):
    return real(names) | {"distributed": "2020.1"}
versions.get_package_info = older
"""
# A scheduler of 2025.1 fails at the client's first question.
OLD_SCHEDULER = f"""{OTHER_DASK}
def dask_setup(scheduler):
    scheduler.handlers["identity"] = lambda: None
"""


@pytest.fixture
def dask(tmp_path):
    processes = []

    def launch(*arguments, preload=""):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        if preload:
            script = tmp_path / f"preload_{len(processes)}.py"
            script.write_text(preload)
            command += ["--preload", str(script)]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    def scheduler(preload=""):
        file = tmp_path / "scheduler.json"
        process = launch("scheduler", "--port", "0", "--scheduler-file", str(file), preload=preload)
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert process.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        return address, process

    def worker(address, preload=""):
        return launch("worker", address, "--nthreads", "1", "--no-nanny", preload=preload)

    yield SimpleNamespace(scheduler=scheduler, worker=worker)
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(dask):
    address, scheduler = dask.scheduler()
    workers = [dask.worker(address) for _ in range(2)]
    return SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


@pytest.mark.parametrize(
    ("preload", "words"),
    [(WITHOUT_POREKIT, "no porekit"), (OLD_SCHEDULER, "Dask 2020.1, but this machine has")],
    ids=["no porekit", "old Dask"],
)
def test_a_scheduler_that_differs_is_refused_before_any_work(dask, cli, folder, preload, words):
    address, _ = dask.scheduler(preload)
    assert f"The scheduler has {words}" in cli(f"generate --scheduler {address}", 2).err
    assert not (folder / "porekit.duckdb").exists()


@pytest.mark.slow
def test_a_worker_that_differs_is_refused_before_any_work(dask, cli, folder):
    address, _ = dask.scheduler()
    faults = {
        WITHOUT_POREKIT: "no porekit",
        EARLIER_POREKIT: "a porekit of an earlier release",
        OTHER_POREKIT: "porekit 9.9",
        OTHER_DASK: "Dask 2020.1",
    }
    with distributed.Client(address, set_as_default=False) as client:
        for preload, words in faults.items():
            worker = dask.worker(address, preload)
            client.wait_for_workers(1, timeout=120)
            (name,) = client.nthreads()
            assert f"worker {name} has {words}" in cli(f"generate --scheduler {address}", 2).err
            worker.kill()
            while client.nthreads():
                time.sleep(0.05)
    assert not (folder / "porekit.duckdb").exists()


@pytest.mark.slow
@pytest.mark.parametrize("preload", [WITHOUT_POREKIT, OTHER_POREKIT], ids=["none", "other"])
@pytest.mark.slow
def test_a_late_worker_that_differs_stops_the_work_and_fails_none(dask, folder, caplog, preload):
    address, _ = dask.scheduler()
    workers = []

    def join_once_awaited(done, stored, total):
        if not workers and "no workers" in caplog.text:
            workers.append(dask.worker(address, preload))

    with pytest.raises(porekit.PorekitError, match=r"The worker tcp://\S+ has (no )?porekit"):
        small_study().run(scheduler=address, progress=join_once_awaited)
    assert porekit.Store().sql("SELECT run_count, failure_count FROM studies").rows == [(0, 0)]


@pytest.mark.slow
def test_an_experiment_with_a_plug_in_of_the_callers_runs_on_a_cluster(cluster, tmp_path):
    class Swelling(porekit.Process):
        def rates(self, pores, state, flow):
            return {"radius": -1e-3 * state["radius"]}

    layers, steps = [SMALL | {"thickness": 1e-4}] * 2, [{"pressure": 1e5, "duration": [50, 100]}]
    study = porekit.Study(count=2, layers=layers, steps=steps, plugins=[Swelling()])
    study.run(tmp_path / "local", workers=1)
    outcome = study.run(tmp_path / "cluster", scheduler=cluster.address)
    assert (outcome.networks, outcome.runs, outcome.failures) == (4, 4, 0)
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_stores_what_one_process_does(cluster, tmp_path):
    study = small_study(count=60, design={"gradient": [0, 2e-3]})
    study.run(tmp_path / "local", workers=1)

    def kill_midway(done, stored, total):
        if done == 30:
            cluster.workers[0].kill()

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        outcome = study.run(tmp_path / "cluster", scheduler=client, progress=kill_midway)
        assert client.status == "running"
    assert cluster.workers[0].poll() is not None
    assert outcome.failures == 0
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


@pytest.mark.slow
def test_a_scheduler_that_goes_away_loses_nothing_stored(cluster, cli, folder):
    line = "generate --count 400 --mean-radius 0.015 --max-pore-length 0.2 --width 0.5"
    process = start(*line.split(), "--scheduler", cluster.address)
    stored = next(int(text.split()[1]) for text in process.stderr if " stored" in text)
    cluster.scheduler.kill()
    messages = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "scheduler has gone away" in messages
    assert "Traceback" not in messages
    assert cli("studies --format json").json[0]["network_count"] >= stored
    cli(f"{line} --workers 1")
    (study,) = cli("studies --format json").json
    assert (study["network_count"], study["failure_count"]) == (400, 0)
