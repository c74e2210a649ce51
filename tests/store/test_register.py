"""Tags, dates and source files: stored, searched, removed and merged."""

import csv
import datetime
import hashlib
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from simulated_logs import PLAIN, grams, write
from store.test_lasting import execute, without_porekit

import porekit
from porekit.errors import InputError, notes_to
from porekit.workflows.measured import register

TIME = np.arange(0, 1801, 60.0)
DISC = "--area '10 cm2' --pressure '1 bar'"


def add(name, study="lab", scale=900, db=None, **options):
    path = write(Path(f"{name}.csv"), TIME, grams(TIME, "cake", scale))
    measured = porekit.read_measurement(path, **PLAIN | options)
    porekit.Store(db).add(measured, study)
    return measured


def counts(*tables, db="porekit.duckdb"):
    return without_porekit(db)("SELECT " + ",".join(f"(SELECT count(*) FROM {x})" for x in tables))[
        0
    ]


def test_searching_across_studies(folder):
    add("virus", "v", tag={"membrane": "PES", "lot": 42}, date="2026-03-14")
    add("buffer", "v", 800, tag=["membrane=PVDF", "lot = 042"], date="2026-04-01 08:30")
    add("Café", "w", 700, tag="lot=43")
    store = porekit.Store()

    def names(*text, **conditions):
        return store.measurements(*text, **conditions)["name"]

    assert names() == ["virus", "buffer", "Café"]
    assert names(tag={"lot": 42}) == names("pes VIR") == names(date="2026-3") == ["virus"]
    assert names(tag=["lot=42", "lot=43"]) == ["virus", "Café"]
    assert names(tag=["lot=43", "membrane"]) == names("%") == []
    assert names("CAFE\u0301.csv") == names(study="w") == ["Café"]
    assert (
        names(since="2026-03-14", until="2026-04") == names(tag="membrane") == ["virus", "buffer"]
    )
    assert names(since="2026-03-15") == ["buffer"] and names(until="2026-03-31") == ["virus"]
    assert "Did you mean 'lot'" in register.measurements(None, tag="Lot=42").notes[0]
    assert "1 measurement with no date" in register.measurements(None, date=2026).notes[0]
    with pytest.raises(InputError, match="must be a year, month or day"):
        names(since="14/03/26")


def test_tags_stay_text(cli, folder):
    write("a.csv", TIME, grams(TIME))
    tags = {"=cmd": "=1+1", "lot": "007", "it's": "'; DROP TABLE _studies --[red]a=b\u202e"}
    flags = [
        word for pair in tags.items() if pair[0][0] != "=" for word in ("--tag", "=".join(pair))
    ]
    cli(["measure", "a.csv", "--area", "10 cm2", "--pressure", "1 bar", "--tag", "@x==1+1", *flags])
    tags["@x"] = tags.pop("=cmd")
    assert cli("measurements --format json").json[0]["tags"] == tags
    assert (
        dict(without_porekit("porekit.duckdb")("SELECT tag, value FROM measurement_tags").rows)
        == tags
    )
    shown = cli("measurements").out
    assert "[red]" in shown and "\u202e" not in shown
    (row,) = csv.DictReader(io.StringIO(cli("measurements --format csv").out))
    assert row["tags"].startswith("{")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tag lot", "has no value"),
        ("--tag =42", "tag's name"),
        ("--tag lot=1 --tag lot=2", "both '1' and '2'"),
        ("--tag 'lot=a\x1b[2J'", "no control characters"),
        (f"--tag lot={'x' * 2001}", "at most 2,000"),
        ("--date 03/04/26", "year-month-day"),
        ("--date 2026-02-30", "year-month-day"),
    ],
    ids=range(7),
)
def test_bad_tags_and_dates_store_nothing(cli, folder, flags, words):
    write("a.csv", TIME, grams(TIME))
    assert words in cli(f"measure a.csv {DISC} {flags}", 2).err
    assert not (folder / "porekit.duckdb").exists()


def test_the_date_is_the_logs_until_one_is_given(folder):
    rows = "".join(f"{{0}} 23:{minute}:00,{minute - 50}\n" for minute in range(50, 56))
    Path("a.csv").write_text("Time,Mass (g)\n" + rows.format("2026-03-14"))
    Path("b.csv").write_text("Time,Mass (g)\n" + rows.format("05/03/26"))
    assert porekit.read_measurement("b.csv", **PLAIN).date is None
    porekit.Store().add(porekit.read_measurement("a.csv", **PLAIN))

    def date_after(**changes):
        return porekit.edit_measurement(None, "a", **changes).date

    assert date_after(start="23:51") == datetime.datetime(2026, 3, 14, 23, 51)
    assert date_after(date="2025-01-02") == datetime.datetime(2025, 1, 2, 23, 51)
    assert date_after(area="5 cm2") == datetime.datetime(2025, 1, 2, 23, 51)
    assert date_after(date="none") == datetime.datetime(2026, 3, 14, 23, 51)


def test_a_source_is_kept_once_comes_back_and_goes_with_its_last_user(cli, folder, monkeypatch):
    monkeypatch.setattr("porekit.store.access.register._PART_BYTES", 100)
    table = np.c_[grams(TIME), grams(TIME, "cake")]
    text = write(folder / "two.csv", TIME, table, "t (s),A (g),B (g)").read_text()
    (folder / "two.csv").write_bytes(original := text.replace("\n", "\r\n").encode("utf-16"))
    cli(f"measure {folder}/two.csv {DISC} --value-column A --value-column B --study v --tag lot=1")
    assert porekit.Store().measurements()["files"] == [["two.csv"]] * 2
    stored = without_porekit("porekit.duckdb")("SELECT source_id, part FROM _source_parts")
    assert set(stored["source_id"]) == {hashlib.sha256(original).hexdigest()}
    assert sorted(stored["part"]) == list(range(1, len(stored) + 1)) and len(stored) > 2

    (folder / "two.csv").write_text("Another file.")
    assert "--force" in cli("source 'two A'", 2).err
    assert (folder / "two.csv").read_text() == "Another file."
    assert "Did you mean 'two A'" in cli("remove --study v --measurement 'two a' --yes", 2).err
    cli("remove --study v --measurement 'two A' --yes")
    for _ in range(2):
        cli("source 'two B' back")
    assert (folder / "back" / "two.csv").read_bytes() == original
    assert counts("_measurements", "_measurement_tags", "_plans", "_readings") == (
        1,
        1,
        1,
        len(TIME),
    )
    assert "goes too" in cli("remove --study v --measurement 'two B' --yes").err
    assert counts("_source_parts", "_studies", "_measured_curves") == (0, 0, 0)


def test_a_stored_name_cannot_lead_out_of_the_folder_and_damage_shows(cli, folder):
    add("a")
    execute("porekit.duckdb", "UPDATE _measurement_sources SET file_name = '../..\\out.csv'")
    cli("source a back")
    assert [path.name for path in (folder / "back").iterdir()] == ["out.csv"]
    execute("porekit.duckdb", "UPDATE _source_parts SET content = 'x'")
    assert "damaged" in cli("source a again", 1).err
    assert not list((folder / "again").iterdir())


def test_measuring_again_adds_tags_and_a_replacement_keeps_them(cli, folder):
    add("a", tag={"lot": 1, "by": "me"}, date="2026-03-14")
    add("b", scale=800)
    again = f"measure a.csv --study lab {DISC} --filtrate-density 1g/mL --tag lot=2"
    assert "was '1', and is now '2'" in cli(again).err
    write("a.csv", TIME, grams(TIME, "cake", 500))
    cli("measure a.csv --study lab --replace")
    replaced, _ = porekit.load_measurements(None, "lab")
    assert (replaced.tags, replaced.date.day) == ({"lot": "2", "by": "me"}, 14)
    assert replaced.sources[0].content == Path("a.csv").read_bytes()
    assert counts("_source_parts", "_measurements", "_plans") == (2, 2, 2)


def test_a_merge_fills_blanks_keeps_this_stores_values_and_refuses_a_clash(folder):
    given = add("a", db="theirs.duckdb", tag={"lot": 2, "by": "them"}, date="2026-03-14")
    add("b", scale=800, db="theirs.duckdb")
    ours = porekit.Store()
    given._provenance, given.date, given.tags = None, None, {"lot": "1"}
    ours.add(given, "lab")
    shutil.copy(ours.path, "renamed.duckdb")
    notes = []
    with notes_to(notes.append):
        ours.merge("theirs.duckdb")
    assert notes == ["The tag 'lot' of 'a' in 'lab' stays '1'. The other store has '2'."]
    a, b = porekit.load_measurements(ours, "lab")
    assert (a.tags, a.date.day) == ({"lot": "1", "by": "them"}, 14)
    assert [x.sources[0].content for x in (a, b)] == [Path(f"{x}.csv").read_bytes() for x in "ab"]

    assert porekit.edit_measurement(ours, "a", area="5 cm2").filtrate[-1] == 2 * a.filtrate[-1]
    with pytest.raises(InputError, match="only this one has the measurement 'a' as it is here"):
        ours.merge("theirs.duckdb")
    porekit.edit_measurement("renamed.duckdb", "a", name="b")
    with pytest.raises(InputError, match="give the name 'b' to different measurements"):
        porekit.Store("renamed.duckdb").merge("theirs.duckdb")
    assert counts("_measurements", "_source_parts", db="renamed.duckdb") == (1, 0)
