"""Studies of experiments are stored, resumed, extended and shared out like any other."""

import dataclasses
import math
import subprocess
import sys
import threading

import numpy as np
import pytest
from support import SMALL, small, tubes

import porekit

CELLS = {"name": "cells", "volume_fraction": 2e-6, "radius": "2 um", "cake_resistance": 1e15}
LAYER = SMALL | {"thickness": "100 um"}
STEP = {"pressure": "1 bar", "flux_fraction": 0.5}


def stack(**changes):
    layers = [LAYER | {"thickness": "200 um", "area_ratio": 0.5}, LAYER]
    settings = {"count": 2, "layers": layers, "feed": {"foulants": [CELLS]}, "steps": [STEP]}
    return porekit.Study(**{"name": "stack"} | settings | changes)


def run(study, store, **options):
    return dataclasses.astuple(study.run(store, workers=1, **options))


def test_a_stored_run_is_the_one_that_simulate_gives(tmp_path):
    study, store = stack(), porekit.Store(tmp_path / "s")
    assert run(study, store) == (4, 2, 0)
    feed = porekit.Feed(foulants=[porekit.Foulant(**CELLS)])
    experiment = porekit.Experiment(feed=feed, steps=[porekit.Step(**STEP)])
    runs = [porekit.simulate(study.make_layers(replicate=k), experiment) for k in range(2)]
    assert store.sql("SELECT run_id, time_s FROM results ORDER BY replicate").rows == [
        (each.id, pytest.approx(each.results[0].time, rel=1e-12, abs=0)) for each in runs
    ]


def test_a_sweep_of_pressure_and_thickness_follows_poiseuille_on_a_stored_network(tmp_path):
    store = porekit.Store(tmp_path / "s")
    store.add(tubes(10, name="sheet"), "scans")
    study = porekit.Study(
        count=3,
        layers=[{"network": "sheet", "thickness": "50:100:50 um"}],
        feed={"viscosity": "2 cP"},
        steps=[{"pressure": "0.5,1 bar", "duration": "1 s"}],
    )
    assert run(study, store) == (0, 4, 0)
    rows = store.sql(
        "SELECT thickness_um, first_pressure_bar, first_flux_lmh FROM results "
        "JOIN (SELECT run_id, thickness_um FROM run_layers) USING (run_id) ORDER BY ALL"
    ).rows
    assert [row[:2] for row in rows] == [(50, 0.5), (50, 1), (100, 0.5), (100, 1)]
    for um, bar, lmh in rows:
        flux = 10 * math.pi * 0.01**4 * um * 1e-6 * bar * 1e5 / (8 * 2e-3)
        assert lmh == pytest.approx(flux * 3.6e6)


@pytest.mark.slow
def test_more_values_and_replicates_add_only_what_is_new_on_the_same_networks(tmp_path):
    store = porekit.Store(tmp_path / "s")
    assert run(stack(), store) == (4, 2, 0)
    before = store.path.read_bytes()
    assert run(stack(), store) == (0, 0, 0)
    assert store.path.read_bytes() == before
    steps = [STEP | {"pressure": "1, 2 bar"}]
    assert run(stack(steps=steps), store) == (0, 2, 0)
    assert run(stack(steps=steps, count=3), store) == (2, 2, 0)
    assert run(stack(name="alone", layers=[LAYER]), store) == (0, 2, 0)
    assert run(stack(name="twin"), store) == (0, 0, 0)
    assert store.sql("SELECT count(*) FROM results WHERE study = 'twin'").rows == [(2,)]


@pytest.mark.slow
def test_a_study_that_differs_is_refused_or_replaces_the_stored_one(tmp_path):
    store, layers = porekit.Store(tmp_path / "s"), stack().layers
    run(stack(), store)
    for changes, words in [
        ({"steps": [STEP | {"pressure": "2 bar"}]}, "step 1 .*pressure_bar = 1"),
        ({"steps": [STEP, STEP]}, "steps = 1"),
        ({"layers": [*layers, LAYER]}, "number of layers 2"),
        ({"layers": [layers[0] | {"turned_over": True}, LAYER]}, "layer 1 .*thickness_um = 200"),
        ({"feed": {"foulants": [CELLS, CELLS | {"name": "more"}]}}, "foulants = cells"),
        ({"feed": {"foulants": [CELLS | {"blocking": 0.5}]}}, "foulant 'cells'"),
        ({"feed": {"foulants": [CELLS], "blocked_leak": 0.1}}, "feed"),
        ({"cycles": 2}, "experiment"),
        ({"plugins": [Swelling(1e-4)]}, "experiment"),
        ({"seed": 1}, "seed 0"),
        ({"count": 1}, "2 replicates"),
    ]:
        with pytest.raises(porekit.PorekitError, match=words):
            stack(**changes).run(store)
    assert run(stack(layers=[LAYER]), store, replace=True) == (0, 2, 0)
    assert store.sql("SELECT count(*) FROM run_layers").rows == [(2,)]


def test_a_named_network_is_no_replicate_of_the_study(tmp_path):
    network = porekit.generate(porekit.Design(**SMALL), 5, replicate=7)
    study = stack(layers=[LAYER, porekit.Layer(network, "100 um")])
    assert run(study, tmp_path / "s") == (3, 2, 0)
    assert run(study, tmp_path / "s") == (0, 0, 0)


def test_times_that_are_asked_for_later_join_the_stored_curve(tmp_path):
    store, steps = porekit.Store(tmp_path / "s"), [{"pressure": "1 bar", "duration": "10 s"}]
    run(stack(count=1, steps=steps, save_at="1.25 s"), store)
    later = stack(count=1, steps=steps, save_at=["2.5:5:2.5 s", "1 h"])
    with pytest.warns(porekit.PorekitWarning, match="no row for 1 of the times"):
        assert run(later, store) == (0, 1, 0)
    assert {1.25, 2.5, 5} <= set(store.sql("FROM curves")["time_s"])
    assert run(later, store) == (0, 0, 0)


def test_an_experiment_runs_on_each_network_that_a_study_has(tmp_path):
    store = porekit.Store(tmp_path / "s")
    store.add(tubes(3, thickness_m=1e-4), "scans")
    store.add(small(), "scans")
    study = porekit.Study(name="scans", steps=[{"pressure": "1 bar", "duration": "1 s"}])
    with pytest.raises(porekit.PorekitError, match="thickness"):
        study.simulate(store)
    assert dataclasses.replace(study, thickness="50 um").simulate(store, workers=1).runs == 2
    assert sorted(store.sql("FROM run_layers")["thickness_um"]) == [50, 100]


def test_a_foulant_that_can_do_nothing_is_warned_of_once(tmp_path):
    dust = {"name": "dust", "volume_fraction": 1e-6, "radius": "1 nm"}
    with pytest.warns(porekit.PorekitWarning, match="dust") as said:
        run(stack(feed={"foulants": [CELLS, dust]}), tmp_path / "s")
    assert len(said) == 1


@dataclasses.dataclass(frozen=True)
class Swelling(porekit.Process):
    rate: float
    _broken: tuple = ()

    def rates(self, pores, state, flow):
        if pores.length.size in self._broken:
            raise ZeroDivisionError("no swelling here")
        return {"radius": -self.rate * state["radius"]}


def test_a_failed_run_is_stored_with_its_cause_and_tried_again(tmp_path):
    store, size = porekit.Store(tmp_path / "s"), stack().make_layers()[0].network.pore_count
    assert run(stack(plugins=[Swelling(1e-4, (size,))]), store) == (4, 1, 1)
    ((replicate, message),) = store.sql("SELECT replicate, message FROM failures")
    assert replicate == 0
    assert "no swelling here (in Swelling.rates: test_experiments.py, line " in message
    assert run(stack(plugins=[Swelling(1e-4)]), store) == (0, 1, 0)
    assert not store.sql("FROM failures")


def test_an_undefined_output_is_null_and_the_run_is_kept(tmp_path):
    class Tally(porekit.Process):
        def outputs(self, pores, state):
            return {"none": None, "nan": float("nan"), "some": 2}

    store, study = porekit.Store(tmp_path / "s"), stack(plugins=[Tally()])
    assert run(study, store) == (4, 2, 0)
    first = store.sql("SELECT DISTINCT output, value FROM run_outputs WHERE output LIKE '%1'")
    assert dict(first.rows) == {
        "tally.none_layer1": None,
        "tally.nan_layer1": None,
        "tally.some_layer1": 2,
    }
    means = {
        row["result"]: row["mean"] for row in porekit.Report(store, study.name).table.to_dicts()
    }
    assert (means["tally.some_layer1"], means.get("tally.nan_layer1")) == (2, None)


def test_a_study_without_runs_is_not_taken_for_one_under_conditions(tmp_path):
    store, done = porekit.Store(tmp_path / "s"), stack()
    run(done, store)
    dataclasses.replace(done, name="waiting", seed=1).generate(store, workers=1)
    with pytest.warns(porekit.PorekitWarning) as heard:
        porekit.compare(store, done.name, "waiting")
    notes = " ".join(str(each.message) for each in heard)
    assert "lack results" in notes
    assert "under conditions" not in notes


def test_a_plug_in_that_cannot_reach_workers_is_refused_before_any_work(tmp_path):
    with pytest.raises(porekit.PorekitError, match="cannot be sent to workers"):
        stack(plugins=[Swelling(1e-4, (threading.Lock(),))]).run(tmp_path / "s", workers=2)
    assert not (tmp_path / "s").exists()


SCRIPT = """
import os
import porekit

class Swelling(porekit.Process):
    def __init__(self, rate):
        self.rate = rate

    def rates(self, pores, state, flow):
        return {"radius": -self.rate * state["radius"]}

    def outputs(self, pores, state):
        return {"process": os.getpid()}

design = {"mean_radius": 0.015, "max_pore_length": 0.2, "width": 0.5}
for name, settings in {
    "experiment": {"layers": [design | {"thickness": 1e-4}],
                   "steps": [{"pressure": 1e5, "duration": [100, 200]}]},
    "conditions": {"design": design, "conditions": {"flux_fraction": 0.5}},
}.items():
    porekit.Study(name=name, count=2, plugins=[Swelling(1e-3)], **settings).run(workers=2)
print(os.getpid())
"""


@pytest.mark.slow
def test_a_class_in_the_users_own_script_runs_on_workers(folder):
    (folder / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    store = porekit.Store()
    outputs = store.sql("FROM run_outputs WHERE output = 'swelling.process'")
    assert sorted(outputs["study"]) == ["conditions"] * 2 + ["experiment"] * 4
    assert int(done.stdout) not in outputs["value"]
    query = "SELECT time_s, last_flux_lmh / first_flux_lmh FROM results WHERE study = 'experiment'"
    time, share = np.array(store.sql(query).rows).T
    np.testing.assert_allclose(share, np.exp(-4e-3 * time), rtol=1e-3)
