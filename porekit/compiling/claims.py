"""Locks on files in the cache folder. The system frees one when its process ends, however."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# The holder may be suspended, so nobody waits for ever.
LONGEST_WAIT = 120.0


@contextmanager
def claimed(path: Path, wait: bool) -> Iterator[bool]:
    """Whether the work is this process's to do. Where files cannot be locked, it always is."""
    deadline = time.monotonic() + LONGEST_WAIT
    with ExitStack() as held:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = held.enter_context(path.open("ab")).fileno()
            while not (is_ours := _lock(descriptor)) and wait and time.monotonic() < deadline:
                time.sleep(0.03)
        except OSError:
            is_ours = True
        yield is_ours or wait


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True
