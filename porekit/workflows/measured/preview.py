"""Looking at a log before it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from porekit.formats.files import PathOrStream, as_file
from porekit.measuring.reading.preview import LogPreview, preview_logs
from porekit.report.plots.description import Plot
from porekit.report.plots.logs import reading_plots
from porekit.report.text.formatting import TextTable
from porekit.report.text.phases import phase_tables
from porekit.workflows.notes import workflow

MOST_RUNS_PLOTTED = 6


@dataclass
class Preview(LogPreview):
    plots: dict[str, Plot] = field(default_factory=dict)
    # The phases, stages and water tests, once nothing is missing.
    tables: list[TextTable] = field(default_factory=list)


@workflow
def preview(logs: PathOrStream | Sequence[PathOrStream], **options: Any) -> Preview:
    """Read logs as `measure` would, and store nothing. A refusal is returned, and not raised."""
    paths: Sequence[Any] = logs if isinstance(logs, list | tuple) else [logs]
    read = preview_logs([as_file(path) for path in paths], options)
    plots = {
        name + f"-{number}" * (number > 1): plot
        for number, run in enumerate(read.runs[:MOST_RUNS_PLOTTED], 1)
        for name, plot in reading_plots(run).items()
    }
    return Preview(**vars(read), plots=plots, tables=phase_tables(read.measurements))
