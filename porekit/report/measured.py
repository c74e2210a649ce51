"""Studies of measurements: their tables and their comparison."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from porekit.choosing.overtaking import common_run, shortest_test
from porekit.errors import InputError, named, worded
from porekit.fitting.batches.conditions import conditions_of
from porekit.fitting.binning import history_of
from porekit.fitting.estimates import ModelEstimate
from porekit.fitting.fit import Fit
from porekit.fitting.forecast import Forecast
from porekit.fitting.plants.refusals import refuse_plants
from porekit.fitting.trains.fit import TrainFit
from porekit.fitting.trains.forecast import TrainForecast
from porekit.measuring.measurement import Measurement
from porekit.report.text.formatting import TextTable
from porekit.report.text.trains import stages_text
from porekit.sizing.batch import Batch
from porekit.store.store import Store
from porekit.study.measured import load_fit, load_measurements
from porekit.table import Table, table_of
from porekit.units.display import UNITS, column_name
from porekit.units.water import ROOM_TEMPERATURE
from porekit.units.wording import percent, rounded, shown

FORECAST_ROWS = 5
# A comparison looks for a change of order up to this many times the tests' length.
LOOK_AHEAD = 16


def measurements_text(measurements: Sequence[Measurement]) -> TextTable:
    def drive(measured: Measurement) -> str:
        if measured.drive == "logged":
            return f"up to {shown(measured.pressure.max(), 'pressure')}"
        return shown(getattr(measured, measured.drive)[0], measured.drive)

    rows = [
        [
            x.name,
            drive(x) + f", feed × {x.concentration_factor:g}" * (x.concentration_factor != 1),
            shown(x.time[-1], "time"),
            shown(x.filtrate[-1], "filtrate"),
            "-" if x.area is None else _volume(x.filtrate[-1] * x.area),
            f"{len(x.time):,}",
        ]
        for x in measurements
    ]
    return TextTable("", ["measurement", "at", "time", "filtrate", "volume", "rows"], rows)


def _volume(volume: float) -> str:
    return f"{rounded(volume * 1e6)} mL" if volume < 1e-3 else shown(volume, "volume")


def fit_tables(fit: Fit | TrainFit, most: int) -> list[TextTable]:
    """The best models and the first one's parameters, of a filter or of each stage."""
    if isinstance(fit, Fit):
        return [models_text(fit, most), parameters_text(fit.estimates[0])]
    tables = []
    for name, stage in fit.stages.items():
        models, parameters = fit_tables(stage, most)
        tables += [models._replace(title=f"The stage {name!r}"), parameters]
    return tables


def models_text(fit: Fit, most: int | None = None) -> TextTable:
    rows = [[x.model, percent(round(x.weight, 4)), percent(x.error)] for x in fit.estimates[:most]]
    if rest := fit.estimates[len(rows) :]:
        weight, error = sum(x.weight for x in rest), min(x.error for x in rest)
        rows.append([f"{len(rest)} others", percent(round(weight, 4)), f"{percent(error)} or more"])
    return TextTable("", ["model", "weight", "error"], rows)


def parameters_text(estimate: ModelEstimate) -> TextTable:
    rows = []
    for x in estimate.parameters:
        # A flux is the one parameter that people know better in another unit.
        size, unit = UNITS["flux"][:2] if "flux" in x.name and x.unit == "m/s" else (1, x.unit)
        span = "not determined"
        if x.low is not None and x.high is not None:
            span = _span(x.low / size, x.high / size)
        rows.append([x.name, _short(x.value / size), span, unit])
    return TextTable("", [f"parameter of {estimate.model}", "value", "90% interval", "unit"], rows)


def _short(number: float | None) -> str:
    """None or NaN is the pressure of a clogged filter."""
    if number is None or np.isnan(number):
        return "clogged"
    return rounded(number) if abs(number) < 1e6 else f"{number:.3g}"


def _span(low: float | None, high: float | None) -> str:
    """With as many digits as tell its ends apart."""
    if low is None or np.isnan(low):
        return "-"
    if _short(low) != _short(high):
        return f"{_short(low)} to {_short(high)}"
    digits = next((n for n in (4, 5) if f"{low:.{n}g}" != f"{high:.{n}g}"), 6)
    return f"{low:.{digits}g} to {high:.{digits}g}"


def forecast_tables(forecast: Forecast) -> list[TextTable]:
    if not isinstance(forecast, TrainForecast):
        return [forecast_text(forecast)]
    title = f"All stages together, for the area of {next(iter(forecast.areas))!r}"
    return [forecast_text(forecast)._replace(title=title), stages_text(forecast)]


def forecast_text(forecast: Forecast) -> TextTable:
    kinds = ("filtrate", "pressure" if forecast.drive == "flux" else "flux")
    header = ["time"]
    for kind in kinds:
        header += [f"{kind}, {UNITS[kind].symbol}", "90% interval"]
    rows = []
    for row in np.linspace(0, len(forecast.time) - 1, FORECAST_ROWS).astype(int).tolist():
        rows.append([shown(forecast.time[row], "time")])
        for kind in kinds:
            value, low, high = (
                forecast.unclogged(kind + end)[row] / UNITS[kind].size
                for end in ("", "_low", "_high")
            )
            rows[-1] += [_short(value), "-" if low == high else _span(low, high)]
    return TextTable("", header, rows)


def compare_measured(store: Store, studies: Sequence[str]) -> Table:
    """Each study's forecast for one run: the first one's longest, as far as all were measured."""
    fits = {study: _single_filter(store, study) for study in studies}
    runs = fits[studies[0]].measurements
    base = max(runs, key=lambda x: (x.concentration_factor > 0, x.time[-1]))
    past, duration = history_of(base), shortest_test(fits)
    drive, kind = ("flux", "pressure") if past.is_flux else ("pressure", "filtrate")
    level = float(f"{past.total[-1] / past.time[-1]:.6g}")
    held: dict[str, Any] = {drive: level, "concentration_factor": base.concentration_factor}
    feed = base.concentration_factor, None, base.temperature or ROOM_TEMPERATURE
    viscosities = {x: conditions_of(fits[x].measurements, 1, None, *feed).viscosity for x in fits}
    rows: list[dict[str, Any]] = []
    for study in studies:
        fit = fits[study]
        forecast = fit.forecast(duration=duration, viscosity=viscosities[study], **held)
        row = {"study": study, "n": len(fit.measurements), "model": fit.estimates[0].model}
        row |= {"time_s": duration, column_name(drive, drive): level / UNITS[drive].size}
        for name in (kind, f"{kind}_low", f"{kind}_high"):
            value = float(forecast.unclogged(name)[-1] / UNITS[kind].size)
            row[column_name(name, kind)] = None if np.isnan(value) else value
        rows.append(row)
    run = common_run(fits, LOOK_AHEAD * duration, viscosities, **held)
    notes = [
        f"That is the order after {shown(duration, 'time')}, and a longer run may change it. "
        f"{run.overtaking(run.order_at(run.time[-1]))}".strip(),
        f"To choose a filter, {_give_a_batch()}.",
    ]
    answers = [row[column_name(kind, kind)] for row in rows]
    for row, answer in zip(rows, answers, strict=True):
        row["change"] = answer / answers[0] - 1 if answer and answers[0] else None
        row["notes"] = notes
    return table_of(rows)


def _single_filter(store: Store, study: str) -> Fit:
    refuse_plants(study, load_measurements(store, study))
    if not isinstance(fit := load_fit(store, study), Fit):
        raise InputError(
            f"{study!r} is a train, whose areas depend on the batch, so {_give_a_batch()}.",
            "batch_volume",
        )
    return fit


def _give_a_batch() -> str:
    return f"give {worded('porekit.choose ', '')}{named('batch_volume')} and {named('batch_time')}"


def comparison_conclusion(table: Table, verdicts: Sequence[str]) -> list[str]:
    """Each verdict with the time for which it holds, and what may come after."""
    after = f"After {shown(table['time_s'][0], 'time')}"
    return [*(f"{after}, {x[0].lower()}{x[1:]}" for x in verdicts), " ".join(table["notes"][0])]


def comparison_text(table: Table) -> TextTable:
    drive, kind = ("flux", "pressure") if "flux_lmh" in table.columns else ("pressure", "filtrate")
    rows = [
        [
            study,
            str(n),
            model,
            _short(value),
            _span(low, high),
            "-" if change is None else f"{change:+.1%}",
        ]
        for study, n, model, _, _, value, low, high, change, _ in table
    ]
    time, level = table[0][3:5]
    title = f"The {kind} after {shown(time, 'time')} at {rounded(level)} {UNITS[drive].symbol}"
    header = ["study", "n", "best model", UNITS[kind].symbol, "90% interval", "change"]
    return TextTable(f"{title}, by each study's fit", header, rows)


def save_figure(
    fit: Fit | TrainFit, forecast: Forecast | None, path: Path, batch: Batch | None = None
) -> None:
    from porekit.report.figures.fit import fit_panels
    from porekit.report.figures.targets import Target

    Target(path, None, False).draw(fit_panels(fit, forecast, batch))
