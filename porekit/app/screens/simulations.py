"""Simulated studies: the list, the editor of study files, and the progress of a run."""

import dataclasses
import threading
from typing import Any

import flask
from flask import request
from flask.typing import ResponseReturnValue

import porekit
from porekit.app.context import action, command, form_of, go_to, show, state
from porekit.app.forms import Field, Form, Group
from porekit.app.jobs import Job
from porekit.app.results import text_of
from porekit.app.studies import asked_study, stored_studies
from porekit.app.tasks import Task
from porekit.errors import InputError, about, in_a_command
from porekit.formats.files import MemoryFile
from porekit.settings import COUNT
from porekit.store.access.plans import clean_name
from porekit.study.definition.parsing import files
from porekit.workflows.simulated import studies

routes = flask.Blueprint("simulations", __name__)
FILE = "study.toml"
EDITOR = (
    Group("The study file", [Field("text", "Settings", kind="code")]),
    Group(
        "The run",
        [
            Field("study", "Study name"),
            Field("count", "Networks for each design", placeholder="as in the file"),
            Field("replace", "Replace a different study of this name", kind="tick"),
        ],
    ),
)
_starting = threading.Lock()


@routes.get("/simulations")
def index() -> ResponseReturnValue:
    return flask.render_template(
        "simulations.html",
        studies=[study for study in stored_studies().values() if study.kind == "simulation"],
        examples={
            x: text.split("\n")[0].removeprefix("# ") for x, text in files.examples().items()
        },
        edited=state().drafts.keys("study file "),
    )


@routes.route("/simulations/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    """Of an example, of a stored study's file, or of a file that was uploaded."""
    name = request.args.get("example") or request.args.get("study", "")
    key = f"study file {name}"
    if action() == "revert":
        state().drafts.forget(key)
        return flask.redirect(request.full_path, 303) if _original() else go_to("simulations.index")
    form = form_of(key, EDITOR, {"text": _original(), "study": name})
    task = Task(None)
    if action() == "run":
        with in_a_command():
            task.run(lambda: _start(form))
        if not task.error:
            return go_to("simulations.progress", study=task.value)
    return show("editor.html", task, form, name=name)


def _original() -> str:
    if "example" in request.args:
        return files.example_text(request.args["example"])
    study = stored_studies().get(request.args.get("study", ""))
    return (study.text or "") if study else ""


def _start(form: Form) -> str:
    """Refuse what is plainly wrong here, beside its field. Return the study's name."""
    flags: dict[str, Any] = form.arguments()
    text = flags.pop("text", "")
    file = MemoryFile(FILE, text.encode())
    with about("text"):
        is_search = "search" in files.parse(text, FILE)
        studies.load(porekit.Search if is_search else porekit.Study, file)
    with about("study"):
        name = flags["study"] = clean_name(flags.get("study", ""))
    if count := flags.get("count"):
        typed = int(count) if count.isdecimal() and len(count) < 20 else count
        flags["count"] = dataclasses.replace(COUNT, name="--count").clean(typed)
    with _starting:
        if running := [job.study for job in state().jobs.values() if job.is_active]:
            raise InputError(
                f"The study {running[0]!r} is still running, on all the cores. Wait for it, or "
                "cancel it under Simulations."
            )
        asked = command("optimize" if is_search else "run", flags, [FILE])
        state().jobs[name] = Job(state().db, name, file, asked)
    return name


@routes.post("/simulations/run/<example>")
def run_example(example: str) -> ResponseReturnValue:
    form = Form(EDITOR, {"text": files.example_text(example), "study": example})
    return go_to("simulations.progress", study=_start(form))


@routes.route("/simulations/progress", methods=["GET", "POST"])
def progress() -> ResponseReturnValue:
    job = state().jobs.get(request.args.get("study", ""))
    if job is None:
        # The app was started again since.
        return go_to("answers.first", study=asked_study().name)
    if request.method == "POST":
        job.cancel()
        return flask.redirect(request.full_path, 303)
    answer = job.answer and text_of(job.answer, "The designs that were confirmed")
    return flask.render_template("progress.html", job=job, answer=answer, form=Form(EDITOR, {}))


@routes.get("/simulations/file")
def study_file() -> ResponseReturnValue:
    """The file that the command of a run names."""
    job = state().jobs.get(request.args.get("study", "")) or flask.abort(404)
    headers = {"Content-Disposition": f"attachment; filename={FILE}"}
    return flask.Response(job.file.content, mimetype="application/toml", headers=headers)
