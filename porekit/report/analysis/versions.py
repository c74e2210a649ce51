"""Results from before a correction of the model. Reports leave them out once they are renewed."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from porekit.errors import worded
from porekit.identity import canonical
from porekit.network.design import EARLIER_TUBE_SEGMENTS
from porekit.report.analysis.groups import CONDITIONS, TARGETS, Group
from porekit.settings import settings_of
from porekit.simulation.conditions import Conditions
from porekit.store.access.plans import StudyPlan
from porekit.units.wording import counted

# The step of a life that is given none. Earlier releases took a fixed one in its place.
DEFAULT_STEP = {"time_step": None, "step_tolerance": Conditions().step_tolerance}
# What solving for a permeability may set. Another release may find slightly different values.
SOLVED_FOR_FLOW = ("mean_radius", "min_pore_length", "max_pore_length", "width")


def newest_groups(groups: list[Group], plan: StudyPlan, designs: Sequence[str]) -> list[Group]:
    """Of groups that differ only in their versions, the newest. It counts the others' results.

    `designs` has the ids of the study's designs, in the order in which they were stored.
    """
    for group in groups:
        if group.row["time_step_is_default"] and _step_was_asked_for(group, plan):
            group.row["time_step_is_default"] = False
    # Two [reference] membranes rightly give two radii for one permeability.
    has_one_reference = sum(kind == "reference" for kind, _ in plan.items) < 2
    solved = {
        group: _default_segments(group) | (_solved_for_flow(group) if has_one_reference else set())
        for group in groups
    }
    if not any(group.is_outdated or solved[group] for group in groups):
        return groups
    # A search that is run again tries other candidates, so it is renewed as a whole.
    is_search = any(kind == "aim" for kind, _ in plan.items)
    keys = [None if is_search else _without_versions(group, solved[group]) for group in groups]
    recency = partial(_recency, order={design: n for n, design in enumerate(designs)})
    newest: dict[Any, Group] = {}
    for key, group in zip(keys, groups, strict=True):
        newest[key] = max(newest.get(key, group), group, key=recency)
    kept = []
    for key, group in zip(keys, groups, strict=True):
        successor = newest[key]
        if is_search:
            is_renewed = group.is_outdated and not successor.is_outdated
        else:
            is_later = recency(successor) > recency(group)
            is_renewed = is_later and (group.is_outdated or bool(solved[group]))
        if is_renewed:
            successor.older_results += group.size
        else:
            kept.append(group)
    return kept


def _step_was_asked_for(group: Group, plan: StudyPlan) -> bool:
    """Earlier releases stored a run alike whether their default step was typed or not."""
    row, declared = group.row, settings_of(Conditions)
    own = {x: row[x] for x in CONDITIONS if row[x] not in (None, declared[x].default)}
    if row["target_retention"]:
        own.pop("affinity", None)
        own["initial_retention"] = row["target_retention"]
    if plugins := [each["plugin"] for each in group.parts["run_plugins"]]:
        own["plugins"] = plugins
    baselines = (json.loads(item) for kind, item in plan.items if kind == "baseline conditions")
    return ("conditions", canonical(own)) in plan.items or any("time_step" in x for x in baselines)


def _solved_for_flow(group: Group) -> set[str]:
    """The names of the settings that were solved for a permeability, with no other figure."""
    solved = set()
    for name in group.derived:
        layer, dot, setting = name.rpartition(".")
        flow, *others = (group.settings.get(layer + dot + target) for target in TARGETS)
        if setting in SOLVED_FOR_FLOW and flow and not any(others):
            solved.add(name)
    return solved


def _default_segments(group: Group) -> set[str]:
    """The names of the segment lengths of tubes that have this or an earlier release's default."""
    names = (
        name.removesuffix("structure") + "max_segment_length"
        for name, value in group.settings.items()
        if name.endswith("structure") and value == "tubes"
    )
    return {name for name in names if group.settings.get(name) in (None, EARLIER_TUBE_SEGMENTS)}


def _recency(group: Group, order: Mapping[str, int]) -> tuple[Any, ...]:
    generators = [network["generator_version"] or 0 for network in group.layers.values()]
    stored = [order.get(network["design_id"], 0) for network in group.layers.values()]
    return not group.is_outdated, generators, group.row["model_version"], stored


def _without_versions(group: Group, solved: set[str]) -> frozenset[tuple[str, Any]]:
    settings = group.settings | (DEFAULT_STEP if group.row["time_step_is_default"] else {})
    settings |= dict.fromkeys(solved)
    settings["stop_rule"] = group.row["stop_rule"]
    settings["networks"] = tuple(
        x["network_id"] for x in group.layers.values() if not x["design_id"]
    )
    if group.row["target_retention"]:
        del settings["affinity"]
    versions = ("model_version", "generator_version")
    return frozenset((k, x) for k, x in settings.items() if k.rpartition(".")[2] not in versions)


def notes_on_versions(groups: Sequence[Group]) -> list[str]:
    notes = []
    for study in dict.fromkeys(group.study for group in groups):
        own = [group for group in groups if group.study == study]
        if older := sum(group.older_results for group in own):
            name = study.replace("'", "''")
            design = (
                ", design_id"
                if any(_solved_for_flow(x) | _default_segments(x) for x in own)
                else ""
            )
            notes.append(
                f"The study {study!r} also has {counted(older, 'result')} from an older version "
                "of the model, left out here. In SQL, the view `results` has both old and new, so "
                f"never average over it without model_version{design} and conditions_id: select "
                f"model_version, * from results where study = '{name}' order by 1"
            )
        if outdated := sum(group.size for group in own if group.is_outdated):
            total = sum(group.size for group in own)
            again = worded("run it again", "repeat its `run`, `simulate` or `optimize`")
            notes.append(
                f"The study {study!r} has {counted(outdated, 'result')} (of {total:,} here) from a "
                "version of the model that has since been corrected. To renew the study, "
                f"{again}. The old results stay stored."
            )
    return notes
