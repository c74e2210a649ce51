"""The preview of a log, which the screens for a new, a stored and a running test share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from porekit.app.commands import Command
from porekit.app.context import computed, state
from porekit.app.fields.logs import LABELS, OF_ONE_LOG, column_choices, found_columns
from porekit.app.forms import Form
from porekit.app.tasks import Task
from porekit.formats.files import MemoryFile
from porekit.formats.logs.partial import header_of
from porekit.workflows.measured.preview import Preview, preview

ROLES = {
    "time_column": ("time", "time_unit"),
    "date_column": ("date", ""),
    "value_column": ("filtrate or flow", "value_unit"),
    "pressure_column": ("pressure", "pressure_unit"),
    "downstream_column": ("downstream pressure", "pressure_unit"),
    "temperature_column": ("temperature", "temperature_unit"),
    "state_column": ("state", ""),
    "turbidity_column": ("turbidity", ""),
    "run_column": ("run", ""),
}
Files = Callable[[], tuple[Sequence[MemoryFile], MemoryFile | None]]


def roles_in(shown: Preview) -> list[str]:
    """What each column of the log is read as."""
    roles = dict.fromkeys(column_choices(shown.header), "")
    for name, (role, unit) in ROLES.items():
        for column in found_columns(shown.header, shown.found.get(name)):
            roles[column] = f"{role}, in {shown.found[unit]}" if unit in shown.found else role
    return list(roles.values())


def options_of(flags: Mapping[str, Any], pressure_file: MemoryFile | None = None) -> dict[str, Any]:
    """The arguments of `read_measurements`. No text from a form is ever taken for a path."""
    own = ("study", "replace", "others", "no_repair", "pressure_file")
    options = {name: value for name, value in flags.items() if name not in own}
    if flags.get("no_repair"):
        options["repair"] = False
    return options | ({"pressure_file": pressure_file} if pressure_file else {})


def previewed(subject: str, form: Form, files: Files, stamp: Hashable = "upload") -> Task | None:
    """`files` gives the logs and any table of pressures. The task's value is a `Preview`."""
    flags = {name: value for name, value in form.arguments().items() if name not in LABELS}

    def work() -> Preview:
        logs, pressures = files()
        return preview(logs, **options_of(flags, pressures)).value

    task = computed(subject, Command("measure", flags), work, stamp)
    if task and task.value and task.value.error:
        form.refuse(task.value.error)
    return task


def _key_of(file: MemoryFile) -> str | None:
    header = header_of(file)
    return f"header {header!r}" if header else None


def remember_choices(file: MemoryFile, typed: Mapping[str, str]) -> None:
    if key := _key_of(file):
        choices = {x: text for x, text in typed.items() if x.partition(".")[0] not in OF_ONE_LOG}
        state().drafts.keep(key, choices | {"remembered from": file.name})


def remembered_choices(file: MemoryFile) -> dict[str, str]:
    """Those of the last file that was saved with the same header."""
    key = _key_of(file)
    return (state().drafts.typed(key) if key else None) or {}
