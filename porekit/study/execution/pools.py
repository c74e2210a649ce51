"""Where jobs run: what a pool of workers must offer, and the pool of processes on this machine."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import connection
from typing import Any, Protocol

from porekit.study.execution.jobs import Job, JobOutput, work_through

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Tell glibc to keep freed memory. Otherwise each run pays to get its arrays from the system again.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": "32000000", "MALLOC_TRIM_THRESHOLD_": "64000000"}
# loky notices a worker's death within this time, unless it is stuck.
NOTICE_SECONDS = 3


class Pool(Protocol):
    def workers(self) -> int:
        """How many there are now. Raises an error if the pool has gone for good."""

    def submit(self, jobs: list[Job]) -> Future[Any]: ...

    def output_of(self, future: Future[Any]) -> JobOutput:
        """Of a finished one. A `ComputeError` is the pool's own, and any other is the jobs'."""

    def note_waiting(self) -> None:
        """Called about once a second while nothing finishes."""

    def close(self) -> None: ...


def usable_cores() -> int:
    """Those that the affinity mask and the container's quota allow."""
    import loky

    return int(loky.cpu_count())


class LocalPool:
    """loky's processes, unlike multiprocessing's, need no `__main__` guard in a user's script."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._dead_since: dict[int, float] = {}
        self._executor = self._start()
        # The first job starts the workers, which then load while the store is being prepared.
        with _interrupts_held():
            self._executor.submit(int)

    def _start(self) -> Any:
        import loky

        return loky.ProcessPoolExecutor(
            self._workers,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
            env=dict.fromkeys(THREAD_VARIABLES, "1") | KEEP_MEMORY,
        )

    def workers(self) -> int:
        return self._workers

    def _free_if_stuck(self) -> None:
        """A worker that dies partway through sending a result leaves loky waiting for the rest.

        Closing every writing end of that pipe ends the wait, and the pool then counts as broken.
        """
        now, processes = time.monotonic(), dict(self._executor._processes)
        self._dead_since = {
            pid: self._dead_since.get(pid, now)
            for pid, process in processes.items()
            if _has_ended(process.sentinel)
        }
        if any(now - since > NOTICE_SECONDS for since in self._dead_since.values()):
            for pid in processes.keys() - self._dead_since.keys():
                with suppress(ProcessLookupError):
                    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            self._executor._result_queue._writer.close()

    def submit(self, jobs: list[Job]) -> Future[JobOutput]:
        from loky import BrokenProcessPool

        try:
            with _interrupts_held():
                future: Future[JobOutput] = self._executor.submit(work_through, jobs)
        except BrokenProcessPool:
            self.close()
            self._executor = self._start()
            return self.submit(jobs)
        return future

    def output_of(self, future: Future[JobOutput]) -> JobOutput:
        return future.result()

    def note_waiting(self) -> None:
        self._free_if_stuck()

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)


def _has_ended(sentinel: int) -> bool:
    try:
        return bool(connection.wait([sentinel], timeout=0))
    except (OSError, ValueError):
        # loky has just cleared this worker away itself.
        return False


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers that start meanwhile inherit the mask, so that Ctrl-C reaches only their parent."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """End this worker when its parent ends, even by kill -9."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    # Keep igraph from importing Matplotlib, which takes half a second: a worker draws nothing.
    sys.modules["matplotlib"] = None  # type: ignore[assignment]
    import igraph  # noqa: F401

    # loky collects garbage every second. Exempt the libraries' objects, or it takes 0.1 s.
    gc.freeze()
