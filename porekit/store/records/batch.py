"""A batch: records in the form in which the database takes them.

Workers do this encoding, so the one process that writes only has to join text and bytes.
"""

import json
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from porekit.store.records.raw_rows import RawRows, fits, raw_rows
from porekit.store.records.records import NetworkRecord, Row, RunRecord


class EncodedNetwork(NamedTuple):
    id: str
    # A JSON object.
    row: str
    content_hash: str | None
    # By table. A network whose pores are not kept has none.
    parts: dict[str, RawRows]


class EncodedRun(NamedTuple):
    id: str
    # By table.
    rows: dict[str, list[str]]
    arrays: dict[str, list[RawRows]]


class Link(NamedTuple):
    """A study's link to a run and some of its results."""

    run_id: str
    stop_rules: tuple[str, ...]
    # The retention from which the affinity was solved, if it was.
    target_retention: float | None = None


@dataclass
class WriteBatch:
    """What one transaction adds to a study."""

    networks: list[EncodedNetwork] = field(default_factory=list)
    members: list[Row] = field(default_factory=list)
    runs: list[EncodedRun] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    failures: list[Row] = field(default_factory=list)
    # One value of each kind that a table's column was given. The writer checks only these.
    samples: dict[tuple[str, str, object], Any] = field(default_factory=dict)

    def add_network(self, record: NetworkRecord) -> None:
        row, junctions, pores = record
        parts = {"_junctions": junctions, "_pore_triples" if record.is_packed else "_pores": pores}
        raw = {table: raw_rows(columns) for table, columns in parts.items() if columns}
        text = self._encoded("_networks", row)
        self.networks.append(EncodedNetwork(row["network_id"], text, row["content_hash"], raw))

    def add_run(self, record: RunRecord) -> None:
        rows = {
            f"_{view}": [self._encoded(f"_{view}", row) for row in given]
            for view, given in ({"runs": [record.row]} | record.rows).items()
            if given
        }
        arrays = {f"_{view}": list(map(raw_rows, given)) for view, given in record.arrays.items()}
        self.runs.append(EncodedRun(record.row["run_id"], rows, arrays))

    def _encoded(self, table: str, row: Row) -> str:
        plain = {name: _plain(value) for name, value in row.items()}
        self.samples |= {(table, name, _kind(value)): value for name, value in plain.items()}
        given = {name: value for name, value in plain.items() if value is not None}
        return json.dumps(given, separators=(",", ":"), default=repr)

    def extend(self, other: "WriteBatch") -> None:
        self.networks += other.networks
        self.members += other.members
        self.runs += other.runs
        self.links += other.links
        self.failures += other.failures
        self.samples |= other.samples

    @property
    def array_bytes(self) -> int:
        parts = [part for network in self.networks for part in network.parts.values()]
        parts += [part for run in self.runs for given in run.arrays.values() for part in given]
        return sum(sum(map(len, part.columns)) for part in parts)

    def __bool__(self) -> bool:
        return any(vars(self).values())


def _plain(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def _kind(value: Any) -> object:
    """A column takes either all values of one kind, or none."""
    if isinstance(value, list):
        return frozenset(map(_kind, value))
    return type(value).__name__ if fits(value) else "unfit"
