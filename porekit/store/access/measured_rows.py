"""The rows of one measurement, which every study that has it shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from porekit.measuring.cycles.figures import cycles_of
from porekit.measuring.measurement import Measurement
from porekit.measuring.records import Arrays, MeasurementRecord
from porekit.store.access import rows
from porekit.store.file.connection import driver
from porekit.store.tables import (
    MEASURED_CURVES,
    MEASURED_CYCLES,
    MEASURED_PHASES,
    MEASURED_STAGES,
    MEASUREMENTS,
    READINGS,
    STAGE_CURVES,
    TIMELINES,
)
from porekit.units.constants import LITRE


def write_rows(connection: sa.Connection, records: Sequence[MeasurementRecord]) -> None:
    """Add those that the store lacks."""
    ids = MEASUREMENTS.c.measurement_id
    held = set(connection.scalars(sa.select(ids).where(rows.among(ids, (r.id for r in records)))))
    new = list({record.id: record for record in records if record.id not in held}.values())
    summaries = [
        r.row | {"turbidity_after": r.turbidity_after, "solids_g_per_l": r.solids} for r in new
    ]
    rows.insert(connection, MEASUREMENTS, summaries)
    stages = [
        {"measurement_id": record.id, "stage_number": number, "stage": name, "area_m2": area}
        for record in new
        for number, (name, area, _) in enumerate(record.stages, 1)
    ]
    rows.insert(connection, MEASURED_STAGES, stages)
    for record in new:
        for table, arrays in _arrays_in(record):
            if arrays:
                _insert(connection, table, record.id, arrays)


def _arrays_in(record: MeasurementRecord) -> list[tuple[sa.Table, Arrays | None]]:
    turbidity = {} if record.turbidity is None else {"turbidity": record.turbidity}
    time = record.curve["time_s"]
    drops = [
        {"stage_number": np.full(len(time), number), "time_s": time, "pressure_drop": drop}
        for number, (_, _, drop) in enumerate(record.stages, 1)
    ]
    cycle, phases, cycles = _figures_of(record.measured) if record.timeline else ({}, None, None)
    return [
        (MEASURED_CURVES, record.curve | turbidity | cycle),
        (READINGS, record.readings),
        (TIMELINES, record.timeline),
        (MEASURED_PHASES, phases),
        (MEASURED_CYCLES, cycles),
        *((STAGE_CURVES, each) for each in drops),
    ]


def _figures_of(measured: Measurement) -> tuple[Arrays, Arrays, Arrays]:
    """For SQL alone: the cycle of each row of the curve, the phases, and the cycles."""
    timeline, phases = measured.timeline, measured.phases
    listed = {
        "phase_number": np.arange(1, len(phases) + 1),
        "phase": phases.code,
        "cycle": phases.cycle,
        "start_s": phases.start,
        "duration_s": phases.duration,
        "volume_l_per_m2": phases.volume / LITRE,
    }
    return {"cycle": timeline.cycle[timeline.in_curve]}, listed, cycles_of(measured).columns()


def _insert(connection: sa.Connection, table: sa.Table, measurement_id: str, given: Arrays) -> None:
    """Straight from the arrays: `rows.insert_raw` would copy them, and a year's are large."""
    raw = driver(connection)
    raw.register("given_arrays", {name: np.ascontiguousarray(x) for name, x in given.items()})
    try:
        selected = "SELECT ? AS measurement_id, * FROM given_arrays"
        raw.execute(f"INSERT INTO {table.name} BY NAME {selected}", [measurement_id])
    finally:
        raw.unregister("given_arrays")


def read_rows(connection: sa.Connection, measurement_id: str, name: str) -> MeasurementRecord:
    def arrays(table: sa.Table, order: str, *where: Any, without: Sequence[str] = ()) -> Arrays:
        own = (table.c.measurement_id == measurement_id, *where)
        names = [x for x in table.c.keys() if x not in ("measurement_id", *without)]  # noqa: SIM118
        found = rows.arrays_of(connection, sa.select(*table.c[tuple(names)]).where(*own))
        # They are nearly always in order, and DuckDB's own sort would need a copy of them all.
        is_sorted = (found[order][1:] >= found[order][:-1]).all()
        places = slice(None) if is_sorted else np.argsort(found[order])
        return {name: _filled(found.pop(name))[places] for name in names}

    own = MEASUREMENTS.c.measurement_id == measurement_id
    (row,) = rows.select(connection, MEASUREMENTS.select().where(own))
    curve = arrays(MEASURED_CURVES, "time_s", without=["reading", "cycle"])
    turbidity = curve.pop("turbidity")
    readings, timeline = arrays(READINGS, "reading"), arrays(TIMELINES, "time_s")
    listed = MEASURED_STAGES.select().where(MEASURED_STAGES.c.measurement_id == measurement_id)
    stages = []
    for stage in connection.execute(listed.order_by(MEASURED_STAGES.c.stage_number)).all():
        drops = arrays(STAGE_CURVES, "time_s", STAGE_CURVES.c.stage_number == stage.stage_number)
        stages.append((stage.stage, stage.area_m2, drops["pressure_drop"]))
    return MeasurementRecord(
        name,
        row,
        curve,
        readings if len(readings["line"]) else None,
        timeline=timeline if len(timeline["time_s"]) else None,
        stages=stages,
        turbidity=turbidity if row["turbidity_after"] or not np.isnan(turbidity).all() else None,
        turbidity_after=row["turbidity_after"],
        solids=row["solids_g_per_l"],
    )


def _filled(values: Any) -> Any:
    return np.ma.filled(values, np.nan) if values.dtype.kind == "f" else values
