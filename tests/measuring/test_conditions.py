"""A log's tare and temperature, and the conditions that the store keeps of it."""

import lzma
from pathlib import Path

import duckdb
import numpy as np
import pytest
from simulated_logs import PLAIN, grams, write
from simulated_rigs import FINE, columns, flow_at, read

import porekit
from porekit.errors import InputError
from porekit.measuring.reading.rescaling import conditions_of
from porekit.report.pages.log_plots import log_plots
from porekit.workflows.measured.replacing import read_replacements

LOGS = Path(__file__).parent / "logs"
DISC = {"area": "13.8 cm2", "pressure": "1 bar"}


@pytest.mark.parametrize(
    ("name", "tare", "last"), [("tare-from-minute-1", 60, 695.6), ("tare-late", 400, 831.8)]
)
def test_a_first_reading_after_time_0(name, tare, last):
    path, disc = LOGS / f"{name}.csv", DISC | {"filtrate_density": "1.25 g/mL"}
    unknown = porekit.read_measurement(path, **disc)
    assert unknown.tare_is_unknown and "tare" in unknown.notes[-1]
    for given in (f"{tare} g", tare / 1000, f"{tare / 1.25} mL", "0", 0):
        known = porekit.read_measurement(path, **disc, tare=given)
        assert not known.tare_is_unknown and known.id != unknown.id and known.notes == ()
        net = last - tare * (given not in ("0", 0))
        assert known.filtrate[-1] * 13.8e-4 * 1.25e6 == pytest.approx(net)


def test_a_tare_is_known_at_time_0_and_in_increments(tmp_path):
    time = np.arange(0, 601, 60.0)
    path = write(tmp_path / "a.csv", time, grams(time) + 60)
    assert not porekit.read_measurement(path, **PLAIN).tare_is_unknown
    assert "Did not use the given tare" in porekit.read_measurement(path, **PLAIN, tare=0).notes[0]
    path = write(tmp_path / "b.csv", time[1:], np.diff(grams(time)))
    assert not porekit.read_measurement(path, **PLAIN, reading="increment").tare_is_unknown


def test_a_first_reading_long_after_time_0(tmp_path):
    time = np.array([1200, 1400, 1600, 1800])
    path = write(tmp_path / "a.csv", time, grams(time))
    assert "give tare" in porekit.read_measurement(path, **PLAIN).notes[0]
    whole = porekit.read_measurement(path, **PLAIN, tare=0)
    np.testing.assert_allclose([whole.time, whole.filtrate * 1000], [time, grams(time)])


@pytest.mark.parametrize("tare", ["60", "60 bar", "heavy", "1e400 g", float("nan")])
def test_a_tare_is_a_mass_or_a_volume(tare):
    with pytest.raises(InputError, match="tare is"):
        porekit.read_measurement(LOGS / "tare-late.csv", **DISC, tare=tare)


def test_warming_hides_no_fouling():
    measured = porekit.read_measurement(LOGS / "warming.csv", pressure="1 bar")
    resistance = measured.pressure / (measured.viscosities * measured.flux)
    # Water has 1.306 cP at 10 °C and 1.002 cP at 20 °C, and the flux goes from 100 to 101.4 LMH.
    assert resistance[-1] / resistance[0] == pytest.approx(1.306 / 1.002 / 1.014, rel=0.002)
    given = porekit.read_measurement(LOGS / "warming.csv", pressure="1 bar", temperature="5 C")
    assert given.temperatures is None and "not the logged one" in given.notes[0]


def test_a_thermometers_dropout_is_smoothed_and_its_rows_follow_the_repairs(tmp_path):
    time = np.arange(0, 3601, 10.0)
    celsius = 10 + time / 360
    celsius[100] = -127
    table = np.c_[grams(time - 300), celsius]
    path = write(tmp_path / "a.csv", time, table, "Time (s),Mass (g),Temperature (C)")
    measured = porekit.read_measurement(path, **PLAIN)
    logged = time[measured.readings.kept]
    np.testing.assert_allclose(measured.temperatures, 283.15 + logged / 360)


def stored_without_flags(tmp_path, measured, repair=None):
    """As a store of format 0002 holds it."""
    path = tmp_path / f"{measured.id}.duckdb"
    porekit.Store(path).add(measured)
    with duckdb.connect(path) as database:
        database.execute(
            "UPDATE _measurements SET flow_stopped = NULL, tare_is_unknown = NULL, options = NULL, "
            "repairs = $1",
            [[repair] if repair else []],
        )
    (loaded,) = porekit.load_measurements(path)
    assert loaded.id == measured.id
    np.testing.assert_array_equal(loaded.filtrate, measured.filtrate)
    return loaded


@pytest.mark.parametrize("is_vented", [False, True])
def test_a_stored_ending_is_judged_again(tmp_path, is_vented):
    flowing = FINE < 2400
    table = columns("balance and gauge", flow_at(FINE) * flowing, flowing | (not is_vented))
    (cut,) = read(tmp_path, "balance and gauge", table, feed_ran_out=True)
    words = "Left out the last 50 rows, after 2400 s: the flow collapses there, as when the feed "
    assert stored_without_flags(tmp_path, cut, words + "runs out.").flow_stopped != is_vented


def test_the_user_can_overrule_a_stored_ending():
    # A store of format 0002 holds the same rows under this id, and they count as a clog.
    dry = porekit.read_measurement(LOGS / "cake-clogs.csv", **DISC, feed_ran_out=True)
    assert len(dry.time) == 81 and not dry.id.startswith("739055")


def test_a_stored_first_reading_is_judged_again(tmp_path):
    late = porekit.read_measurement(LOGS / "tare-late.csv", **DISC)
    assert stored_without_flags(tmp_path, late).tare_is_unknown
    # The id that this log has in a store of format 0002.
    assert late.id.startswith("2b0930")
    typed = porekit.Measurement(time=[60, 120, 180], filtrate=[1, 2, 3], pressure=1e5)
    assert not stored_without_flags(tmp_path, typed).tare_is_unknown


@pytest.mark.parametrize("is_old", [False, True])
def test_a_replacement_keeps_what_is_not_given_again(tmp_path, is_old):
    path = LOGS / "standard-law.csv"
    given = DISC | {"temperature": "5 C", "viscosity": "2 cP", "filtrate_density": "1.1 g/mL"}
    given |= {"concentration_factor": 2}
    held = porekit.read_measurement(path, **given)
    held = stored_without_flags(tmp_path, held) if is_old else held
    (new,), (note,) = read_replacements([path], {"pressure": ["2 bar"]}, [held])
    assert new.id == porekit.read_measurement(path, **given | {"pressure": "2 bar"}).id
    assert 'temperature "5 C"' in note and "pressure" not in note
    (new,), _ = read_replacements([path], {"viscosity": ["none"]}, [held])
    assert new.viscosity == pytest.approx(1.518e-3, rel=2e-3)


def test_the_conditions_in_a_store_of_format_0002(tmp_path):
    packed = LOGS.parents[1] / "store" / "fixtures" / "0002.duckdb.xz"
    (tmp_path / "old.duckdb").write_bytes(lzma.decompress(packed.read_bytes()))
    (disc,) = porekit.load_measurements(tmp_path / "old.duckdb", "disc")
    assert disc.id == "24d968de7da267018fd94d79" and not (disc.flow_stopped or disc.tare_is_unknown)
    assert conditions_of(disc) == DISC | {"temperature": "5 C"}


def test_each_run_keeps_its_own_conditions(tmp_path):
    path = LOGS / "resumed.csv"
    held = porekit.read_measurements(path, area="10 cm2", temperature=["5 C", "30 C"])
    new, _ = read_replacements([path], {"area": ["20 cm2"]}, held)
    assert [(run.area, run.temperature) for run in new] == [(0.002, 278.15), (0.002, 303.15)]


def test_the_log_as_read_keeps_its_own_times(tmp_path):
    plot = log_plots(porekit.read_measurement(LOGS / "tare-late.csv", **DISC))["log"]
    assert list(plot.traces[0].x) == [10, 15, 20, 25]
    (tmp_path / "a.csv").write_text("Time,Mass (g)\n13:30:00,0\n13:45:00,9\n14:00:00,17\n")
    store = porekit.Store(tmp_path / "lab.duckdb")
    store.add(porekit.read_measurement(tmp_path / "a.csv", **DISC))
    (trace,) = log_plots(porekit.load_measurements(store)[0])["log"].traces
    assert list(trace.x) == [13.5, 13.75, 14] and trace.remarks[1] == "13:45:00, line 3"
