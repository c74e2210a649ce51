"""The page of one network or run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import porekit
from porekit.errors import InputError, named, remark
from porekit.report.analysis.groups import Group
from porekit.report.analysis.loading import load_groups
from porekit.report.analysis.names import settings_in_words
from porekit.report.pages.view_page import view_page
from porekit.report.pages.view_text import title_of
from porekit.report.picking import groups_where, swept_values
from porekit.report.study_file.writing import file_of_run
from porekit.store.file.creation import is_absent
from porekit.store.queries import own_sql, sizes_of
from porekit.store.store import reading as reading_store
from porekit.workflows.notes import workflow
from porekit.workflows.simulated import stored_runs
from porekit.workflows.simulated.networks import find_network


class View(NamedTuple):
    subject: "porekit.Network | porekit.Layer | porekit.Run | porekit.Sensitivity"
    start: "porekit.Run | None" = None
    made_by: dict[str, str] | None = None
    title: str | None = None

    def page(self) -> str:
        return view_page(self.subject, start=self.start, title=self.title, made_by=self.made_by)


@workflow
def view(
    db: Path | None,
    name: str,
    run: str | None = None,
    stored_only: bool = False,
    sensitivity: bool = False,
    where: Sequence[str] = (),
    **reading: Any,
) -> View:
    """What the page of a name shows. `run` is the start of a run's id, or "none".

    With `stored_only`, the name is never taken for a path. `where` has a study's SETTING=VALUE.
    """
    store = porekit.Store(db)
    network, runs = _named(name, store, stored_only, reading)
    if where:
        kept = {x for group in groups_where(_groups(store, name), where) for x in group.run_ids}
        network, runs = None, [run_id for run_id in runs if run_id in kept]
    if sensitivity:
        return View(
            stored_runs.sensitivity_of(store, stored_runs.pick_run(runs, run or "".join(runs[:1])))
        )
    if run == "none" or not (runs or run):
        if not runs:
            remark("This network has no stored run, so the page has no time to slide.")
        return View(_at_its_size(store, network or stored_runs.network_of(store, runs[0])))
    if not run and len(runs) > 1:
        listed = stored_runs.some_ids(runs)
        remark(
            f"This is the first of {len(runs):,} runs. {named('where')} picks another by its "
            f"settings, and {named('run')} by its id: {listed}."
        )
    run_id = stored_runs.pick_run(runs, run or runs[0])
    study, scale = _study_of(store, run_id, name)
    subject, start = stored_runs.simulate_again(store, run_id, **scale)
    made_by = {"Study file": file_of_run(store, study, run_id)}
    title = study if study == name else title_of(subject)
    if swept := _swept(store, study, run_id):
        title += f": {swept}"
    return View(subject, start, made_by, title + f" (run {run_id[:8]})" * (study == name))


def _groups(store: "porekit.Store", study: str) -> list[Group]:
    with reading_store(store) as connection:
        return load_groups(connection, study)


def _swept(store: "porekit.Store", study: str, run_id: str) -> str:
    """The run's values of what its study sweeps."""
    groups = _groups(store, study)
    own = next((group for group in groups if run_id in group.run_ids), None)
    return settings_in_words(swept_values(own, groups), own) if own else ""


def _named(
    name: str, store: "porekit.Store", stored_only: bool, reading: dict[str, Any]
) -> tuple["porekit.Network | None", list[str]]:
    """The network of this name and its runs; or else the runs of this study, or with this id."""
    try:
        network = store.network(name) if stored_only else find_network(store.path, name, reading)
    except InputError:
        if reading or is_absent(store.path) or not name:
            raise
        query = """SELECT run_id FROM runs WHERE study = $1 OR starts_with(run_id, lower($1))
            GROUP BY ALL ORDER BY max(model_version) DESC, min(replicate), run_id"""
        if runs := own_sql(store, query, [name])["run_id"]:
            return None, runs
        query = "SELECT network_id FROM study_networks WHERE study = ? ORDER BY 1"
        if not (networks := own_sql(store, query, [name])["network_id"]):
            raise
        return store.network(networks[0]), []
    return network, [] if is_absent(store.path) else stored_runs.runs_of(store, network)


def _at_its_size(
    store: "porekit.Store", network: "porekit.Network"
) -> "porekit.Network | porekit.Layer":
    thicknesses = {size["thickness"] for size in sizes_of(store, network.id)}
    is_known = len(thicknesses) == 1 and not network.thickness_m
    return porekit.Layer(network, thicknesses.pop()) if is_known else network


def _study_of(store: "porekit.Store", run_id: str, name: str) -> tuple[str, dict[str, Any]]:
    """A study that has the run, and its scale if that is whole."""
    query = """SELECT study, scale_thickness_m AS thickness, scale_pressure_pa AS pressure,
            scale_viscosity_pa_s AS viscosity, scale_feed_fraction AS feed_fraction
        FROM results WHERE run_id = ?
        ORDER BY study <> ?, lifetime_h IS NULL, study LIMIT 1"""
    (scale,) = own_sql(store, query, [run_id, name]).to_dicts()
    return scale.pop("study"), scale if all(scale.values()) else {}
