"""From a measurement to the record that the store keeps, and back."""

import json
from typing import Any

import numpy as np

from porekit.measuring.arrays import (
    Floats,
)
from porekit.measuring.measurement import Measurement, Readings
from porekit.measuring.records import MeasurementRecord
from porekit.measuring.tags import checked_tags
from porekit.measuring.timeline import Timeline
from porekit.settings import round_significant
from porekit.units.constants import BAR, LITRE, LMH


def record_of(measured: Measurement) -> MeasurementRecord:
    read = measured.readings
    row = {
        "measurement_id": measured.id,
        "pressure_bar": round_significant(measured.pressure[0] / BAR)
        if measured.drive == "pressure"
        else None,
        "flux_lmh": round_significant(measured.flux[0] / LMH, 11)
        if measured.drive == "flux"
        else None,
        "viscosity_pa_s": measured.viscosity,
        "temperature_k": measured.temperature,
        "area_m2": measured.area,
        "row_count": len(measured.time),
        "time_s": measured.time[-1],
        "filtrate_l_per_m2": measured.filtrate[-1] / LITRE,
        "unit": read and read.unit,
        "options": json.dumps(
            {"conditions": measured._conditions, "clock": bool(read and read.has_clock)}
        ),
        "flow_stopped": measured.flow_stopped,
        "tare_is_unknown": measured.tare_is_unknown,
    } | {
        key: getattr(measured, key)
        for key in ("drive", "logged", "concentration_factor", "repairs")
    }
    curve = {key: getattr(measured, key) for key in ("filtrate", "flux", "pressure", "bridged")}
    curve |= {"time_s": measured.time, "reading": np.arange(len(measured.time))}
    if measured.temperatures is not None:
        curve["temperature"] = measured.temperatures
    logged_date = measured._provenance and measured._provenance.date
    extras: dict[str, Any] = {
        "tags": checked_tags(measured.tags),
        "given_date": measured.date
        if measured._date_is_given or measured.date != logged_date
        else None,
        "provenance": measured._provenance,
        "measured": measured,
        "timeline": measured._timeline and measured._timeline.as_columns(),
        "stages": measured.stages,
    } | {key: getattr(measured, key) for key in ("turbidity", "turbidity_after", "solids")}
    if read is None:
        return MeasurementRecord(measured.name, row, curve, None, **extras)
    readings = {
        "reading": np.arange(len(read.line)),
        "time_s": read.time,
        "pressure": np.full(len(read.line), np.nan) if read.pressure is None else read.pressure,
    } | {key: getattr(read, key) for key in ("line", "value", "kept")}
    if read.temperature is not None:
        readings["temperature"] = read.temperature
    curve["reading"] = np.flatnonzero(read.kept)
    return MeasurementRecord(measured.name, row, curve, readings, **extras)


def restored(record: MeasurementRecord) -> Measurement:
    row, curve, readings = record.row, record.curve, None
    options = json.loads(row["options"] or "{}")
    if read := record.readings:
        readings = Readings(
            line=read["line"],
            time=read["time_s"],
            value=read["value"],
            unit=row["unit"],
            pressure=_if_logged(read["pressure"]),
            kept=read["kept"],
            temperature=_if_logged(read.get("temperature")),
            has_clock=options.get("clock", False),
        )
    temperatures = _if_logged(curve.get("temperature"))
    measured = Measurement(
        time=curve["time_s"],
        filtrate=curve["filtrate"],
        pressure=curve["pressure"],
        flux=curve["flux"],
        concentration_factor=row["concentration_factor"],
        viscosity=row["viscosity_pa_s"],
        temperature=row["temperature_k"] if temperatures is None else temperatures,
        area=row["area_m2"],
        name=record.name,
        stages=record.stages,
        turbidity=record.turbidity,
        turbidity_after=record.turbidity_after,
        solids=record.solids,
        date=record.given_date or (record.provenance.date if record.provenance else None),
        tag=record.tags,
        timeline=Timeline.from_columns(record.timeline) if record.timeline else None,
        bridged=curve["bridged"],
        flow_stopped=row["flow_stopped"],
        tare_is_unknown=row["tare_is_unknown"],
        repairs=row["repairs"],
        readings=readings,
    )
    measured.drive, measured.logged = row["drive"], row["logged"]
    measured.id, measured._conditions = record.id, options.get("conditions")
    measured._provenance, measured._date_is_given = record.provenance, bool(record.given_date)
    return measured


def _if_logged(column: Floats | None) -> Floats | None:
    return None if column is None or np.isnan(column).all() else column
