"""Forecasting from a study's fit."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import porekit
from porekit.formats.files import PathOrStream
from porekit.store.store import Store
from porekit.workflows.arguments import refuse
from porekit.workflows.measured.fits import FitAnswer, filter_layers
from porekit.workflows.measured.plants import plant_log
from porekit.workflows.notes import workflow

if TYPE_CHECKING:
    from porekit.report.plant_answer import PlantAnswer

LIMITS = ("pressure_limit", "flux_limit")
FOR_PLANTS = ("backwash_interval", "cleaning_interval", "temperature")
NOT_FOR_PLANTS = ("area", "concentration_factor", "viscosity")


@workflow
def forecast(
    db: Path | None,
    study: str,
    filter: PathOrStream | None = None,
    measurement: str | None = None,
    **conditions: Any,
) -> "FitAnswer | PlantAnswer":
    """`conditions` are those of the fit's `forecast`, and the limits of its `time_to`.

    `measurement` picks one of several plants' logs.
    """

    def taken(names: Sequence[str]) -> dict[str, Any]:
        return {name: conditions.pop(name, None) for name in names}

    title = f"Forecast for {study}"
    if plant := plant_log(db, study, measurement):
        from porekit.fitting.plants.fit import fit_plant
        from porekit.report.plant_answer import answer_with_forecast

        refuse(f"{study!r} is a plant's log", filter=filter, **taken(NOT_FOR_PLANTS))
        duration = conditions.pop("duration", None)
        return answer_with_forecast(title, fit_plant(plant), duration, **conditions)
    made, limits = porekit.load_fit(db, study), taken(LIMITS)
    assert not isinstance(made, porekit.PlantFit)
    refuse(f"{study!r} is not a plant's log", **taken(FOR_PLANTS))
    if isinstance(made, porekit.TrainFit):
        refuse(f"{study!r} is a train", filter=filter, **limits)
        return FitAnswer(title, made, (db, study), made.forecast(**conditions))
    refuse(f"{study!r} is of one filter, not a train", area=conditions.pop("area", None))
    due = None
    if any(limit is not None for limit in limits.values()):
        refuse("The time to a limit is for the filter that was tested", filter=filter)
        duration = conditions.pop("duration", None)
        due = made.time_to(**limits, **conditions)
        conditions["duration"] = duration or due.time or None
    layers, text = filter_layers(Store(db), filter)
    answer = made.forecast(filter=layers, **conditions)
    return FitAnswer(title, made, (db, study), answer, filter_text=text, due=due)
