"""Each study's plan: what it asks for, kept so that a different study cannot reuse its name."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from porekit.errors import InputError, nearest, worded
from porekit.identity import canonical
from porekit.model.layer import Layer
from porekit.network.design import EARLIER_TUBE_SEGMENTS, Design
from porekit.network.network import Network
from porekit.settings import changed_values, show
from porekit.simulation.conditions import STOP_RULES, Conditions
from porekit.simulation.experiment import Experiment
from porekit.simulation.paper.stop_rules import shown_label, stop_rules_of
from porekit.store.access import rows
from porekit.store.tables import PLANS, STUDIES
from porekit.units.scale import PARTS, Scale

# A kind (such as design, seed or conditions) and its value as JSON. No version is in
# these, so a study that is run again after a fix is still the same study.
Item = tuple[str, str]
LONGEST_NAME = 200


@dataclass(frozen=True)
class StudyPlan:
    items: frozenset[Item] = frozenset()
    scale: Scale = field(default_factory=Scale)
    file_text: str | None = None

    def dropped_by(self, other: "StudyPlan") -> str | None:
        """In words, something that this plan has and the other lacks."""
        for name, value in vars(self.scale).items():
            if value is not None and getattr(other.scale, name) != value:
                return f"{name} = {show(value)}"
        for kind, text in sorted(self.items - other.items):
            value = json.loads(text)
            value = shown_label(value) if kind == "stop rule" else value
            if isinstance(value, dict):
                value = ", ".join(f"{name} = {show(x)}" for name, x in value.items())
            return f"the {kind} {value}" if value != "" else f"the default {kind}"
        return None


def clean_name(study: object) -> str:
    if not isinstance(study, str) or not study.strip() or len(study) > LONGEST_NAME:
        raise InputError(
            f"The study's name is {str(study)[:40]!r}, but must be text of 1 to {LONGEST_NAME} "
            "characters."
        )
    if any(ord(letter) < 32 or 0xD800 <= ord(letter) < 0xE000 for letter in study):
        raise InputError(f"The study's name {study!r} must not hold control characters.")
    return study


def design_item(design: Design, **overrides: object) -> Item:
    values = changed_values(design) | overrides
    if design.structure == "tubes":
        # Graded segments are a correction, so a study that gets them is still the same study.
        values["max_segment_length"] = design.max_segment_length or EARLIER_TUBE_SEGMENTS
    return "design", canonical({name: x for name, x in values.items() if x is not None})


def network_items(network: Network) -> set[Item]:
    if network.design is None:
        return {("network", canonical(network.id))}
    return {design_item(network.design), ("seed", canonical(network.seed))}


def conditions_items(conditions: Conditions, paper_step: float, **overrides: object) -> set[Item]:
    values = changed_values(conditions) | overrides
    kept = {name: x for name, x in values.items() if name not in STOP_RULES and x is not None}
    items = {("stop rule", canonical(rule.label)) for rule in stop_rules_of(conditions)}
    items.add(("conditions", canonical(kept)))
    if kept.get("time_step") == paper_step:
        # Earlier releases stored plans without this step, and their studies must still match.
        del kept["time_step"]
        items.add(("conditions", canonical(kept)))
    return items


def experiment_items(experiment: Experiment, layers: Sequence[Layer]) -> set[Item]:
    parts: dict[str, Any] = {f"layer{n}.": layer for n, layer in enumerate(layers, 1)}
    parts |= {f"step{n}.": step for n, step in enumerate(experiment.steps, 1)}
    parts |= {f"foulant {each.name}.": each for each in experiment.feed.foulants}
    parts |= {"feed.": experiment.feed, "": experiment}
    values = {key + k: x for key, part in parts.items() for k, x in changed_values(part).items()}
    values |= {f"layer{n}.turned_over": True for n, x in enumerate(layers, 1) if x.turned_over}
    return {("experiment", canonical(values))}


def plugin_items(plugins: Sequence[dict[str, Any]]) -> set[Item]:
    return {(f"plug-in {each['name']}", canonical(each["settings"])) for each in plugins}


def _as_current(kind: str, item: str) -> Item:
    """Items leave out defaults, and earlier releases had no default step_tolerance."""
    if kind in ("conditions", "baseline conditions") and '"step_tolerance":' in item:
        values = json.loads(item)
        if values["step_tolerance"] == Conditions().step_tolerance:
            del values["step_tolerance"]
        item = canonical(values)
    return kind, item


def read_plan(connection: sa.Connection, study: str, database: str = "store") -> StudyPlan | None:
    studies, plans = (rows.in_database(table, database) for table in (STUDIES, PLANS))
    for row in rows.select(connection, studies.select().where(studies.c.study == study)):
        items = sa.select(plans.c.kind, plans.c.item).where(plans.c.study == study)
        return StudyPlan(
            frozenset(_as_current(kind, item) for kind, item in connection.execute(items)),
            Scale(**{name: row[name] for name in PARTS}),
            row["file_text"],
        )
    return None


def study_names(connection: sa.Connection, database: str = "store") -> list[str]:
    return sorted(connection.scalars(sa.select(rows.in_database(STUDIES, database).c.study)))


def require_study(connection: sa.Connection, study: str, database: str = "store") -> StudyPlan:
    if (plan := read_plan(connection, clean_name(study), database)) is None:
        names = study_names(connection, database)
        raise InputError(f"There is no study {study!r}. {nearest(study, names)}", "study", names)
    return plan


def extended(study: str, stored: StudyPlan | None, plan: StudyPlan) -> StudyPlan:
    """The stored plan with more in it. Its scale may gain parts, but not change."""
    stored = stored or StudyPlan()
    given = {name: x for name, x in vars(plan.scale).items() if x is not None}
    scale = Scale(**vars(stored.scale) | given)
    if changed := StudyPlan(scale=stored.scale).dropped_by(StudyPlan(scale=scale)):
        raise InputError(
            f"The study {study!r} has {changed}, and a study has one scale. Generate or import the "
            f"networks again under a new {worded('name', '--study')}, and simulate that. They are "
            "stored only once."
        )
    return StudyPlan(stored.items | plan.items, scale, plan.file_text or stored.file_text)


def write_plan(connection: sa.Connection, study: str, plan: StudyPlan) -> None:
    stored = read_plan(connection, study)
    plan = extended(study, stored, plan)
    if plan != stored:
        row = vars(plan.scale) | {"study": study, "file_text": plan.file_text}
        if stored is None:
            rows.insert(connection, STUDIES, [row])
        else:
            # In place, since the row may have columns of the user's.
            connection.execute(STUDIES.update().where(STUDIES.c.study == study).values(row))
        items = [{"study": study, "kind": kind, "item": item} for kind, item in sorted(plan.items)]
        rows.insert(connection, PLANS, items)
