"""An earlier release cut tubes to 0.05 by default, and its studies are renewed like any other."""

import pytest

import porekit

TUBES = {"structure": "tubes", "width": 0.1, "radius_spread": 0.1}


def study(is_experiment, **more):
    if not is_experiment:
        return porekit.Study(name="t", count=2, design=TUBES | more)
    return porekit.Study(
        name="t",
        count=2,
        layers=[TUBES | more | {"thickness": "100 um"}],
        feed={"foulants": [{"volume_fraction": 1e-5, "attachment": "0.3 mm/s"}]},
        steps=[{"pressure": "1 bar", "flux_fraction": 0.5}],
    )


@pytest.mark.parametrize("is_experiment", [False, True])
def test_a_stored_study_of_tubes_reports_its_graded_ones(tmp_path, is_experiment):
    renewed, fresh = tmp_path / "renewed.duckdb", tmp_path / "fresh.duckdb"
    study(is_experiment, max_segment_length=0.05).run(renewed, workers=1)
    for store in (renewed, fresh):
        assert study(is_experiment).run(store, workers=1).runs == 2
    report, expected = porekit.Report(renewed, "t"), porekit.Report(fresh, "t")
    assert report.table["mean"] == expected.table["mean"]
    assert any("2 results from an older version" in note for note in report.notes)
    assert not expected.notes


def test_a_sweep_of_segment_lengths_keeps_each(tmp_path):
    study(False, max_segment_length=[0.05, 0.1]).run(tmp_path / "s.duckdb", workers=1)
    table = porekit.Report(tmp_path / "s.duckdb", "t").table
    assert set(table["max_segment_length"]) == {0.05, 0.1}
