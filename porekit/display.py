"""How objects show themselves in a notebook and at a prompt."""

from importlib import import_module
from typing import Any


class Displayed:
    """A notebook shows this as a short summary or plot."""

    def _repr_html_(self) -> str:
        # `report` lies above every class that it shows, so it is looked up only when it is needed.
        return str(import_module("porekit.report.notebook").html_of(self))


class Summarised(Displayed):
    """An answer with a `summary` and `notes`, which are what it prints."""

    def __str__(self: Any) -> str:
        notes = (*self.notes, *getattr(self, "assumptions", ()))
        return "\n".join([self.summary, *(f"- {note}" for note in notes)])


def short_repr(owner: Any, size: str = "") -> str:
    """For an object of arrays: how long they are, and their names."""
    names = [name for name, value in vars(owner).items() if value is not None]
    size = size or f"{len(owner.time):,} times"
    return f"<{type(owner).__name__} of {size}: {', '.join(names)}>"
