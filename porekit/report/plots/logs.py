"""A log's readings as they were read, with its phases and its repairs."""

from itertools import pairwise

import numpy as np

from porekit.measuring.arrays import Floats, Rows
from porekit.measuring.reading.preview import RunPreview
from porekit.report.plots.axes import time_axis
from porekit.report.plots.description import Axis, Plot, Shade, Trace
from porekit.units.constants import BAR, ZERO_CELSIUS

# A longer log is drawn by the lowest and the highest reading in each of this many stretches.
_STRETCHES = 1500
_MOST_SHADES, _MOST_MARKS, _MOST_LABELS = 200, 300, 12


def reading_plots(run: RunPreview) -> dict[str, Plot]:
    """One for each column that was read, by the names value, pressure and so on."""
    log = run.log
    x, unit = time_axis(float(log.time[-1]))
    columns: dict[str, tuple[Axis, Floats]] = {}
    if log.value is not None and log.unit:
        noun = "flow" if log.unit.is_rate else "reading"
        columns["value"] = Axis(f"{noun.capitalize()} ({log.unit.symbol})", noun), log.value
    if log.pressure is not None:
        columns["pressure"] = Axis("Pressure (bar)", "pressure_bar"), log.pressure / BAR
    if log.turbidity is not None:
        columns["turbidity"] = Axis("Turbidity (NTU)", "turbidity_ntu"), log.turbidity
    if log.temperature is not None:
        columns["temperature"] = (
            Axis("Temperature (°C)", "temperature_c"),
            log.temperature - ZERO_CELSIUS,
        )
    others = [phase for phase in run.phases if phase.kind != "product"]
    shades = [
        Shade(phase.start / unit, phase.stop / unit, phase.kind * (len(others) <= _MOST_LABELS))
        for phase in others
        if len(others) <= _MOST_SHADES
    ]
    return {
        name: Plot(
            f"{run.name}: the {y.title.split()[0].lower()} as logged",
            x,
            y,
            _traces(run, values, unit, name),
            shades=shades,
        )
        for name, (y, values) in columns.items()
    }


def _traces(run: RunPreview, values: Floats, unit: float, name: str) -> list[Trace]:
    time, known = run.log.time, np.flatnonzero(np.isfinite(values))

    def trace(label: str, rows: Rows, **style: object) -> Trace:
        return Trace(label, time[rows] / unit, values[rows], **style)  # type: ignore[arg-type]

    shown = known[_extremes(values[known])]
    traces = [trace("logged", shown, style="line" if len(shown) > 60 else "joined", colour=0)]
    if run.kept is not None and len(left := shown[~run.kept[shown]]):
        traces.append(trace("not in the curve", left, style="points", colour="#999"))
    marks = [
        (first, repair.sentence)
        for repair in run.repairs
        if not repair.undone and _shows_in(repair.kind, name, run)
        for first, _ in repair.spans
    ][:_MOST_MARKS]
    if marks:
        rows = np.searchsorted(time, [first for first, _ in marks])
        sentences = [sentence for _, sentence in marks]
        traces.append(trace("repair", rows, style="marks", colour=1, remarks=sentences))
    return traces


def _shows_in(kind: str, name: str, run: RunPreview) -> bool:
    own = {"pressure spike": "pressure", "temperature spike": "temperature"}
    return name == own.get(kind, "pressure" if run.log.value is None else "value")


def _extremes(values: Floats) -> Rows:
    if len(values) <= 2 * _STRETCHES:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), _STRETCHES + 1).astype(int).tolist()
    rows = [a + find(values[a:b]) for a, b in pairwise(edges) for find in (np.argmin, np.argmax)]
    return np.unique([0, *rows, len(values) - 1])
