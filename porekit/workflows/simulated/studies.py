"""Making the networks and runs of a study or a search.

`execution` holds `workers`, `scheduler`, `progress` and, for a file, `replace`, as in `Study.run`.
"""

import dataclasses
from pathlib import Path
from typing import Any

import porekit
from porekit.errors import InputError
from porekit.formats.files import PathOrStream, as_file, read_text
from porekit.store.queries import own_sql
from porekit.study.definition.parsing.files import LARGEST_FILE
from porekit.workflows.notes import workflow
from porekit.workflows.simulated.stored_runs import simulate_again


@workflow
def generate(db: Path | None, settings: dict[str, Any], **execution: Any) -> "porekit.Outcome":
    """`settings` are the arguments of a `Study`."""
    return porekit.Study(**settings).generate(db, **execution)


@workflow
def simulate(db: Path | None, settings: dict[str, Any], **execution: Any) -> "porekit.Outcome":
    return porekit.Study(**settings).simulate(db, **execution)


@workflow
def run(
    db: Path | None,
    file: PathOrStream | None,
    example: str | None = None,
    changes: dict[str, Any] | None = None,
    **execution: Any,
) -> tuple[str, "porekit.Outcome"]:
    """The study's name, and what was stored. `changes` replace settings such as `count`."""
    study = dataclasses.replace(load(porekit.Study, file, example), **changes or {})
    return study.name, study.run(db, **execution)


@workflow
def optimize(
    db: Path | None,
    file: PathOrStream | None,
    example: str | None = None,
    changes: dict[str, Any] | None = None,
    **execution: Any,
) -> tuple[str, "porekit.Table", int]:
    """The search's name, its answer, and the number of networks and runs that failed."""
    search = load(porekit.Search, file, example)
    baseline = dataclasses.replace(search.baseline, **changes or {})
    answer = dataclasses.replace(search, baseline=baseline).run(db, **execution)
    query = "SELECT count(*) FROM failures WHERE study IN ($1, $1 || '-confirmed')"
    return baseline.name, answer, own_sql(porekit.Store(db), query, [baseline.name])[0][0]


@workflow
def draw_search(db: Path | None, name: str, answer: "porekit.Table", path: Path) -> None:
    """After a search by gradients, its first network before and after; else the trade-off."""
    query = """SELECT b.run_id, d.run_id FROM runs d JOIN networks n USING (network_id)
        JOIN runs b ON b.conditions_id = d.conditions_id AND (b.network_id = n.origin_id OR (
            b.study = d.study AND b.replicate = d.replicate AND b.radius_rule IS NULL))
        WHERE d.study = $1 || '-confirmed' AND (n.origin_id IS NOT NULL OR $2)
            AND b.run_id <> d.run_id
        ORDER BY d.replicate, d.name LIMIT 1"""
    store = porekit.Store(db)
    for pair in own_sql(store, query, [name, "radius_rule" in answer.columns]):
        baseline, designed = (simulate_again(store, run_id)[0] for run_id in pair)
        porekit.draw_redesign(baseline, designed, path)
        return
    porekit.draw_trade_off(answer, path)


def load(kind: Any, file: PathOrStream | None, example: str | None = None) -> Any:
    """A `Study` or `Search`, from a file or from the bundled example of this name."""
    if (file is None) == (example is None):
        raise InputError("Give either a file or --example NAME. `porekit example` lists the names.")
    if file is None:
        return kind.example(example)
    if isinstance(source := as_file(file), Path):
        return kind.from_file(source)
    if len(source.content) > LARGEST_FILE:
        raise InputError(f"{source} is too large to be a study file.")
    return kind._from_text(read_text(source), source.name, source.stem)
