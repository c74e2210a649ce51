"""What a stored study says: its report, its filter area, and how it compares with others."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import porekit
from porekit.errors import InputError, named
from porekit.fitting.plants.refusals import no_area_from
from porekit.fitting.standard.downtime import checked_downtime
from porekit.sizing.batch import Batch, batch_of, checked_turbidity
from porekit.store.queries import is_measured
from porekit.workflows.arguments import refuse
from porekit.workflows.measured.fits import FitAnswer
from porekit.workflows.measured.plants import plant_log, plant_names
from porekit.workflows.notes import workflow

if TYPE_CHECKING:
    from porekit.report.comparison.pairs import Comparison
    from porekit.report.plant_answer import PlantAnswer
    from porekit.report.sizes.groups import SimulatedGroup
    from porekit.sizing.recommendation import Sizing
    from porekit.sizing.trains import TrainSizing


@dataclass(frozen=True)
class SimulatedSizes:
    db: Path | None
    study: str
    groups: list["SimulatedGroup"]
    batch: Batch | None
    safety_factor: float

    def page(self) -> str:
        from porekit.report.pages.sizes_page import sizes_page

        store = porekit.Store(self.db)
        return sizes_page(
            store, self.study, self.groups, self.batch, self.safety_factor, db=self.db
        )


@workflow
def report(
    db: Path | None,
    study: str,
    by: str | None = None,
    result: Sequence[str] | None = None,
    downtime: str | float | None = None,
    measurement: str | None = None,
    by_cycle: bool = False,
) -> "porekit.Report | FitAnswer | PlantAnswer":
    """The report of a simulated study, the fit of a measured one, or a plant's figures.

    `measurement` picks one of several plants' logs. With `by_cycle`, its table lists every cycle.
    """
    if plant := plant_log(db, study, measurement):
        from porekit.report.plant_answer import PlantAnswer

        refuse(f"{study!r} is a plant's log", by=by, result=result, downtime=downtime)
        return PlantAnswer(f"Report of {study}", plant, by_cycle=by_cycle)
    if not is_measured(porekit.Store(db), study):
        refuse(f"{study!r} is a simulated study", downtime=downtime)
        return porekit.Report(db, study, by=by, results=result or ())
    refuse(f"{study!r} is a study of measurements", by=by, result=result)
    seconds = checked_downtime(downtime)
    fit = porekit.load_fit(db, study)
    assert not isinstance(fit, porekit.PlantFit)
    return FitAnswer(f"Fit of {study}", fit, (db, study), downtime=seconds)


@workflow
def compare(
    db: Path | None, studies: Sequence[str], by: str | None = None, result: Sequence[str] = ()
) -> "Comparison":
    from porekit.report.comparison.pairs import comparison_of

    return comparison_of(db, studies, by, result)


@workflow
def size(
    db: Path | None,
    study: str,
    batch_volume: str | float | None = None,
    batch_time: str | float | None = None,
    safety_factor: float = 1.5,
    unit_area: str | float | Sequence[str | float] | None = None,
    for_page: bool = False,
    for_figure: bool = False,
    loaded: "porekit.Fit | porekit.TrainFit | None" = None,
    **conditions: Any,
) -> FitAnswer | SimulatedSizes:
    """The area for a batch. `conditions` are the other arguments of `Fit.size`.

    A train takes a `unit_area` and a `price` for each stage, as `TrainFit.size` does.

    With `for_page` or `for_figure`, a study that cannot give that is refused before any work.
    `loaded` is the study's fit from an earlier answer, with which the store is not read.
    """
    if loaded is None and not is_measured(store := porekit.Store(db), study):
        from porekit.report.sizes.groups import optional_batch, simulated_groups

        refuse(f"{study!r} is sized as it was simulated", **conditions, figure=for_figure or None)
        batch = optional_batch(batch_volume, batch_time, safety_factor, _one_unit(unit_area))
        groups = list(simulated_groups(store, study, batch, needs_units=for_page))
        return SimulatedSizes(db, study, groups, batch, safety_factor)
    given = {"batch_volume": batch_volume, "batch_time": batch_time, "unit_area": unit_area}
    given |= {"safety_factor": safety_factor, **conditions}
    if loaded is None and (plants := plant_names(db, study)):
        raise no_area_from(plants[0])
    check_batch(**given)
    made = loaded or porekit.load_fit(store, study)
    assert not isinstance(made, porekit.PlantFit)
    sizing = sized(made, study, **given)
    return FitAnswer(f"Filter area for {study}", made, (db, study), sizing.forecast, sizing)


def check_batch(**given: Any) -> None:
    """Refuse a wrong batch before a fit, which takes a while."""
    batch_of(**{name: given.get(name) for name in ("batch_volume", "batch_time", "safety_factor")})
    checked_turbidity(given.get("turbidity_limit"))


def sized(
    made: "porekit.Fit | porekit.TrainFit", name: str, **given: Any
) -> "Sizing | TrainSizing":
    if not isinstance(made, porekit.TrainFit):
        refuse(f"{name!r} is of one filter, not a train", price=given.pop("price", None))
        given["unit_area"] = _one_unit(given.get("unit_area"))
    return made.size(**given)


def _one_unit(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given
    if len(given) > 1:
        message = f"{named('unit_area')} is given {len(given)} times, but takes one value here."
        raise InputError(f"{message} Only a train takes one for each stage.", "unit_area")
    return given[0] if given else None
