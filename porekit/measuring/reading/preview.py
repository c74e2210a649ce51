"""As much of a log as can be read while some of its conditions are still missing."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from porekit.errors import InputError, notes_to
from porekit.formats.files import File
from porekit.formats.logs.choosing import ColumnChooser
from porekit.formats.logs.columns import ChosenColumns, choose_columns
from porekit.formats.logs.log import Log
from porekit.formats.logs.options import NO_COLUMN, LogOptions
from porekit.formats.logs.table import LogTable, open_log
from porekit.formats.text.table import head_of, split
from porekit.measuring.measurement import Measurement
from porekit.measuring.phases import KINDS
from porekit.measuring.reading.checks import checked_options
from porekit.measuring.reading.logs import layout_of, needs_of
from porekit.measuring.reading.measurements import measurement_from, runs_of
from porekit.measuring.reading.windows import elapsed_from
from porekit.measuring.repairs.record import Repair

FIRST_ROWS = 8
# No phase and no repair depends on these, so any value will do until the user gives one.
_STAND_INS: dict[str | None, dict[str, str]] = {
    "area": {"area": "1 m2"},
    "pressure_column": {"pressure": "1 bar"},
    "value_column": {"flux": "100 LMH"},
    "state": {"state_column": NO_COLUMN},
}


class PhaseSpan(NamedTuple):
    kind: str
    start: float
    stop: float


@dataclass(frozen=True)
class RunPreview:
    """All times are in seconds, counted as `start`, `stop`, `phase` and `exclude` count them."""

    name: str
    # Every row, whatever `start` and `stop` say.
    log: Log
    # Whether each row is one of the curve's. None if the run could not be repaired.
    kept: np.ndarray | None = None
    phases: Sequence[PhaseSpan] = ()
    repairs: Sequence[Repair] = ()


@dataclass
class LogPreview:
    """The header, the rows and what was found are those of the first file."""

    header: list[str] = field(default_factory=list)
    # Each with the number of its line.
    first_rows: list[tuple[int, list[str]]] = field(default_factory=list)
    # By the option's name: a column's number from 1, a list of those for a train, or a unit.
    found: dict[str, Any] = field(default_factory=dict)
    runs: list[RunPreview] = field(default_factory=list)
    # None of them, if there is an error.
    measurements: list[Measurement] = field(default_factory=list)
    # What `read_measurements` would raise.
    error: InputError | None = None

    @property
    def repairs(self) -> list[Repair]:
        return [repair for run in self.runs for repair in run.repairs]


def preview_logs(files: Sequence[File], options: Mapping[str, Any]) -> LogPreview:
    preview = LogPreview()
    try:
        given = checked_options(options)
    except InputError as error:
        preview.error = error
        given = {name: options[name] for name in ("sheet", "encoding") if options.get(name)}
    with suppress(InputError, IndexError):
        _describe(preview, files[0], given)
    for _ in _STAND_INS:
        try:
            runs = runs_of(files, given, {})
        except InputError as error:
            preview.error = preview.error or error
            if not (more := _stand_ins(error, given, preview.found)):
                break
            given = {name: x for name, x in given.items() if name != "state"} | more
        else:
            for log, own in runs:
                _add_run(preview, log, own, given)
            break
    if preview.error:
        preview.measurements = []
    return preview


def _stand_ins(error: InputError, given: dict[str, Any], found: dict[str, Any]) -> dict[str, str]:
    more: dict[str, str] = {}
    for part in error.parts or [error]:
        more |= {} if part.setting in found else _STAND_INS.get(part.setting, {})
    is_new = more.keys() - given.keys() or error.setting == "state"
    return more if is_new and not {"pressure", "flux"} <= {*more, *given} else {}


def _describe(preview: LogPreview, file: File, given: dict[str, Any]) -> None:
    layout = layout_of(given)
    for name in ("value_column", "time_column"):
        if isinstance(several := layout.get(name), list | tuple):
            layout[name] = several[0]
    options = LogOptions(**layout)
    table = open_log(file, options)
    preview.header, preview.first_rows = table.header, _first_rows(table)
    chosen = choose_columns(ColumnChooser(table, options), needs_of(given, options.value_column))
    preview.found = _found(chosen, is_train="stage" in given)


def _first_rows(table: LogTable) -> list[tuple[int, list[str]]]:
    rows = split(head_of(table.text)[table.skipped :][: 3 * FIRST_ROWS], table.delimiter)
    numbered = enumerate(rows, table.skipped + 1)
    filled = [(n, [cell.strip()[:60] for cell in row]) for n, row in numbered if any(row)]
    return filled[:FIRST_ROWS]


def _found(chosen: ChosenColumns, is_train: bool) -> dict[str, Any]:
    found: dict[str, Any] = {}
    gauges = dict(zip(("pressure", "downstream"), chosen.gauges, strict=False))
    columns = {"time": chosen.time, "value": chosen.value, "temperature": chosen.temperature}
    for name, column in (columns | gauges).items():
        if column:
            found[f"{name}_column"] = column.index + 1
            if column.unit and name != "downstream":
                found[f"{name}_unit"] = column.unit.symbol
    for name in ("date", "state", "turbidity"):
        if (index := getattr(chosen, name)) is not None:
            found[f"{name}_column"] = index + 1
    if is_train:
        found.pop("downstream_column", None)
        found["pressure_column"] = [gauge.index + 1 for gauge in chosen.gauges]
    return found


def _add_run(preview: LogPreview, log: Log, own: dict[str, Any], given: dict[str, Any]) -> None:
    since, measured = elapsed_from(log), None
    try:
        measured = measurement_from(log, own, given)
        preview.measurements.append(measured)
    except InputError as error:
        preview.error = preview.error or error
        if error.setting == "area":
            with suppress(InputError), notes_to(lambda _: None, only=True):
                measured = measurement_from(log, own | _STAND_INS["area"], given)
    run = RunPreview(own["name"], replace(log, time=log.time - since))
    if measured and (read := measured.readings):
        kept = np.zeros(len(log.time), bool)
        kept[np.searchsorted(log.time, read.time[0]) + np.flatnonzero(read.kept)] = True
        repairs = [
            replace(each, spans=tuple((a - since, b - since) for a, b in each.spans))
            for each in measured._repairs
        ]
        first = read.time[read.kept][0] - since
        run = replace(run, kept=kept, phases=_phases(measured, first), repairs=repairs)
    preview.runs.append(run)


def _phases(measured: Measurement, first_kept: float) -> list[PhaseSpan]:
    timeline, phases = measured.timeline, measured.phases
    lead = first_kept - timeline.time[np.argmax(timeline.in_curve)]
    last = phases.stop_row - 1
    stops = timeline.time[last] + timeline.duration[last] + lead
    kinds = [KINDS[code] for code in phases.code.tolist()]
    return list(map(PhaseSpan, kinds, (phases.start + lead).tolist(), stops.tolist()))
