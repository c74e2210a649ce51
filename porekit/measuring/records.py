"""Measurements and fits as the store takes and gives them."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from porekit.measuring.provenance import Provenance

Row = dict[str, Any]
Arrays = dict[str, Any]


@dataclass(frozen=True)
class MeasurementRecord:
    name: str
    row: Row
    curve: Arrays
    readings: Arrays | None
    # Every row of a log with phases. A log of product alone has none.
    timeline: Arrays | None = None
    # Each stage's name, area (m²), and pressure drop (Pa) for each row of `curve`.
    stages: Sequence[tuple[str, float, Any]] = ()
    # In NTU for each row of `curve`, and NaN where none was taken.
    turbidity: Any = None
    turbidity_after: str | None = None
    # In kg/m³.
    solids: float | None = None
    # The `Measurement` itself, from which the store works out the phases and cycles for SQL.
    measured: Any = None
    # These and the name are a study's own. The date that the log shows is in `provenance`.
    tags: Mapping[str, str] = field(default_factory=dict)
    given_date: datetime.datetime | None = None
    provenance: Provenance | None = None

    @property
    def id(self) -> str:
        return str(self.row["measurement_id"])


@dataclass(frozen=True)
class FitRecord:
    measurements: Sequence[MeasurementRecord]
    models: Sequence[Row]
    parameters: Sequence[Row]
    # The state from which the fit is restored. It must be serialisable as JSON.
    state: dict[str, Any]
    has_filter: bool


@dataclass(frozen=True)
class StoredFit:
    # In the order in which they were fitted.
    measurement_ids: list[str]
    state: dict[str, Any]
    has_filter: bool


@runtime_checkable
class AnyFit(Protocol):
    """The store knows a fit only by this, so that it need not load the code of fitting."""

    def _record(self) -> FitRecord: ...
