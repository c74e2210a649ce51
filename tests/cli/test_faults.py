"""Mishaps of a run that has workers. tests/trials has those of every command by itself."""

import os
import signal
import time
from contextlib import suppress

import psutil
import pytest
from support import contents, start

import porekit

pytestmark = pytest.mark.slow

STUDY = """name = "s"
count = 250
[design]
gradient = [0, 2e-3]
mean_radius = 0.015
max_pore_length = 0.2
width = 0.5
[conditions]
affinity = 2e-6
"""
RUN = ("run", "study.toml", "--workers", 2, "--result", "throughput")
RUN_HERE = "run study.toml --workers 1 --result throughput"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "study.toml").write_text(STUDY)
    porekit.Study.from_file(folder / "study.toml").run(folder / "s.duckdb", workers=1)
    return contents(folder / "s.duckdb")


@pytest.fixture(autouse=True)
def study_file(folder):
    (folder / "study.toml").write_text(STUDY)


def started_storing():
    process = start(*RUN)
    next(line for line in process.stderr if " stored" in line)
    return process, psutil.Process(process.pid).children(recursive=True)


def finishes(process, status=0):
    messages = process.communicate(timeout=200)[1]
    assert process.returncode == status, messages
    assert "Traceback" not in messages
    return messages


def assert_all_end(processes):
    deadline = time.monotonic() + 30
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline, f"{process.cmdline()} outlived its command"
                time.sleep(0.05)


def test_a_run_killed_three_times_equals_an_unbroken_one(cli, unbroken):
    for _ in range(3):
        process, family = started_storing()
        process.kill()
        process.communicate()
        assert len(porekit.Store().sql("FROM runs")) < len(unbroken["runs"])
        assert_all_end(family)
    cli(RUN_HERE)
    assert contents("porekit.duckdb") == unbroken


def test_a_run_can_be_read_meanwhile_and_survives_ctrl_c_and_a_workers_death(cli, unbroken):
    process, family = started_storing()
    # Held still, or a slow report would let the run finish.
    for member in family:
        member.suspend()
    try:
        assert cli("report --study s --format json").json
    finally:
        for member in family:
            member.resume()
    os.killpg(process.pid, signal.SIGINT)
    assert "Interrupted" in finishes(process, 130)
    assert_all_end(family)

    process, family = started_storing()
    next(member for member in family if "LokyProcess" in " ".join(member.cmdline())).kill()
    finishes(process)
    assert contents("porekit.duckdb") == unbroken


def test_two_commands_write_at_once(unbroken):
    for process in [start(*RUN[:3], 1), start(*RUN[:3], 1)]:
        finishes(process)
    assert contents("porekit.duckdb") == unbroken
