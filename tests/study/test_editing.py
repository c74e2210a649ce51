"""An edit gives what reading the log anew would, and keeps the rest."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from simulated_logs import PLAIN, grams, write
from store.test_lasting import execute, unpack, without_porekit
from store.test_measurements import assert_same
from store.test_register import DISC, TIME, add, counts
from support import ROOT, shared

import porekit
from porekit.errors import InputError
from porekit.measuring.reading.rereading import changed
from porekit.measuring.reading.rescaling import rescaled
from porekit.measuring.storing import record_of

LOGS = ROOT / "tests" / "measuring" / "logs"
pytestmark = pytest.mark.filterwarnings("ignore::porekit.PorekitWarning")


def near(values):
    return pytest.approx(values, rel=1e-6, abs=0)


def test_one_condition_changes_and_the_rest_stays(cli, folder):
    write("a.csv", TIME / 60, grams(TIME), "t,m")
    layout = "--time-column t --time-unit min --value-column m --value-unit g"
    for study in ("one", "two"):
        cli(f"measure a.csv --study {study} {DISC} {layout} --stop 20min --viscosity 2cP --tag a=1")
    Path("a.csv").unlink()
    assert "Name one with --study" in cli("edit a --area 5cm2", 2).err
    (row,) = cli("edit a --study one --area 5cm2 --filtrate-density 1g/mL --format json").json
    assert row["filtrate_l_per_m2"] == pytest.approx(2 * grams(1200))
    assert (row["viscosity_pa_s"], row["tags"]) == (0.002, {"a": "1"})
    flags = "--stop none --viscosity none --name b --tag c=2 --untag a --format json"
    (row,) = cli(f"edit {row['measurement_id'][:6]} {flags}").json
    assert row["filtrate_l_per_m2"] == pytest.approx(2 * grams(1800))
    assert (row["name"], row["viscosity_pa_s"], row["tags"]) == (
        "b",
        pytest.approx(1.002e-3, rel=1e-3),
        {"c": "2"},
    )
    (other,) = porekit.load_measurements(None, "two")
    assert (other.area, other.tags, other.time[-1]) == (0.001, {"a": "1"}, 1200)
    assert counts("_measurements", "_source_parts", "_plans") == (2, 1, 2)


def test_a_bad_edit_changes_nothing(cli, folder):
    add("a", tag="lot=1")
    shutil.copy("a.csv", "twin.csv")
    add("twin", area="5 cm2")
    before = Path("porekit.duckdb").read_bytes()
    for flags, words in {
        "": "Nothing is given",
        "--area 3bar --tag lot=2": "--area",
        "--area none": "need the filter's area",
        "--value-column 7": "--value-column",
        "--name twin": "has a measurement 'twin' already",
        "--untag lott": "Did you mean 'lot'",
        "--area 5cm2 --tag lot=2": "would be the same as 'twin'",
    }.items():
        assert words in cli(f"edit a {flags}", 2).err
    assert Path("porekit.duckdb").read_bytes() == before


def test_one_run_of_several_is_read_again(folder):
    first, second = porekit.read_measurements(LOGS / "resumed.csv", area=["10 cm2", "20 cm2"])
    assert changed(second, {"area": "10 cm2"}).filtrate == near(2 * second.filtrate)
    for run in (first, second):
        middle = len(run.time) // 2
        cut = changed(run, {"stop": run.readings.time[middle]})
        assert cut.filtrate == near(run.filtrate[: middle + 1])
        assert changed(cut, {"stop": "none"}).id == run.id
    assert changed(second, {"repair": False}).readings.line[0] == second.readings.line[0]

    table = np.c_[grams(TIME), grams(TIME, "cake"), grams(TIME, "steady")]
    write("a.csv", TIME, table, "t (s),A (g),B (g),C (g)")
    _, b = porekit.read_measurements("a.csv", value_column=["A", "B"], **PLAIN)
    assert changed(b, {"pressure": "2 bar"}).filtrate == near(table[:, 1] / 1000)
    assert changed(b, {"value_column": "C"}).filtrate == near(table[:, 2] / 1000)


def test_a_file_of_pressures_is_a_source_too(folder):
    write("a.csv", TIME, grams(TIME))
    Path("p.csv").write_text("Time (s),Pressure (bar)\n0,1\n900,2\n")
    read = porekit.read_measurement("a.csv", area="10 cm2", pressure_file="p.csv")
    porekit.Store().add(read)
    Path("p.csv").unlink()
    edited = porekit.edit_measurement(None, "a", area="5 cm2")
    assert [each.name for each in edited.sources] == ["a.csv", "p.csv"]
    assert set(edited.pressure) == {1e5, 2e5}
    assert set(porekit.edit_measurement(None, "a", pressure="3 bar").pressure) == {3e5}
    assert counts("_source_parts", "_measurement_sources") == (1, 1)


def test_phases_and_stages_are_edited():
    virus = shared("plant", "virus.csv")
    given = {"area": "3.1 cm2", "phase": ["water to 10 min", "flush from 205 min"]}
    moved = changed(porekit.read_measurement(virus, **given), {"phase": "flush from 210 min"})
    given["phase"][1] = "flush from 210 min"
    assert_same(moved, porekit.read_measurement(virus, **given))

    train = shared("plant", "train.csv")
    given = {
        "stage": ["depth", "sterile"],
        "area": ["23 cm2", "3.5 cm2"],
        "pressure_column": [3, 4],
    }
    larger = {"area": ["23 cm2", "7 cm2"]}
    edited = changed(porekit.read_measurement(train, **given), larger)
    assert_same(edited, porekit.read_measurement(train, **given | larger))


def test_joined_files_are_all_kept_and_a_new_name_changes_no_phase(cli, folder):
    for part, rows in (("early", slice(15)), ("late", slice(15, None))):
        Path(part).mkdir()
        write(f"{part}/a.csv", TIME[rows], grams(TIME[rows], "steady"))
    cli(f"measure early/a.csv late/a.csv --join yes {DISC}")
    cli("edit a --name 'water before'")
    edited = porekit.edit_measurement(None, "water before", filtrate_density="1 g/mL")
    assert edited.filtrate[-1] == pytest.approx(0.54) and not edited.is_water_test
    cli("source 'water before' back")
    assert Path("back/a 2.csv").read_bytes() == Path("late/a.csv").read_bytes()


def test_a_temperature_that_changes_no_id_is_kept_too(folder):
    for study in ("one", "two"):
        add("a", study, viscosity="2 cP", temperature="5 C")

    def temperatures():
        return porekit.Store().measurements()["temperature_k"]

    porekit.edit_measurement(None, "a", "one", temperature="10 C")
    assert temperatures() == [283.15, 278.15]
    porekit.edit_measurement(None, "a", "two", temperature="15 C")
    assert temperatures() == [283.15, 288.15]


def test_the_users_columns_pass_to_the_edited_rows(folder):
    add("a", tag="lot=1")
    tables = "_measurements _study_measurements _measurement_tags _measurement_sources _plans"
    notes = dict.fromkeys(tables.split(), "1") | {"_readings": "line", "_measured_curves": "time_s"}
    for table, note in notes.items():
        execute("porekit.duckdb", f"ALTER TABLE {table} ADD x INT; UPDATE {table} SET x = {note}")
    porekit.edit_measurement(None, "a", start="300 s", tag="lot=2", name="b")
    notes["_measured_curves"] += " + 300"
    ask = without_porekit("porekit.duckdb")
    for table, note in notes.items():
        assert ask(f"SELECT DISTINCT x = {note} FROM {table}").rows == [(True,)], table


@pytest.mark.slow
def test_no_stale_fit_answers(cli, folder):
    add("a")
    add("b", scale=500)

    def filtrate():
        return cli("forecast --study lab --format json").json[-1]["filtrate_l_per_m2"]

    both = filtrate()
    cli("edit a --tag lot=1 --date 2026-03-14")
    assert counts("fits")[0] > 0
    cli("remove --study lab --measurement b --yes")
    assert counts("fits", "fit_parameters") == (0, 0)
    assert both < filtrate() == pytest.approx(grams(1800, "cake", 900), rel=0.003)
    assert "out of date" in cli("edit a --area 5cm2").err
    assert counts("fits") == (0,)
    assert filtrate() == pytest.approx(2 * grams(1800, "cake", 900), rel=0.003)
    cli("edit a --name c")
    assert porekit.load_fit(None, "lab").check["measurement"] == ["c"]


def test_a_fit_under_way_brings_no_removed_measurement_back(folder, monkeypatch):
    from porekit.measuring.records import FitRecord

    add("a")
    add("b", scale=500)

    class Interrupted:
        def __init__(self, measurements):
            self.records = [record_of(each) for each in measurements]
            porekit.Store().remove("lab", "b")

        def _record(self):
            return FitRecord(self.records, [], [], {}, False)

    monkeypatch.setattr("porekit.study.measured.fit", Interrupted)
    with pytest.warns(porekit.PorekitWarning, match="changed during the fit"):
        porekit.load_fit(None, "lab")
    assert counts("measurements", "_fits") == (1, 0)


def as_released(path, **options):
    """With no source, and without the conditions as they were given."""
    measured = porekit.read_measurement(path, **options)
    measured._provenance = measured._conditions = None
    return measured


DENSE = {"filtrate_density": "1.2 g/mL", "viscosity": "3 cP"}
HELD = {"area": "10 cm2", "pressure": "1 bar"}
PUMP = {"area": "10 cm2", "flux": "5 mL/min"}


@pytest.mark.parametrize(
    ("header", "given", "changes"),
    [
        ("Mass (g)", HELD, {"area": "4 cm2", "pressure": "2 bar", "concentration_factor": 2}),
        ("Mass (g)", HELD, {"temperature": "60 C"}),
        ("Mass (g)", HELD | DENSE, {"temperature": "60 C"}),
        ("Mass (g)", HELD | DENSE, {"viscosity": "none", "filtrate_density": "none"}),
        ("Volume (mL)", HELD, DENSE | {"area": "4 cm2", "solids": "30 kg/m3"}),
        ("Throughput (L/m2)", HELD, {"area": "4 cm2"}),
        ("Flow (g/min)", HELD, {"area": "4 cm2", "temperature": "5 C"}),
        ("Pressure (mbar)", PUMP, {"area": "4 cm2", "flux": "5 mL/min"}),
    ],
)
def test_stored_rows_are_converted_as_the_log_would_be(tmp_path, header, given, changes):
    values = {"F": 50 - grams(TIME) / 20, "P": 100 + grams(TIME)}.get(header[0], grams(TIME))
    path = write(tmp_path / "a.csv", TIME, values, f"Time (s),{header}")
    edited = rescaled(as_released(path, **given), changes)
    anew = porekit.read_measurement(
        path, **{k: x for k, x in (given | changes).items() if x != "none"}
    )
    for name in ("filtrate", "flux", "pressure", "viscosity", "area", "concentration_factor"):
        assert getattr(edited, name) == pytest.approx(getattr(anew, name), rel=1e-7, abs=0), name
    assert (edited.temperature, edited.solids) == (anew.temperature, anew.solids)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"area": "4 cm2"}, "Give flux too"),
        ({"pressure": "2 bar"}, "no constant pressure"),
        ({"phase": ["flush from 10 min"]}, "lacks its source"),
        ({"pressure_unit": "bar"}, "lacks its source"),
        ({"feed_ran_out": True}, "counts as a clog"),
    ],
)
def test_what_stored_rows_do_not_allow_is_refused(tmp_path, changes, words):
    path = write(tmp_path / "a.csv", TIME, 100 + grams(TIME), "Time (s),Pressure (mbar)")
    with pytest.raises(InputError, match=words):
        changed(as_released(path, **PUMP), changes)


def test_a_stored_clog_can_be_overruled():
    clogged = as_released(LOGS / "cake-clogs.csv", **HELD)
    dry = changed(clogged, {"feed_ran_out": True})
    assert clogged.flow_stopped and not dry.flow_stopped and dry.id != clogged.id


@pytest.mark.slow
def test_released_stores_list_edit_and_size(cli, folder):
    assert cli(f"measurements --db {unpack('0001-full', folder)} --format json").json == []
    shutil.move(unpack("0002", folder), "porekit.duckdb")
    assert len(cli("measurements --format json").json) == 5
    cli("edit pump --study 'not fitted' --tag lot=42 --date 2025-06-01")
    assert [x["study"] for x in cli("measurements --tag lot=42 --format json").json] == [
        "not fitted"
    ]

    def need():
        batch = "--batch-volume 2000L --batch-time 1h --format json"
        return cli(f"size --study disc {batch}").json[0]["need_m2"]

    before, (name,) = need(), porekit.Store().measurements(study="disc")["name"]
    assert "has no source file" in cli(f"source {name}", 2).err
    assert "measure --replace" in cli(f"edit {name} --stop 10min", 2).err
    cli(f"edit {name} --area 27.6cm2")
    assert need() == pytest.approx(2 * before, rel=0.01)
