"""Fitting a study's measurements. `options` and `replace` are as for `measure`."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import porekit
from porekit.errors import notes_to, remark, warn
from porekit.fitting.standard.downtime import checked_downtime
from porekit.formats.files import PathOrStream
from porekit.store.access import measurements as records
from porekit.store.store import DEFAULT_STUDY, Store
from porekit.table import table_of
from porekit.workflows.measured.measurements import (
    names_by_id,
    read_logs,
    repair_notes,
    store_measurements,
)
from porekit.workflows.notes import workflow

if TYPE_CHECKING:
    from porekit.fitting.forecast import Forecast
    from porekit.fitting.standard.figures import StandardFigures
    from porekit.fitting.time_to_limit import TimeToLimit
    from porekit.report.plant_answer import PlantAnswer
    from porekit.sizing.recommendation import Sizing
    from porekit.sizing.trains import TrainSizing


@dataclass(frozen=True)
class FitAnswer:
    """A fit, perhaps with its forecast or area. Each of these carries its own notes."""

    title: str
    fit: "porekit.Fit | porekit.TrainFit"
    # The store's path as it was given, and the study. None if the fit is not stored.
    stored: tuple[Path | None, str] | None
    forecast: "Forecast | None" = None
    sizing: "Sizing | TrainSizing | None" = None
    filter_text: str = ""
    # Of a press, for its best cycle (s).
    downtime: float | None = None
    # When the forecast reaches a limit, if one was given.
    due: "TimeToLimit | None" = None

    @property
    def measurements(self) -> tuple["porekit.Measurement", ...]:
        """Those that were fitted, and the water tests beside them."""
        return (*self.fit.measurements, *self.fit._beside)

    @cached_property
    def standard_figures(self) -> "StandardFigures":
        from porekit.fitting.standard.figures import standard_figures

        return standard_figures(self.fit.measurements, downtime=self.downtime)

    def table(self) -> "porekit.Table":
        """The models. The first row also has the standard figures, if the tests allow any."""
        rows = self.fit.models.to_dicts()
        if self.standard_figures.figures:
            rows[0]["standard_figures"] = self.standard_figures.table().to_dicts()
        return table_of(rows)

    def page(self) -> str:
        from porekit.report.pages.fit_page import fit_page

        answer, made_by = self.sizing or self.forecast, {"Filter": self.filter_text}
        return fit_page(self.fit, answer, self.title, made_by, self.stored, self.standard_figures)


@workflow
def fit(
    db: Path | None,
    study: str | None,
    logs: Sequence[PathOrStream] = (),
    replace: bool = False,
    filter: PathOrStream | None = None,
    workers: int | None = None,
    downtime: str | float | None = None,
    **options: Any,
) -> "FitAnswer | PlantAnswer":
    """Add logs to a study, and fit all its measurements.

    With no study, the logs are fitted alone, and stored only if the default study has no others.
    """
    seconds = checked_downtime(downtime)
    store, name = Store(db), DEFAULT_STUDY if study is None else study
    held = names_by_id(store, name)
    read = read_logs(store, name, logs, replace, options) if logs else []
    layers, filter_text = filter_layers(store, filter)
    new = {each.id: each.name for each in read}
    others = [x for x in held if x not in new and not (replace and held[x] in new.values())]
    is_stored = not (read and others and study is None)
    if is_stored:
        # Refuse a name that is taken before the fit, which takes a while.
        records.displaced(name, held, new, replace)
    stored = porekit.load_measurements(store, name) if not read or (others and is_stored) else []
    measurements = {x.id: x for x in [*(x for x in stored if x.id in others), *read]}

    for note in repair_notes(read):
        remark(note)
    if layers:
        logging.getLogger("porekit").info("Fitting a feed on the layers, which takes a while.")
    warnings: list[str] = []
    with notes_to(warnings.append, only=True):
        made = porekit.fit(list(measurements.values()), filter=layers, workers=workers)
    for note in warnings:
        if note not in made.notes:
            warn(note)
    if is_stored:
        store_measurements(store, name, read, replace, made)
    title, place = (
        f"Fit of {name if is_stored else read[0].name}",
        (db, name) if is_stored else None,
    )
    if isinstance(made, porekit.PlantFit):
        from porekit.report.plant_answer import PlantAnswer

        return PlantAnswer(title, made.measurements[0], made, stored=place)
    return FitAnswer(title, made, place, filter_text=filter_text, downtime=seconds)


def filter_layers(store: Store, file: PathOrStream | None) -> tuple[Any, str]:
    """The layers of a study file, and its text."""
    if file is None:
        return None, ""
    from porekit.workflows.simulated.studies import load  # Few fits need the code of studies.

    study = load(porekit.Study, file)
    return study.make_layers(store), study.text
