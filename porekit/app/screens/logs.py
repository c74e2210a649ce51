"""Adding logs: an upload is a draft, with a preview and a form, until it is saved in a study."""

from collections.abc import Mapping
from typing import Any

import flask
from flask import request
from flask.typing import ResponseReturnValue

from porekit.app.commands import Command
from porekit.app.context import action, command, go_to, show, state, typed_into, written
from porekit.app.drafts import Upload
from porekit.app.fields.logs import other_files, reading_groups, saving_groups
from porekit.app.forms import Form, Group, typed_of
from porekit.app.reading import (
    options_of,
    previewed,
    remember_choices,
    remembered_choices,
    roles_in,
)
from porekit.app.studies import known_studies
from porekit.errors import about
from porekit.formats.files import MemoryFile, read_text
from porekit.measuring.examples.listing import EXAMPLE_LOGS, ExampleLog
from porekit.measuring.provenance import plain_name
from porekit.report.measured import measurements_text
from porekit.store.access.plans import clean_name
from porekit.study.definition.parsing.files import LARGEST_FILE
from porekit.workflows.measured import measurements

routes = flask.Blueprint("logs", __name__)
routes.add_app_template_global(roles_in)
routes.add_app_template_global(measurements_text)


def uploaded() -> list[MemoryFile]:
    sent = [file for file in request.files.getlist("files") if file.filename]
    return [MemoryFile(plain_name(str(file.filename)), file.read()) for file in sent]


def sample_file(name: str, example: ExampleLog) -> MemoryFile:
    return MemoryFile(f"{name}.csv", "".join(f"{line}\n" for line in example.lines()).encode())


@routes.post("/logs")
def upload() -> ResponseReturnValue:
    screens = []
    for file in uploaded():
        if file.name.lower().endswith(".toml") and len(file.content) <= LARGEST_FILE:
            typed = {"text": read_text(file), "study": file.stem}
            state().drafts.keep(f"study file {file.name}", typed)
            screens.append(go_to("simulations.edit", study=file.name))
        else:
            screens.append(go_to("logs.draft", id=state().drafts.add(file)))
    return screens[0] if screens else go_to("home.start")


@routes.post("/samples/<name>")
def sample(name: str) -> ResponseReturnValue:
    example = EXAMPLE_LOGS.get(name) or flask.abort(404)
    return start_draft(sample_file(name, example), typed_of(reading_groups(), example.options))


def start_draft(file: MemoryFile, typed: Mapping[str, str]) -> ResponseReturnValue:
    id = state().drafts.add(file)
    state().drafts.keep(f"log {id}", {**typed, "study": file.stem})
    return go_to("logs.draft", id=id)


@routes.route("/logs/<id>", methods=["GET", "POST"])
def draft(id: str) -> ResponseReturnValue:
    drafts = state().drafts
    upload = drafts.upload(id)
    if upload is None or upload.study is not None:
        return flask.render_template("closed.html", upload=upload)
    if action() == "discard":
        drafts.close(id)
        return _next_screen(None)
    typed = typed_into(f"log {id}") or _first_choices(upload)
    others = {each.id: each.name for each in drafts.unsaved() if each.id != id}
    form = Form(_groups(others), typed)
    flags = form.arguments()
    ids = [id, *(each for each in flags.pop("others", []) if each in others)]
    table = flags["pressure_file"] if flags.get("pressure_file") in others else None
    flags["pressure_file"] = table and others[table]
    asked = command("measure", flags, [upload.name, *(others[each] for each in ids[1:])])

    def files() -> tuple[list[MemoryFile], MemoryFile | None]:
        return [drafts.file(each) for each in ids], drafts.file(table) if table else None

    if action() == "save" and (study := _save(asked, form, *files())):
        for each in (*ids, *([table] if table else [])):
            drafts.close(each, study)
        return _next_screen(study)
    task = previewed(f"log {id}", form, files, (*ids, table))
    if task and task.value:
        form.groups = _groups(others, task.value.header, task.value.found)
    joined = known_studies().get(form.text("study").strip())
    return show("draft.html", task, form, upload=upload, joined=joined, commands=[asked])


@routes.get("/logs/<id>/file")
def draft_file(id: str) -> ResponseReturnValue:
    file = state().drafts.file(id)
    return download(file.name, file.content)


def download(name: str, content: bytes) -> ResponseReturnValue:
    stream = MemoryFile(name, content).open("rb")
    return flask.send_file(stream, "application/octet-stream", True, plain_name(name))


def _groups(others: Mapping[str, str], *known: Any) -> list[Group]:
    test, *rest = reading_groups(*known)
    saving = saving_groups([x.name for x in known_studies().values() if x.kind != "simulation"])
    return [test, *saving, *rest, *([other_files(others)] if others else [])]


def _first_choices(upload: Upload) -> dict[str, str]:
    file = state().drafts.file(upload.id)
    return remembered_choices(file) | {"study": file.stem}


def _save(asked: Command, form: Form, logs: list[MemoryFile], table: MemoryFile | None) -> str:
    """The study's name; or nothing, with the refusal in the form."""
    db, flags = state().db, form.arguments()

    def work() -> str:
        with about("study"):
            study = clean_name(flags.get("study", ""))
        measurements.measure(db, study, logs, "replace" in flags, **options_of(flags, table))
        return study

    task = written(asked, work)
    if task.error:
        form.refuse(task.error)
        return ""
    remember_choices(logs[0], form.typed)
    return str(task.value)


def _next_screen(saved_in: str | None) -> ResponseReturnValue:
    """A study's answer names the drafts that are left."""
    if saved_in is not None:
        return go_to("answers.first", study=saved_in)
    left = state().drafts.unsaved()
    return go_to("logs.draft", id=left[0].id) if left else go_to("home.start")
