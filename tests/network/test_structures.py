"""Tubes, lattices and foams, against closed forms and SciPy's own Voronoi diagram."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
import reference
import scipy.integrate
import scipy.spatial
import scipy.stats

import porekit
from porekit.network.generation import expected_size
from porekit.network.generators.foam.tessellation import voronoi_edges

SMALL = {"mean_radius": 0.02, "width": 0.6}


def made(structure, seed=0, **design):
    return porekit.generate(porekit.Design(structure=structure, **SMALL | design), seed)


def permeability(network):
    return math.pi / 8 * porekit.snapshot(network).flux


def degrees(network):
    return np.bincount(np.append(network.source, network.target))[network.kind == 0]


@pytest.mark.parametrize("radius", [0.01, 0.13, 0.4])
def test_tubes_have_poiseuilles_permeability(radius):
    by_porosity = made("tubes", mean_radius=radius, porosity=0.13)
    assert permeability(by_porosity) == pytest.approx(0.13 * radius**2 / 8, rel=1e-6, abs=0)
    by_density = made("tubes", mean_radius=radius, pore_density=1.7)
    assert permeability(by_density) == pytest.approx(1.7 * math.pi * radius**4 / 8, rel=1e-6, abs=0)


def test_a_graded_tube_is_its_bands_in_series():
    radii, thicknesses = np.array([0.03, 0.01, 0.02]), np.array([0.5, 0.13, 0.37])
    network = made(
        "tubes", mean_radius=None, band_radii=radii, band_thicknesses=thicknesses, pore_density=50
    )
    expected = 50 * math.pi / 8 / np.sum(thicknesses / radii**4)
    assert permeability(network) == pytest.approx(expected, rel=1e-6, abs=0)
    np.testing.assert_allclose(network.band_porosity, 50 * math.pi * radii**2)


def test_a_tube_has_one_radius_along_its_segments():
    network = made("tubes", radius_spread=0.3)
    (segments,) = set(np.bincount(network.whole_pore))
    assert network.length.max() <= 0.05
    # A layer may be turned over, so both ends are mouths.
    np.testing.assert_allclose(network.length[:segments], network.length[:segments][::-1])
    assert len(set(zip(network.whole_pore, network.radius, strict=True))) == len({*network.radius})
    assert len({*network.radius}) == network.pore_count / segments
    assert network.porosity == pytest.approx(0.6, rel=1e-9)
    whole = made("tubes", max_segment_length=1)
    assert whole.whole_pore is None
    assert (whole.length == 1).all()
    np.testing.assert_allclose(made("tubes", max_segment_length=0.05).length, 0.05)


def test_a_sheet_of_tubes_is_solved_directly():
    run = porekit.simulate(made("tubes", radius_spread=0.3))
    assert run.iterations <= run.solves


def uncut_tube(affinity, share):
    """The throughput and lifetime of a tube whose radius varies smoothly, as those of one pore."""
    depth = np.linspace(0, 1, 1001) ** 3

    def flux(state):
        return 1 / np.trapezoid(np.maximum(state[:-1], 1e-9) ** -4, depth)

    def rates(_, state):
        caught = scipy.integrate.cumulative_trapezoid(state[:-1], depth, initial=0)
        return np.r_[-np.exp(-affinity * caught / flux(state)), flux(state) / affinity]

    def stop(_, state):
        return flux(state) / 0.01**4 - share

    stop.terminal = True
    start = np.r_[np.full(depth.size, 0.01), 0]
    life = scipy.integrate.solve_ivp(rates, (0, 0.01), start, events=stop, rtol=1e-7, atol=1e-12)
    return life.y[-1, -1], life.t[-1]


@pytest.mark.filterwarnings("ignore:With affinity")
@pytest.mark.parametrize(
    ("deposition", "affinity", "error"),
    [("upstream", 5e-7, 0.01), *(("mean", x, 0.005) for x in (5e-8, 5e-7, 5e-6, 5e-5))],
)
def test_tubes_foul_as_if_their_radius_varied_smoothly(deposition, affinity, error):
    network = porekit.generate(porekit.Design(structure="tubes", pore_density=1))
    conditions = porekit.Conditions(affinity=affinity, deposition=deposition, flux_fraction=0.01)
    (result,) = porekit.simulate(network, conditions).results
    expected = uncut_tube(affinity, 0.01)
    assert (result.throughput, result.lifetime) == pytest.approx(expected, rel=error, abs=0)


@pytest.mark.parametrize("spacing", [0.1, 0.083])
def test_a_lattice_passes_what_its_upright_pores_do(spacing):
    network = made("lattice", lattice_spacing=spacing)
    expected = math.pi * 0.02**4 / (8 * spacing**2)
    assert permeability(network) == pytest.approx(expected, rel=1e-6, abs=0)
    assert set(degrees(network)) == {6}
    inner = (network.kind[network.source] == 0) & (network.kind[network.target] == 0)
    np.testing.assert_allclose(network.length[inner], spacing)


def test_a_lattice_of_whole_cells_has_a_third_of_its_pores_along_the_flow():
    network = made("lattice", porosity=3 * math.pi * 0.02**2 / 0.1**2)
    assert permeability(network) == pytest.approx(network.porosity * 0.02**2 / 24, rel=1e-6, abs=0)


@pytest.mark.parametrize("design", [{}, {"gradient": 3e-3}, {"radius_spread": 0.5}])
def test_a_lattice_has_its_porosity_at_any_radius(design):
    for radius in np.linspace(0.015, 0.05, 40):
        network = made("lattice", mean_radius=radius, **design)
        assert network.porosity == pytest.approx(0.6, rel=1e-9)


def test_a_foams_edges_are_those_of_the_voronoi_diagram_of_its_tiled_seeds():
    rng, width = np.random.default_rng(0), 0.5
    seeds = rng.random((150, 3)) * (width, width, 1.6) - (0, 0, 0.3)
    labels = rng.integers(2**64, size=150, dtype=np.uint64)
    assert voronoi_edges(seeds, labels, width, np.full(150, 0.02)) is None
    edges = voronoi_edges(seeds, labels, width, np.full(150, 0.3))

    shifts = itertools.product((-width, 0, width), (-width, 0, width), [0])
    diagram = scipy.spatial.Voronoi(np.vstack([seeds + shift for shift in shifts]))
    lengths = []
    pairs = {
        pair
        for ridge in diagram.ridge_vertices
        for pair in itertools.combinations(sorted(ridge), 2)
        if pair[0] >= 0
    }
    walls = [set() for _ in diagram.vertices]
    for number, ridge in enumerate(diagram.ridge_vertices):
        for vertex in set(ridge) - {-1}:
            walls[vertex].add(number)
    for one, other in pairs:
        top, bottom = sorted(diagram.vertices[[one, other]], key=lambda point: point[2])
        home = top if top[2] > 0 else bottom
        # Three walls meet along an edge.
        if len(walls[one] & walls[other]) == 3 and ((home > 0) & (home < (width, width, 1))).all():
            inside = (min(bottom[2], 1) - max(top[2], 0)) / (bottom[2] - top[2])
            lengths.append(inside * np.linalg.norm(bottom - top))
    np.testing.assert_allclose(np.sort(edges.length), np.sort(lengths), rtol=1e-6)


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"gradient": 4e-3},
        {"band_porosities": [0.7, 0.4], "band_thicknesses": [0.4, 0.6]},
        {"mean_radius": 0.012, "radius_spread": 0.4},
    ],
)
def test_every_band_of_a_foam_has_its_porosity(design):
    network = made("foam", max_segment_length=1, **design)
    wanted = network.design.band_porosities or 0.6
    np.testing.assert_allclose(reference.Plain(network).porosity(network.radius), wanted, rtol=5e-3)
    assert set(degrees(network)) == {4}
    assert set(network.z[network.kind == 1]) == {0}
    assert set(network.z[network.kind == 2]) == {1}


@pytest.mark.parametrize("structure", ["tubes", "lattice", "foam"])
@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("lognormal", scipy.stats.lognorm(np.log(1.16) ** 0.5, scale=1.16**-0.5)),
        ("uniform", scipy.stats.uniform(1 - 0.4 * 3**0.5, 0.8 * 3**0.5)),
    ],
)
def test_spread_radii_follow_their_law(structure, name, law):
    spread = {"radius_spread": 0.4, "radius_distribution": name}
    network = made(structure, mean_radius=0.012, max_segment_length=1, **spread)
    assert scipy.stats.kstest(network.radius / 0.012, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("structure", ["tubes", "lattice", "foam"])
def test_a_network_is_fixed_by_its_seed_and_is_as_large_as_expected(structure):
    first, again, other = (made(structure, seed, radius_spread=0.1) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.radius, again.radius)
    assert not np.isin(first.radius, other.radius).any()
    sizes = first.junction_count, first.pore_count
    np.testing.assert_allclose(sizes, expected_size(first.design), rtol=0.2)


def test_a_structure_has_only_its_own_settings():
    assert porekit.Design(structure="random").id == porekit.Design().id
    tubes = dataclasses.replace(porekit.Design(), structure="tubes", pore_density=100)
    assert (tubes.max_pore_length, tubes.porosity, tubes.porosity_tolerance) == (None,) * 3
    assert dataclasses.replace(tubes, structure="random", pore_density=None) == porekit.Design()
    assert porekit.Design(**dataclasses.asdict(tubes)).id == tubes.id


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"structure": "fom"}, "Did you mean 'foam'"),
        ({"structure": "foam", "max_pore_length": 0.2}, "no meaning for the structure foam"),
        ({"pore_density": 100}, "set structure to tubes"),
        ({"structure": "tubes", "pore_density": 100, "porosity": 0.1}, "both are given"),
        ({"structure": "tubes", "pore_density": 1e8}, "Is a unit missing"),
        ({"structure": "lattice", "band_porosities": [0.5, 0.6]}, "random or foam"),
        ({"structure": "lattice", "lattice_spacing": 0.02}, "must be below 1"),
        ({"structure": "lattice", "band_radii": [0.1, 0.1, 0.1, 0.09]}, "more than a band"),
        ({"structure": "foam", "mean_radius": 0.2}, "at most 0.5"),
        ({"structure": "foam", "width": 0.1}, "two of this foam's cells"),
        *(({"structure": s, "mean_radius": 1e-200}, "past the limit") for s in ("tubes", "foam")),
        ({"structure": "lattice", "mean_radius": 1e-200}, "past the limit"),
    ],
)
def test_a_bad_design_is_refused_by_name(settings, words):
    with pytest.raises(porekit.PorekitError, match=words):
        porekit.generate(porekit.Design(**settings))
