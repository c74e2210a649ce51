"""From the rows of one run to a measurement: its phases, its repairs and its units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from porekit.errors import InputError, named, naming, worded
from porekit.formats.logs.log import Log
from porekit.measuring.arrays import Flags, Floats, edges_of
from porekit.measuring.conditions import Tare
from porekit.measuring.measurement import Measurement, Readings
from porekit.measuring.phases import BACKWASH, CLEAN, FLUSH, PAUSE, PRODUCT, WATER
from porekit.measuring.reading.windows import as_total
from porekit.measuring.repairs import mending
from porekit.measuring.repairs.curve import RunUnderRepair
from porekit.measuring.repairs.cycles import BackwashesFound
from porekit.measuring.repairs.outliers import find_spikes
from porekit.measuring.repairs.record import Repair, Undo
from porekit.measuring.repairs.robust import running_median
from porekit.measuring.splitting import flows
from porekit.measuring.splitting.breaks import Split
from porekit.measuring.splitting.finding import find_phases
from porekit.measuring.splitting.product import keep_product, with_repaired_curve
from porekit.measuring.splitting.signals import signals_of
from porekit.measuring.splitting.stated import StatedPhase, summary
from porekit.measuring.timeline import Timeline, curve_rows
from porekit.units.constants import MILLILITRE, ZERO_CELSIUS
from porekit.units.logged import LoggedUnit
from porekit.units.water import ROOM_TEMPERATURE, water_density, water_viscosities
from porekit.units.wording import counted

# A drop of water from a tube, in m³. Filtrate arrives in steps of this size.
_DROP = 0.05 * MILLILITRE


@dataclass(frozen=True, kw_only=True)
class RunConditions:
    """In SI units. None is not given."""

    area: float | None
    pressure: float | None
    flux: float | None
    concentration_factor: float | None
    temperature: float | None
    viscosity: float | None
    filtrate_density: float | None
    solids: float | None
    pressure_limit: float | None
    tare: Tare | None
    feed_ran_out: bool


@dataclass(frozen=True, kw_only=True)
class RunChoices:
    """How the user wants a run's rows to be taken."""

    name: str
    reading: str
    repair: bool
    undo: Sequence[Undo]
    # For each row of the log.
    excluded: Flags
    phases: Sequence[StatedPhase]
    # The name and the area (m²) of each.
    stages: Sequence[tuple[str, float]]
    turbidity_after: str | None


def measurement_of(
    log: Log, from_start: bool, conditions: RunConditions, choices: RunChoices
) -> Measurement:
    with naming(log.origin):
        run = _Run(log, from_start, conditions, choices)
        try:
            return run.measurement(None)
        except BackwashesFound as found:
            found.rows = np.searchsorted(run.rows.rows, found.rows)
            return run.measurement(found)


class _Run:
    """A run's rows in their units, from which a curve or a plant's cycles are then taken."""

    def __init__(
        self, log: Log, from_start: bool, conditions: RunConditions, choices: RunChoices
    ) -> None:
        self.log, self.conditions, self.choices = log, conditions, choices
        self.rows = rows = _curve_of(log, from_start, choices)
        self.origin = 0.0 if from_start else float(log.time[0])
        self.is_total = log.unit is not None and not log.unit.is_rate
        self.temperature = _temperature(log, rows, conditions.temperature, choices.repair)
        usual = ROOM_TEMPERATURE if self.temperature is None else float(np.median(self.temperature))
        density = conditions.filtrate_density or water_density(usual)
        self.size = _size_in_si(log.unit, conditions.area, density) if log.unit else 1.0
        self.drop = _DROP / conditions.area / self.size if conditions.area else 0.0
        rows.tare = _tare_as_read(log.unit, choices.reading, conditions, density, self.size)
        rows.feed_ran_out = conditions.feed_ran_out

    def measurement(self, found: BackwashesFound | None) -> Measurement:
        curve = self.rows.copy()
        split = self._split(curve, found)
        if split.code.any() or split.unlogged.any():
            self._say_phases(curve, split)
        if split.is_cycled:
            return self._cycled(curve, split)
        return self._single(curve, split)

    def _split(self, curve: RunUnderRepair, found: BackwashesFound | None) -> Split:
        log, temperature = self.log, self._temperature_of(curve)
        searches = self.choices.repair and all(curve.allowed("backwash", [(0, -1)]))
        curve.may_be_cycled = searches and found is None
        viscosity = water_viscosities(temperature) if isinstance(temperature, np.ndarray) else None
        signals = signals_of(curve.time, curve.value, self.is_total, curve.pressure, viscosity)
        state = None if log.state is None else log.state[curve.rows]
        split = find_phases(signals, state, self.choices.phases, searches, found)
        if log.restarts is not None:
            split = replace(split, unlogged=split.unlogged | log.restarts[curve.rows])
        return split

    def _say_phases(self, curve: RunUnderRepair, split: Split) -> None:
        if not (phases := summary(split.code, int(split.unlogged.sum()))):
            return
        if not split.is_cycled:
            if (split.code == PRODUCT).any():
                curve.say("note", f"Found {phases}. Only the product counts as load.")
            return
        cycles = f"Found {len(split.cycle_starts()):,} cycles, with {phases}"
        if self.log.state is not None or self.log.restarts is not None or self.choices.phases:
            curve.say("note", f"{cycles}.")
            return
        undo = worded('undo="backwash"', "--undo backwash")
        sentence = f"{cycles}, from the readings alone. If there was no backwash, give {undo}."
        if len(starts := split.cycle_starts()) == 2:
            flush = f'"flush from {self.log.when(int(curve.rows[starts[1]]))}"'
            sentence += f" If another liquid follows, set {named('phase')} to {flush}."
        curve.say("backwash", sentence)

    def _temperature_of(self, curve: RunUnderRepair) -> Floats | float | None:
        if not isinstance(self.temperature, np.ndarray):
            return self.temperature
        temperature = self.temperature[curve.rows]
        if curve.rows[-1] == curve.closing_row:
            temperature[-1] = temperature[-2]
        return temperature

    def _single(self, curve: RunUnderRepair, split: Split) -> Measurement:
        """One curve, with whatever other phases stand before it, after it or within it."""
        log, conditions, whole = self.log, self.conditions, curve.copy()
        whole.repairs = curve.repairs
        keep_product(curve, split.code, self.is_total)
        last = curve.rows[-1]
        if conditions.pressure_limit is not None:
            mending.cut_at_pressure(curve, conditions.pressure_limit)
        if not self.choices.repair:
            _only_zero(curve, log.unit)
        elif log.unit is None:
            mending.repair_pumped(curve)
        elif log.unit.is_rate:
            mending.repair_rate(curve)
        else:
            coarse_clock = bool((np.diff(log.time) == 0).any())
            mending.repair_total(curve, self.drop, coarse_clock)
        if curve.feed_ran_out and curve.rows[-1] == last:
            curve.say(
                "note",
                "Kept the last rows, since no abrupt fall shows where the feed ran out. If the "
                f"flow tails off, end the run with {named('stop')}.",
            )
        value = None if curve.value is None else curve.value * self.size
        filtrate, flux = (value, conditions.flux) if self.is_total else (None, value)
        flux = conditions.flux if log.unit is None else flux
        timeline = None
        if split.code.any() or any(after - before > 1 for before, after in curve.pauses):
            rates = None if self.is_total else np.broadcast_to(np.asarray(flux), len(curve.time))
            others = {WATER, FLUSH, BACKWASH, CLEAN} - {*split.code[curve_rows(split.code)][:1]}
            timeline = self._timeline(whole, split, tuple(others))
            timeline = with_repaired_curve(timeline, whole.rows, curve, filtrate, rates)
        return self._measurement(curve, filtrate, flux, timeline)

    def _cycled(self, curve: RunUnderRepair, split: Split) -> Measurement:
        """A plant's cycles. Its rows stay as they are, but for jumps and faulty readings."""
        if (limit := self.conditions.pressure_limit) and curve.pressure is not None:
            rows = np.flatnonzero(split.code == PRODUCT)
            if len(reached := rows[running_median(curve.pressure[rows], 5) >= limit]):
                curve.keep(slice(reached[0] + 1))
                split = split.rows(slice(reached[0] + 1))
        timeline = self._timeline(curve, split, (PRODUCT, WATER, FLUSH, BACKWASH, CLEAN))
        own = timeline.in_curve
        curve.bridged, curve.pressure = timeline.bridged, timeline.pressure
        curve.keep(own)
        curve.time, filtrate = timeline.curve()
        flux = timeline.flux[own] if self.conditions.flux is None else self.conditions.flux
        timeline = flows.with_unlogged_backwashes(timeline, split.unlogged)
        measured = self._measurement(curve, filtrate, flux, timeline)
        measured.logged = "filtrate" if self.is_total else "flux"
        return measured

    def _timeline(self, curve: RunUnderRepair, split: Split, mended: tuple[int, ...]) -> Timeline:
        """Every row, with the faults of the `mended` phases repaired."""
        code, count, held = split.code, len(curve.time), self.conditions
        mended = mended if self.choices.repair else ()
        bridged = np.zeros(count, bool)
        pressure = np.full(count, held.pressure) if curve.pressure is None else curve.pressure
        if PRODUCT in mended and curve.pressure is not None:
            pressure, bridged = flows.without_faults(curve, pressure, code, "pressure")
        if curve.value is None:
            flux = np.where(np.isin(code, (PRODUCT, WATER)), held.flux or 0.0, np.nan)
        else:
            rate, estimated = curve.value, np.zeros(count, bool)
            if self.is_total:
                rate, estimated = flows.rates_of_total(curve, code, mended, self.drop)
            elif PRODUCT in mended:
                rate, estimated = flows.without_faults(curve, rate, code, "flow")
            flux, bridged = rate * self.size, bridged | estimated
        if curve.pressure is None:
            # A pressure that is given is that while the filter filters.
            pressure[code >= PAUSE] = np.nan
        duration = flows.durations_of(curve, split, says_gaps=PRODUCT in mended)
        duration[-1] *= not self.is_total
        temperature = self._temperature_of(curve)
        return Timeline(
            time=curve.time - self.origin,
            duration=duration,
            flux=flows.signed(flux, pressure, code),
            pressure=pressure,
            temperature=np.full(count, ROOM_TEMPERATURE if temperature is None else temperature),
            code=code,
            bridged=bridged,
            in_curve=curve_rows(code),
        )

    def _measurement(
        self,
        curve: RunUnderRepair,
        filtrate: Floats | None,
        flux: Floats | float | None,
        timeline: Timeline | None,
    ) -> Measurement:
        log, conditions, choices = self.log, self.conditions, self.choices
        kept = np.zeros(len(log.time), bool)
        kept[curve.rows] = True
        as_read = np.full(len(kept), np.nan) if log.value is None else log.value
        drops = _stage_drops(log, curve, choices.repair)
        if (factor := conditions.concentration_factor) is None:
            factor = float(timeline is None or (timeline.code == PRODUCT).any())
        repairs = [*(Repair("note", note) for note in log.notes), *curve.repairs]
        measured = Measurement(
            time=curve.time,
            filtrate=filtrate,
            flux=flux,
            pressure=conditions.pressure if curve.pressure is None else curve.pressure,
            concentration_factor=factor,
            viscosity=conditions.viscosity,
            temperature=self._temperature_of(curve),
            area=conditions.area,
            name=choices.name,
            stages=[(*stage, drop) for stage, drop in zip(choices.stages, drops, strict=True)],
            turbidity=None if log.turbidity is None else log.turbidity[curve.rows],
            turbidity_after=choices.turbidity_after,
            solids=conditions.solids,
            date=log.date_at(self.origin),
            bridged=curve.bridged,
            flow_stopped=curve.flow_stopped,
            tare_is_unknown=curve.tare_is_unknown,
            repairs=[repair.sentence for repair in repairs],
            readings=Readings(
                log.line,
                log.time,
                as_read,
                curve.unit,
                log.pressure,
                kept,
                log.temperature,
                log.clock is not None,
            ),
            timeline=timeline,
        )
        measured._repairs = tuple(repairs)
        return measured


def _stage_drops(log: Log, curve: RunUnderRepair, repair: bool) -> list[Floats]:
    """Each stage's pressure drop in the rows of the curve, with a spike of any gauge smoothed."""
    if log.drops is None:
        return []
    assert curve.pressure is not None and log.pressure is not None
    drops = log.drops[curve.rows].T
    replaced = curve.pressure != log.pressure[curve.rows]
    inner = np.any([find_spikes(drop, falls=False) for drop in drops], axis=0) & repair & ~replaced
    rows = np.flatnonzero(inner).tolist()
    inner[rows] = curve.allowed("pressure spike", [(row, row) for row in rows])
    if rows := np.flatnonzero(inner).tolist():
        sentence = f"Smoothed over {counted(len(rows), 'spike')} between the stages, at "
        curve.say("pressure spike", f"{sentence}{curve.listed(rows)}.", [(n, n) for n in rows])
        curve.bridged = curve.bridged | inner
    sound = ~(replaced | inner)
    return [np.interp(curve.time, curve.time[sound], drop[sound]) for drop in drops]


def _temperature(
    log: Log, curve: RunUnderRepair, given: float | None, repair: bool
) -> Floats | float | None:
    """The given temperature, or else the logged one of each row."""
    logged = log.temperature
    if logged is None or given is not None:
        if logged is not None:
            curve.say("note", f"Used the given {named('temperature')}, and not the logged one.")
        return given
    # Use Celsius, since the spike threshold is relative to the value.
    spikes = find_spikes(logged - ZERO_CELSIUS, falls=False) & repair
    rows = np.flatnonzero(spikes[curve.rows]).tolist()
    spikes[curve.rows[rows]] = curve.allowed("temperature spike", [(row, row) for row in rows])
    if spikes.any():
        count, first = counted(int(spikes.sum()), "spike"), log.when(int(np.argmax(spikes)))
        spans = [(row, row) for row in rows if spikes[curve.rows[row]]]
        sentence = f"Smoothed over {count} in the temperature, from {first}."
        curve.say("temperature spike", sentence, spans)
        logged = np.where(spikes, np.interp(log.time, log.time[~spikes], logged[~spikes]), logged)
    if (wrong := np.abs(logged - ZERO_CELSIUS - 50) > 50).any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"line {log.line[row]}: the temperature is {logged[row] - ZERO_CELSIUS:.4g} °C, but "
            f"must be from 0 to 100 °C. Give one {named('temperature')} in place of the column."
        )
    return logged


def _tare_as_read(
    unit: LoggedUnit | None, reading: str, conditions: RunConditions, density: float, size: float
) -> float | None:
    """The tare in the log's unit. One such unit is a filtrate of `size`."""
    tare = conditions.tare
    if reading == "increment" and tare is None:
        return 0.0
    if tare is None or tare.amount == 0:
        return tare and 0.0
    if unit is None or unit.is_rate or reading != "total":
        raise InputError(f"{named('tare')} is given, but the log is no running total of filtrate.")
    if conditions.area is None:
        raise InputError(
            f"{named('tare')} is a mass or a volume: give {named('area')} too.", "area"
        )
    by_mass = unit.by_mass if tare.by_mass is None else tare.by_mass
    return tare.amount / (density if by_mass else 1) / conditions.area / size


def _size_in_si(unit: LoggedUnit, area: float | None, density: float) -> float:
    """The filtrate or flux of one unit of the log's value."""
    size = unit.size / density if unit.by_mass else unit.size
    if unit.is_per_area:
        return size
    if area is None:
        raise InputError(
            f"readings in {unit.symbol} need the filter's area. Give {named('area')}, such as "
            '"13.8 cm2".',
            "area",
        )
    return size / area


def _curve_of(log: Log, from_start: bool, choices: RunChoices) -> RunUnderRepair:
    value, reading = log.value, choices.reading
    if value is not None and log.unit and not log.unit.is_rate and reading != "increment":
        # A total that is not logged outside the filtration stands still there.
        known = np.flatnonzero(np.isfinite(value))
        if len(known) < len(value):
            value = value[known[np.maximum(np.cumsum(np.isfinite(value)) - 1, 0)]]
    if reading != "total":
        if value is None or (log.unit and log.unit.is_rate):
            raise InputError(f"{named('reading')} is {reading!r}, which needs a mass or a volume.")
        value = as_total(value, reading)
        from_start &= reading == "increment"
    curve = RunUnderRepair(
        rows=np.arange(len(log.time)),
        time=log.time,
        value=value,
        pressure=log.pressure,
        unit=log.unit.symbol if log.unit else "",
        when=log.when,
        lines=log.line,
        clock=log.time,
        counts_from_start=from_start,
        undo=choices.undo,
    )
    if count := int(choices.excluded.sum()):
        starts, stops = edges_of(choices.excluded)
        curve.say(
            "excluded",
            f"Left out {counted(count, 'row')} from {curve.listed(starts.tolist())}, as "
            f"{named('exclude')} says.",
            list(zip(starts.tolist(), (stops - 1).tolist(), strict=True)),
        )
        curve.keep(~choices.excluded)
    new = np.diff(curve.time, prepend=-np.inf) > 0
    if not new.all():
        repeats = counted(int((~new).sum()), "row")
        curve.say("note", f"Left out {repeats} with the same time as the row before.")
        curve.keep(new)
    return curve


def _only_zero(curve: RunUnderRepair, unit: LoggedUnit | None) -> None:
    if not curve.counts_from_start:
        curve.time = curve.time - curve.time[0]
    if curve.value is not None and unit and not unit.is_rate:
        tare = curve.value[0] if curve.time[0] == 0 else curve.tare
        curve.tare_is_unknown = tare is None
        curve.value = curve.value - (tare or 0.0)
