"""Searches among experiments, and the backwash examples against the closed form for pure cake."""

import dataclasses
import math

import pytest
from support import SMALL, tubes

import porekit
from porekit.study.search.experiments import ExperimentEvaluator

# The backwash examples, in SI units: α φ of the cake, the pressure, and the backwash.
CAKE, PRESSURE, WASH_FLUX, WASH_TIME, VISCOSITY = 1e12, 2e4, 500 / 3.6e6, 60, 1.0016e-3
WASH = WASH_FLUX * WASH_TIME


def mean_flux(first_flux, duration, cycles=10):
    """Ruth's law in each cycle, from the cake that the backwash before it left."""
    k = CAKE * VISCOSITY * first_flux / PRESSURE
    left = net = 0
    for _ in range(cycles):
        grown = (math.sqrt((1 + k * left) ** 2 + 2 * k * first_flux * duration) - 1) / k
        net += grown - left - WASH
        left = grown * math.exp(-WASH / 1e-3)
    return net / (cycles * (duration + WASH_TIME))


def best_duration(first_flux):
    """Where that mean flux peaks, if each backwash removes all the cake."""
    k = CAKE * VISCOSITY * first_flux / PRESSURE
    filtrate = WASH + math.sqrt(WASH**2 + 2 * (WASH + first_flux * WASH_TIME) / k)
    return (filtrate + k * filtrate**2 / 2) / first_flux


@pytest.mark.slow
def test_the_backwash_example_follows_the_closed_form(tmp_path):
    store = porekit.Store(tmp_path / "s")
    dataclasses.replace(porekit.Study.example("backwash"), count=1).run(store, workers=1)
    rows = store.sql("SELECT time_s / 10 - 60, first_flux_lmh, mean_flux_lmh FROM results").rows
    assert len(rows) == 10
    for duration, first, mean in rows:
        assert mean == pytest.approx(3.6e6 * mean_flux(first / 3.6e6, duration), rel=1e-3)


@pytest.mark.slow
def test_the_search_finds_the_best_time_between_backwashes(tmp_path):
    search, store = porekit.Search.example("best-backwash"), porekit.Store(tmp_path / "s")
    layer = porekit.Layer(tubes(1000), "10 um")
    search = dataclasses.replace(
        search, baseline=dataclasses.replace(search.baseline, layers=[layer])
    )
    answer = search.run(store, workers=1)
    (best,) = (
        x for x in answer.to_dicts() if (x["design"], x["result"]) == ("best", "mean_flux_lmh")
    )
    first = 1000 * math.pi * 1e-8 * 1e-5 * PRESSURE / (8 * VISCOSITY)
    peak = mean_flux(first, best_duration(first))
    assert best["step1.duration_s"] == pytest.approx(best_duration(first), rel=0.05)
    assert best["mean"] == pytest.approx(3.6e6 * peak, rel=1e-3)
    assert best["gain"] == pytest.approx(peak / mean_flux(first, 1200) - 1, rel=1e-2)
    before = store.path.read_bytes()
    assert search.run(store, workers=1) == answer
    assert store.path.read_bytes() == before


SHARES = """
[[layer]]
network = "wide"
area_ratio = 0.7
[[layer]]
network = "narrow"
area_ratio = "rest"
[[step]]
pressure = "1 bar"
duration = "1 min"
[search]
maximize = "filtrate_l_per_m2"
[search.vary]
layer1.area_ratio = [0.1, 0.9]
"""


@pytest.fixture
def sheets(folder):
    for name, count in (("wide", 9), ("narrow", 1)):
        porekit.Store().add(tubes(count, name=name, thickness_m=1e-4), "sheets")


@pytest.mark.slow
def test_an_area_is_shared_as_the_square_roots_of_the_resistances(cli, folder, sheets):
    (folder / "shares.toml").write_text(SHARES)
    best = cli("optimize shares.toml --workers 1 --format json").json[-1]
    assert best["layer1.area_ratio"] == pytest.approx(1 / (1 + 3), abs=0.01)
    assert best["layer1.area_ratio"] + best["layer2.area_ratio"] == pytest.approx(1)
    assert "layer1.area_ratio: 0.2" in cli("optimize shares.toml --workers 1").out


@pytest.mark.slow
def test_a_limit_on_a_layers_result_holds_the_answer_back(cli, folder, sheets):
    # The wide sheet's resistance is 8 / (9 π r⁴ W) over its area, which this limit keeps over 0.5.
    limit = 8 / (9 * math.pi * 1e-8 * 1e-4) / 0.5
    text = f"{SHARES}[search.at_most]\nlayer1.clean_resistance_per_m = {limit}\n"
    (folder / "shares.toml").write_text(text)
    rows = cli("optimize shares.toml --workers 1 --format json").json
    assert rows[-1]["layer1.area_ratio"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*thicknesses long")
def test_a_trade_off_of_an_experiment_runs_from_bound_to_bound(tmp_path):
    dye = porekit.Foulant(name="dye", volume_fraction=1e-9, attachment="0.01 mm/s")
    baseline = porekit.Study(
        layers=[porekit.Layer(tubes(1000), "100 um")],
        feed={"foulants": [dye]},
        steps=[{"flux": "1000 LMH", "duration": "1 s"}],
    )
    vary = {"step1.flux": ["800 LMH", "0.5 mm/s"]}
    search = porekit.Search(baseline=baseline, vary=vary, trade_off=3, rounds=3)
    answer = search.run(tmp_path / "s", workers=1)
    rows = [row for row in answer.to_dicts() if row["result"] == "passed_share"][1:]
    most, middle, least = (row["step1.flux_lmh"] for row in rows)
    assert (most, least) == (1800, 800)
    assert least < middle < most
    for row in rows:
        # The tubes have 1000 · 2π r / W of wall for each area of the sheet.
        exponent = 1000 * 2 * math.pi * 0.01 * 1e-5 / (row["step1.flux_lmh"] / 3.6e6)
        assert row["mean"] == pytest.approx(math.exp(-exponent), rel=1e-3, abs=0)
    porekit.draw_trade_off(answer, tmp_path / "trade.svg")
    assert "<svg" in (tmp_path / "trade.svg").read_text()


@pytest.mark.slow
def test_a_layers_design_varies_in_the_unit_of_its_bounds(tmp_path):
    baseline = porekit.Study(
        count=2,
        layers=[SMALL | {"thickness": "100 um"}],
        steps=[{"pressure": "1 bar", "duration": "1 s"}],
    )
    vary = {"layer1.mean_radius": ["1.4 um", "2000 nm"]}
    search = porekit.Search(
        baseline=baseline, vary=vary, maximize="first_flux_lmh", rounds=2, confirm=3
    )
    first, *_, last = search.run(tmp_path / "s", workers=1).to_dicts()
    assert (first["layer1.mean_radius"], first["layer1.mean_radius_um"]) == (0.015, 1.5)
    assert 1.6 < last["layer1.mean_radius_um"] <= 2


@pytest.mark.parametrize(
    ("name", "bounds", "column", "ends"),
    [
        ("cycles", [1, 9], "cycles", (1, 9)),
        ("feed.temperature", ["10 °C", "104 °F"], "feed.temperature_k", (283.15, 313.15)),
        ("feed.wash_volume", ["0.1 L/m2", "1 cm"], "feed.wash_volume_l_per_m2", (0.1, 10)),
        ("yeast.concentration", "1 mg/L, 2 g/L", "yeast.concentration_g_per_l", (1e-3, 2)),
        ("yeast.cake_resistance", "1e11, 1e13 m/kg", "yeast.cake_resistance_per_m2", (1e14, 1e16)),
        ("yeast.reversible", ["50 %", 1], "yeast.reversible", (0.5, 1)),
        ("step1.pressure", [5e4, 2e5], "step1.pressure_bar", (0.5, 2)),
        ("layer1.thickness", ["50 um", "0.2 mm"], "layer1.thickness_um", (50, 200)),
        ("layer1.neck_ratio", [0.3, 1], "layer1.neck_ratio", (0.3, 1)),
        ("layer1.gradient", [-1e-3, 2e-3], "layer1.gradient_um", (-0.1, 0.2)),
        ("layer1.porosity", [0.5, 0.7], "layer1.porosity", (0.5, 0.7)),
    ],
)
def test_any_number_varies_between_its_bounds(tmp_path, name, bounds, column, ends):
    yeast = {"name": "yeast", "concentration": "1 g/L", "density": 1000, "cake_resistance": 1e15}
    baseline = porekit.Study(
        layers=[SMALL | {"thickness": "100 um"}],
        feed={"temperature": "20 °C", "foulants": [yeast]},
        steps=[{"pressure": "1 bar", "duration": "1 s"}],
    )
    search = porekit.Search(baseline=baseline, vary={name: bounds}, maximize="time_s")
    evaluator = ExperimentEvaluator(search, porekit.Store(tmp_path / "s"))
    space = evaluator.space
    found = [evaluator.as_columns(space.settings(end - space.start))[column] for end in (0, 1)]
    assert found == pytest.approx(ends, rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("layer1.area_ratio = [0.1, 0.9]", "step1.duration = [10, 100]", "needs its unit"),
        ("layer1.area_ratio = [0.1, 0.9]", 'step1.duration = ["2 min", "1 h"]', "must include"),
        ("layer1.area_ratio = [0.1, 0.9]", 'step1.flux = ["2 LMH", "9 LMH"]', "give step1.flux a"),
        ("layer1.area_ratio = [0.1, 0.9]", "layer1.gradient = [0, 1e-3]", "stored network"),
        ("layer1.area_ratio", "area_ratio", "Say whose: layer1.area_ratio, layer2.area_ratio"),
        ("layer1.area_ratio", "layer2.area_ratio", "give layer2.area_ratio a number"),
        ("[0.1, 0.9]", "[0.9, 0.1]", "lowest, highest"),
        ("filtrate_l_per_m2", "mean_flux", "Did you mean 'mean_flux_lmh'"),
        ('"1 bar"', '"1:2:1 bar"', "step1.pressure has several values"),
    ],
)
def test_a_bad_search_is_refused_before_it_starts(cli, folder, sheets, old, new, words):
    (folder / "shares.toml").write_text(SHARES.replace(old, new))
    before = (folder / "porekit.duckdb").read_bytes()
    assert words in " ".join(cli("optimize shares.toml", 2).err.split())
    assert (folder / "porekit.duckdb").read_bytes() == before
