"""Changing the conditions of a measurement that has no source file, from its stored rows alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from porekit.errors import InputError, about, named, remark, worded
from porekit.measuring.conditions import si_condition
from porekit.measuring.measurement import Measurement
from porekit.measuring.reading.checks import flux_of
from porekit.measuring.reading.options import DROP
from porekit.measuring.storing import record_of, restored
from porekit.units.constants import BAR, LMH, ZERO_CELSIUS
from porekit.units.logged import LoggedUnit, recognised
from porekit.units.water import ROOM_TEMPERATURE, water_density, water_viscosity

# These leave the rows as they are.
_OF_THE_FEED = ("concentration_factor", "viscosity", "solids")
_OF_THE_ROWS = ("area", "pressure", "flux", "temperature", "filtrate_density", "feed_ran_out")


def conditions_of(measured: Measurement) -> dict[str, Any]:
    """Those that it was read with. Where the store lacks them, they are worked out."""
    if measured._conditions is not None:
        return dict(measured._conditions)
    read, unit, found = measured.readings, _unit_of(measured), {}
    temperature = measured.temperature or ROOM_TEMPERATURE
    if measured.area is not None:
        found["area"] = f"{measured.area * 1e4:.12g} cm2"
    if measured.drive == "pressure" and (read is None or read.pressure is None):
        found["pressure"] = f"{measured.pressure[0] / BAR:.12g} bar"
    if measured.drive == "flux" and not (unit and unit.is_rate):
        found["flux"] = f"{measured.flux[0] / LMH:.11g} LMH"
    if measured.concentration_factor != 1:
        found["concentration_factor"] = f"{measured.concentration_factor:.12g}"
    if measured.temperature is not None and measured.temperatures is None:
        found["temperature"] = f"{temperature - ZERO_CELSIUS:.10g} C"
    if abs(measured.viscosity / water_viscosity(temperature) - 1) > 1e-5:
        found["viscosity"] = f"{measured.viscosity * 1e3:.12g} cP"
    if measured.solids is not None:
        found["solids"] = f"{measured.solids:.12g} kg/m3"
    if read and unit and unit.by_mass:
        # The density is what turned the readings into the curve.
        mass = read.value[read.kept] * unit.size / (1 if unit.is_per_area else measured.area or 1)
        volume = getattr(measured, measured.logged)
        if not unit.is_rate:
            is_total = not measured._is_of_increments()
            mass, volume = np.diff(mass) if is_total else mass[1:], np.diff(volume)
        density = abs(np.median(mass[volume != 0] / volume[volume != 0]))
        if abs(density / water_density(temperature) - 1) > 1e-5:
            found["filtrate_density"] = f"{density:.8g} kg/m3"
    return found


def rescaled(old: Measurement, changes: Mapping[str, Any]) -> Measurement:
    """The measurement under other conditions, with the repairs that it has."""
    before = conditions_of(old)
    _check(old, before, changes)
    after = {name: x for name, x in (before | dict(changes)).items() if x != DROP}
    was, now = _in_si(before), _in_si(after)

    record = record_of(old)
    row, curve = dict(record.row), dict(record.curve)
    columns = {"area": "area_m2", "viscosity": "viscosity_pa_s", "temperature": "temperature_k"}
    row |= {column: now.get(name) for name, column in columns.items() if name in changes}
    row["concentration_factor"] = now.get("concentration_factor", 1.0)
    if "temperature" in changes:
        curve.pop("temperature", None)
        row["viscosity_pa_s"] = now.get("viscosity")
    if "pressure" in changes:
        curve["pressure"] = np.full(len(old.time), now["pressure"])
    if "feed_ran_out" in changes:
        row["flow_stopped"] = False
    if unit := _unit_of(old):
        scale = _size(unit, now) / _size(unit, was)
        curve["filtrate"] = old.filtrate * scale
        curve["flux"] = old.flux if "flux" in before else old.flux * scale
    elif "area" in changes and "flux" not in changes:
        remark(f"{old.name!r} was given for each area, so the new area changes none of its rows.")
    if "flux" in changes:
        curve["flux"] = np.full(len(old.time), now["flux"])
        if old.logged == "flux":
            curve["filtrate"] = old.time * now["flux"]

    new = restored(replace(record, row=row, curve=curve, solids=now.get("solids")))
    new._conditions = after
    # The id came with the record, and is now worked out again.
    del new.id
    return new


def _check(old: Measurement, before: dict[str, Any], changes: Mapping[str, Any]) -> None:
    def refuse(name: str, cause: str) -> NoReturn:
        again = worded("Read the log again", "Give the log to `porekit measure --replace`")
        raise InputError(
            f"{named(name)} cannot be changed so in {old.name!r}, since the store lacks its source "
            f"file and {cause}. {again}.",
            name,
        )

    is_plain = old._timeline is None and not old.stages
    for name, value in changes.items():
        if name not in (*_OF_THE_FEED, *(_OF_THE_ROWS if is_plain else ())):
            refuse(name, "its stored rows do not show the effect")
        if name in ("pressure", "flux") and name not in before:
            refuse(name, f"it has no constant {name} that was given")
        if name in ("area", "pressure", "flux") and value == DROP:
            refuse(name, "its stored rows rest on that value")
        if name == "feed_ran_out" and not (value is True and old.flow_stopped):
            refuse(name, "only an ending that counts as a clog can be overruled")
    if (
        old.readings
        and "area" in changes
        and "area" in before
        and "flux" in before.keys() - changes
    ):
        raise InputError(
            f"{old.name!r} was stored at {before['flux']}, which may have been worked out from a "
            f"flow and the old area. Give {named('flux')} too, as the pump's flow or flux.",
            "flux",
        )


def _unit_of(measured: Measurement) -> LoggedUnit | None:
    read = measured.readings
    return recognised(read.unit) if read and read.unit else None


def _in_si(conditions: Mapping[str, Any]) -> dict[str, float]:
    found: dict[str, float] = {}
    for name in (*_OF_THE_FEED, *_OF_THE_ROWS):
        if name in conditions and name != "feed_ran_out":
            with about(name):
                given = conditions[name]
                is_flux = name == "flux"
                found[name] = (
                    flux_of(given, found.get("area")) if is_flux else si_condition(name, given)
                )
    return found


def _size(unit: LoggedUnit, conditions: Mapping[str, float]) -> float:
    """In proportion to the filtrate or flux that one unit of the log stands for."""
    temperature = conditions.get("temperature", ROOM_TEMPERATURE)
    density = conditions.get("filtrate_density") or water_density(temperature)
    return 1 / (density if unit.by_mass else 1) / (1 if unit.is_per_area else conditions["area"])
