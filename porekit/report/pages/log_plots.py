"""A log as it was read, with a mark wherever the measurement departs from it."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats, Integers
from porekit.measuring.measurement import Measurement, Readings
from porekit.measuring.repairs.robust import stretches
from porekit.report.plots.axes import axis_of, every_nth, time_axis
from porekit.report.plots.description import Axis, Plot, Trace
from porekit.units.constants import HOUR
from porekit.units.display import UNITS
from porekit.units.wording import counted

MOST_ROWS, MOST_MARKS = 1200, 200
COLOURS = {"tare": 2, "left out": 4, "smoothed": 3, "bridged": 1, "pause": 6}


class Mark(NamedTuple):
    kind: str
    # Among the readings.
    row: int
    remark: str


def log_plots(measured: Measurement) -> dict[str, Plot]:
    """Of the logged value and of the logged pressure, where there is one."""
    read = measured.readings
    if read is None:
        # Arrays stand for the log, with no line numbers.
        count, kind = (
            len(measured.time),
            "pressure" if measured.drive == "flux" else measured.logged,
        )
        values, kept = getattr(measured, kind) / UNITS[kind].size, np.ones(count, bool)
        read = Readings(np.arange(count) + 1, measured.time, values, "", None, kept)
        marks = list(_marks(measured, read, is_total=False))
        return {"log": _plot("The data as given", read, values, axis_of(kind), marks, "row")}
    has_value = not np.isnan(read.value).all()
    marks, plots = list(_marks(measured, read, has_value and measured.logged == "filtrate")), {}
    if has_value:
        axis = Axis(f"Reading ({read.unit})", f"reading ({read.unit})")
        plots["log"] = _plot("The log as read", read, read.value, axis, marks)
    if read.pressure is not None:
        if has_value:
            marks = [mark for mark in marks if mark.kind in ("left out", "smoothed")]
        pressure = read.pressure / UNITS["pressure"].size
        plots["gauge"] = _plot("The pressure as read", read, pressure, axis_of("pressure"), marks)
    return plots


def _marks(measured: Measurement, read: Readings, is_total: bool) -> Iterator[Mark]:
    rows = np.flatnonzero(read.kept)
    for start, stop in stretches(~read.kept, 1):
        count = counted(int((~read.kept[start:stop]).sum()), "row")
        yield Mark("left out", (start + stop - 1) // 2, f"Left out {count}")
    lost = np.diff(read.time[rows]) - np.diff(measured.time)
    pauses = np.flatnonzero(lost > 1e-6 * measured.time[-1])
    for step in pauses:
        yield Mark("pause", rows[step], f"Took a pause of {lost[step]:.4g} s out of the time")
    shift = _shifts(measured, read.value[rows]) if is_total else None
    if shift is None:
        shift = np.zeros(len(rows))
    elif shift[0]:
        yield Mark("tare", rows[0], f"Took off a tare of {shift[0]:.4g} {read.unit}")
    # A beaker may be emptied between two rows, and then neither of them is an estimate.
    moved = np.diff(shift, prepend=shift[0]) != 0
    for start, stop in stretches(measured.bridged | moved, 1):
        before = shift[max(start - 1, 0)]
        if change := shift[min(stop, len(rows) - 1)] - before:
            yield Mark("bridged", rows[start], f"Bridged a shift of {change:+.4g} {read.unit}")
        else:
            worst = start + int(np.argmax(np.abs(shift[start:stop] - before)))
            count = counted(int(measured.bridged[start:stop].sum()), "row")
            yield Mark("smoothed", rows[worst], f"Smoothed over {count}")


def _shifts(measured: Measurement, readings: Floats) -> Floats | None:
    """Each reading less the repaired total in the same unit. None if the log is of increments."""
    gains, rises = np.diff(measured.filtrate), np.diff(readings)
    size = np.median(rises[gains != 0] / gains[gains != 0])
    shift = readings - size * measured.filtrate
    round_off = 1e-7 * np.abs(readings).max()
    steps = np.diff(shift, prepend=0.0)
    steps[np.abs(steps) < round_off] = 0
    if (steps[1:] != 0).mean() > 0.5:
        return None
    # On a grid, so that a reading that returns to its curve has just the shift that it had before.
    return np.asarray(np.round(np.cumsum(steps) / round_off) * round_off)


def _plot(
    title: str, read: Readings, values: Floats, axis: Axis, marks: list[Mark], row: str = "line"
) -> Plot:
    clock, unit = time_axis(float(np.abs(read.time).max()))
    if read.has_clock:
        clock, unit = Axis("Time on the log's clock (h)", "time_h"), HOUR
    time, step = read.time / unit, every_nth(len(values), MOST_ROWS)
    drawn = np.arange(len(values)) % step == 0

    def place(at: int) -> str:
        stamp = f"{timedelta(seconds=round(read.time[at]))}, " if read.has_clock else ""
        return f"{stamp}{row} {read.line[at]}"

    def trace(name: str, rows: Integers, colour: int | str) -> Trace:
        lines = [place(at) for at in rows]
        return Trace(name, time[rows], values[rows], style="points", colour=colour, remarks=lines)

    traces = [
        trace("rows kept", np.flatnonzero(drawn & read.kept), 0),
        trace("rows left out", np.flatnonzero(drawn & ~read.kept), "#9aa6b5"),
    ]
    caption = "Hover over a mark to see the repair." if marks else ""
    if step > 1:
        caption += f" One row in {step:,} is drawn."
    for kind, colour in COLOURS.items():
        own = [mark for mark in marks if mark.kind == kind]
        if len(own) > MOST_MARKS:
            caption += f" Only some of {len(own):,} places are marked as {kind}."
        own = own[:: every_nth(len(own), MOST_MARKS)]
        rows = np.array([mark.row for mark in own], int)
        remarks = [f"{mark.remark}, at {place(mark.row)}" for mark in own]
        marked = Trace(kind, time[rows], values[rows], None, None, "marks", colour, remarks)
        traces.append(marked)
    return Plot(title, clock, axis, [x for x in traces if len(x.x)], caption=caption.strip())
