"""Commands in processes of their own, to kill or to starve. Linux only.

Each is forked from one parent that has the libraries and kernels loaded. So it starts its work at
once, and costs a tenth of a fresh process.
"""

import fcntl
import gc
import io
import os
import resource
import shlex
import signal
import sys
import time
import traceback
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import psutil

# What a command prints. It lies beside the store, so each message is a change of that folder too.
SAID = "said.txt"
CHANGES = fcntl.DN_MODIFY | fcntl.DN_CREATE | fcntl.DN_DELETE | fcntl.DN_RENAME


@dataclass(frozen=True)
class Ending:
    # A signal's number, negated, if one ended the process.
    status: int
    said: str
    cpu_seconds: float
    # How often it wrote, made, renamed or deleted a file in its folder, if that was watched.
    changes: int


def become_parent():
    # A fork inherits no threads, and workers would each load the libraries again.
    os.environ.update(LOKY_MAX_CPU_COUNT="1", OPENBLAS_NUM_THREADS="1", COLUMNS="80")
    for name in [name for name in os.environ if name.startswith("POREKIT_")]:
        del os.environ[name]
    os.environ["POREKIT_PROGRESS_SECONDS"] = "off"


def store_in_batches_of(count):
    """Small studies are then stored in several batches, as large ones are, on any machine."""
    from porekit.study.execution import batches

    # A batch is never sized for fewer than two workers.
    sizes = {"NETWORKS_A_WORKER": count / 2, "RUNS_A_WORKER": count / 2, "BATCH_SECONDS": 1e6}
    for name, size in sizes.items():
        assert hasattr(batches, name)
        setattr(batches, name, size)


def in_parent(line, folder):
    """Run a command in the parent itself, which keeps all that it loads."""
    from porekit.cli.main import execute

    with chdir(folder), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        assert execute(shlex.split(line)) == 0, said.getvalue()
    gc.freeze()


def in_fork(line, folder, kill_at_second=None, kill_at_change=None, **caps):
    """Run a command, and perhaps send it SIGKILL.

    Both kinds of moment hold however busy the machine is: seconds are of the command's processor
    time, and at each change of its folder the system stops it until that is counted.
    """
    pid = os.fork()
    if not pid:
        status = 70
        try:
            _cap(**caps)
            status = _command(line, folder, is_watched=kill_at_change is not None)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)
    if kill_at_second is not None:
        _wait_for_use(pid, kill_at_second)
        os.kill(pid, signal.SIGKILL)
    changes = 0
    while os.WIFSTOPPED((waited := os.wait4(pid, os.WUNTRACED))[1]):
        changes += 1
        os.kill(pid, signal.SIGKILL if changes == kill_at_change else signal.SIGCONT)
    _, status, usage = waited
    said = Path(folder, SAID).read_text() if Path(folder, SAID).exists() else ""
    Path(folder, SAID).unlink(missing_ok=True)
    return Ending(os.waitstatus_to_exitcode(status), said, usage.ru_utime + usage.ru_stime, changes)


def _cap(cpu_seconds=120, more_memory=None, file_bytes=None):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds + 1))
    if more_memory:
        most = int(psutil.Process().memory_info().data + more_memory)
        resource.setrlimit(resource.RLIMIT_DATA, (most, most))
    if file_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_bytes, file_bytes))


def _command(line, folder, is_watched):
    from porekit.cli.main import main

    os.chdir(folder)
    said = os.open(SAID, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    os.dup2(said, 2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if is_watched:
        watched = os.open(".", os.O_RDONLY)
        fcntl.fcntl(watched, fcntl.F_SETSIG, signal.SIGSTOP)
        fcntl.fcntl(watched, fcntl.F_NOTIFY, CHANGES | fcntl.DN_MULTISHOT)
    sys.argv = ["porekit", *shlex.split(line)]
    try:
        main()
    except SystemExit as ending:
        sys.stderr.flush()
        return ending.code


def _wait_for_use(pid, seconds):
    process = psutil.Process(pid)
    while process.status() != psutil.STATUS_ZOMBIE:
        left = seconds - sum(process.cpu_times()[:2])
        if left <= 0:
            return
        time.sleep(max(left / 2, 0.002))
