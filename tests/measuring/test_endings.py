"""How a run ends, and what a logger that sleeps does to it."""

from pathlib import Path

import numpy as np
import pytest
from simulated_logs import grams
from simulated_rigs import FINE, RIGS, SAMPLINGS, WITH_FLOW, WITH_GAUGE, columns, flow_at, read

import porekit
from porekit.errors import InputError

LOGS = Path(__file__).parent / "logs"
DISC = {"area": "13.8 cm2", "pressure": "1 bar", "filtrate_density": "1 g/mL"}
SINCE_THE_END = np.maximum(FINE - 2400, 0)
STOPPING = flow_at(FINE) * np.exp(-SINCE_THE_END / 15)
AT_THE_END = grams(2400, scale=4000)


def millilitres(measured):
    return measured.filtrate[-1] * measured.area * 1e6


@pytest.mark.parametrize(("name", "least", "most"), [("skin", 688, 688.76), ("cake", 725, 740.4)])
def test_a_disc_that_plugs(name, least, most):
    measured = porekit.read_measurement(LOGS / f"{name}-clogs.csv", **DISC)
    assert measured.flow_stopped and least < millilitres(measured) <= most + 1e-6
    assert "clog" in measured.notes[-1] and "feed_ran_out" in measured.notes[-1]
    assert not porekit.read_measurement(
        LOGS / f"{name}-clogs.csv", **DISC, feed_ran_out=True
    ).flow_stopped


@pytest.mark.parametrize("rig", WITH_FLOW)
def test_an_abrupt_stop_is_a_clog_unless_the_user_says_otherwise(tmp_path, rig):
    for rows, noise in [(11, 0.001), *SAMPLINGS]:
        table = columns(rig, STOPPING, None, rows, noise)
        (clogged,) = read(tmp_path, rig, table)
        (dry,) = read(tmp_path, rig, table, feed_ran_out=True)
        assert clogged.flow_stopped and not dry.flow_stopped
        for measured in (clogged, dry):
            assert 0.97 - 1 / rows < millilitres(measured) / AT_THE_END < 1.015


@pytest.mark.parametrize("rig", WITH_FLOW)
def test_a_steep_but_smooth_decline_keeps_its_rows(tmp_path, rig):
    flow = flow_at(FINE) / (1 + np.exp((FINE - 2400) / 70))
    for sampling in SAMPLINGS:
        (measured,) = read(tmp_path, rig, columns(rig, flow, None, *sampling))
        assert millilitres(measured) == pytest.approx(np.trapezoid(flow, FINE), rel=0.006)


@pytest.mark.parametrize("rig", WITH_GAUGE)
def test_a_pressure_that_falls_with_the_flow_shows_no_clog(tmp_path, rig):
    held = flow_at(0) / flow_at(FINE) if rig == "pump" else 1
    for sampling in SAMPLINGS:
        table = columns(rig, STOPPING, held * np.exp(-SINCE_THE_END / 15), *sampling)
        (measured,) = read(tmp_path, rig, table)
        assert not measured.flow_stopped and measured.time[-1] == pytest.approx(2400, abs=65)


@pytest.mark.parametrize("rig", ["balance and gauge", "meter and gauge"])
def test_a_clog_that_is_vented_afterwards_is_still_a_clog(tmp_path, rig):
    for sampling in SAMPLINGS:
        (measured,) = read(tmp_path, rig, columns(rig, STOPPING, 1.0 * (FINE < 2700), *sampling))
        assert measured.flow_stopped


@pytest.mark.parametrize("name", ["asleep", "drained"])
def test_a_run_of_two_minutes(name):
    measured = porekit.read_measurement(LOGS / f"{name}.csv", area="10 cm2")
    assert (measured.time[-1], millilitres(measured)) == pytest.approx((120, 800))
    assert not measured.flow_stopped and "after 120 s" in measured.notes[0]


@pytest.mark.parametrize("rig", ["balance and gauge", "meter and gauge"])
def test_a_hose_that_drains_is_cut_and_a_flow_that_follows_the_pressure_is_not(tmp_path, rig):
    pressure = 0.5 + 0.5 * np.exp(-SINCE_THE_END / 300)
    following = flow_at(FINE) * pressure
    for sampling in SAMPLINGS:
        table = columns(rig, following * np.where(FINE > 2400, 0.4, 1), pressure, *sampling)
        (measured,) = read(tmp_path, rig, table)
        assert not measured.flow_stopped and measured.time[-1] == pytest.approx(2400, abs=65)
        assert read(tmp_path, rig, columns(rig, following, pressure, *sampling))[0].time[-1] == 3600


def test_a_late_clog_under_a_pump_is_no_start_up(tmp_path):
    pressure = np.minimum(0.3 / np.maximum(flow_at(FINE * 4000 / 1200, "delayed"), 1e-9), 1000)
    (measured,) = read(tmp_path, "pump", columns("pump", flow_at(FINE), pressure, 16, 0))
    assert measured.time[-1] == 3600


def plain_run(rig, *sampling, seed=0):
    pressure = flow_at(0) / flow_at(FINE) if rig == "pump" else None
    return columns(rig, flow_at(FINE), pressure, *sampling, seed=seed)


def a_day_later(table):
    return table + 86400 * (np.arange(table.shape[1]) == 0)


@pytest.mark.parametrize("rig", RIGS)
def test_a_logger_that_wakes_after_the_run(tmp_path, rig):
    for sampling in [(10, 0.001), *SAMPLINGS]:
        table = plain_run(rig, *sampling)
        awake = a_day_later(table[:3])
        awake[:, 1:] = 0
        if rig.startswith("balance"):
            awake[:, 1] = table[-1, 1]
        (measured,) = read(tmp_path, rig, np.vstack([table, awake]))
        assert measured.time[-1] == 3600
        assert measured.flow_stopped == (rig not in WITH_GAUGE)


def test_two_runs_in_one_log():
    runs = porekit.read_measurements(LOGS / "resumed.csv", area="10 cm2")
    assert [run.name for run in runs] == ["resumed 1", "resumed 2"]
    assert [(run.time[-1], round(millilitres(run))) for run in runs] == [(120, 1802), (120, 1798)]
    second = porekit.read_measurement(LOGS / "resumed.csv", area="10 cm2", start="20 h")
    assert second.id == runs[1].id


@pytest.mark.parametrize("rig", RIGS)
def test_a_logger_that_is_started_again_gives_two_runs(tmp_path, rig):
    for sampling in SAMPLINGS:
        table = np.vstack(
            [plain_run(rig, *sampling), a_day_later(plain_run(rig, *sampling, seed=1))]
        )
        runs = read(tmp_path, rig, table)
        assert [run.time[-1] for run in runs] == pytest.approx([3600, 3600])
        assert "2 runs" in runs[0].notes[0]


@pytest.mark.parametrize("rig", RIGS)
def test_a_run_that_goes_on_the_next_day_gains_nothing_overnight(tmp_path, rig):
    table = plain_run(rig, 151, 0.002)
    table[75:] = a_day_later(table[75:])
    if rig.startswith("balance"):
        (measured,) = read(tmp_path, rig, table)
        assert measured.time[-1] == pytest.approx(3600, abs=24)
        table[75:, 1] -= table[75, 1]
    with pytest.raises(InputError, match="start and stop"):
        read(tmp_path, rig, table)


def test_a_long_gap_through_which_a_total_kept_its_course_is_no_fault(tmp_path):
    table = np.delete(plain_run("balance", 721, 0.002), slice(100, 600), axis=0)
    (measured,) = read(tmp_path, "balance", table)
    assert measured.repairs == () and measured.time[-1] == 3600
    assert porekit.read_measurement(LOGS / "chamber-full.csv", **DISC).notes == ()


# A cake, and then a skin that closes the filter at 300 L/m². Fluxes are in LMH, pressures in bar.
def drag(filtrate, width):
    return (1 + filtrate / 200) / 2000 * (1 + np.exp(np.minimum((filtrate / 300 - 1) / width, 40)))


def logged(tmp_path, time, pressure=None, flux=None, filtrate=None):
    noise = np.random.default_rng(0).normal(size=(3, len(time)))
    table = {"Time (s)": time}
    if pressure is not None:
        table["Pressure (bar)"] = pressure + 0.003 * noise[0]
    if flux is not None:
        table["Flux (LMH)"] = flux + 2 * noise[1]
    if filtrate is not None:
        table["Filtrate (L/m2)"] = filtrate + 0.02 * noise[2]
    rows = np.column_stack(list(table.values()))
    np.savetxt(tmp_path / "log.csv", rows, "%.4f", ",", header=",".join(table), comments="")
    return tmp_path / "log.csv"


@pytest.mark.parametrize("width", [0.0005, 0.002, 0.01])
@pytest.mark.parametrize("step", [5, 30])
def test_a_pump_that_trips_on_a_clog(tmp_path, width, step):
    time = np.arange(0.0, 4200, step)
    pressure = np.minimum(300 * drag(time / 12, width), 3.1)
    trip = time[np.argmax(pressure > 3)]
    runs = time <= trip
    for more in ({}, {"flux": 300.0 * runs}, {"filtrate": np.minimum(time, trip) / 12}):
        log = logged(tmp_path, time, pressure * runs, **more)
        measured = porekit.read_measurement(log, **({} if more else {"flux": "300 LMH"}))
        assert measured.flow_stopped and measured.pressure[-1] > 2.9e5
        assert measured.filtrate[-1] == pytest.approx(0.3, rel=0.03)


@pytest.mark.parametrize("width", [0.002, 0.02])
def test_no_filtrate_is_invented_at_a_relief_valve(tmp_path, width):
    time = np.arange(0.0, 7200, 5)
    pressure = np.minimum(300 * drag(time / 12, width), 2)
    with pytest.raises(InputError, match="relief valve"):
        porekit.read_measurement(logged(tmp_path, time, pressure), flux="300 LMH")
    measured = porekit.read_measurement(
        logged(tmp_path, time[:860], pressure[:860]), flux="300 LMH"
    )
    assert measured.flow_stopped and measured.filtrate[-1] == pytest.approx(0.3, rel=0.04)


def test_a_pressure_that_levels_off_or_rises_smoothly_is_kept(tmp_path):
    time = np.arange(0.0, 3600, 5)
    for pressure in (
        1 - 0.8 * np.exp(-time / 400),
        0.2 + 1 / (1 + np.exp((1500 - time) / 150)),
        np.minimum(time / 200, 1),
        0.1 * np.exp(time / 1000),
        0.1 / (1 - time / 4500) ** 2,
    ):
        measured = porekit.read_measurement(logged(tmp_path, time, pressure), flux="300 LMH")
        assert not measured.flow_stopped and measured.readings.kept[-1]


def test_the_last_step_of_a_coarse_gauge_is_no_relief_valve(tmp_path):
    rows = [f"{time},{0.15 + time / 9000:.1f}" for time in range(5, 1800, 5)]
    (tmp_path / "log.csv").write_text("\n".join(["Time (s),Pressure (bar)", *rows]))
    assert porekit.read_measurement(tmp_path / "log.csv", flux="300 LMH").readings.kept.all()


@pytest.mark.parametrize(("width", "left"), [(0.003, 0.4), (0.003, 0.2), (0.01, 0.5)])
def test_a_test_that_is_ended_while_its_filter_clogs(tmp_path, width, left):
    passed = np.linspace(0, 330, 20_000)
    time = np.arange(0.0, 1200, 2)
    filtrate = np.interp(time, np.cumsum(drag(passed, width)) * passed[1] * 3600, passed)
    flux = 1 / drag(filtrate, width)
    end = np.argmax(flux * (1 + filtrate / 200) / 2000 < left) + 1
    held = 1.0 * (np.arange(len(time)) < end)
    for name, values in (
        ("flux", flux * held),
        ("filtrate", np.minimum(filtrate, filtrate[end - 1])),
    ):
        vented = porekit.read_measurement(logged(tmp_path, time, held, **{name: values}))
        log = logged(tmp_path, time[:end], **{name: values[:end]})
        for measured in vented, porekit.read_measurement(log, pressure="1 bar"):
            assert measured.flow_stopped and measured.filtrate[-1] == pytest.approx(0.3, rel=0.03)


@pytest.mark.parametrize("is_vented", [True, False])
@pytest.mark.parametrize(("lasts", "left"), [(0.15, 0.8), (0.4, 0.8), (0.4, 0.6), (np.inf, 1)])
def test_an_area_allows_for_a_clog_that_has_only_begun(tmp_path, lasts, left, is_vented):
    """From 30 min on, the flux falls evenly to 0 over this share of that time."""
    time = np.arange(0.0, 7200, 2)
    share = np.clip(1 - (time - 1800) / (lasts * 1800), 0, 1)
    passed = np.cumsum(2000 / np.sqrt(1 + time / 600) * share) * 2 / 3600
    end = np.argmax((share <= left) & (time >= 1800))
    rows = slice(end + 100 * is_vented)
    held, filtrate = 1.0 * (time < time[end]), np.minimum(passed, passed[end - 1])
    log = logged(tmp_path, time[rows], held[rows], filtrate=filtrate[rows])
    sizing = porekit.fit(porekit.read_measurement(log)).size(
        batch_volume=1, batch_time=7200, pressure=1e5, safety_factor=1
    )
    assert 1 <= sizing.area * passed[-1] / 1000 < 1.25
    assert any("clog" in note for note in sizing.notes) == (left < 1)
