"""Reading measurements from the logs that laboratories save."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from porekit.errors import InputError, named, naming, warn, worded
from porekit.formats.files import File, PathOrStream, as_file
from porekit.formats.logs.log import Log
from porekit.measuring.measurement import LONGEST_NAME, Measurement, checked_name
from porekit.measuring.phases import WATER
from porekit.measuring.provenance import Place, Provenance, in_memory
from porekit.measuring.reading.checks import (
    OWN_OPTIONS,
    as_list,
    as_text,
    checked_options,
    resolved,
    run_conditions,
)
from porekit.measuring.reading.logs import as_one_log, logs_in, parts_of
from porekit.measuring.reading.runs import RunChoices, measurement_of
from porekit.measuring.reading.windows import (
    excluded_rows,
    stated_phase,
    windowed,
)
from porekit.measuring.repairs.record import undo_of
from porekit.measuring.splitting.stated import StatedPhase
from porekit.measuring.tags import checked_date, checked_tags, on_day
from porekit.measuring.water import is_named_as_water_test

# These say how to take the rows of a run, and a replacement keeps them with its conditions.
_CORRECTIONS = ("phase", "exclude", "undo")


def read_measurement(path: PathOrStream, **options: Any) -> Measurement:
    """Read one run from a log in CSV, text or .xlsx, and repair it.

    Columns and units come from the header where it is plain. Otherwise an error lists the columns
    and says what to give. A column is a title, or a number from 1. A quantity is text with its
    unit, or a plain number in SI units.

    Args:
        path: The log, or an open stream of it, whose `name` stands for the file's.
        area: Of the filter (m²). Only a log that is already for each area needs none.
        pressure: Held across the filter (Pa). Without it, the pressure is read from the log.
        flux: Held by a pump (m/s); or as text, its flow, such as "5 mL/min".
        concentration_factor: The feed's strength, against the other measurements of a fit.
        temperature: Gives water's viscosity and density (K). Without it, they follow a logged
            temperature, or else are those at 20 °C.
        viscosity: The filtrate's, if it is not water's (Pa s).
        filtrate_density: The filtrate's, if it is not water's (kg/m³).
        solids: The dry cake for each filtrate (kg/m³), for a cake's specific resistance.
        tare: The reading before any filtrate, such as "60 g"; 0 says that there is none. A plain
            number is kg or m³, as the log is. Only a total that begins after time 0 needs it.
        feed_ran_out: Whether a flow that stops abruptly does so for want of feed, not by a clog.
        start, stop: The part of the log to read: times of day such as "13:44", or elapsed (s).
        pressure_limit: Stop where the logged pressure first reaches this (Pa).
        name: What to call it, in place of the file's name.
        tag: Free tags, as in `{"lot": 42}` or `["lot=42"]`. They hold for every run.
        date: The day of the run, such as "2026-03-14", in place of the log's.
        time_column, time_unit, date_column: The time, and the date if it stands apart.
        time_format: How dates and times are written, in the codes of `datetime.strptime`.
        time_zone: That of times that state none, such as "+02:00", beside a file in another zone.
        value_column, value_unit: The mass, volume, flow or flux. The unit says which it is.
        reading: A mass or volume is the "total" so far, the "increment" since the row before, or
            the feed that is "remaining".
        pressure_column, downstream_column, pressure_unit: A gauge, and one to subtract from it.
        atmospheric_pressure: To take off a gauge that reads absolute pressure (Pa).
        pressure_file: A table of pressures, each with the time from which it holds.
        temperature_column, temperature_unit: The liquid's temperature in each row.
        hold: How long each pressure of that file holds (s). Each is then a run of its own.
        state_column: Says what the filter is doing in each row; or "none".
        state: The phases that its entries stand for, as in `["10=product", "other=flush"]`.
        phase: Phases to set, as in `["water to 10 min", "flush from 205 min"]`.
        stage: The names of a train's stages. `area` and `pressure_column` are then lists with
            each stage's area and the gauge before it.
        turbidity_column, turbidity_after: The filtrate's turbidity, or "none"; and the stage
            after which it is taken, if that is not the first.
        run_column: Tells the runs of one table apart.
        sheet: A workbook's sheet, by name or number.
        encoding: Of a text file that is not UTF-8, UTF-16 or Windows-1252, such as "shift_jis".
        decimal_mark: "." or ",", where the numbers of a text file do not show it.
        exclude: Rows to leave out, as in `["12 to 15 min", "lines 20 to 25"]`.
        undo: Repairs not to make, as in `["knock", "shift at line 304"]`.
        repair: With False, the rows are taken as they are.

    Returns:
        The measurement. Its `repairs` say what was changed, and `readings` holds the rows as read.

    Example:
        >>> with open("log.csv", "w") as file:
        ...     print("Time (min),Volume (mL)", "0,0", "1,10", "2,18", "3,24", sep="\\n", file=file)
        >>> porekit.read_measurement("log.csv", area="10 cm2", pressure="1 bar")
        <Measurement 'log': 24 L/m² in 180 s at 1 bar, 4 rows, 0 repairs>
    """
    found = read_measurements([path], **options)
    if len(found) > 1:
        raise InputError(f"{path} holds {len(found)} runs. Read them with read_measurements.")
    return found[0]


def read_measurements(
    paths: PathOrStream | Iterable[PathOrStream], **options: Any
) -> list[Measurement]:
    """Read every run in one log or several.

    A table holds several runs if it has a `run_column`, or a list for `value_column`. A condition,
    `start`, `stop` and `name` each take one value for all runs, or a list with one for each.

    Args:
        paths: One log, or a list of them.
        **options: As for `read_measurement`; and `join`, which says whether the files are parts of
            one log: "yes", "no", or by default "auto", which joins the dated files of a plant.

    Example:
        >>> with open("runs.csv", "w") as file:
        ...     print("t (s),A (g),B (g)", "0,0,0", "60,10,19", "120,18,33", sep="\\n", file=file)
        >>> runs = porekit.read_measurements(
        ...     "runs.csv", value_column=["A", "B"], pressure=["1 bar", "2 bar"], area="10 cm2")
        >>> [run.name for run in runs]
        ['runs A', 'runs B']
    """
    return read_with_defaults(paths, options, {})


def read_with_defaults(
    paths: PathOrStream | Iterable[PathOrStream],
    options: Mapping[str, Any],
    defaults: Mapping[str, Mapping[str, Any]],
) -> list[Measurement]:
    """`defaults` holds, by a run's name, its conditions that are not among the options."""
    given = checked_options(options)
    files = [as_file(path) for path in as_list(paths)]
    runs = runs_of(files, given, defaults)
    return [measurement_from(log, own, given) for log, own in runs]


def runs_of(
    files: Sequence[File], given: dict[str, Any], defaults: Mapping[str, Mapping[str, Any]]
) -> list[tuple[Log, dict[str, Any]]]:
    """All rows of each run, with the options that are its own."""
    if not files:
        raise InputError("No log is given.")
    files = list(map(in_memory, files))
    read = [(path, _drive(path, given, defaults) | given) for path in files]
    found = [list(logs_in(path, options)) for path, options in read]
    if whole := as_one_log(found, given):
        runs = [(files[0].stem, whole, Provenance.of(files, given))]
    else:
        runs = []
        for logs, (path, options) in zip(found, read, strict=True):
            source = Provenance.of([path], given)
            for run, (name, log) in enumerate(logs):
                parts = parts_of(log, options)
                for n, part in enumerate(parts):
                    place = Place(run, len(logs), n, len(parts))
                    runs.append((name, part, dataclasses.replace(source, place=place)))
    return _with_own_options(runs, given, defaults)


def run_again(
    provenance: Provenance, given: dict[str, Any], is_other_column: bool
) -> tuple[Log, dict[str, Any]]:
    """The same run of stored files, as one of `runs_of`, under options that may have changed."""
    found = [list(logs_in(source._file(), given)) for source in provenance.logs]
    place = provenance.place
    if len(found) > 1:
        whole = as_one_log(found, given | {"join": "yes"})
        parts = [whole] if whole and given.get("join") != "no" else [x[0][1] for x in found]
    else:
        if is_other_column and len(found[0]) == 1:
            place = place._replace(run=0, run_count=1)
        _require_count(len(found[0]), place.run_count)
        log = found[0][place.run][1]
        # A window of its own must not undo the split that made it a run.
        parts = parts_of(
            log, {"reading": given.get("reading", "total")} if place.part_count > 1 else given
        )
    _require_count(len(parts), place.part_count)
    again = Provenance.of(provenance.logs, given, place)
    return _with_own_options([("", parts[place.part], again)], given, {})[0]


def _require_count(now: int, before: int) -> None:
    if now != before:
        raise InputError(
            f"With this change the source holds {now} run{'s' * (now > 1)} in place of {before}, "
            "so it is not clear which is meant. Get the files back with "
            f"{worded('Measurement.sources', '`porekit source`')}, and measure them anew."
        )


def _with_own_options(
    runs: list[tuple[str, Log, Provenance]],
    given: dict[str, Any],
    defaults: Mapping[str, Mapping[str, Any]],
) -> list[tuple[Log, dict[str, Any]]]:
    # A train's areas are those of its stages.
    given = given | {"area": as_list(given["area"])[0]} if "stage" in given else given
    for name in OWN_OPTIONS:
        if len(values := as_list(given.get(name))) not in (1, len(runs)):
            raise InputError(
                f"{named(name)} is given {len(values)} times, for {len(runs)} "
                f"run{'s' * (len(runs) > 1)}. Give it once, or once for each.",
                name,
            )
    names = _names([name for name, *_ in runs], given.get("name"))
    return [
        (
            log,
            {name: (as_list(given.get(name)) * len(runs))[index] for name in OWN_OPTIONS}
            | {name: given.get(name) for name in _CORRECTIONS}
            | dict(defaults.get(names[index], {}))
            | {"name": names[index], "provenance": provenance},
        )
        for index, (_, log, provenance) in enumerate(runs)
    ]


def measurement_from(log: Log, own: dict[str, Any], given: dict[str, Any]) -> Measurement:
    """One of `runs_of`."""
    with naming(log.origin):
        rows, from_start = windowed(log, own["start"], own["stop"], own["tare"] is not None)
        excluded = np.zeros(len(rows.time), bool)
        for span in own["exclude"] or ():
            excluded |= excluded_rows(log, rows, span)
        choices = RunChoices(
            name=own["name"],
            reading=given.get("reading", "total"),
            repair=given.get("repair", True),
            undo=[undo_of(text) for text in own["undo"] or ()],
            excluded=excluded,
            phases=[stated_phase(log, text) for text in own["phase"] or ()],
            stages=_stages(given),
            turbidity_after=given.get("turbidity_after"),
        )
    conditions = run_conditions(own)
    measured = measurement_of(rows, from_start, conditions, choices)
    if not choices.phases and log.state is None and is_named_as_water_test(measured):
        note = (
            "Took the log for a water test, by its name and its steady flow. If it is product, "
            f"set {named('phase')} to product."
        )
        choices = dataclasses.replace(choices, phases=[StatedPhase(WATER, -np.inf, np.inf)])
        rows = dataclasses.replace(rows, notes=(*rows.notes, note))
        measured = measurement_of(rows, from_start, conditions, choices)
    undone = {repair.key for repair in measured._repairs if repair.undone}
    for undo in choices.undo:
        if str(undo) not in undone:
            warn(f"{named('undo')} is {str(undo)!r}, but {log.origin} has no such repair.")
    stated = {name: x for name, x in own.items() if x is not None and x is not False}
    others = ("name", "provenance", *["area"] * bool(choices.stages))
    measured._conditions = {name: as_text(x) for name, x in stated.items() if name not in others}
    _register(measured, own["provenance"], given)
    return measured


def _register(measured: Measurement, provenance: Provenance, given: dict[str, Any]) -> None:
    """Give it its tags and date, and what is needed to read it again."""
    apart = {*OWN_OPTIONS, *_CORRECTIONS, "pressure_file", "tag", "date"}
    apart -= {"area"} if measured.stages else set()
    options = {name: as_text(x) for name, x in given.items() if name not in apart}
    options |= (measured._conditions or {}) | {"name": measured.name}
    measured._provenance = dataclasses.replace(provenance, options=options, date=measured.date)
    measured.tags = checked_tags(given.get("tag"))
    if day := checked_date(given.get("date")):
        measured.date, measured._date_is_given = on_day(day, measured.date), True


def _stages(given: dict[str, Any]) -> list[tuple[str, float]]:
    areas = as_list(given.get("area"))
    return [(name, resolved("area", areas[n])) for n, name in enumerate(given.get("stage", ()))]


def _drive(
    path: File, given: dict[str, Any], defaults: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """The defaults that decide which columns of a log are read, before its runs have names."""
    for stem in as_list(given.get("name", path.stem)):
        for name in sorted(defaults, key=len):
            if name == stem or name.startswith(f"{stem} "):
                deciding = ("pressure", "flux", "start", "stop", "phase")
                return {key: x for key, x in defaults[name].items() if key in deciding}
    return {}


def _names(found: Sequence[str], given: Any) -> list[str]:
    """A unique name for each run."""
    names = [checked_name(name) for name in as_list(given)] if given is not None else []
    if len(names) == len(found):
        if len(set(names)) < len(names):
            raise InputError(f"{worded('name', '--name')} gives two runs the same name.", "name")
        return names
    printable = ("".join(c if c.isprintable() else "?" for c in name) for name in found)
    names = names * len(found) or [name.strip()[: LONGEST_NAME - 10] or "log" for name in printable]
    return [
        f"{name} {names[: n + 1].count(name)}" if names.count(name) > 1 else name
        for n, name in enumerate(names)
    ]
