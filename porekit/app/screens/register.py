"""The register: searching measurements, editing one, and removing one or a whole study."""

from collections.abc import Mapping
from typing import Any

import flask
from flask import request
from flask.typing import ResponseReturnValue

from porekit.app.context import (
    action,
    command,
    computed,
    form_of,
    go_to,
    looked_up,
    show,
    state,
    typed_into,
    written,
)
from porekit.app.fields import logs as fields
from porekit.app.forms import Field, Form, Group, typed_of
from porekit.app.reading import options_of, previewed
from porekit.app.screens.logs import download
from porekit.app.studies import asked_study, stored_studies
from porekit.app.tasks import Task
from porekit.formats.files import MemoryFile
from porekit.identity import digest
from porekit.measuring.reading.options import DROP
from porekit.units.wording import shown
from porekit.workflows import stores
from porekit.workflows.measured import register

routes = flask.Blueprint("register", __name__)
routes.add_app_template_filter(shown)
SEARCH = Group(
    "Search",
    [
        Field("text", "Words", placeholder="in a name, study, tag or file"),
        Field("tag", "Tags", kind="several", placeholder="lot=42; membrane"),
        Field("since", "Since", placeholder="2026-03"),
        Field("until", "Until", placeholder="2026-03-14"),
    ],
)
MOST_LISTED = 500


@routes.route("/register", methods=["GET", "POST"])
def search() -> ResponseReturnValue:
    db, form = state().db, form_of("register", [SEARCH])
    flags = form.arguments()
    text = flags.pop("text", "")
    asked = command("measurements", flags, [text] if text else [])
    if not any(study.measurements for study in stored_studies().values()):
        return show("register.html", Task(None), form, is_empty=True)
    task = computed("", asked, lambda: register.measurements(db, text, **flags).value.to_dicts())
    return show("register.html", task, form, commands=[asked], most=MOST_LISTED)


@routes.get("/measurements")
def of_study() -> ResponseReturnValue:
    db, study = state().db, asked_study()
    asked = command("measurements", {"study": study.name})
    task = computed("", asked, lambda: register.measurements(db, "", study.name).value.to_dicts())
    return show("measurements.html", task, study=study, commands=[asked], most=MOST_LISTED)


def _asked_entry() -> register.Entry:
    db, study, name = state().db, asked_study().name, request.args.get("measurement", "")
    return looked_up(repr((study, name)), lambda: register.entry(db, name, study).value)


@routes.route("/measurement", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    db, entry = state().db, _asked_entry()
    member, stored = entry.member, _typed_of(entry)
    # A change that was begun lapses if another program edits the measurement.
    key = f"edit {digest([*member, stored])}"
    if action() == "revert":
        state().drafts.forget(key)
        return flask.redirect(request.full_path, 303)
    form = Form(_groups(entry), typed_into(key, stored))
    before, after = Form(form.groups, stored).arguments(), form.arguments()
    flags, changes = _changes(before, after)
    asked = command("edit", {"study": member.study, **flags}, [member.name])
    if action() == "save":
        saved = written(asked, lambda: register.edit(db, member.name, member.study, **changes))
        if not (flags and saved.error):
            state().drafts.forget(key)
            return go_to("register.of_study", study=member.study)
        form.refuse(saved.error)
    task: Task | None = Task(None)
    if entry.options is not None:
        task = previewed(key, form, lambda: _files_of(entry))
        if task and task.value:
            form.groups = _groups(entry, task.value.header, task.value.found)
    study = asked_study()
    return show("edit.html", task, form, study=study, entry=entry, commands=[asked] * bool(flags))


def _groups(entry: register.Entry, *known: Any) -> list[Group]:
    labels = Group("Name, date and tags", [fields.STORED_NAME, fields.DATE, fields.TAGS])
    test, *rest = fields.reading_groups(*known)
    return [test, labels, *(rest if entry.options is not None else [fields.LIQUID])]


def _typed_of(entry: register.Entry) -> dict[str, str]:
    (row,) = entry.table.to_dicts()
    options = dict(entry.options or {})
    options["no_repair"] = options.pop("repair", True) is False
    tags = [f"{tag}={value}" for tag, value in row["tags"].items()]
    labels = {"name": entry.member.name, "date": row["date"], "tag": tags}
    return typed_of(_groups(entry), options | labels)


def _files_of(entry: register.Entry) -> tuple[list[MemoryFile], MemoryFile | None]:
    files = [MemoryFile(each.name, each.content) for each in entry.sources]
    return (files[:-1], files[-1]) if entry.has_pressure_file else (files, None)


def _changes(
    before: Mapping[str, Any], after: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The flags of `porekit edit`, and the same as the workflow's arguments."""
    flags = {x: after.get(x, DROP) for x in {**before, **after} if before.get(x) != after.get(x)}
    if flags.get("name") == DROP and "name" not in after:
        del flags["name"]
    if "phase" in flags and "phase" in before and "phase" in after:
        flags["phase"] = [DROP, *after["phase"]]
    if flags.pop("tag", None):
        old, new = (
            [x.split("=")[0].strip() for x in one.get("tag", [])] for one in (before, after)
        )
        flags["tag"] = [line for line in after.get("tag", []) if line not in before.get("tag", [])]
        flags["untag"] = [tag for tag in old if tag not in new]
    flags = {name: value for name, value in flags.items() if value}
    changes = options_of(flags)
    if flags.get("no_repair") == DROP:
        flags["repair"], changes["repair"] = bool(flags.pop("no_repair")), True
    if flags.get("feed_ran_out") == DROP:
        flags["no_feed_ran_out"], changes["feed_ran_out"] = bool(flags.pop("feed_ran_out")), False
    return flags, changes


@routes.get("/measurement/file/<int:number>")
def source(number: int) -> ResponseReturnValue:
    (found,) = _asked_entry().sources[number : number + 1] or flask.abort(404)
    return download(found.name, found.content)


@routes.route("/remove", methods=["GET", "POST"])
def remove() -> ResponseReturnValue:
    db, study, name = state().db, asked_study(), request.args.get("measurement")
    asked = command("remove", {"study": study.name, "measurement": name})
    task = Task(None)
    if action() == "remove":
        task = written(asked, lambda: stores.remove(db, study.name, name))
        if not task.error:
            if study.name in stored_studies():
                return go_to("register.of_study", study=study.name)
            return go_to("simulations.index" if study.kind == "simulation" else "register.search")
    what = looked_up(repr(asked), lambda: stores.to_remove(db, study.name, name))
    return show("remove.html", task, study=study, what=what, commands=[asked])
