"""What can be asked of each kind of study. The first question is where a study opens."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from porekit.app import results
from porekit.app.fields import questions as fields
from porekit.app.forms import Group
from porekit.report.report import report_page
from porekit.workflows import reports
from porekit.workflows.measured import fits, forecasts
from porekit.workflows.notes import WithNotes


@dataclass(frozen=True)
class Question:
    label: str
    command: str
    # Takes the store, the study and the command's flags.
    workflow: Callable[..., WithNotes[Any]]
    result: Callable[[Any], results.Result]
    groups: Sequence[Group] = ()
    defaults: Mapping[str, str] = field(default_factory=dict)
    page: Callable[[Any], str] = lambda answer: str(answer.page())


AREA = Question("Area", "size", reports.size, results.area, fields.BATCH, fields.EXAMPLE_BATCH)
FORECAST = Question(
    "Forecast", "forecast", forecasts.forecast, results.forecast, fields.FORECAST, {"duration": "2"}
)
FIT = Question("Fit and figures", "report", reports.report, results.fit, fields.PRESS)
QUESTIONS = {
    "test": {"area": AREA, "forecast": FORECAST, "fit": FIT},
    "train": {
        "area": replace(AREA, label="Areas", groups=fields.TRAIN_BATCH),
        "forecast": replace(FORECAST, groups=fields.TRAIN_FORECAST),
        "fit": replace(FIT, label="Fit", groups=()),
    },
    "plant": {
        "trends": Question("Trends", "report", reports.report, results.plant, fields.PLANT),
        "cleaning": Question(
            "Cleaning and advice", "forecast", forecasts.forecast, results.plant, fields.CLEANING
        ),
        "fit": Question("Fit", "fit", fits.fit, results.plant),
    },
    "simulation": {
        "report": Question(
            "Report", "report", reports.report, results.report, fields.REPORT, page=report_page
        ),
        "area": replace(AREA, result=results.simulated_area, groups=fields.SIMULATED_BATCH),
    },
}
