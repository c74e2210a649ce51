"""Compiling what the cache lacks: on all cores, and once however many processes want it.

The first process to need some work's kernels starts a helper on each other core. They all go down
one list, and skip what another has claimed. Other processes wait, and then load the results.
"""

import gc
import inspect
import logging
import math
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numba

from porekit import activity
from porekit.compiling.claims import claimed
from porekit.compiling.dispatcher import Kernel, Signature, collector_paused
from porekit.compiling.plan import Call, calls_of, work_under_way
from porekit.workers import usable_cores

log = logging.getLogger("porekit")

# With more, all would wait for the largest kernel, and each takes about 200 MB.
MOST_PROCESSES = 8
HELPER = "import sys; from porekit.compiling.sharing import help_with; help_with(sys.argv[1])"

_begun: set[str] = set()
_said: set[str] = set()
# The work for which this process has started a helper early.
_started_early: set[str] = set()


@contextmanager
def head_start(work: str) -> Iterator[None]:
    """For a command that is about to do this work: compile while it loads and opens its store.

    Nothing waits for the helper until a kernel is needed, and it ends with the block.
    """
    missing = [] if numba.config.DISABLE_JIT else _missing(work)
    if not missing or missing[0].kernel.cache_folder is None or _cores() == 1:
        yield
        return
    _started_early.add(work)
    try:
        with _helpers(work, 1):
            yield
    finally:
        _started_early.remove(work)


def compile_missing(kernel: Kernel, signature: Signature) -> None:
    call = Call(kernel, signature)
    if kernel.cache_folder is None:
        _say(
            "Compiling kernels. No folder can keep them, so every process does this again. "
            "Set NUMBA_CACHE_DIR to one that you can write."
        )
    elif (work := work_under_way(call)) and work not in _begun:
        _begun.add(work)
        _compile_all(work)
    with activity.doing(lambda: "compiling kernels"), _claim(kernel, wait=True):
        if not kernel.is_ready(signature):
            if not _said:
                _say("Compiling kernels. This happens once after an install.")
            kernel.load_or_compile(signature)


def _compile_all(work: str) -> None:
    def describe() -> str:
        ready = len(calls) - len(_missing(work))
        return f"compiling kernels, with {ready} of {len(calls)} ready"

    calls = calls_of(work)
    with activity.doing(describe), _claim(calls[0].kernel, wait=True, suffix="all.lock"):
        missing = _missing(work)
        if not missing:
            return
        processes = min(_cores(), len(missing), MOST_PROCESSES)
        cores = f"{processes} cores" if processes > 1 else "one core"
        _say(f"Compiling the kernels for {work}, on {cores}. This happens once after an install.")
        with _helpers(work, processes - 1 - (work in _started_early)), collector_paused():
            _compile(missing, wait=False)
            # This also takes over from a helper that died.
            _compile(missing, wait=True)
            if work in _started_early:
                # Searching the compiler's leftovers takes a second, and a command soon ends anyway.
                gc.freeze()


def help_with(work: str) -> None:
    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    gc.disable()
    _compile(_missing(work), wait=False)
    os._exit(0)


def _missing(work: str) -> list[Call]:
    """The largest first, so that all processes finish together."""
    missing = [call for call in calls_of(work) if not call.kernel.is_ready(call.signature)]
    return sorted(missing, key=lambda call: -_size(call.kernel.py_func, set()))


def _size(function: Any, seen: set[Any]) -> int:
    """Of its bytecode, with that of all of porekit's functions that it reaches."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function) or function in seen:
        return 0
    seen.add(function)
    if not function.__module__.startswith("porekit."):
        return 0
    named = map(function.__globals__.get, function.__code__.co_names)
    return len(function.__code__.co_code) + sum(_size(each, seen) for each in named)


def _compile(calls: list[Call], wait: bool) -> None:
    for kernel, signature in calls:
        with _claim(kernel, wait) as is_ours:
            if is_ours and not kernel.is_ready(signature):
                # If the fault is the kernel's and not the plan's, its real call will show it.
                with suppress(numba.NumbaError, TypeError):
                    kernel.load_or_compile(signature)


def _claim(kernel: Kernel, wait: bool, suffix: str = "lock") -> AbstractContextManager[bool]:
    """One lock for all of a kernel's signatures, because they share an index in the cache."""
    if kernel.cache_folder is None:
        return nullcontext(True)
    return claimed(kernel.cache_folder / f"{kernel.py_func.__name__}.{suffix}", wait)


def _cores() -> int:
    # A frozen program's executable is no Python.
    return usable_cores() if sys.executable and not hasattr(sys, "frozen") else 1


@contextmanager
def _helpers(work: str, count: int) -> Iterator[None]:
    """Fresh interpreters, which run none of the user's script and do not hear Ctrl-C."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "NUMBA_CACHE_DIR": str(numba.config.CACHE_DIR),
        "OPENBLAS_NUM_THREADS": "1",
    }
    command, helpers = [sys.executable, "-P", "-c", HELPER, work], []
    pipes: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    pipes |= {"stdin": subprocess.PIPE, "process_group": 0}
    try:
        with suppress(OSError):
            for _ in range(count):
                helpers.append(subprocess.Popen(command, env=environment, **pipes))
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.communicate()


def _say(message: str) -> None:
    if message not in _said and activity.silent_seconds() < math.inf:
        _said.add(message)
        log.warning(message)
