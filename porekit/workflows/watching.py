"""The verdict on a test that is still running: stop now, or go on for about so long."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import porekit
from porekit.errors import InputError
from porekit.fitting.binning import history_of
from porekit.formats.files import MemoryFile, PathOrStream, check_file
from porekit.formats.logs.partial import whole_lines
from porekit.sizing.recommendation import Sizing
from porekit.units.wording import shown
from porekit.workflows.measured.fits import FitAnswer
from porekit.workflows.notes import workflow
from porekit.workflows.reports import check_batch, sized

# The test is followed ahead for this many times its own length or the batch's, whichever is more.
HORIZON = 4


@dataclass(frozen=True)
class Verdict:
    # How long product has been filtered, and how much longer it should be (s). That is 0 to stop
    # now, and infinite if the flow will all but stop first.
    elapsed: float
    remaining: float
    answer: FitAnswer

    @property
    def headline(self) -> str:
        assert self.answer.sizing
        if self.answer.sizing.verdict == "enough":
            return "Stop now. The test is long enough for this batch."
        if not self.remaining:
            return "Stop now. Going on would tell little more, but another run may."
        if math.isinf(self.remaining):
            return "Go on until the flow all but stops."
        minutes = float(f"{max(self.remaining / 60, 1):.2g}")
        return f"Go on for about {shown(60 * round(minutes), 'time')}."


@workflow
def verdict(log: PathOrStream, options: Mapping[str, Any], **batch: Any) -> Verdict:
    """Nothing is stored. `options` say how to read the log, and `batch` is as for `size`."""
    check_batch(**batch)
    runs = porekit.read_measurements([log], **options)
    if any(run.is_cycled for run in runs):
        raise InputError("This is a plant's log, which has no end to wait for. Save it instead.")
    made: Any = porekit.fit(runs)
    sizing: Any = sized(made, runs[-1].name, **batch)
    pairs = [(made, sizing)]
    if isinstance(made, porekit.TrainFit):
        pairs = [(made.stages[name], stage) for name, stage in sizing.stages.items()]
    remaining = 0.0 if runs[-1].flow_stopped else max(_remaining(*pair) for pair in pairs)
    answer = FitAnswer(f"Filter area for {runs[-1].name}", made, None, sizing.forecast, sizing)
    return Verdict(float(runs[-1].time[-1]), remaining, answer)


def _remaining(fit: "porekit.Fit", sizing: Sizing) -> float:
    """The time in which the last run, driven as it has been, reaches the load to test."""
    run = fit.measurements[-1]
    elapsed, wanted = float(run.time[-1]), (sizing.load_to_test or 0) / run.concentration_factor
    if wanted <= run.filtrate[-1]:
        return 0.0
    drive: dict[str, Any] = {"pressure": float(run.pressure.mean())}
    if history_of(run).is_flux:
        drive = {"flux": float(run.filtrate[-1] / elapsed)}
    times = np.geomspace(elapsed, HORIZON * max(elapsed, sizing.batch.time), 100)
    ahead = fit.forecast(times, concentration_factor=run.concentration_factor, **drive)
    gains = ahead.filtrate - ahead.filtrate[0]
    reached = float(np.interp(wanted - run.filtrate[-1], gains, times, right=math.inf))
    return max(min(reached, ahead.clog_time or math.inf) - elapsed, 0.0)


def finished_lines(path: Path) -> MemoryFile:
    """A growing log without its last line, if that is only half written."""
    try:
        check_file(path)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read just now: {error.strerror}.") from None
    return MemoryFile(path.name, whole_lines(content))
