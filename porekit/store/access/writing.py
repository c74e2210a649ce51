"""Adding a batch to the store, whole or not at all. What is there already is left alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import sqlalchemy as sa

from porekit.errors import StoreError
from porekit.store import tables
from porekit.store.access import rows
from porekit.store.access.rows import Row, among
from porekit.store.file.connection import driver
from porekit.store.records.batch import EncodedNetwork, EncodedRun, WriteBatch
from porekit.store.records.raw_rows import RawRows
from porekit.store.records.regeneration import hash_mismatch
from porekit.store.tables import NETWORKS, REGISTRY

# The allocator reuses arrays of this length. Longer ones each need new pages from the system.
ROWS_AT_ONCE = 400_000


def write_batch(connection: sa.Connection, study: str, batch: WriteBatch) -> int:
    """Returns how many of its networks were new to the store, or gained their pores."""
    # More threads would take the workers' cores, double the work and pack the rows less tightly.
    driver(connection).execute("SET threads = 1")
    for (table, column, _), value in batch.samples.items():
        rows.require_storable(REGISTRY[table].table, column, value)
    networks, filled = write_networks(connection, batch.networks)
    runs = _write_runs(connection, batch.runs)
    own = {"study": study}
    members = [own | member for member in batch.members]
    links = [
        own | {"run_id": x.run_id, "target_retention": x.target_retention} for x in batch.links
    ]
    results = [
        own | {"run_id": link.run_id, "stop_rule": rule}
        for link in batch.links
        for rule in link.stop_rules
    ]
    _require(connection, NETWORKS.c.network_id, {row["network_id"] for row in members} - networks)
    _require(connection, tables.RUNS.c.run_id, {link.run_id for link in batch.links} - runs)
    rows.insert(connection, tables.STUDIES, [own])
    _link(connection, tables.STUDY_NETWORKS, members, "network_id", networks)
    _link(connection, tables.STUDY_RUNS, links, "run_id", runs)
    _link(connection, tables.STUDY_RESULTS, results, "run_id", runs)
    _write_failures(connection, study, batch)
    return len(networks) + filled


def _link(
    connection: sa.Connection, table: sa.Table, given: list[Row], column: str, new: set[str]
) -> None:
    """Link rows to the study. Those with `new` ids need no check for duplicates."""
    rows.insert(connection, table, [row for row in given if row[column] in new], all_new=True)
    rows.insert(connection, table, [row for row in given if row[column] not in new])


def _stored(connection: sa.Connection, column: sa.Column[str], ids: Iterable[str]) -> set[str]:
    return set(connection.scalars(sa.select(column).where(among(column, ids))))


def _require(connection: sa.Connection, column: sa.Column[str], wanted: set[str]) -> None:
    if wanted and wanted - _stored(connection, column, wanted):
        raise StoreError(
            "Another command has just removed networks or runs that this work builds on. Start "
            "it again."
        )


def _write_failures(connection: sa.Connection, study: str, batch: WriteBatch) -> None:
    table = tables.FAILURES
    if connection.scalar(sa.select(sa.func.count()).where(table.c.study == study)):
        made = among(table.c.network_id, (member["network_id"] for member in batch.members))
        simulated = among(table.c.run_id, (link.run_id for link in batch.links))
        is_resolved = (made & table.c.run_id.is_(None)) | simulated
        connection.execute(table.delete().where(table.c.study == study, is_resolved))
    rows.insert(connection, table, [{"study": study} | failure for failure in batch.failures])


def delete_resolved_failures(connection: sa.Connection) -> None:
    """Work that failed in one store may have succeeded in another."""
    table = tables.FAILURES
    ran = sa.exists().where(rows.agree(tables.STUDY_RUNS, table, ("study", "run_id")))
    made = sa.exists().where(rows.agree(tables.STUDY_NETWORKS, table, ("study", "network_id")))
    connection.execute(table.delete().where(ran | (table.c.run_id.is_(None) & made)))


def next_network_key(connection: sa.Connection) -> int:
    return (connection.scalar(sa.select(sa.func.max(NETWORKS.c.network_key))) or 0) + 1


def mark_pores_stored(connection: sa.Connection, network_ids: Sequence[str]) -> None:
    """These networks were stored without their pores, and have them now."""
    if network_ids:
        gained = among(NETWORKS.c.network_id, network_ids)
        connection.execute(NETWORKS.update().where(gained).values(without_pores=None))


def write_networks(connection: sa.Connection, given: list[EncodedNetwork]) -> tuple[set[str], int]:
    """Returns the ids of the new ones, and how many stored ones gained their pores."""
    if not given:
        return set(), 0
    new, filled = {network.id: network for network in given}, {}
    if held := _stored(connection, NETWORKS.c.network_id, new):
        bare = sa.select(NETWORKS.c.network_id, NETWORKS.c.network_key, NETWORKS.c.content_hash)
        bare = bare.where(NETWORKS.c.without_pores, among(NETWORKS.c.network_id, held))
        for network_id, key, stored_hash in connection.execute(bare).all():
            if new[network_id].parts:
                if new[network_id].content_hash != stored_hash:
                    raise hash_mismatch(network_id)
                filled[key] = new[network_id]
        new = {network_id: network for network_id, network in new.items() if network_id not in held}
    keyed = dict(enumerate(new.values(), next_network_key(connection)))
    summaries = [f'{{"network_key":{key},{network.row[1:]}' for key, network in keyed.items()]
    rows.insert_texts(connection, NETWORKS, summaries, all_new=True)
    mark_pores_stored(connection, [network.id for network in filled.values()])
    _write_parts(connection, dict(sorted(filled.items())) | keyed)
    return set(new), len(filled)


def _write_parts(connection: sa.Connection, networks: dict[int, EncodedNetwork]) -> None:
    # Networks differ in which tables, and which of their columns, they need.
    alike: dict[tuple[str, object, int], dict[int, RawRows]] = defaultdict(dict)
    rows_so_far = Counter[str]()
    for key, network in networks.items():
        for name, part in network.parts.items():
            alike[name, part.layout, rows_so_far[name] // ROWS_AT_ONCE][key] = part
            rows_so_far[name] += part.size
    for (name, *_), parts in alike.items():
        table, sizes = REGISTRY[name].table, [part.size for part in parts.values()]
        places = {
            "network_key": np.repeat(np.array(list(parts), np.int32), sizes),
            table.c[1].name: np.concatenate([np.arange(size, dtype=np.int32) for size in sizes]),
        }
        rows.insert_raw(connection, table, list(parts.values()), all_new=True, more=places)


def _write_runs(connection: sa.Connection, given: list[EncodedRun]) -> set[str]:
    """Returns the ids of the new ones."""
    if not given:
        return set()
    distinct = {run.id: run for run in given}
    stored = _stored(connection, tables.RUNS.c.run_id, distinct)
    # A run that is stored may come again with more: a new stop rule, or other saved times.
    for all_new in (True, False):
        texts: dict[str, list[str]] = defaultdict(list)
        arrays: dict[tuple[str, object], list[RawRows]] = defaultdict(list)
        for run in distinct.values():
            if (run.id not in stored) == all_new:
                for name, own in run.rows.items():
                    texts[name] += own
                for name, parts in run.arrays.items():
                    for part in parts:
                        arrays[name, part.layout].append(part)
        for name, own in texts.items():
            rows.insert_texts(connection, REGISTRY[name].table, own, all_new)
        for (name, _), parts in arrays.items():
            rows.insert_raw(connection, REGISTRY[name].table, parts, all_new)
    _write_runs(connection, [run for run in given if run is not distinct[run.id]])
    return distinct.keys() - stored
