"""What a folder holds, and whether that is all it should hold after a command was cut short."""

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass

import duckdb
from trials.scenes import STORE

# A row belongs to the first of these that its table has.
IDS = ("run_id", "network_id", "measurement_id", "fit_id")
# What a study is meant to hold is written ahead of its work.
PLANS = ("_studies", "_plans")
SCHEMA = """SELECT table_name, list(column_name ORDER BY column_index)
        FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid) GROUP BY ALL
    UNION ALL SELECT view_name, NULL FROM duckdb_views() WHERE NOT internal"""


@dataclass(frozen=True)
class Holdings:
    # By (study, id), the number and hash of the rows in each table. Either may be None.
    parts: dict
    plans: dict
    # The names of the tables and views.
    schema: frozenset
    # A hash of each of the output's files.
    files: dict


def census(table, columns):
    study, owner = "study" if "study" in columns else "NULL", "NULL"
    if "network_key" in columns and "network_id" not in columns:
        table, owner = f"{table} LEFT JOIN _networks n USING (network_key)", "n.network_id"
    owner = next((name for name in IDS if name in columns), owner)
    name = table.split()[0]
    values = ", ".join(f'{name}."{column}"' for column in columns if column != "network_key")
    counts = f"count(*), sum(hash({values}))"
    return f"SELECT '{name}', {study}, {owner}, {counts} FROM {table} GROUP BY ALL"


def hashes(paths):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def holdings(scene, folder):
    """Read without porekit, and from the tables, since views could hide rows that lost a part."""
    parts, plans, schema, files = defaultdict(dict), defaultdict(dict), {}, {}
    if (folder / STORE).exists():
        with duckdb.connect(folder / STORE, read_only=True, config={"threads": 1}) as store:
            schema = dict(store.execute(SCHEMA).fetchall())
            query = " UNION ALL ".join(census(*x) for x in schema.items() if x[1])
            for table, study, owner, *rows in store.execute(query).fetchall():
                (plans if table in PLANS else parts)[study, owner][table] = rows
    if scene.output and (output := folder / scene.output).exists():
        files = hashes(output.iterdir() if output.is_dir() else [output])
    return Holdings(dict(parts), dict(plans), frozenset(schema), files)


def reported(said):
    """The count that the lines of progress call stored. Each round of a search counts anew."""
    total = last = 0
    for stored, of in re.findall(r"(\d+) of (\d+) stored", said):
        total, last = (total + int(of), 0) if stored == of else (total, int(stored))
    return total + last


def gained(table, before, now):
    return sum(table in rows for key, rows in now.parts.items() if key not in before.parts)


def check(scene, before, now, after, said):
    """`after` is what the command leaves when nothing disturbs it."""
    assert now.files in (before.files, after.files), "a file is half written"
    assert now.schema in (before.schema, after.schema), "the schema is half made"
    if not scene.counts:
        assert now in (before, after), "a write is half done"
    for key, rows in now.parts.items():
        assert rows in (before.parts.get(key), after.parts.get(key)), f"{key} is not whole"
        shared = None, key[1]
        assert shared in now.parts or shared not in after.parts, f"{key} lacks its rows"
    lost = before.parts.keys() - now.parts.keys()
    assert not lost & after.parts.keys(), "what was stored before is lost"
    if lost and scene.counts:
        assert gained(scene.counts, before, now), "a study is gone, with nothing in its place"
    if re.search(scene.done, said, re.MULTILINE):
        assert now == after, "what was reported as done is lost"
    if scene.counts:
        assert gained(scene.counts, before, now) >= reported(said), "reported progress is lost"
