"""One measured curve with its conditions."""

import datetime
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from porekit.display import Displayed, short_repr
from porekit.errors import InputError, named, worded
from porekit.identity import digest
from porekit.measuring.arrays import (
    Floats,
    checked_array,
    checked_times,
    frozen,
    running_total,
    slope_of,
)
from porekit.measuring.conditions import si_condition
from porekit.measuring.phases import PAUSE, PRODUCT, WATER, Phases, phase_codes
from porekit.measuring.provenance import Provenance, Source
from porekit.measuring.repairs.record import Repair
from porekit.measuring.stages import checked_stages, stage_named
from porekit.measuring.tags import Tags, checked_tags
from porekit.measuring.timeline import Timeline, timeline_of
from porekit.settings import round_significant
from porekit.units.constants import BAR, LITRE, LMH
from porekit.units.water import WATER_VISCOSITY, water_viscosities, water_viscosity

LONGEST_NAME = 200
# Smoothing is reported in `notes` when it changes this share of the rows.
_NOTABLE = 0.05


@dataclass(frozen=True, eq=False)
class Readings:
    """A log's rows as they were read, before any repair. An empty cell is NaN."""

    # Each row's line in the file.
    line: NDArray[np.int64]
    # In seconds, on the log's own clock.
    time: Floats
    # In `unit`.
    value: Floats
    unit: str
    # In Pa, where it was logged.
    pressure: Floats | None
    # Whether the row is one of the measurement's.
    kept: NDArray[np.bool_]
    # In K, where it was logged.
    temperature: Floats | None = None
    # Whether the times are times of day, counted from the first day's midnight.
    has_clock: bool = False

    def __repr__(self) -> str:
        return short_repr(self, f"{self.line.size:,} rows")


class Measurement(Displayed):
    """One measured curve with its conditions. `read_measurement` makes one from a log.

    A quantity is text with its unit, or a plain number in SI units. Arrays are in SI units. Give
    a constant `pressure` with what passed; or a pump's `flux` with the `pressure` that it took;
    or arrays of both. Nothing is repaired here.

    With `phase`, the arrays are those of a whole log: its own time, and a flux or a running total
    that is negative or falls in a backwash. The attributes `time`, `filtrate`, `flux` and
    `pressure` are always the curve of the product alone, and `timeline` has every row.

    Args:
        time: Since filtration began (s), rising. It need not include 0.
        filtrate: The volume for each area (m³/m²) that has passed since time 0.
        pressure: Across the filter (Pa): one value, or one for each time.
        flux: A pump's one value (m/s), or one for each time, in place of `filtrate`.
        concentration_factor: The feed's strength, against the other measurements of a fit.
        viscosity: The filtrate's (Pa s). Without it, water's at the temperature, else at 20 °C.
            Under a changing temperature it is that at the median, and changes as water's does.
        temperature: The filtrate's (K): one value, or one for each time.
        area: Of the filter that was tested (m²). It is only kept as a record.
        name: What tables and figures call it.
        phase: For each time, "product", "water", "flush", "pause", "backwash" or "clean"; or one
            for all. Each row lasts until the next. Outside the product, a flux may be NaN.
        stages: Up to four filters in series, each as its name, its area and its pressure drop at
            each time. They replace `pressure` and `area`. Filtrate and flux are for the first's
            area.
        turbidity: The filtrate's (NTU) at each time, or NaN where none was taken.
        turbidity_after: The stage after which it was taken, if that is not the first.
        solids: The dry cake for each filtrate (kg/m³).
        date: The date and time at time 0.
        tag: Free tags, as in `{"membrane": "PES", "lot": 42}`. Their values are kept as text.
        bridged: For each time, whether the value is an estimate across a gap in the readings.
        flow_stopped: Whether the flow stopped abruptly at the last row, and nothing shows that
            the feed ran out. Sizing takes that for a clog.
        tare_is_unknown: Whether every filtrate may be off by one amount, which a fit then finds.
        repairs: A sentence for each repair that was made.
        readings: The rows as they were read.
        timeline: The whole log, where the other arrays are only its product's curve.

    Attributes:
        time, filtrate, flux, pressure: Arrays of one length, whichever were given.
        viscosities: The filtrate's viscosity at each time (Pa s).
        temperatures: Its temperature at each time (K), or None if that did not change.
        viscosity, temperature: One value for the run: that at its median temperature.
        drive: "pressure" or "flux" where that was held constant, or "logged" where neither was.
        logged: "filtrate" or "flux", whichever was given. The other is worked out from it.
        notes: The repairs that bear on a forecast or an area, to be shown with it.
        usable: The rows that a fit should match: those that are not bridged.
        phases: The list of phases. It also has each of their fields as an array.
        is_cycled: Whether filtration resumes after a backwash, a flush or a cleaning.
        is_water_test: Whether it holds water and no product. The curve is then the water's.
        tags: The value of each tag, by its name.
        sources: The files from which it was read, each with its `name` and `content`.
        id: A hash of the curve and its conditions. The name, date and tags are no part of it.

    Example:
        >>> measured = porekit.Measurement(
        ...     time=[60, 120, 180], filtrate=[0.010, 0.018, 0.024], pressure="1 bar")
        >>> measured.drive, float(measured.pressure[0])
        ('pressure', 100000.0)
    """

    drive: Literal["pressure", "flux", "logged"]
    logged: Literal["filtrate", "flux"]
    # The conditions as they were given for its log, which a replacement keeps.
    _conditions: dict[str, Any] | None = None
    # The repairs as data. The store keeps only their sentences.
    _repairs: tuple[Repair, ...] = ()
    _provenance: Provenance | None = None
    # Whether the user gave the date, which then holds when the log is read again.
    _date_is_given = False

    def __init__(
        self,
        *,
        time: ArrayLike,
        filtrate: ArrayLike | None = None,
        pressure: ArrayLike | None = None,
        flux: ArrayLike | None = None,
        concentration_factor: float = 1.0,
        viscosity: float | str | None = None,
        temperature: ArrayLike | None = None,
        area: float | str | None = None,
        name: str | None = None,
        phase: ArrayLike | None = None,
        stages: Sequence[tuple[str, float | str, ArrayLike]] = (),
        turbidity: ArrayLike | None = None,
        turbidity_after: str | None = None,
        solids: float | str | None = None,
        date: datetime.datetime | None = None,
        tag: Tags = None,
        bridged: ArrayLike | None = None,
        flow_stopped: bool = False,
        tare_is_unknown: bool = False,
        repairs: Sequence[str] = (),
        readings: Readings | None = None,
        timeline: Timeline | None = None,
    ) -> None:
        self.time = checked_times(time)
        if filtrate is None and flux is None:
            raise InputError("A measurement needs a filtrate for each time, or a flux.")
        self.stages = checked_stages(stages, len(self.time))
        if self.stages:
            area = self.stages[0].area
            if pressure is None:
                pressure = np.sum([stage.pressure_drop for stage in self.stages], axis=0)
        self.turbidity: Floats | None = None
        if turbidity is not None:
            self.turbidity = checked_array("turbidity", turbidity, len(self.time), gaps=True)
        self.turbidity_after: str | None = None
        if turbidity_after is not None or (self.stages and turbidity is not None):
            after = self.stages[0].name if turbidity_after is None else turbidity_after
            self.turbidity_after = stage_named(self.stages, after, "turbidity_after").name
        if pressure is None:
            raise InputError('A measurement needs a pressure: one, such as "1 bar", or an array.')
        if phase is not None:
            timeline = self._timeline_of(phase, filtrate, flux, pressure, temperature, bridged)
            rows = timeline.in_curve
            self.time, passed = timeline.curve()
            self.stages = tuple(stage.rows(rows) for stage in self.stages)
            self.turbidity = None if self.turbidity is None else frozen(self.turbidity[rows])
            # The running total of a flux must not bridge the phases between the rows.
            is_of_flux, filtrate = filtrate is None, passed
            flux, pressure, temperature, bridged = (
                x if np.ndim(x) == 0 else np.asarray(x)[rows]  # type: ignore[arg-type]
                for x in (flux, pressure, temperature, bridged)
            )
            if flux is None and timeline.phases.is_cycled:
                flux = timeline.flux[rows]
        else:
            is_of_flux = filtrate is None
        self._timeline = timeline
        self.pressure, pressure_held = self._series("pressure", pressure)
        flux_held = False
        if flux is not None:
            self.flux, flux_held = self._series("flux", flux)
        if flux is not None and pressure is not None and np.ndim(pressure) == np.ndim(flux) == 0:
            raise InputError(
                f"{named('pressure')} and {named('flux')} are both constant, so nothing was "
                "measured. One of them must be logged."
            )
        self.drive = "pressure" if pressure_held else "flux" if flux_held else "logged"
        self.logged = "flux" if is_of_flux else "filtrate"
        if filtrate is None:
            self.filtrate = frozen(running_total(self.time, self.flux))
        else:
            self.filtrate = checked_array("filtrate", filtrate, len(self.time))
        if flux is None:
            self.flux = frozen(slope_of(self.time, self.filtrate))
        if not self.filtrate.max() > max(self.filtrate[0], 0):
            raise InputError("The filtrate never rises, so nothing was filtered.")
        if not self.pressure.max() > 0:
            raise InputError("The pressure is never above 0. Give it as inlet less outlet.")

        self.concentration_factor: float = si_condition(
            "concentration_factor", concentration_factor
        )
        self.temperature: float | None = None
        self.temperatures: Floats | None = None
        if temperature is not None:
            temperatures, is_held = self._series("temperature", temperature)
            for extreme in (temperatures.min(), temperatures.max()):
                si_condition("temperature", float(extreme))
            self.temperature = float(np.median(temperatures))
            self.temperatures = None if is_held else temperatures
        self.viscosity: float = si_condition("viscosity", viscosity) or (
            WATER_VISCOSITY
            if self.temperature is None
            else round_significant(water_viscosity(self.temperature), 6)
        )
        self.area: float | None = si_condition("area", area)
        self.solids: float | None = si_condition("solids", solids)
        if not isinstance(date, datetime.datetime | None):
            raise InputError(f"date is {date!r}, but must be a datetime.datetime.")
        self.date, self.tags = date, checked_tags(tag)
        estimated = np.zeros(len(self.time)) if bridged is None else bridged
        self.bridged = frozen(checked_array("bridged", estimated, len(self.time)) != 0)
        self.flow_stopped, self.tare_is_unknown = bool(flow_stopped), bool(tare_is_unknown)
        self.repairs = tuple(repairs)
        self.readings = readings
        self.name = f"measurement {self.id[:6]}" if name is None else checked_name(name)

    def _series(self, name: str, given: Any) -> tuple[Floats, bool]:
        """A value for each time, and whether it was held constant."""
        if isinstance(given, str) or np.isscalar(given) or getattr(given, "ndim", 1) == 0:
            return frozen(np.full(len(self.time), si_condition(name, given))), True
        values = checked_array(name, given, len(self.time))
        return values, bool(values.min() == values.max())

    def _timeline_of(
        self, phase: Any, filtrate: Any, flux: Any, pressure: Any, temperature: Any, bridged: Any
    ) -> Timeline:
        count = len(self.time)
        if flux is not None:
            is_held = np.ndim(flux) == 0
            flux = (
                si_condition("flux", flux) if is_held else checked_array("flux", flux, count, True)
            )
        return timeline_of(
            self.time,
            phase_codes(phase, count),
            filtrate=None if filtrate is None else checked_array("filtrate", filtrate, count),
            flux=flux,
            pressure=self._series("pressure", pressure)[0],
            temperature=None
            if temperature is None
            else self._series("temperature", temperature)[0],
            bridged=None if bridged is None else checked_array("bridged", bridged, count) != 0,
        )

    @cached_property
    def timeline(self) -> Timeline:
        timeline = self._timeline or timeline_of(
            self.time,
            np.full(len(self.time), PRODUCT if self.concentration_factor else WATER, np.int8),
            filtrate=self.filtrate,
            flux=None if self.logged == "filtrate" and self.drive != "flux" else self.flux,
            pressure=self.pressure,
            temperature=self.temperature if self.temperatures is None else self.temperatures,
            bridged=self.bridged,
        )
        water = WATER_VISCOSITY if self.temperature is None else water_viscosity(self.temperature)
        return replace(timeline, relative_viscosity=self.viscosity / water)

    @property
    def phases(self) -> Phases:
        return self.timeline.phases

    @property
    def is_cycled(self) -> bool:
        return self._timeline is not None and self.phases.is_cycled

    @property
    def is_water_test(self) -> bool:
        return self._timeline is not None and not (self.phases.code == PRODUCT).any()

    @property
    def sources(self) -> tuple[Source, ...]:
        return self._provenance.sources if self._provenance else ()

    @property
    def usable(self) -> NDArray[np.bool_]:
        return ~self.bridged

    @cached_property
    def viscosities(self) -> Floats:
        if self.temperatures is None or self.temperature is None:
            return frozen(np.full(len(self.time), self.viscosity))
        water = water_viscosities(self.temperatures)
        return frozen(self.viscosity * water / water_viscosity(self.temperature))

    @property
    def notes(self) -> tuple[str, ...]:
        routine = ("Took off a tare", *["Smoothed over"] * bool(self.bridged.mean() < _NOTABLE))
        notes = [each for each in self.repairs if not each.startswith(routine)]
        if self.flow_stopped:
            notes.append(
                f"The flow stopped after {self.filtrate[-1] / LITRE:,.4g} L/m², which counts as a "
                f"clog. If the feed ran out or a valve was closed, read the log with "
                f"{worded('feed_ran_out=True', '--feed-ran-out')}."
            )
        if self.tare_is_unknown and self.time[0] > _NOTABLE / 10 * self.time[-1]:
            notes.append(
                "The first reading is after time 0 and may hold a tare, so a fit estimates one. "
                f"For a narrower range, read the log with {named('tare')}, which is 0 if there "
                "was none."
            )
        return tuple(notes)

    @cached_property
    def id(self) -> str:
        content = hashlib.sha256()
        for values in (self.time, self.filtrate, self.flux, self.pressure):
            # Single precision, so that round-off in a change of units makes no new measurement.
            content.update((values + 0.0).astype("<f4").tobytes())
        content.update(self.bridged.tobytes())
        # These add nothing where they are absent, so that stored ids stay valid.
        if self.temperatures is not None:
            content.update(self.temperatures.astype("<f4").tobytes())
        content.update(b"flow stopped" * self.flow_stopped)
        content.update(b"feed ran out" * bool((self._conditions or {}).get("feed_ran_out")))
        content.update(b"tare" * (self.tare_is_unknown != self._may_hold_tare()))
        # Pauses alone change nothing that the curve does not show.
        if self._timeline is not None and not np.isin(self.phases.code, (PRODUCT, PAUSE)).all():
            self._timeline.add_to_hash(content)
        for stage in self.stages:
            content.update(f"{stage.name} {stage.area:.9g}".encode())
            content.update((stage.pressure_drop + 0.0).astype("<f4").tobytes())
        if self.turbidity is not None:
            content.update(f"turbidity after {self.turbidity_after}".encode())
            content.update(np.nan_to_num(self.turbidity, nan=-1.0).astype("<f4").tobytes())
        if self.solids is not None:
            content.update(f"solids {self.solids:.9g}".encode())
        conditions = (self.concentration_factor, self.viscosity, self.area)
        return digest("measurement", content.hexdigest(), self.drive, self.logged, conditions)

    def _may_hold_tare(self) -> bool:
        """Whether this is a logged total whose first row is after time 0."""
        read = self.readings
        if read is None or self.logged != "filtrate" or self.time[0] == 0 or not read.kept[0]:
            return False
        return not self._is_of_increments()

    def _is_of_increments(self) -> bool:
        """Whether the readings are in proportion to the gains of the filtrate."""
        assert self.readings is not None
        gains, values = np.diff(self.filtrate), self.readings.value[self.readings.kept][1:]
        agree = np.isclose(gains[1:] * values[:-1], gains[:-1] * values[1:], rtol=1e-9, atol=0)
        return bool(agree.mean() > 0.8)

    def until(self, time: float) -> "Measurement":
        """The part up to a time (s), as for trying a forecast against the rest.

        Args:
            time: Since filtration began (s).
        """
        count = int(np.searchsorted(self.time, time, side="right"))
        readings = self.readings
        if readings is not None:
            kept = readings.kept & (np.cumsum(readings.kept) <= count)
            readings = replace(readings, kept=kept)
        timeline = self._timeline
        if timeline is not None and 0 < count < len(self.time):
            timeline = timeline.rows(slice(np.flatnonzero(timeline.in_curve)[count]))
        stopped = self.flow_stopped and count == len(self.time)
        return self._part(slice(count), flow_stopped=stopped, readings=readings, timeline=timeline)

    def between(self, start: float, stop: float) -> "Measurement":
        """The phases from one time of the log up to another. The part's time counts from its start.

        Args:
            start, stop: On the time of `timeline` (s). The row at `stop` is left out.
        """
        whole = self.timeline
        first, last = np.searchsorted(whole.time, [start, stop])
        rows = slice(int(whole.in_curve[:first].sum()), int(whole.in_curve[:last].sum()))
        time, filtrate = checked_times(self.time[rows]), self.filtrate[rows]
        timeline, origin = whole.rows(slice(first, last)), whole.time[first]
        return self._part(
            rows,
            time=time - time[0],
            filtrate=filtrate - filtrate[0],
            date=self.date and self.date + datetime.timedelta(seconds=origin),
            flow_stopped=self.flow_stopped and rows.stop == len(self.time),
            tare_is_unknown=False,
            timeline=replace(timeline, time=timeline.time - origin),
        )

    def stage(self, name: str) -> "Measurement":
        """One stage of a train as a filter of its own, with filtrate and flux for its own area.

        Args:
            name: The stage's name.
        """
        stage = stage_named(self.stages, name, "name")
        scale = self.stages[0].area / stage.area
        return self._part(
            slice(None),
            filtrate=self.filtrate * scale,
            flux=self.flux * scale if self.logged == "flux" or self.drive == "flux" else None,
            pressure=stage.pressure_drop,
            area=stage.area,
            name=f"{self.name} {name}"[-LONGEST_NAME:],
            stages=(),
            turbidity=self.turbidity if name == self.turbidity_after else None,
            turbidity_after=None,
        )

    def _part(self, rows: slice, **changes: Any) -> "Measurement":
        """Some rows of the curve, with some arguments changed."""
        has_flux = self.logged == "flux" or self.drive == "flux" or self.is_cycled
        temperatures, viscosity = self.temperatures, self.viscosity
        if temperatures is not None and len(temperatures := temperatures[rows]):
            median = water_viscosity(float(np.median(temperatures)))
            viscosity = self.viscosities[rows][0] * median / water_viscosity(temperatures[0])
        has_total = self.logged == "filtrate" or self._timeline is not None
        kept = ["concentration_factor", "area", "name", "turbidity_after", "solids", "date"]
        kept += ["flow_stopped", "tare_is_unknown", "repairs"]
        arguments: dict[str, Any] = {
            **{name: getattr(self, name) for name in kept},
            "time": self.time[rows],
            "filtrate": self.filtrate[rows] if has_total else None,
            "pressure": self.pressure[rows],
            "flux": self.flux[rows] if has_flux else None,
            "viscosity": viscosity,
            "temperature": self.temperature if temperatures is None else temperatures,
            "stages": [stage.rows(rows) for stage in self.stages],
            "turbidity": None if self.turbidity is None else self.turbidity[rows],
            "bridged": self.bridged[rows],
            "tag": self.tags,
        }
        part = Measurement(**arguments | changes)
        if part.logged != self.logged:
            part.logged = self.logged
            vars(part).pop("id", None)
        return part

    def __repr__(self) -> str:
        drive = {
            "pressure": f"at {self.pressure[0] / BAR:.3g} bar",
            "flux": f"at {self.flux[0] / LMH:.4g} LMH",
            "logged": f"at up to {self.pressure.max() / BAR:.3g} bar",
        }[self.drive]
        return (
            f"<Measurement {self.name!r}: {self.filtrate[-1] / LITRE:.4g} L/m² in "
            f"{self.time[-1]:.4g} s {drive}, {len(self.time):,} rows, {len(self.repairs)} repairs>"
        )


def checked_name(name: object) -> str:
    if not (isinstance(name, str) and name.strip() and name.isprintable()) or (
        len(name) > LONGEST_NAME
    ):
        raise InputError(
            f"{worded('name', 'The name')} is {str(name)[:40]!r}, but must be printable text of 1 "
            f"to {LONGEST_NAME} characters."
        )
    return name
