"""Groups meet their true counterparts, and a report says what is absent."""

import pytest
from support import small_study, tubes

import porekit

pytestmark = pytest.mark.filterwarnings("ignore::porekit.PorekitWarning")
PHYSICAL = {"affinity": "8 um/s", "flux_threshold": ["5000 LMH", "10000 LMH"]}


@pytest.mark.slow
@pytest.mark.parametrize("conditions", [PHYSICAL, {"flux_threshold": [1e-6, 2e-6]}])
def test_two_pressures_are_compared_at_the_values_that_were_typed(tmp_path, conditions):
    for bar in (1, 2):
        scale = {"thickness": "100 um", "pressure": f"{bar} bar"}
        small_study(f"p{bar}", conditions=conditions, **scale).run(tmp_path / "s", workers=1)
    rows = porekit.compare(tmp_path / "s", "p1", "p2", results=["throughput"]).to_dicts()
    rows = [row for row in rows if row["result"] == "throughput"]
    wanted = ["5000 LMH", "10000 LMH"] if conditions is PHYSICAL else ["1e-6", "2e-6"]
    assert [row["group"] for row in rows] == [f"flux_threshold {text}" for text in wanted]
    for row in rows:
        a, b = (float(row[f"stop_rule_{side}"].partition("=")[2]) for side in "ab")
        assert a / b == pytest.approx(2 if conditions is PHYSICAL else 1)
        assert "affinity" not in row["differs_in"]


def test_scans_of_two_thicknesses_are_ranked_under_the_same_physical_conditions(tmp_path):
    store = porekit.Store(tmp_path / "s")
    store.add(tubes(500, thickness_m=1e-4, name="thin"))
    store.add(tubes(900, thickness_m=1.2e-4, name="thick"))
    porekit.Study(conditions=PHYSICAL, pressure="1 bar").simulate(store, workers=1)
    rows = porekit.Report(store, results=["initial_flux_lmh"]).table.to_dicts()
    assert [row["network"] for row in rows if row["best"]] == ["thick", "thick"]


def test_a_typed_step_that_is_one_designs_default_keeps_it_in_the_ranking(tmp_path):
    design, conditions = {"mean_radius": [0.012, 0.015, 0.02]}, {"time_step": 0.02 / 40}
    small_study(design=design, conditions=conditions).run(tmp_path / "s", workers=1)
    rows = porekit.Report(tmp_path / "s", "small", results=["lifetime"]).table.to_dicts()
    assert [row["mean_radius"] for row in rows if row["best"]] == [0.02]


@pytest.mark.slow
def test_a_design_that_lacks_a_whole_stop_rule_is_counted(tmp_path):
    small_study(conditions={"flux_threshold": [0, 2e-6]}).run(tmp_path / "s", workers=1)
    assert not porekit.Report(tmp_path / "s", "small").notes
    later = small_study(count=3, design={"gradient": 3e-3})
    later.generate(tmp_path / "s", workers=1)
    later.simulate(tmp_path / "s", workers=1)
    (note,) = porekit.Report(tmp_path / "s", "small").notes
    assert note.startswith("3 results are lacking")


def test_a_scan_and_a_membrane_are_compared_by_permeability_with_a_note(tmp_path):
    store = porekit.Store(tmp_path / "s")
    store.add(porekit.simulate(tubes(500, thickness_m=3e-3)), "scan")
    small_study(thickness="150 um", pressure="1 bar").run(store, workers=1)
    with pytest.warns(porekit.PorekitWarning) as notes:
        table = porekit.compare(store, "small", "scan", results=["permeability_m2", "lifetime_h"])
    (row,) = (row for row in table.to_dicts() if row["result"] == "permeability_m2")
    assert row["mean_b"] == pytest.approx(3.14159265 * 9e-6 * 500 * 0.01**4 / 8, rel=1e-6, abs=0)
    assert any("differ in thickness" in str(note.message) for note in notes)
