"""Sharing a fit's independent parts between this process and others."""

import importlib
import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, Self, TypeVar

from porekit.workers import interrupts_held, start_workers

Item = TypeVar("Item")
Output = TypeVar("Output")

log = logging.getLogger("porekit")
# A part that a helper has not returned in this many times our own longest is done here.
PATIENCE = 3


class Crew:
    """This process works too, so a fit never waits for helpers to load, and outlives their death.

    A part gives the same bits wherever it runs.
    """

    def __init__(self, workers: int = 1) -> None:
        self._helpers, self._longest = workers - 1, 0.0
        self._executor: Any = None
        self._loading: list[Future[None]] = []

    def __enter__(self) -> Self:
        if self._helpers:
            try:
                self._executor = start_workers(self._helpers)
                self._loading = [self._submit(_load) for _ in range(self._helpers)]
            except Exception:  # A daemon, such as a Dask worker, may not start processes.
                log.debug("No helpers could be started.", exc_info=True)
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(wait=False, kill_workers=True)

    def map(self, function: Callable[[Item], Output], items: Sequence[Item]) -> list[Output]:
        done: dict[int, Output] = {}
        sent: dict[int, Future[Output]] = {}
        waiting = deque(range(len(items)))
        while waiting:
            own, ready = waiting.popleft(), self._ready()
            # A second part for each helper keeps it busy while we are, if there are enough.
            while waiting and (busy := sum(not x.done() for x in sent.values())) < 2 * ready:
                if busy >= ready and len(waiting) <= 1:
                    break
                index = waiting.pop()
                sent[index] = self._submit(function, items[index])
            began = time.monotonic()
            done[own] = function(items[own])
            self._longest = max(self._longest, time.monotonic() - began)
        for index, future in sent.items():
            try:
                done[index] = future.result(PATIENCE * self._longest + 1 if self._loading else 0)
            except Exception:
                # If the fault is the part's own, this raises it again.
                log.debug("A helper failed, so the fit goes on alone.", exc_info=True)
                self._loading = []
                done[index] = function(items[index])
        return [done[index] for index in range(len(items))]

    def _ready(self) -> int:
        return sum(x.done() and x.exception() is None for x in self._loading)

    def _submit(self, function: Callable[..., Output], *arguments: Any) -> Future[Output]:
        future: Future[Output] = Future()
        try:
            with interrupts_held():
                future = self._executor.submit(function, *arguments)
        except Exception as error:
            future.set_exception(error)
        return future


def _load() -> None:
    importlib.import_module("porekit.fitting.fitter")
