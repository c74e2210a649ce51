"""Keeping a pool busy, with a bounded number of jobs in flight."""

import itertools
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from queue import Empty, SimpleQueue
from typing import Any

from porekit.errors import ComputeError
from porekit.study.execution.jobs import Job, JobOutput, failed
from porekit.study.execution.pools import Pool

# The most that is handed out for each worker: enough to keep it busy while the store is written.
JOBS_IN_FLIGHT, PORES_IN_FLIGHT = 32, 1_000_000
# Handing out a job takes about a millisecond, so many workers get theirs in parcels of a second.
JOBS_IN_A_PARCEL, COST_OF_A_PARCEL = 24, 400_000
# Each worker has room for this many parcels, and towards the end they shrink to keep it so.
PARCELS_TO_COME = 4
DEATHS_ALLOWED = 3

Finished = tuple[list[Job], JobOutput]


class _InFlight:
    """The parcels that are handed out, each with the deaths that it has met before."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.parcels: dict[Future[Any], tuple[list[Job], int]] = {}
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()
        self._jobs, self._pores, self._deaths = 0, 0.0, 0

    def submit(self, parcel: list[Job], deaths: int = 0) -> None:
        future = self._pool.submit(parcel)
        self.parcels[future] = parcel, deaths
        self._count(parcel, deaths, 1)
        future.add_done_callback(self._finished.put)

    def take(self) -> tuple[Future[Any], list[Job], int] | None:
        """One that has finished, or None after a second."""
        try:
            future = self._finished.get(timeout=1)
        except Empty:
            return None
        parcel, deaths = self.parcels.pop(future)
        self._count(parcel, deaths, -1)
        return future, parcel, deaths

    def _count(self, parcel: list[Job], deaths: int, sign: int) -> None:
        self._jobs += sign * len(parcel)
        self._pores += sign * sum(job.pores_sent for job in parcel)
        self._deaths += sign * deaths

    def has_room(self, workers: int) -> bool:
        parcels = len(self.parcels)
        is_few = self._jobs < JOBS_IN_FLIGHT * workers or parcels < PARCELS_TO_COME * workers
        is_light = is_few and self._pores < PORES_IN_FLIGHT * workers
        return not self._deaths and (parcels <= workers or is_light)


def dispatch(pool: Pool, jobs: Iterator[Job], work_count: int) -> Iterator[Finished | None]:
    """Each parcel of jobs as it finishes, and None about once a second while none does."""
    in_flight, left = _InFlight(pool), work_count
    # When a worker dies, every job in flight fails. Each is tried again alone, to find the cause.
    suspects: deque[tuple[Job, int]] = deque()
    while True:
        workers = pool.workers()
        if suspects and not in_flight.parcels:
            job, deaths = suspects.popleft()
            in_flight.submit([job], deaths)
        while not suspects and in_flight.has_room(workers):
            if not (parcel := _next_parcel(jobs, workers, left)):
                break
            in_flight.submit(parcel)
            left -= sum(job.work_count for job in parcel)
        if not in_flight.parcels:
            return
        if not (taken := in_flight.take()):
            pool.note_waiting()
            yield None
            continue
        future, parcel, deaths = taken
        try:
            done = pool.output_of(future)
        except BrokenExecutor:
            if deaths + 1 < DEATHS_ALLOWED:
                suspects.extend((job, deaths + 1) for job in parcel)
                continue
            done = failed(parcel[0], ComputeError("Its worker died each time. Is memory short?"))
        except ComputeError:
            raise
        except Exception as error:
            if len(parcel) > 1:
                # Only one of them may be to blame.
                for job in parcel:
                    in_flight.submit([job])
                continue
            done = failed(parcel[0], error)
        yield parcel, done


def _next_parcel(jobs: Iterator[Job], workers: int, work_left: int) -> list[Job]:
    share = work_left / (PARCELS_TO_COME * workers)
    parcel, cost = [], 0.0
    for job in itertools.islice(jobs, min(max(workers // 2, 1), JOBS_IN_A_PARCEL)):
        parcel.append(job)
        cost, share = cost + job.cost, share - job.work_count
        if cost >= COST_OF_A_PARCEL or share < job.work_count:
            break
    return parcel
