"""What commands print and write: long tables, CSV, Parquet, progress, and what they replace."""

import csv
import io
import sys
from pathlib import Path

import pyarrow.parquet
import pytest
from support import small

import porekit
from porekit.cli import terminal

STUDY = 'name = "s"\n[design]\nwidth = 0.4\n'


@pytest.fixture
def store(folder):
    store = porekit.Store("porekit.duckdb")
    store.add(porekit.simulate(small()))
    return store


@pytest.mark.parametrize(
    "line",
    [
        "run study.toml --html study.toml",
        "report --html study.toml",
        "fit --html study.toml",
        "sql 'from pores' --parquet study.toml",
        "report --html link.html",
        "show study.toml --figure link.svg",
    ],
)
def test_an_output_does_not_replace_a_file_of_another_kind(cli, line):
    Path("study.toml").write_text(STUDY)
    for link in ("link.html", "link.svg"):
        Path(link).symlink_to("study.toml")
    assert "--force" in cli(line, 2).err
    assert Path("study.toml").read_text() == STUDY
    assert not Path("porekit.duckdb").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.png", "a.svg", "a.pdf", "a.parquet", "a.html"])
def test_an_output_replaces_its_own_kind_and_with_force_any(cli, store, name):
    lines = {"a.parquet": "sql 'from pores' --parquet", "a.html": "report --html"}
    line = f"{lines.get(name, f'show {small().id[:8]} --figure')} {name}"
    Path(name).write_text(STUDY)
    cli(line, 2)
    cli(line + " --force")
    cli(line)
    assert Path(name).stat().st_size > 1000


def test_force_never_replaces_a_store(cli, store):
    assert "never" in cli("sql 'from pores' --parquet porekit.duckdb --force", 2).err


def test_parquet_keeps_rows_and_types(cli, store):
    cli("sql 'select pore, radius, radius, [band] as bands from pores order by pore' --parquet p")
    table = pyarrow.parquet.read_table("p")
    assert table.column_names == ["pore", "radius", "radius_1", "bands"]
    assert table["radius"].to_pylist() == small().radius.tolist()
    assert table["bands"].to_pylist() == small().band[:, None].tolist()
    cli("sql 'from results where false' --parquet p")
    assert pyarrow.parquet.read_table("p").schema.field("throughput").type == "double"


@pytest.mark.parametrize(
    "query",
    [
        "copy pores to 'other.csv'",
        "from read_text('study.toml')",
        "select if(range < 3000000, 1, error('late')) from range(3000001)",
        "select interval 1 day",
    ],
)
def test_a_refused_query_writes_no_parquet(cli, store, folder, query):
    Path("study.toml").write_text(STUDY)
    cli(["sql", query, "--parquet", "out.parquet"], 2)
    assert {path.name for path in folder.iterdir()} == {"study.toml", "porekit.duckdb"}


def test_a_carriage_return_stays_in_its_cell(cli, store):
    out = cli(["sql", "select 'a' || chr(13) || '=b' as x, 1 as y", "--format", "csv"]).out
    assert out == 'x,y\n"a\r=b",1\n'
    assert len(list(csv.reader(io.StringIO(out, newline="")))) == 2


@pytest.mark.parametrize(("format", "rows"), [("table", 1), ("table", 3000), ("csv", 1)])
def test_direction_overrides_do_not_reach_the_terminal(cli, store, monkeypatch, format, rows):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: format == "csv")
    query = f"select 'a\u202eb\u2066c' as \"d\u202d\" from range({rows})"
    out = cli(["sql", query, "--format", format]).out
    assert r"a\u202eb\u2066c" in out
    assert not set(out) & set("\u202e\u2066\u202d")


def test_a_long_table_is_laid_out_like_a_short_one(cli, store):
    query = "select range % 9 as k, range % 3 / 8 as share, '孔' as name, null as x from range({})"
    short, long = (cli(["sql", query.format(rows)]).out.splitlines() for rows in (9, 3000))
    assert long[:11] == [line.rstrip() for line in short[:11]]
    assert len(long) == 3003


def test_progress_does_not_end_with_time_left(capsys):
    with terminal.progress("Runs") as update:
        update(0, 0, 2)
        update(2, 2, 2)
    assert capsys.readouterr().err == "Runs: 2 of 2 stored\n"
