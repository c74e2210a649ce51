import csv
import io
import sys

import numpy as np
import pytest
from support import tubes

import porekit

SMALL = "--mean-radius 0.015 --max-pore-length 0.2 --width 0.5 --workers 1"


@pytest.fixture(scope="module")
def earlier():
    return {}


@pytest.fixture
def graded(cli, folder, earlier):
    path = folder / "porekit.duckdb"
    if earlier:
        path.write_bytes(earlier["graded"])
        return
    made = cli(
        f"generate --study graded --gradient 0:3e-3:1.5e-3 --porosity 0.5,0.6 --count 3 {SMALL}"
    )
    assert (made.out, "18 networks" in made.err) == ("", True)
    stops = "--flux-threshold 0 --flux-threshold 2e-6"
    cli(f"simulate --study graded --affinity 2e-6 {stops} --workers 1")
    earlier["graded"] = path.read_bytes()


@pytest.mark.slow
def test_the_main_job(cli, graded):
    query = """select stop_rule, count(*) n, avg(throughput) mean from results
        where gradient = 0.0015 and porosity = 0.6 group by all order by all"""
    rows = cli(["sql", query, "--format", "json"]).json
    design = porekit.Design(gradient=0.0015, mean_radius=0.015, max_pore_length=0.2, width=0.5)
    runs = [
        porekit.simulate(porekit.generate(design, 0, k), porekit.Conditions(affinity=2e-6))
        for k in range(3)
    ]
    mean = np.mean([run.results[0].throughput for run in runs])
    assert rows[0] == {
        "stop_rule": "extinction",
        "n": 3,
        "mean": pytest.approx(mean, rel=1e-14, abs=0),
    }
    as_json = cli("report --study graded --format json").json
    as_csv = list(csv.DictReader(io.StringIO(cli("report --study graded --format csv").out)))
    assert [float(row["mean"] or "nan") for row in as_csv if row["mean"]] == [
        row["mean"] for row in as_json if row["n"]
    ]
    text = cli("report --study graded --all").out
    assert f"{mean:.4g}" in text
    assert "best gradient" in text


@pytest.mark.slow
def test_tables_fit_80_columns_and_cut_nothing_off(cli, graded):
    lines = [
        "report --study graded",
        "report --study graded --all",
        "compare graded --by porosity --all",
        "compare graded --by porosity",
        "networks --study graded",
        "studies",
        "size --study graded",
        "sql 'from results limit 2'",
    ]
    for line in lines:
        text = cli(line).out
        assert 0 < max(map(len, text.splitlines())) <= 80
        assert "…" not in text


def test_per_band_flags_take_one_profile_each(cli):
    profiles = "--band-radii 0.02,0.01 --band-radii 0.01,0.02"
    cli(f"generate {profiles} --max-pore-length 0.2 --width 0.5 --workers 1")
    rows = cli("networks --format json").json
    assert [(row["band_radii"], row["gradient"]) for row in rows] == [
        ([0.01, 0.02], None),
        ([0.02, 0.01], None),
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("generate --gradient 0,0.007", "gradient 0.007"),
        ("generate --gradient nan", "gradient is 'nan'"),
        ("generate --max-pore-length 0.3", "max_pore_length 0.3"),
        ("generate --count 0", "count is 0"),
        ("generate --workers 0", "workers is 0"),
        ("generate --study ''", "name"),
        ("generate --db nowhere/s.duckdb", "no folder"),
        ("generate --gradeint 0", "--gradient"),
        ("generate --mean-radius 1e-9", "POREKIT_MAX_PORES"),
        ("generate --gradient 0:1:1e-12", "POREKIT_MAX_DESIGNS"),
        ("generate --count 1000000000", "POREKIT_MAX_NETWORKS"),
        ("simulate", "no store"),
        ("report", "no store"),
        ("run", "--example"),
        ("run missing.toml", "missing.toml"),
        ("run --example papr", "Did you mean 'paper'"),
        ("run --example demo --result thruput", "Did you mean 'throughput'"),
        ("import missing.csv", "missing.csv"),
        ("remove --yes", "--study"),
    ],
)
def test_bad_input_exits_2_and_stores_nothing(cli, folder, line, words):
    reply = cli(line, 2)
    assert words in reply.err
    assert not reply.out
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("report --study grade", "Did you mean 'graded'"),
        ("simulate --study graded --time-step 1e-30", "POREKIT_MAX_STEPS"),
        ("simulate --study graded --affinity-factors 1,2", "4 bands"),
        ("report --study graded --by width", "varies: gradient, porosity"),
        ("report --study graded --html porekit.duckdb", "never replaced"),
        ("compare graded", "two or more"),
        ("merge porekit.duckdb", "into itself"),
        ("show nothing", "No stored network"),
    ],
)
def test_bad_input_leaves_a_store_alone(cli, folder, graded, line, words):
    before = (folder / "porekit.duckdb").read_bytes()
    assert words in cli(line, 2).err
    assert (folder / "porekit.duckdb").read_bytes() == before


def test_a_network_that_fails_exits_1_and_the_rest_carry_on(cli):
    reply = cli(f"generate --porosity-tolerance 1e-10,0.01 {SMALL}", 1)
    assert "Raise porosity_tolerance" in reply.err
    (study,) = cli("studies --format json").json
    assert (study["network_count"], study["failure_count"]) == (1, 1)


def test_users_text_stays_text(cli, folder):
    name = "=SUM(1) [bold red]x[/] :smile: '; --"
    porekit.Store().add(porekit.simulate(tubes(name="@\x1b[2J")), name)
    assert name in " ".join(cli(["sql", "select study from studies"]).out.split())
    assert "\x1b" not in cli(["report", "--study", name]).out
    row = next(csv.DictReader(io.StringIO(cli(["report", "--study", name, "--format", "csv"]).out)))
    assert (row["study"], row["network"][:2]) == (f"'{name}", "'@")
    assert cli("studies --format json").json[0]["study"] == name


def test_the_environment_names_the_store(cli, folder, monkeypatch):
    monkeypatch.setenv("POREKIT_DB", "named.duckdb")
    cli(f"generate {SMALL}")
    assert [path.name for path in folder.iterdir()] == ["named.duckdb"]


@pytest.mark.slow
@pytest.mark.parametrize(("answer", "status", "left"), [("", 2, 1), ("n\n", 1, 1), ("y\n", 0, 0)])
def test_remove_asks(cli, monkeypatch, answer, status, left):
    porekit.Store().add(tubes())
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    cli("remove --study default", status)
    assert len(cli("studies --format json").json) == left


@pytest.mark.slow
def test_an_imported_network_is_shown_run_and_exported(cli, folder):
    porekit.write_network(tubes(3), "my tubes")
    assert "3 pores" in cli("import 'my tubes' --study scans --bands 5").err
    shown = cli("show 'my tubes' --format json").json
    assert (shown["bands"], shown["initial_flux"]) == (5, pytest.approx(3e-8, rel=1e-6, abs=0))
    assert cli("show './my tubes' --format json").json["bands"] == 4
    (folder / "my tubes").rename("moved")
    assert "apply only to files" in cli("show 'my tubes' --bands 2", 2).err
    assert "no stored run" in cli("export 'my tubes' out --time 0", 2).err
    cli("simulate --study scans")
    cli("export 'my tubes' out --time 0.004")
    with (folder / "out" / "pores.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (float(row["radius_at_time"]), float(row["flux"])) == pytest.approx(
        (0.006, 0.006**4), rel=1e-6, abs=0
    )
    (run,) = cli("sql 'select run_id from runs' --format json").json
    cli(f"show 'my tubes' --figure fouled.png --run {run['run_id'][:6]}")
    assert (folder / "fouled.png").exists()
    assert "ends at 0.01" in cli("export 'my tubes' late.vtp --time 1", 2).err


def test_a_page_that_cannot_be_written_after_a_run_is_no_refusal(cli, folder):
    (folder / "s.toml").write_text("count = 1")
    (folder / "page.html").symlink_to(folder / "s.toml" / "page.html")
    assert "results are stored" in cli("run s.toml --html page.html", 1).err


def test_a_missing_extra_gives_the_command_that_installs_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '"porekit[cluster]"' in cli("generate --scheduler tcp://127.0.0.1:1", 2).err
