"""Porometry and rejection, against the answers for tubes and against brute force."""

import dataclasses
import math

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.csgraph
from support import build, small

import porekit

THICKNESS = 1e-5


def parallel(radii, **options):
    junctions = [(0, "inlet"), (1, "outlet")] * len(radii)
    return build(junctions, [(2 * k, 2 * k + 1, 1, r) for k, r in enumerate(radii)], **options)


def dense_flow(network, least_radius):
    """The total flow and each pore's, by a dense solve on the pores at least this wide."""
    count, source, target = network.junction_count, network.source, network.target
    conductance = network.radius**4 / network.length * (network.radius >= least_radius)
    weights = scipy.sparse.coo_array((conductance, (source, target)), (count, count)).toarray()
    weights += weights.T
    _, cluster = scipy.sparse.csgraph.connected_components(weights > 0)
    through = np.intersect1d(cluster[network.kind == 1], cluster[network.kind == 2])
    free = (network.kind == 0) & np.isin(cluster, through)
    laplacian, pressure = np.diag(weights.sum(axis=1)) - weights, 1.0 * (network.kind == 1)
    pressure[free] = np.linalg.solve(laplacian[free][:, free], -(laplacian @ pressure)[free])
    drop = (pressure[source] - pressure[target]) * np.isin(cluster[source], through)
    return np.sum(conductance * drop**2), conductance * drop


def stopped_share(network, radius):
    """Follow the flow from junction to junction, as an absorbing Markov chain."""
    total, flux = dense_flow(network, 0)
    start = np.where(flux > 0, network.source, network.target)
    end = np.where(flux > 0, network.target, network.source)
    count, flux = network.junction_count, np.abs(flux)
    outflow = np.bincount(start, flux, count)
    moves = np.zeros((count, count))
    np.add.at(moves, (start, end), flux * (network.radius >= radius) / (outflow[start] + 1e-300))
    moves[network.kind == 2] = 0
    passes = np.linalg.solve(np.eye(count) - moves, 1.0 * (network.kind == 2))
    return 1 - np.sum((outflow * passes)[network.kind == 1]) / total


def test_tubes_have_their_known_answers():
    radii = np.sort(np.random.default_rng(0).lognormal(math.log(0.02), 0.3, 500))
    layer = porekit.Layer(porekit.cut_pores(parallel(radii), 0.3), THICKNESS, neck_ratio=0.4)
    shown = porekit.porometry(layer, "22 mN/m", 0.7, contact_angle="60 deg")
    metres, capillarity = radii * THICKNESS, 2 * 0.7 * 0.022 * 0.5
    assert shown.bubble_point == pytest.approx(capillarity / metres[-1], rel=1e-9)
    assert shown.rating == pytest.approx(2 * 0.4 * metres[-1], rel=1e-9, abs=0)

    def share(power, pressures):
        return [np.sum(radii[capillarity / metres <= p] ** power) for p in pressures] / np.sum(
            radii**power
        )

    for power, curve in ((4, shown.wet_share), (2, shown.volume_share), (0, shown.number_share)):
        np.testing.assert_allclose(curve, share(power, shown.pressure), rtol=1e-9)
    between = np.linspace(0.9 * shown.pressure[0], 1.1 * shown.pressure[-1], 97)
    found = np.interp(between, shown.pressure, shown.wet_share)
    np.testing.assert_allclose(found, share(4, between), rtol=1e-9)
    medians = [metres[share(power, capillarity / metres) >= 0.5].max() for power in (4, 2, 0)]
    assert medians == [
        shown.mean_flow_pore_radius,
        shown.median_radius_by_volume,
        shown.median_radius_by_number,
    ]
    particles = np.linspace(0, 1.1 * 0.4 * metres[-1], 50)
    narrower = [np.sum(radii[0.4 * metres < size] ** 4) / np.sum(radii**4) for size in particles]
    np.testing.assert_allclose(porekit.rejection(layer, particles), narrower, atol=1e-12)


def test_a_particle_as_wide_as_a_pore_passes_it():
    tubes = parallel([0.01, 0.03], thickness_m=THICKNESS)
    found = porekit.rejection(tubes, ["0.1 um", "0.3 um", "0.3001 um"])
    np.testing.assert_allclose(found, [0, 1 / 82, 1])
    assert porekit.rejection(tubes, 2e-7) == pytest.approx(1 / 82)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_small_random_networks_agree_with_brute_force(seed):
    """They have dead ends, loose clusters, chains, loops, and doubled and closed pores."""
    rng, compared = np.random.default_rng(seed), 0
    for _ in range(12):
        inner = [(z, "interior") for z in rng.random(14)]
        radii = rng.choice([0, *rng.uniform(0.01, 0.04, rng.choice([3, 60]))], 32)
        pores = [(*rng.integers(20, size=2), rng.uniform(0.1, 1), r) for r in radii]
        network = build([(0, "inlet"), (1, "outlet")] * 3 + inner, pores)
        shown, total = porekit.porometry(network), dense_flow(network, 0)[0]
        if not network.has_path:
            assert shown.bubble_point_radius is None
            continue
        wet = {radius: dense_flow(network, radius)[0] / total for radius in shown.radius}
        assert set(radii) - {0} <= wet.keys()
        np.testing.assert_allclose(shown.wet_share, list(wet.values()), atol=1e-8)
        assert shown.bubble_point_radius == max(r for r in radii if r and wet[r] > 1e-12)
        assert shown.mean_flow_pore_radius == max(r for r in radii if r and wet[r] >= 0.5)
        sizes = rng.uniform(0.009, 0.041, 8)
        expected = [stopped_share(network, size) for size in sizes]
        np.testing.assert_allclose(porekit.rejection(network, sizes), expected, atol=1e-8)
        compared += 1
    assert compared >= 8


@pytest.mark.parametrize(
    "design",
    [{}, {"structure": "foam", "max_pore_length": None, "mean_radius": 0.022, "bands": 1}],
)
def test_a_sampled_wet_curve_is_exact_at_its_rows_and_close_between_them(design):
    network = small(radius_spread=0.25, **design)
    shown, total = porekit.porometry(network), dense_flow(network, 0)[0]

    def wet(radius):
        return dense_flow(network, radius)[0] / total

    assert shown.radius.size < 50
    np.testing.assert_allclose(
        shown.wet_share[::4], [wet(radius) for radius in shown.radius[::4]], atol=1e-6
    )
    middles = (shown.radius[1:] + shown.radius[:-1]) / 2
    lines = (shown.wet_share[1:] + shown.wet_share[:-1]) / 2
    np.testing.assert_allclose(lines[::3], [wet(radius) for radius in middles[::3]], atol=0.03)
    assert wet(shown.mean_flow_pore_radius) >= 0.5 > wet(shown.mean_flow_pore_radius * (1 + 1e-9))
    assert wet(shown.bubble_point_radius) > 0 == wet(shown.bubble_point_radius * (1 + 1e-9))
    size = shown.median_radius_by_number * 0.8
    assert porekit.rejection(network, size) == pytest.approx(stopped_share(network, size), abs=1e-5)


def test_the_papers_filter_empties_at_once_at_its_finest_band():
    shown = porekit.porometry(porekit.Layer(small(gradient=2e-3), "100 um"))
    assert shown.bubble_point == pytest.approx(2 * 0.0728 / 1.2e-6)
    assert shown.wet_share.tolist() == [0] * 7 + [1]


def test_layers_are_in_series():
    coarse = porekit.Layer(parallel([0.02, 0.04]), 2e-5, area_ratio=0.5, neck_ratio=0.2)
    fine = porekit.Layer(parallel([0.03, 0.05, 0.06]), 1e-5, turned_over=True)
    shown = porekit.porometry([coarse, fine])
    assert shown.bubble_point_radius == pytest.approx(6e-7, rel=1e-9, abs=0)
    assert shown.rating == pytest.approx(2 * 0.2 * 8e-7, rel=1e-9, abs=0)

    def resistance(coarse_radii, fine_radii):
        flows = 0.5 * 2e-5 * sum(r**4 for r in coarse_radii), 1e-5 * sum(r**4 for r in fine_radii)
        return sum(1 / flow for flow in flows)

    expected = resistance([0.02, 0.04], [0.03, 0.05, 0.06]) / resistance([0.04], [0.05, 0.06])
    assert np.interp(2 * 0.0728 / 4.5e-7, shown.pressure, shown.wet_share) == pytest.approx(
        expected
    )
    both = [dataclasses.replace(coarse, neck_ratio=1), fine]
    passed = 4**4 / (2**4 + 4**4) * (5**4 + 6**4) / (3**4 + 5**4 + 6**4)
    assert porekit.rejection(both, 4.5e-7) == pytest.approx(1 - passed)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: porekit.porometry(x.network, 0.072), "needs the network's thickness"),
        (lambda x: porekit.rejection(x.network, ["1 um"]), "needs the network's thickness"),
        (lambda x: porekit.porometry(x, 72.8), "surface_tension is 72.8"),
        (lambda x: porekit.porometry(x, "1 bar"), "not a unit of surface tension"),
        (lambda x: porekit.porometry(x, contact_angle=30), "contact_angle is 30"),
        (lambda x: porekit.porometry(x, 0.02, liquid="water"), "both are given"),
        (lambda x: porekit.rejection(x, [1e-7, math.nan]), "radii is nan"),
        (lambda x: porekit.rejection(parallel([0.0]), [0.1]), "No path"),
        (lambda x: porekit.porometry("membrane"), "must be a porekit.Layer"),
    ],
)
def test_bad_input_is_refused_by_name(call, words):
    with pytest.raises(porekit.PorekitError, match=words):
        call(porekit.Layer(parallel([0.01]), THICKNESS))
