"""The commands that query and tend a store."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import porekit
from porekit.cli import options, printing, terminal
from porekit.cli.options import Format, argument, option
from porekit.errors import InputError


def sql(
    query: Annotated[str, argument("One SELECT.", "QUERY")],
    db: options.Db = None,
    format: options.Output = Format.table,
    parquet: Annotated[Path | None, option("Write the rows here, and print none.", "FILE")] = None,
) -> None:
    """Query the store. The query cannot change it, or touch other files."""
    if parquet is None:
        printing.print_data(porekit.Store(db).sql(query), format)
        return
    if format is not Format.table:
        raise InputError(f"--parquet prints nothing, so it cannot go with --format {format}.")
    from porekit.store.parquet import write_parquet

    terminal.say(f"Wrote {write_parquet(porekit.Store(db), query, parquet):,} rows to {parquet}.")


def studies(db: options.Db = None, format: options.Output = Format.table) -> None:
    """List the studies."""
    counts = "study, network_count, run_count, result_count, failure_count"
    columns = counts if format is Format.table else "* EXCLUDE (file_text)"
    measured = "SELECT 1 FROM studies WHERE measurement_count > 0"
    store = porekit.Store(db)
    if format is Format.table and store._own_sql(measured):
        columns += ", measurement_count"
    printing.print_data(store._own_sql(f"SELECT {columns} FROM studies ORDER BY study"), format)


def networks(
    study: options.StudyName = "default",
    db: options.Db = None,
    format: options.Output = Format.table,
    fill: Annotated[
        bool, option("First add the porometry that they lack.", None, "--fill-porometry")
    ] = False,
) -> None:
    """List a study's networks."""
    from porekit.network.design import Design
    from porekit.settings import settings_of
    from porekit.store.queries import own_sql

    store = _store_with(db, study)
    if fill:
        count = store.fill_porometry(study)
        terminal.say(f"Added the porometry of {count:,} network{'' if count == 1 else 's'}.")
    settings = list(settings_of(Design))
    own = """FROM networks JOIN study_networks USING (network_id) LEFT JOIN (
            SELECT study, network_id, list(DISTINCT layer ORDER BY layer) AS layer
            FROM run_layers GROUP BY ALL
        ) USING (study, network_id) WHERE study = ?"""
    columns = "networks.*"
    if format is Format.table:
        counts = ", ".join(
            f"count(DISTINCT {name})" for name in ("name", *settings, "seed", "replicate")
        )
        query = f"SELECT count(DISTINCT layer), {counts} {own}"
        layers, names, *distinct, seeds, replicates = own_sql(store, query, [study])[0]
        shown = ["layer"] * (layers > 1) + ["name"] * (names > 0)
        shown += [name for name, count in zip(settings, distinct, strict=True) if count > 1]
        shown += ["seed"] * (seeds > 1) + ["replicate"] * (replicates > 0)
        sizes = ["pore_count AS pores", "round(initial_porosity, 4) AS initial_porosity"]
        columns = ", ".join(["network_id[:8] AS id", *shown, *sizes])
    order = ", ".join(f"networks.{name}" for name in ("name", *settings, "seed", "replicate"))
    query = f"SELECT {columns} {own} ORDER BY layer, {order}"
    printing.print_data(own_sql(store, query, [study]), format)


def merge(
    other: Annotated[Path, argument("The store to bring in.", "FILE")],
    study: Annotated[list[str] | None, option("Only this study. Repeatable.", "NAME")] = None,
    prefix: Annotated[str, option("Put this before the names of its studies.", "TEXT")] = "",
    db: options.Db = None,
) -> None:
    """Bring in another store, without duplicates."""
    store = porekit.Store(db)
    names = store.merge(other, study or (), prefix)
    terminal.say(f"Merged {', '.join(map(repr, names)) or 'no studies'} into {store.path}.")


def remove(
    study: Annotated[str, option("The study to delete.", "NAME")],
    yes: Annotated[bool, option("Do not ask.", None, "--yes")] = False,
    db: options.Db = None,
) -> None:
    """Delete a study and free its disk space. What others use stays."""
    store = _store_with(db, study)
    if not yes:
        terminal.say(f"Delete the study {study!r} from {store.path}? [y/N]")
        answer = sys.stdin.readline()
        if not answer:
            raise InputError("Nothing was removed, as nobody answered. Give --yes to remove it.")
        if answer.strip().lower() not in ("y", "yes"):
            terminal.say("Nothing was removed.")
            raise typer.Exit(1)
    before = store.path.stat().st_size
    store.remove(study)
    freed = max(before - store.path.stat().st_size, 0)
    terminal.say(f"Removed {study!r}, which freed {freed / 1e6:,.0f} MB.")


def _store_with(db: Path | None, study: str) -> "porekit.Store":
    from porekit.store.queries import check_study

    store = porekit.Store(db)
    check_study(store, study)
    return store
