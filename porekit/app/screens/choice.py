"""Choosing among candidates for a batch, perhaps by a catalogue, and the memo on that."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import flask
from flask.typing import ResponseReturnValue

from porekit.app import results
from porekit.app.commands import Command
from porekit.app.context import action, command, computed, form_of, go_to, show, state, written
from porekit.app.fields import questions as fields
from porekit.app.forms import Form
from porekit.app.screens.answers import keep_batch, with_last_batch
from porekit.app.screens.logs import download, sample_file, uploaded
from porekit.app.screens.pages import page
from porekit.app.studies import stored_studies
from porekit.app.tasks import Task
from porekit.formats.files import MemoryFile
from porekit.measuring.examples import screening
from porekit.measuring.examples.listing import EXAMPLE_TABLES
from porekit.workflows import choices
from porekit.workflows.measured import measurements

routes = flask.Blueprint("choice", __name__)
KEY = "compare"


@routes.route("/compare", methods=["GET", "POST"])
def compare() -> ResponseReturnValue:
    form, asked, choose, stamp = _asked()
    if action() == "forget":
        state().drafts.close(form.text("catalog"))
        return _with({"catalog": ""})
    task: Task | None = Task(None)
    if asked.arguments:
        task = computed(KEY, asked, lambda: results.choice(choose().choice), stamp)
    return show("compare.html", task, form, commands=[asked])


@routes.get("/compare/memo")
def memo() -> ResponseReturnValue:
    _, asked, choose, stamp = _asked()
    asked = replace(asked, flags={**asked.flags, "html": "memo.html"})
    return page(KEY, asked, lambda: choose().page(), stamp)


def _asked() -> tuple[Form, Command, Callable[[], choices.ChoiceAnswer], Any]:
    """The form, its command, what that does, and all that its answer depends on."""
    db, drafts = state().db, state().drafts
    form = form_of(KEY, (), with_last_batch(fields.EXAMPLE_BATCH))
    keep_batch(form)
    studies = {name: x for name, x in stored_studies().items() if x.kind != "plant"}
    catalogs = {each.id: each.name for each in drafts.unsaved("catalog")}
    labels = {x.name: x.name + " (simulated)" * (x.kind == "simulation") for x in studies.values()}
    form.groups = fields.choice_groups(labels, catalogs)
    flags = form.arguments()
    names = [name for name in flags.pop("studies", []) if name in studies]
    catalog = given if (given := flags.pop("catalog", None)) in catalogs else None

    def choose() -> choices.ChoiceAnswer:
        file = drafts.file(catalog) if catalog else None
        return choices.choose(db, names, catalog=file, **flags).value

    asked = command("compare", {**flags, "catalog": catalog and catalogs[catalog]}, names)
    return form, asked, choose, (catalog, *(studies[name].revision for name in names))


@routes.post("/compare/catalog")
def upload() -> ResponseReturnValue:
    ids = [_add_catalog(file) for file in uploaded()]
    return _with({"catalog": ids[0]} if ids else {})


@routes.get("/compare/catalog")
def example_catalog() -> ResponseReturnValue:
    file = _sample("screening-catalog")
    return download(file.name, file.content)


@routes.post("/compare/sample")
def sample() -> ResponseReturnValue:
    db = state().db
    for name in screening.CANDIDATES:
        log = _sample(f"screening-{name}")
        # A study of the user's own that has this name must not gain a simulated log.
        if name in stored_studies():
            continue
        task = written(
            command("measure", {}),
            partial(measurements.measure, db, name, [log], **screening.OPTIONS),
        )
        if task.error:
            raise task.error
    catalog = _add_catalog(_sample("screening-catalog"))
    return _with({"studies": "\n".join(screening.CANDIDATES), "catalog": catalog})


def _sample(name: str) -> MemoryFile:
    return sample_file(name, EXAMPLE_TABLES[name])


def _add_catalog(file: MemoryFile) -> str:
    """It takes the place of an earlier one of its name."""
    drafts = state().drafts
    earlier = [each.id for each in drafts.unsaved("catalog") if each.name == file.name]
    new = drafts.add(file, "catalog")
    for each in earlier:
        drafts.close(each)
    return new


def _with(changes: dict[str, str]) -> ResponseReturnValue:
    typed = state().drafts.typed(KEY) or with_last_batch(fields.EXAMPLE_BATCH)
    state().drafts.keep(KEY, typed | changes)
    return go_to("choice.compare")
