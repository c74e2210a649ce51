"""MkDocs hooks: the README is the site's first page, and the reference lists every public name."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import porekit
from porekit.model.mechanisms import Flow, LayerInterval, Pores

README = Path(__file__).parents[2] / "README.md"
NAMES_GO_HERE = "<!-- every public name -->"
# A name stands under the first heading whose modules its own module starts with.
HEADINGS = {
    "Plug-ins": ("model.mechanisms", "numerics"),
    "Networks": ("network", "formats", "model.clean_filter", "report.description"),
    "Filters and feeds": ("model",),
    "Simulating": ("simulation",),
    "Measurements and fits": ("fitting",),
    "Studies and stores": ("study", "store"),
    "Reports, figures and pages": ("report",),
    "Errors": ("errors",),
}
TOLD_TO_PLUGINS = (Pores, Flow, LayerInterval)


def on_files(files: Files, config: Any) -> Files:
    text = README.read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace("](../README.md", "](index.md")
    return markdown.replace(NAMES_GO_HERE, _reference()) if NAMES_GO_HERE in markdown else markdown


def _reference() -> str:
    entries: dict[str, list[str]] = {heading: [] for heading in HEADINGS}
    for name in sorted(porekit.__all__, key=str.lower):
        home = getattr(porekit, name).__module__.removeprefix("porekit.")
        heading = next(heading for heading, starts in HEADINGS.items() if home.startswith(starts))
        entries[heading].append(f"::: porekit.{name}\n")
    entries["Plug-ins"] = entries.pop("Plug-ins")
    entries["What a plug-in is told"] = [
        f"::: {told.__module__}.{told.__name__}\n" for told in TOLD_TO_PLUGINS
    ]
    return "\n".join(f"## {heading}\n\n" + "\n".join(each) for heading, each in entries.items())
