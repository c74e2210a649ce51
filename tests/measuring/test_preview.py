"""A log's preview, and the options that take a repair back or leave rows out."""

from pathlib import Path

import numpy as np
import pytest
from simulated_logs import write

import porekit
from porekit.errors import PorekitWarning
from porekit.workflows.measured.preview import preview

DISC = {"area": "10 cm2", "pressure": "1 bar"}


@pytest.fixture
def log(tmp_path):
    """0.1 mL/s, with a knock at 500 s, and 30 mL poured in at 1000 s and at 1500 s."""
    time = np.arange(0, 2001, 10.0)
    volume = time / 10 + 20 * (time == 500) + 30 * (time >= 1000) + 30 * (time >= 1500)
    return write(tmp_path / "disc.csv", time, volume, "Time (s),Volume (mL)")


def millilitres(log, **options):
    return porekit.read_measurement(log, **DISC, **options).filtrate[-1] * 1e3


def test_a_preview_shows_what_it_can_while_conditions_are_missing(log):
    seen = preview(log).value
    assert seen.error.setting == "pressure_column" and seen.measurements == []
    assert seen.header == ["Time (s)", "Volume (mL)"] and seen.first_rows[1][0] == 3
    assert seen.found == {"time_column": 1, "time_unit": "s", "value_column": 2, "value_unit": "mL"}
    assert [each.kind for each in seen.repairs] == ["knock", "shift", "shift"]
    for repair, time in zip(seen.repairs, (500, 995, 1495), strict=True):
        ((start, stop),) = repair.spans
        assert time - 40 < start < time < stop < time + 40
    assert seen.plots["value"].traces[0].y[-1] == 260
    ready = preview([log], **DISC).value
    assert ready.error is None
    assert ready.measurements[0].id == porekit.read_measurement(log, **DISC).id


def test_a_preview_returns_each_refusal(tmp_path, log):
    assert "does not exist" in str(preview(tmp_path / "absent.csv").value.error)
    seen = preview(log, area="much").value
    assert seen.error.setting == "area" and seen.first_rows and seen.plots
    assert preview(log, value_column="mass").value.header == ["Time (s)", "Volume (mL)"]


def test_a_preview_counts_time_as_the_options_do():
    path = Path(__file__).parent / "logs" / "backwash.csv"
    (run,) = preview(path, start="2000 s").value.runs
    assert run.log.time[0] == 0 and run.log.time[run.kept][0] == 2000
    middles = [(x.start + x.stop) / 2 for x in run.phases if x.kind == "backwash"]
    assert middles == pytest.approx([3560, 5360], abs=10)


def test_each_repair_can_be_undone_and_is_still_listed(log):
    knock, first, _ = (each.key for each in preview(log, **DISC).value.repairs)
    assert millilitres(log) == pytest.approx(200)
    assert millilitres(log, undo=first) == pytest.approx(230)
    assert millilitres(log, undo="shifts") == pytest.approx(260)
    seen = preview(log, **DISC, undo=[knock]).value
    assert seen.measurements[0].filtrate[50] * 1e3 == pytest.approx(70)
    assert [(each.key, each.undone) for each in seen.repairs][:2] == [(knock, True), (first, False)]
    with pytest.warns(PorekitWarning, match="no such repair"):
        assert millilitres(log, undo="shift at line 3") == pytest.approx(200)


@pytest.mark.parametrize("span", ["490 to 510 s", "from 8.1 min to 8.5 min", "lines 51-53"])
def test_excluded_rows_are_not_read(log, span):
    measured = porekit.read_measurement(log, **DISC, exclude=span)
    assert measured.readings.line[~measured.readings.kept].tolist() == [51, 52, 53]
    assert measured.filtrate[-1] * 1e3 == pytest.approx(200) and "knock" not in str(
        measured.repairs
    )
