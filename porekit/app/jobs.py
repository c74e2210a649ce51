"""Running a study or a search in a process of its own, which can be cancelled at any moment."""

import _thread
import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from porekit import activity
from porekit.app.commands import Command
from porekit.errors import PorekitError, in_a_command, notes_to
from porekit.formats.files import MemoryFile

# Seconds in which a cancelled job may store what it has finished.
GRACE = 10.0
State = Literal["running", "cancelling", "done", "cancelled", "failed"]


class Job:
    """`command` is `run` or `optimize`, and `file` the study file that it names."""

    def __init__(self, db: Path | None, study: str, file: MemoryFile, command: Command) -> None:
        self.study, self.file, self.command = study, file, command
        self.state: State = "running"
        self.counts, self.doing, self.notes = (0, 0, 0), "", list[str]()
        self.error, self.failures, self.answer = "", 0, None
        # A forked copy of a process with threads may inherit a lock that is never released.
        context = multiprocessing.get_context("spawn")
        self._messages, sending = context.Pipe(duplex=False)
        lifeline, self._lifeline = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(sending, lifeline, db, file, command))
        self._process.start()
        sending.close()
        lifeline.close()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def is_active(self) -> bool:
        return self.state in ("running", "cancelling")

    def cancel(self) -> None:
        if self.state == "running":
            self.state = "cancelling"
            self._lifeline.close()
            # Compiled code that holds the interpreter's lock never sees the interrupt.
            timer = threading.Timer(GRACE, self._process.kill)
            timer.daemon = True
            timer.start()

    def wait(self) -> None:
        self._listener.join()

    def _listen(self) -> None:
        ending: State | None = None
        with suppress(EOFError, OSError):
            while True:
                match self._messages.recv():
                    case "counts", counts:
                        self.counts = counts
                    case "doing", text:
                        self.doing = text
                    case "note", text if text not in self.notes:
                        self.notes.append(text)
                    case "failed", text:
                        ending, self.error = "failed", text
                    case "done", (failures, answer):
                        ending, self.failures, self.answer = "done", failures, answer
        self._process.join()
        self._messages.close()
        if ending is None and self.state == "running":
            ending, self.error = "failed", "Its process ended early, perhaps for want of memory."
        self.state = ending or "cancelled"
        self._lifeline.close()


def _work(
    messages: Any, lifeline: Any, db: Path | None, file: MemoryFile, command: Command
) -> None:
    lock = threading.Lock()

    def send(kind: str, value: Any) -> None:
        with lock, suppress(OSError):
            messages.send((kind, value))

    def follow() -> None:
        """The lifeline closes when the job is cancelled, and when the app ends or is killed."""
        with suppress(OSError):
            while not lifeline.poll(0.5):
                send("doing", "; ".join(filter(None, activity.current())))
        _thread.interrupt_main()
        time.sleep(GRACE)
        os._exit(1)

    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send("note", record.getMessage())

    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.simplefilter("ignore")
    logging.getLogger("porekit").setLevel(logging.INFO)
    logging.getLogger("porekit").addHandler(Forwarder())
    try:
        threading.Thread(target=follow, daemon=True).start()
        with in_a_command(command.words), notes_to(lambda note: send("note", str(note))):
            send("done", _run(db, file, command, lambda *counts: send("counts", counts)))
    except KeyboardInterrupt:
        pass
    except PorekitError as error:
        send("failed", str(error))
    except Exception as error:
        send("failed", f"{type(error).__name__}: {error}")
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run(db: Path | None, file: MemoryFile, command: Command, progress: Any) -> tuple[int, Any]:
    """The number of failures, and a search's answer."""
    from porekit.workflows.simulated import studies

    flags = command.flags
    changes = {"name": flags["study"]} | ({"count": flags["count"]} if "count" in flags else {})
    execution = {"replace": bool(flags.get("replace")), "progress": progress}
    if command.name == "run":
        return studies.run(db, file, None, changes, **execution).value[1].failures, None
    _, answer, failures = studies.optimize(db, file, None, changes, **execution).value
    return failures, answer
