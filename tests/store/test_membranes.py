"""Every structure in a store, and what a store keeps of a clean filter."""

import math

import numpy as np
import pytest
from store.test_lasting import unpack
from support import small, tubes

import porekit

FIGURES = "bubble_point_radius, mean_flow_pore_radius, median_radius_by_volume"


def figures_of(network):
    shown = porekit.describe(network)
    return pytest.approx([shown[name] for name in FIGURES.split(", ")], rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::porekit.PorekitWarning")
@pytest.mark.parametrize("structure", ["tubes", "lattice", "foam"])
def test_a_structure_sweeps_stores_and_resumes(structure, tmp_path):
    def study(count):
        design = {"structure": structure, "mean_radius": 0.025, "width": 0.4, "bands": 2}
        design |= {"gradient": [0, 5e-3], "radius_spread": 0.1, "porosity_tolerance": 0.02}
        conditions = {"affinity": 5e-6, "flux_fraction": 0.7}
        return porekit.Study(count=count, design=design, conditions=conditions)

    store = porekit.Store(tmp_path / "own.duckdb")
    assert [study(count).run(store, workers=1).runs for count in (1, 2, 2)] == [2, 2, 0]
    assert store.sql("SELECT DISTINCT structure, max_pore_length FROM results").rows == [
        (structure, None)
    ]
    assert set(porekit.Report(store, "default").table["n"]) == {2}
    for (network_id,) in store.sql("SELECT network_id FROM networks"):
        stored = store.network(network_id)
        fresh = porekit.generate(stored.design, 0, stored.replicate)
        assert (fresh.id, fresh.area) == (network_id, stored.area)
        for name in ("x", "z", "source", "length", "radius", "whole_pore"):
            np.testing.assert_array_equal(getattr(stored, name), getattr(fresh, name))
        query = "SELECT length FROM pores WHERE network_id = ? ORDER BY pore"
        np.testing.assert_array_equal(store.sql(query, [network_id])["length"], fresh.length)


def test_sql_has_the_porometry_at_the_studys_thickness(tmp_path):
    store = porekit.Store(tmp_path / "own.duckdb")
    design = {"structure": "tubes", "mean_radius": 0.05, "radius_spread": 0.3, "porosity": 0.1}
    porekit.Study(design=design | {"width": 1}, thickness="10 um").generate(store, workers=1)
    (row,) = store.sql("FROM porometry").to_dicts()
    radii = 10 * np.unique(store.network(row["network_id"]).radius)
    assert row["bubble_point_bar"] == pytest.approx(2 * 0.0728 / (radii[-1] * 1e-6) / 1e5)
    assert row["rating_um"] == pytest.approx(2 * radii[-1])
    curves = store.sql("FROM porometry_curves ORDER BY pressure_bar").to_dicts()
    assert len(curves) == 2 * radii.size
    for point in curves:
        wider = math.fsum(radii[radii >= point["radius_um"] * (1 - 1e-9)] ** 4) / sum(radii**4)
        assert [point["wet_share"], 1 - point["rejection"]] == pytest.approx([wider] * 2, abs=1e-9)


@pytest.mark.slow
def test_a_released_store_has_the_porometry_that_needs_no_solving_and_gains_the_rest(tmp_path):
    store = porekit.Store(unpack("0001-full", tmp_path))
    known = store.sql(f"SELECT network_id, {FIGURES} FROM networks WHERE bubble_point_radius > 0")
    assert known
    for network_id, widest, mean_flow, _ in known:
        shown = porekit.describe(store.network(network_id))
        expected = [shown["bubble_point_radius"], shown["mean_flow_pore_radius"]]
        assert [widest, mean_flow] == pytest.approx(expected, rel=1e-9, abs=0)
    assert store.sql("SELECT DISTINCT structure FROM networks ORDER BY 1").rows == [
        ("random",),
        (None,),
    ]
    assert "fill_porometry" in porekit.Report(store, "scans", results=["rating_um"]).notes[-1]
    studies = store.sql("SELECT study FROM studies")["study"]
    filled = store.sql(f"SELECT network_id, {FIGURES} FROM networks WHERE has_path")
    assert sum(map(store.fill_porometry, studies)) == len(filled)
    assert sum(map(store.fill_porometry, studies)) == 0
    for network_id, *found in store.sql(
        f"SELECT network_id, {FIGURES} FROM networks WHERE has_path"
    ):
        assert found == figures_of(store.network(network_id))


@pytest.mark.filterwarnings("ignore::porekit.PorekitWarning")
def test_a_neck_ratio_sieves_like_larger_particles():
    def blocked(**more):
        conditions = {"particle_concentration": 3, "deposition": "none", "arrival_limit": 300}
        return porekit.simulate(small(radius_spread=0.3), porekit.Conditions(**conditions, **more))

    necked, plain = blocked(particle_radius=0.007, neck_ratio=0.5), blocked(particle_radius=0.014)
    assert necked.blocked.any()
    np.testing.assert_array_equal(necked.blocked, plain.blocked)
    assert necked.id != blocked(particle_radius=0.007).id


def test_a_stacks_bubble_point_and_rating_are_those_of_its_tightest_layers(tmp_path):
    layers = [porekit.Layer(tubes(), "10 um"), porekit.Layer(tubes(), "50 um", neck_ratio=0.1)]
    experiment = porekit.Experiment(steps=[porekit.Step(pressure=1e4, duration=1)])
    store = porekit.Store(tmp_path / "own.duckdb")
    store.add(porekit.simulate(layers, experiment))
    ((pressure, rating, mean_flow),) = store.sql(
        "SELECT bubble_point_bar, rating_um, mean_flow_pore_radius_um FROM results"
    )
    assert [pressure, rating] == pytest.approx([2 * 0.0728 / 1e-7 / 1e5, 2 * 0.1 * 0.5])
    assert mean_flow is None
    table = porekit.Report(store, "default", results=["rating_um"]).table
    assert dict(zip(table["result"], table["mean"], strict=True))["rating_um"] == rating
