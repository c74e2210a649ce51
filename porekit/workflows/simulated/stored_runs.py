"""Simulating a stored run again, since the store keeps no pore's state."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import porekit
from porekit.compiled import Floats
from porekit.errors import InputError, named, remark, warn
from porekit.settings import Setting
from porekit.simulation.identity import mechanisms_of, model_version_of
from porekit.store.queries import own_sql
from porekit.units.physical import si_value
from porekit.units.scale import PARTS, Scale

MOST_LISTED = 8


def state_at(
    network: "porekit.Network", db: Path | None, run: str, time: str, layer: int | None
) -> tuple["porekit.Network", "porekit.Snapshot"]:
    """The network of that layer, or else the one that is named, and its state."""
    store = porekit.Store(db)
    run_id = pick_run(runs_of(store, network), run)
    given, conditions, start = _inputs_of(store, run_id)
    if isinstance(conditions, porekit.Conditions):
        if layer not in (None, 1):
            raise InputError(
                f"{named('layer')} is {layer}, but this run has one network and no layers.", "layer"
            )
        moment = _model_time(store, run_id, conditions.affinity, time)
        return network, porekit.snapshot(network, conditions, moment)
    number = _layer_of(network, given) if layer is None else layer
    seconds = 0 if _plain(time) == 0 else _seconds(time)
    seconds = seconds or (start and start.results[0].time) or 0
    state = porekit.snapshot(given, conditions, seconds, layer=number, start=start)
    return given[number - 1].network, state


def final_radius(network: "porekit.Network", db: Path | None, run: str) -> Floats:
    """Of each pore, in thicknesses, when the run ends."""
    store = porekit.Store(db)
    run_id = pick_run(runs_of(store, network), run)
    if isinstance(store.conditions(run_id), porekit.Conditions):
        return simulate_again(store, run_id)[0].final_radius
    (end,) = own_sql(store, "SELECT max(time_s) FROM results WHERE run_id = ?", [run_id])[0]
    state = state_at(network, db, run_id, f"{end!r} s", None)[1]
    return state.radius / (state.thickness or 1)


def runs_of(store: "porekit.Store", network: "porekit.Network") -> list[str]:
    query = """SELECT run_id FROM runs
        WHERE network_id = $1 OR run_id IN (SELECT run_id FROM run_layers WHERE network_id = $1)
        GROUP BY ALL ORDER BY max(model_version) DESC, run_id"""
    return list(own_sql(store, query, [network.id])["run_id"])


def network_of(store: "porekit.Store", run_id: str) -> "porekit.Network":
    return store.network(own_sql(store, "FROM runs WHERE run_id = ?", [run_id])["network_id"][0])


def pick_run(runs: list[str], prefix: str) -> str:
    """The one of these ids that starts so."""
    if not runs:
        raise InputError("This network has no stored run. `porekit simulate` makes one.", "run")
    matches = [run_id for run_id in runs if run_id.startswith(prefix.lower())]
    if len(matches) != 1:
        raise InputError(
            f"{named('run')} must pick one of these runs: {some_ids(runs)}. The view `runs` has "
            "their conditions.",
            "run",
            runs,
        )
    return matches[0]


def some_ids(runs: list[str]) -> str:
    return ", ".join(x[:8] for x in runs[:MOST_LISTED]) + ", ..." * (len(runs) > MOST_LISTED)


def simulate_again(
    store: "porekit.Store", run_id: str, **scale: Any
) -> tuple["porekit.Run", "porekit.Run | None"]:
    """A stored run and the one that it goes on from, simulated again."""
    given, conditions, start = _inputs_of(store, run_id)
    return porekit.simulate(given, conditions, start=start, **scale), start


def sensitivity_of(store: "porekit.Store", run_id: str) -> "porekit.Sensitivity":
    """At the run's last stop before extinction, if it has several."""
    given, conditions, _ = _inputs_of(store, run_id)
    query = """SELECT flux_threshold, flux_fraction, pressure_limit, stop_rule FROM results
        WHERE run_id = ? AND stop_rule NOT IN ('extinction', 'protocol') ORDER BY lifetime DESC"""
    for rule in own_sql(store, query, [run_id]).to_dicts()[:1]:
        remark(f"The derivatives are for the stop {rule.pop('stop_rule')}.")
        conditions = replace(conditions, **rule)
    return porekit.sensitivity(given, conditions)


def _inputs_of(store: "porekit.Store", run_id: str) -> tuple[Any, Any, "porekit.Run | None"]:
    """A run's network or layers, its conditions, and the run that it goes on from.

    It says so if these cannot give the same run again.
    """
    if plugins := own_sql(store, "SELECT plugin FROM run_plugins WHERE run_id = ?", [run_id]):
        raise InputError(
            f"The run {run_id[:8]} used the plug-in {plugins[0][0]!r}, whose code no store holds. "
            "In Python, give it to porekit.snapshot or porekit.view."
        )
    conditions = store.conditions(run_id)
    query = "SELECT model_version, start_id FROM runs WHERE run_id = ?"
    stored, start_id = own_sql(store, query, [run_id])[0]
    if stored != (now := model_version_of(mechanisms_of(conditions))):
        warn(
            f"The run {run_id[:8]} is stored from model_version {stored}, but is simulated again "
            f"with {now}. What you get has its network and conditions, but is not that run, and "
            "may differ from its stored results."
        )
    if start_id and not own_sql(store, "FROM runs WHERE run_id = ?", [start_id]):
        raise InputError(f"This run goes on from the run {start_id[:8]}, which is not stored.")
    is_stack = isinstance(conditions, porekit.Experiment)
    given = store.layers(run_id) if is_stack else network_of(store, run_id)
    return given, conditions, simulate_again(store, start_id)[0] if start_id else None


def _layer_of(network: "porekit.Network", layers: "tuple[porekit.Layer, ...]") -> int:
    numbers = [number for number, layer in enumerate(layers, 1) if layer.network == network]
    if len(numbers) > 1:
        listed = " and ".join(map(str, numbers))
        raise InputError(
            f"This network is the layers {listed} of the run. Give export a {named('layer')}.",
            "layer",
            map(str, numbers),
        )
    return numbers[0]


def _plain(time: str) -> float | None:
    try:
        return float(time)
    except ValueError:
        return None


def _seconds(time: str) -> float:
    return float(si_value(Setting("", name=named("time"), at_least=0, quantity="time"), time))


def _model_time(store: "porekit.Store", run_id: str, affinity: float, time: str) -> float:
    if (plain := _plain(time)) is not None:
        return plain
    seconds, parts = _seconds(time), ", ".join(f"scale_{name}" for name in PARTS)
    stored = own_sql(store, f"SELECT DISTINCT {parts} FROM results WHERE run_id = ?", [run_id])
    units = {Scale(*scale).time(affinity) for scale in stored if all(scale)}
    if len(units) != 1:
        cause = (
            "studies of different scales share this run"
            if units
            else "the run's study lacks a thickness, pressure or feed_fraction"
        )
        raise InputError(
            f"{named('time')} is {time!r}, but {cause}. Give a plain number: the model's time.",
            "time",
        )
    return seconds / units.pop()
