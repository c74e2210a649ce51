"""The areas and forecasts of trains, against closed forms and plain searches."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import porekit
from porekit.errors import InputError
from porekit.measuring.examples.train import true_run
from porekit.sizing.least_cost import SeriesStage, cheapest_areas, least_area

LMH, BAR, VISCOSITY = 1e-3 / 3600, 1e5, 1.002e-3
TIME, FLUX, AREAS = np.linspace(0, 7200, 61), 120 * LMH, (25e-4, 10e-4)
# Two cakes: each stage's clean resistance (1/m), and its rise for each filtrate (1/m²).
CAKES = (2e11, 6e12), (1e11, 1e12)
NOISE = np.random.default_rng(0).normal(size=(3, TIME.size))
BATCH = {"batch_volume": 2.0, "batch_time": 7200.0}


def cake_drop(stage, area, volume, flow):
    clean, rise = CAKES[stage]
    return VISCOSITY * flow / area * (clean + rise * volume / area)


def cakes(fouling=1.0, **more):
    flow = FLUX * AREAS[0]
    stages = [
        (name, area, cake_drop(k, area, fouling * flow * TIME, flow) + 50 * NOISE[k])
        for k, (name, area) in enumerate(zip(("pre", "final"), AREAS, strict=True))
    ]
    return porekit.Measurement(time=TIME, flux=FLUX, stages=stages, **more)


@cache
def cake_fit():
    return porekit.fit(cakes())


@cache
def turbid_fit(rows=TIME.size):
    depth, membrane, turbidity = true_run(TIME, FLUX, 25 / 4.5)
    stages = [
        ("depth", 25e-4, depth + 100 * NOISE[0]),
        ("sterile", 4.5e-4, membrane + 100 * NOISE[1]),
    ]
    turbidity = turbidity * (1 + 0.03 * NOISE[2])
    whole = porekit.Measurement(time=TIME, flux=FLUX, stages=stages, turbidity=turbidity)
    return porekit.fit(whole.until(TIME[rows - 1]))


def cheapest_cakes(pressure, prices, share_of_volume):
    """At a held pressure, a cake's drop over the batch's time is as at half of the volume."""

    def areas(share):
        def excess(area, k):
            drop = cake_drop(k, area, 2.0 * share_of_volume, 2.0 / 7200)
            return drop - pressure * (share, 1 - share)[k]

        return np.array([brentq(excess, 1e-3, 1e6, args=(k,)) for k in (0, 1)])

    return areas(minimize_scalar(lambda x: prices @ areas(x), bounds=(0.01, 0.99)).x)


def needs(sizing):
    return [stage.need for stage in sizing.stages.values()]


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_search_finds_the_least_cost_of_clean_filters_with_floors(count):
    """With drops r/A, free stages have areas in proportion to sqrt(r / price)."""
    rng = np.random.default_rng(count)
    drags, prices = 10 ** rng.uniform(-1, 1, (count, 20)), 10 ** rng.uniform(-1, 1, count)
    floors = np.full((count, 20), 1e-3)
    floors[0] = 2 * np.sqrt(drags[0] / prices[0]) * np.sqrt(drags.T * prices).sum(axis=1)

    def stage(k):
        def area_for(share, _):
            return least_area(lambda x: np.log(drags[k] / x / share), floors[k], 1e7 * floors[k])

        return SeriesStage(prices[k], area_for, False)

    roots = np.sqrt(drags[1:] * prices[1:, None])
    rest = roots / prices[1:, None] * roots.sum(axis=0) / (1 - drags[0] / floors[0])
    found = cheapest_areas([stage(k) for k in range(count)], 20)
    assert found == pytest.approx(np.vstack([floors[0], rest]), rel=0.02)
    assert ((drags / found).sum(axis=0) < 1 + 1e-9).all()


@pytest.mark.parametrize(
    ("drive", "pressure", "price"),
    [("pressure_limit", 0.6, None), ("pressure_limit", 0.8, [1, 6]), ("pressure", 0.4, None)],
)
def test_two_cakes_share_the_pressure_at_the_least_cost(drive, pressure, price):
    sizing = cake_fit().size(**BATCH, **{drive: pressure * BAR}, price=price)
    prices, share = np.array(price or [1, 1]), 0.5 if drive == "pressure" else 1
    truth = cheapest_cakes(pressure * BAR, prices, share)
    assert needs(sizing) == pytest.approx(truth, rel=0.03)
    for stage, need in zip(sizing.stages.values(), truth, strict=True):
        assert stage.need_low < need < stage.need_high
        assert stage.area == pytest.approx(1.5 * stage.need_high)
        assert stage.limited_by == ("time" if drive == "pressure" else "pressure")
    assert sizing.table()["best_ratio"] == pytest.approx([truth[0] / truth[1], 1], rel=0.04)
    assert sizing.cost == (price and pytest.approx(prices @ sizing.table()["area_m2"]))
    last = sizing.forecast.filtrate[-1] * sizing.stages["pre"].need, sizing.forecast.pressure[-1]
    assert last == pytest.approx((2.0, pressure * BAR), rel=0.02)


def test_without_a_turbidity_the_earlier_stage_stays_within_its_test():
    units = {"pre": "1.1 m2", "final": "0.6 m2"}
    sizing = cake_fit().size(**BATCH, pressure_limit="3 bar", unit_area=units)
    pre, final = sizing.stages.values()
    assert (pre.limited_by, pre.verdict) == ("tested load", "test longer")
    assert pre.need == pytest.approx(2 / (FLUX * 7200))
    assert (pre.units, pre.area) == (12, pytest.approx(13.2))
    left = 3 * BAR - cake_drop(0, pre.need, 2, 2 / 7200)
    truth = brentq(lambda area: cake_drop(1, area, 2, 2 / 7200) - left, 0.01, 100)
    assert final.need_low < truth < final.need_high < final.area == final.units * 0.6
    assert sizing.notes[0].startswith("Test for longer")
    assert "no further than in the test" in " ".join(sizing.notes)


@pytest.mark.parametrize(("middle", "price"), [(0.6, 3.0), (0.85, 1.0)])
def test_the_ranges_hold_a_breakthrough_that_was_not_logged(middle, price):
    """The turbidity rises twentyfold in a logistic step, and lays a cake on the later stage."""
    flow, tested = FLUX * AREAS[0], FLUX * TIME[-1]

    def final_drop(areas, volume, flow):
        load, width = volume / areas[0], 0.08 * tested
        risen = np.logaddexp(0, (load - middle * tested) / width) - np.logaddexp(0, -middle / 0.08)
        foulant = (load + 19 * width * risen) * areas[0] / areas[1]
        return VISCOSITY * flow / areas[1] * (1e11 + 1.5e11 * foulant)

    def final_area(first):
        spare = 1.2 * BAR - cake_drop(0, first, 2.0, 2.0 / 7200)
        return brentq(lambda x: final_drop((first, x), 2.0, 2.0 / 7200) - spare, 1e-3, 1e6)

    drops = cake_drop(0, AREAS[0], flow * TIME, flow), final_drop(AREAS, flow * TIME, flow)
    stages = list(zip(("pre", "final"), AREAS, drops + 50 * NOISE[:2], strict=True))
    fit = porekit.fit(porekit.Measurement(time=TIME, flux=FLUX, stages=stages))
    sizing = fit.size(**BATCH, pressure_limit=1.2 * BAR, price=[1, price])
    first = minimize_scalar(lambda x: x + price * final_area(x), bounds=(2 / tested, 50)).x
    for stage, need in zip(sizing.stages.values(), (first, final_area(first)), strict=True):
        assert stage.need_low < need < 1.001 * stage.need_high
    assert any("as if 'pre' broke through" in note for note in sizing.notes)
    assert not any("broke through" in note for note in cake_fit().notes)

    # Behind twice the prefilter, the same volume reaches the later stage almost clear.
    larger = 2 * AREAS[0], AREAS[1]
    drop = fit.forecast(duration=7200, flux=FLUX / 2, area=larger).pressure_drops["final"]
    assert drop.low[-1] < final_drop(larger, flow * 7200, flow) < drop.high[-1]


def test_a_held_pressure_is_forecast_for_other_areas():
    areas, pressure = np.array([10.0, 6.0]), 0.5 * BAR
    forecast = cake_fit().forecast(duration="2 h", pressure=pressure, area=list(areas))
    clean, rise = (np.array(CAKES) / np.c_[areas, areas**2]).sum(axis=0)
    volume = (np.sqrt(clean**2 + 2 * rise * pressure * forecast.time / VISCOSITY) - clean) / rise
    assert forecast.filtrate * areas[0] == pytest.approx(volume, rel=0.02, abs=1e-9)
    flow = pressure / VISCOSITY / (clean + rise * volume)
    for k, drops in enumerate(forecast.pressure_drops.values()):
        assert drops.median == pytest.approx(cake_drop(k, areas[k], volume, flow), rel=0.04)


def true_turbid_needs(limit, pressure):
    depth = 2 / (0.19 + 0.022 * np.log((limit - 3) / (45 - limit)))

    def excess(area):
        drops = true_run(np.linspace(0, 7200, 999), 2 / 7200 / depth, depth / area)
        return drops[0][-1] + drops[1][-1] - pressure

    return depth, brentq(excess, 0.01, 100)


def test_a_later_stage_is_loaded_by_turbidity_times_volume():
    sizing = turbid_fit().size(**BATCH, pressure_limit="1 bar", turbidity_limit="12 NTU")
    assert needs(sizing) == pytest.approx(true_turbid_needs(12, BAR), rel=0.06)
    assert sizing.table()["limited_by"] == ["turbidity", "pressure"]
    assert sizing.forecast.turbidity.median[-1] == pytest.approx(12, rel=0.03)
    assert "whatever the flux" in " ".join(sizing.notes)


def test_a_breakthrough_is_not_sized_through_when_no_limit_is_given():
    for fit in (turbid_fit(), turbid_fit().stages["depth"]):
        (row, *_) = fit.size(**BATCH, pressure_limit="2 bar").table().to_dicts()
        assert row["limited_by"] == "turbidity"
        assert row["need_m2"] == pytest.approx(true_turbid_needs(6, BAR)[0], rel=0.03)
        assert "No limit was given" in " ".join(row["notes"])


def test_a_stronger_feed_breaks_through_sooner():
    depth = turbid_fit().stages["depth"]
    sizing = depth.size(**BATCH, pressure="2 bar", turbidity_limit=24, concentration_factor=2)
    assert sizing.need == pytest.approx(2 * true_turbid_needs(12, BAR)[0], rel=0.02)
    assert np.median(sizing.need_draws) == pytest.approx(sizing.need, rel=0.01)


def test_the_tested_load_limits_a_breakthrough_that_was_not_reached():
    fit, truth = turbid_fit(rows=26), true_turbid_needs(12, BAR)[0]
    given = BATCH | {"pressure_limit": "1 bar", "turbidity_limit": 12}
    for depth in (fit.size(**given).stages["depth"], fit.stages["depth"].size(**given)):
        assert (depth.limited_by, depth.verdict) == ("tested load", "test longer")
        assert depth.area == pytest.approx(1.5 * 2 / (FLUX * TIME[25]))
        assert depth.need_low < truth < depth.need_high
        assert depth.load_to_test > FLUX * TIME[25]


@pytest.mark.slow
def test_repeats_widen_the_ranges_by_their_scatter():
    repeats = porekit.fit([cakes(x, name=str(x)) for x in (0.85, 1, 1.15)])
    one, three = (
        x.size(**BATCH, pressure_limit=0.6 * BAR).stages["pre"] for x in (cake_fit(), repeats)
    )
    assert three.need == pytest.approx(one.need, rel=0.03)
    # The cake is nearly all of the resistance, so the area follows its square root.
    assert three.need_high > three.need * 1.15**0.4 > one.need_high


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"turbidity_limit": "10 NTU"}, "needs a logged turbidity"),
        ({"turbidity_limit": "10 bar"}, "must be a turbidity"),
        ({"unit_area": "1 m2"}, "has 1 value, but the train has the stages 'pre' and 'final'"),
        ({"price": {"pre": 1, "finale": 2}}, "Did you mean 'final'"),
        ({"price": {"pre": 1}}, "no value for the stage 'final'"),
        ({"price": [1, 0]}, "price"),
        ({"concentration_factor": 0}, "clean water"),
    ],
)
def test_a_wrong_batch_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        cake_fit().size(**BATCH, **given)


def test_a_limit_under_the_clearest_filtrate_is_refused():
    with pytest.raises(InputError, match=r"never clearer than (2\.9|3)"):
        turbid_fit().size(**BATCH, turbidity_limit=2)


def test_a_train_is_not_fitted_with_another_filter():
    alone = porekit.Measurement(time=TIME, flux=FLUX, pressure=1e4 + TIME, name="disc")
    with pytest.raises(InputError, match="but 'disc' has no stages"):
        porekit.fit([alone, cakes()])
