"""The store: one DuckDB file with every network, trajectory and result."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import sqlalchemy as sa

from porekit.errors import InputError, remark, worded
from porekit.measuring.records import AnyFit
from porekit.store.file import creation, schema, upgrading
from porekit.store.file.connection import connect, driver, require_intact
from porekit.store.sql.sandbox import select
from porekit.table import Table

# The methods import what needs Numba themselves, so that a plain query starts without it.
if TYPE_CHECKING:
    from porekit.measuring.measurement import Measurement
    from porekit.measuring.tags import Tags
    from porekit.model.layer import Layer
    from porekit.network.network import Network
    from porekit.simulation.conditions import Conditions
    from porekit.simulation.experiment import Experiment
    from porekit.simulation.results import Run

DEFAULT_PATH, DEFAULT_STUDY = "porekit.duckdb", "default"
StorePath = str | os.PathLike[str]


class Store:
    """One DuckDB file of studies, with their networks, runs and results.

    The file is made by the first write, and is locked only during a call. A store of an earlier
    release is upgraded when it is first used, in a temporary copy if it cannot be written.

    Args:
        path: The file. Unless given, the environment variable POREKIT_DB, else porekit.duckdb.

    Example:
        >>> store = porekit.Store("demo.duckdb")
        >>> store.add(porekit.simulate(porekit.generate()), study="demo")
        >>> store.sql("select study, stop_rule from results").rows
        [('demo', 'extinction')]
    """

    def __init__(self, path: StorePath | None = None) -> None:
        if path is None:
            path = os.environ.get("POREKIT_DB") or DEFAULT_PATH
        self.path = Path(path).expanduser().resolve()
        self._is_intact = False
        if not creation.is_absent(self.path):
            with connect(self.path, write=False) as connection:
                schema.revision_of(connection, self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Nothing is held open between calls, so there is nothing to close."""

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def add(self, item: "Network | Run | Measurement | AnyFit", study: str = DEFAULT_STUDY) -> None:
        """Keep a network, a run with its networks, a measurement, or a fit with its measurements.

        What the store has already is not added again. A run's scale becomes the study's.

        Args:
            item: A `Network`, `Run`, `Measurement` or `Fit`.
            study: The name of the study that it joins.
        """
        from porekit.measuring.measurement import Measurement

        if not isinstance(item, Measurement | AnyFit):
            add_items(self, [item], study)
            return
        from porekit.measuring.storing import record_of
        from porekit.store.access.measurements import write_record
        from porekit.store.access.plans import clean_name

        study = clean_name(study)
        record = record_of(item) if isinstance(item, Measurement) else item._record()
        with writing(self) as connection:
            write_record(connection, study, record)

    def network(self, name_or_id: str) -> "Network":
        """The stored network with this name, or whose id starts so.

        One that was stored without its pores is made again, and refused if it comes out different.

        Args:
            name_or_id: A network's name, its id, or the start of that.
        """
        from porekit.store.access.reading import find_network, read_networks
        from porekit.store.records.records import network_from

        with reading(self) as connection:
            network_id = find_network(connection, name_or_id)
            record = read_networks(connection, [network_id])[network_id]
        return network_from(record)

    def conditions(self, run_id: str) -> "Conditions | Experiment":
        """The `Conditions`, with stop rules, or the `Experiment` of the run whose id starts so.

        Args:
            run_id: A run's id, or its start.
        """
        from porekit.store.access.reading import read_conditions

        with reading(self) as connection:
            return read_conditions(connection, run_id)

    def layers(self, run_id: str) -> "tuple[Layer, ...]":
        """The filter of the stored experiment whose run id starts so, upstream first.

        Args:
            run_id: A run's id, or its start.
        """
        from porekit.store.access.reading import read_layers

        with reading(self) as connection:
            return read_layers(connection, run_id)

    def sql(self, query: str, parameters: Sequence[Any] = ()) -> Table:
        """Run one SELECT, with `?` for each parameter. It cannot write, or touch other files.

        Args:
            query: In DuckDB's SQL.
            parameters: A value for each `?`, in order.
        """
        return select(self.path, query, parameters)

    def merge(
        self, other: "Store | StorePath", studies: Sequence[str] = (), prefix: str = ""
    ) -> list[str]:
        """Bring in another store's studies, without duplicates, and return their names here.

        Args:
            other: The store or its path. It is not changed.
            studies: The names of the studies to bring in. Unless given, all.
            prefix: Put before each name. A different study of the same name needs one.
        """
        from porekit.store.access.plans import clean_name, require_study, study_names
        from porekit.store.merging import merge_studies

        other = as_store(other)
        with connect(other.path, write=False) as connection:
            require_intact(driver(connection), other.path, "store", thorough=True)
            names = [studies] if isinstance(studies, str) else list(dict.fromkeys(studies))
            names = names or study_names(connection)
            for name in names:
                require_study(connection, name)
                clean_name(prefix + name)
            is_current = schema.is_current(connection, other.path)
        if self.path.exists() and self.path.samefile(other.path):
            raise InputError(
                f"{self.path} cannot be merged into itself. Name another"
                f"{worded(' store', ' with --db')}."
            )
        try:
            source = other.path if is_current else upgrading.upgraded_copy(other.path)
            with writing(self, source) as connection:
                merge_studies(connection, names, prefix)
        finally:
            upgrading.discard_copy(other.path)
        return [prefix + name for name in names]

    def fill_porometry(self, study: str = DEFAULT_STUDY) -> int:
        """Add the porometry of a study's networks that lack it, and return how many they were.

        Those are the networks of an earlier release, and very large ones.

        Args:
            study: The study's name.
        """
        from porekit.store.access import filling
        from porekit.store.access.reading import read_networks

        with reading(self) as connection:
            chunks = filling.unmeasured(connection, study)
        count = 0
        for network_ids in chunks:
            with reading(self) as connection:
                records = read_networks(connection, network_ids)
            if measured := filling.measure(records):
                with writing(self) as connection:
                    filling.write_porometry(connection, measured)
            count += len(measured)
        return count

    def measurements(
        self,
        text: str = "",
        study: str | None = None,
        tag: "Tags" = None,
        date: object = None,
        since: object = None,
        until: object = None,
    ) -> Table:
        """The measurements of all studies that meet every condition given.

        The columns are those of the view `measurements`, with `tags` as a dict and the `files`.

        Args:
            text: Words that must each occur in the name, study, tags or files, in any case.
            study: A study's name.
            tag: Such as `{"lot": 42}`, or a list such as `["lot=42", "lot=43", "membrane"]`. Each
                tag must have one of its values, or any if none is given.
            date: A year, month or day, such as "2026-03".
            since, until: The first and the last year, month or day.
        """
        from porekit.store.listing import search_measurements

        with reading(self) as connection:
            return search_measurements(connection, text, study, tag, date, since, until)

    def remove(self, study: str, measurement: str | None = None) -> None:
        """Delete a study and whatever no other study uses, and give the disk space back.

        Args:
            study: The study's name.
            measurement: Delete only this one, by its name or the start of its id. A study that
                has nothing else goes with it.
        """
        from porekit.store.access.plans import require_study
        from porekit.store.listing import find_measurement
        from porekit.store.removal import holds_only, rebuild

        with reading(self) as connection:
            require_study(connection, study)
        with writing(self) as connection:
            only = None
            if measurement is not None:
                only = find_measurement(connection, measurement, study).id
            if only and holds_only(connection, study, only):
                remark(f"The study {study!r} has nothing else, so it goes too.")
                only = None
            rebuild(connection, self.path, study, only)


def as_store(store: Store | StorePath | None) -> Store:
    return store if isinstance(store, Store) else Store(store)


def add_items(store: Store, items: Sequence["Network | Run"], study: str) -> None:
    from porekit.store.access.adding import plan_and_batch
    from porekit.store.access.plans import StudyPlan, clean_name, extended, write_plan
    from porekit.store.access.writing import write_batch
    from porekit.store.records.batch import WriteBatch

    study, batch, planned = clean_name(study), WriteBatch(), StudyPlan()
    for plan, own in map(plan_and_batch, items):
        planned = extended(study, planned, plan)
        batch.extend(own)
    with writing(store) as connection:
        write_plan(connection, study, planned)
        write_batch(connection, study, batch)


@contextmanager
def reading(store: Store) -> Iterator[sa.Connection]:
    """The store in the current schema, to which an older one is upgraded first.

    Where a user's table has the name of one of porekit's views, that name means the view.
    """
    with upgrading.connect_to_read(store.path) as (connection, _):
        schema.use_own_view_names(connection)
        yield connection


@contextmanager
def writing(
    store: Store, other: Path | None = None, timeout: float = math.inf
) -> Iterator[sa.Connection]:
    """One transaction, in a store that is made or upgraded first if it must be."""
    if creation.is_absent(store.path):
        creation.create(store.path)
    elif not store._is_intact:
        # Writing would fill a cut-off file's gap with new blocks, and hide the damage.
        with connect(store.path, write=False, timeout=timeout) as connection:
            require_intact(driver(connection), store.path, "store", thorough=True)
    store._is_intact = True
    while True:
        with connect(store.path, write=True, other=other, timeout=timeout) as connection:
            if schema.is_current(connection, store.path):
                connection.begin()
                yield connection
                connection.commit()
                # Only this puts the transaction on disk. Closing would too, but hides a full disk.
                driver(connection).execute("CHECKPOINT")
                return
        upgrading.upgrade(store.path)
