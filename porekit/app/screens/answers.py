"""A study's answers: its area, forecast, fit, trends or report."""

from collections.abc import Callable, Mapping
from typing import Any

import flask
from flask import request
from flask.typing import ResponseReturnValue

from porekit.app.context import command, computed, form_of, go_to, show, state, typed_into
from porekit.app.forms import Form
from porekit.app.questions import QUESTIONS, Question
from porekit.app.screens.pages import page
from porekit.app.studies import asked_study
from porekit.report.pages.view_page import view_page
from porekit.workflows.listing import ListedStudy
from porekit.workflows.simulated import viewing

routes = flask.Blueprint("answers", __name__)
routes.app_context_processor(lambda: {"questions": QUESTIONS})
LAST_BATCH = "last batch"


@routes.get("/study")
def first() -> ResponseReturnValue:
    study = asked_study()
    return go_to("answers.answer", name=next(iter(QUESTIONS[study.kind])), study=study.name)


@routes.route("/study/<name>", methods=["GET", "POST"])
def answer(name: str) -> ResponseReturnValue:
    study, question, form = _asked(name)
    ask = _asking(study, question, form)
    asked = command(question.command, {"study": study.name, **form.arguments()})
    task = computed(study.name, asked, lambda: question.result(ask()), study.revision)
    return show("answer.html", task, form, study=study, tab=name, commands=[asked])


@routes.get("/study/<name>/page")
def whole_page(name: str) -> ResponseReturnValue:
    study, question, form = _asked(name)
    ask, flags = _asking(study, question, form), {**form.arguments(), "html": f"{name}.html"}
    asked = command(question.command, {"study": study.name, **flags})
    return page(study.name, asked, lambda: question.page(ask()), study.revision)


def _asking(study: ListedStudy, question: Question, form: Form) -> Callable[[], Any]:
    """The call of the workflow. A fit that has been sized is kept for the next batch."""
    db, fits, given = state().db, state().fits, form.arguments()
    if question.command != "size" or study.kind == "simulation":
        return lambda: question.workflow(db, study.name, **given).value

    def size() -> Any:
        key = study.name, study.revision
        made = question.workflow(db, study.name, loaded=fits.get(key), **given).value
        fits.clear()
        fits[key] = made.fit
        return made

    return size


@routes.get("/view")
def view() -> ResponseReturnValue:
    db, study = state().db, asked_study()

    def write() -> str:
        shown = viewing.view(db, study.name, stored_only=True).value
        return view_page(shown.subject, start=shown.start, made_by=shown.made_by)

    return page(
        study.name, command("view", {"html": "view.html"}, [study.name]), write, study.revision
    )


def _asked(name: str) -> tuple[ListedStudy, Question, Form]:
    key = f"{name} {request.args.get('study')}"
    # What was typed is kept even if the store is too busy to say what kind of study this is.
    typed_into(key)
    study = asked_study()
    question = QUESTIONS[study.kind].get(name) or flask.abort(404)
    form = form_of(key, question.groups, with_last_batch(question.defaults))
    keep_batch(form)
    return study, question, form


def with_last_batch(defaults: Mapping[str, str]) -> dict[str, str]:
    """A form that is opened for the first time starts with the batch that was last typed."""
    last = state().drafts.typed(LAST_BATCH) if "batch_volume" in defaults else None
    return {**defaults, **(last or {})}


def keep_batch(form: Form) -> None:
    if request.method == "POST" and form.text("batch_volume") and form.text("batch_time"):
        batch = {name: text for name, text in form.typed.items() if name.startswith("batch_")}
        state().drafts.keep(LAST_BATCH, batch)
