"""What the commands do can be had with no terminal, from streams as well as files."""

import io
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ROOT

import porekit
from porekit import limits
from porekit.errors import InputError, Remark, naming, notes_to, warn
from porekit.workflows import reports, stores
from porekit.workflows.measured import fits, forecasts, measurements
from porekit.workflows.notes import workflow
from porekit.workflows.simulated import networks, studies, viewing

pytestmark = pytest.mark.filterwarnings("error::porekit.PorekitWarning")
DISC = {"area": "10 cm2", "pressure": "1 bar"}
# Cake filtration, in mL on that disc.
ROWS = [(t, round(100 * ((1 + t / 200) ** 0.5 - 1), 3)) for t in range(0, 1801, 60)]
LOG = "Time (s),Volume (mL)\n" + "".join(f"{t},{volume}\n" for t, volume in ROWS)


def upload(content, name="disc.csv"):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = name
    return stream


@pytest.fixture(autouse=True)
def nothing_is_printed(folder, capsys):
    yield
    assert capsys.readouterr() == ("", "")


def test_a_stream_gives_what_its_file_gives(folder):
    (folder / "disc.csv").write_text(LOG)
    expected = porekit.read_measurement("disc.csv", **DISC)
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [("Time (s)", "Volume (mL)"), *ROWS]:
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    for stream in (
        upload(LOG.encode("utf-16"), r"C:\lab\disc.csv"),
        upload(workbook.getvalue(), "disc.xlsx"),
    ):
        read = porekit.read_measurement(stream, **DISC)
        assert (read.name, read.id) == ("disc", expected.id)
    assert porekit.read_measurement(io.StringIO(LOG), **DISC).id == expected.id


def test_a_streams_name_is_never_opened(folder):
    (folder / "disc.csv").write_text(LOG)
    with pytest.raises(InputError, match=r"disc\.csv is empty"):
        measurements.measure(None, "lab", [upload("")], **DISC)


def test_a_stream_past_the_limit_is_not_read_to_its_end(monkeypatch):
    monkeypatch.setenv(limits.FILE_BYTES.variable, "1000")
    stream = upload(b"0,1\n" * 3_000_000)
    with pytest.raises(InputError, match="past the limit"):
        porekit.read_measurement(stream, **DISC)
    assert stream.read(1)


def test_one_stream_of_pressures_serves_several_logs():
    pressures = upload("Time (s),Pressure (bar)\n0,1\n900,1\n1800,1\n", "gauge.csv")
    logs = [upload(LOG, "a.csv"), upload(LOG, "b.csv")]
    read = porekit.read_measurements(logs, area="10 cm2", pressure_file=pressures)
    assert [each.pressure[-1] for each in read] == pytest.approx([1e5, 1e5])


def test_an_error_names_every_open_setting_with_choices_that_work():
    text = "t,A (g),B (g),B (g)\n" + "".join(f"{t},{v},{v},{v}\n" for t, v in ROWS)
    with pytest.raises(InputError) as caught:
        measurements.measure(None, "lab", [upload(text)], **DISC)
    asked = {part.setting: part.choices for part in caught.value.parts}
    assert asked == {"time_unit": (), "value_column": ("t", "A (g)", "3", "4")}
    for column in asked["value_column"][1:]:
        assert porekit.read_measurement(upload(text), time_unit="s", value_column=column, **DISC)


@pytest.mark.parametrize(
    ("options", "setting"),
    [
        ({"area": "10 kg"}, "area"),
        ({"area": None}, "area"),
        ({"tare": "a lot"}, "tare"),
        ({"value_column": "Mass"}, "value_column"),
        ({"value_unit": "furlong"}, "value_unit"),
        ({"encoding": "none"}, "encoding"),
    ],
)
def test_an_error_names_its_setting(options, setting):
    with pytest.raises(InputError) as caught, naming("Outer"):
        measurements.measure(None, "lab", [upload(LOG)], **DISC | options)
    assert caught.value.setting == setting


def test_notes_are_returned_and_reach_a_listener_too():
    measurements.measure(None, "lab", [upload(LOG)], **DISC)
    heard = []
    with notes_to(heard.append):
        again = measurements.measure(None, "lab", [upload(LOG, "twin.csv")], **DISC)
    assert list(again.notes) == heard == ["'twin' is the same as 'disc', and counts once."]
    replaced = measurements.measure(None, "lab", [upload(LOG)], True, pressure="2 bar")
    assert 'keeps area "10 cm2"' in replaced.notes[0]
    with pytest.raises(InputError) as caught:
        stores.remove(None, "lib")
    assert (caught.value.setting, caught.value.choices) == ("study", ("lab",))
    stores.remove(None, "lab")
    assert not stores.studies(None).value


def test_threads_do_not_hear_each_others_notes():
    both_inside = threading.Barrier(2, timeout=30)

    @workflow
    def work(note):
        both_inside.wait()
        warn(note)
        both_inside.wait()

    with ThreadPoolExecutor(2) as pool:
        assert [done.notes for done in pool.map(work, "ab")] == [("a",), ("b",)]


def test_every_note_passes_through_warn():
    sources = [path for folder in ("porekit", "cli") for path in (ROOT / folder).rglob("*.py")]
    direct = re.compile(r"warnings\.(warn\(|showwarning)|record=True")
    assert [x.name for x in sources if direct.search(x.read_text("utf-8"))] == ["errors.py"]


@pytest.mark.slow
def test_from_an_upload_to_an_area_and_its_page(folder):
    assert fits.fit(None, "lab", [upload(LOG)], **DISC).value.stored == (None, "lab")
    forecast = forecasts.forecast(None, "lab", duration="1 h").value.forecast
    exact = 100 * (19**0.5 - 1)
    assert forecast.table()["filtrate_l_per_m2"][-1] == pytest.approx(exact, rel=0.02)
    sized = reports.size(None, "lab", "500 L", "1 h").value
    assert sized.sizing.area == pytest.approx(1.5 * 500 / exact, rel=0.15)
    assert "Filter area for lab" in sized.page()
    assert reports.report(None, "lab").value.title == "Fit of lab"
    assert [path.name for path in folder.iterdir()] == ["porekit.duckdb"]


@pytest.mark.slow
def test_from_a_study_file_to_its_report_and_view(folder):
    text = "count = 2\n[design]\nwidth = 0.4\n[conditions]\nflux_fraction = 0.5\n"
    name, outcome = studies.run(None, upload(text, "small.toml"), workers=1).value
    assert (name, outcome.networks, outcome.runs) == ("small", 2, 2)
    assert "throughput" in reports.report(None, name).value.table["result"]
    first = stores.networks(None, name).value["network_id"][0]
    assert networks.show(None, first, {}).value.figures["has_path"]
    page = viewing.view(None, name)
    assert f"small (run {page.value.subject.id[:8]})" in page.value.page()
    assert isinstance(page.notes[0], Remark)
    assert "first of 2 runs" in page.notes[0]
    with pytest.raises(InputError) as caught:
        viewing.view(None, name, run="zz")
    assert (caught.value.setting, len(caught.value.choices)) == ("run", 2)
    assert [path.name for path in folder.iterdir()] == ["porekit.duckdb"]
