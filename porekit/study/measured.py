"""Getting a study's measurements and its fit back from a store."""

import logging
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from porekit.errors import InputError, StoreError, named, warn, worded
from porekit.fitting.fit import FIT_VERSION, Fit
from porekit.fitting.fitter import fit
from porekit.fitting.plants.fit import PlantFit
from porekit.fitting.plants.refusals import plant_among
from porekit.fitting.trains.fit import TRAIN_VERSION, TrainFit
from porekit.fitting.trains.stages import is_train
from porekit.identity import digest
from porekit.measuring.measurement import Measurement
from porekit.measuring.records import FitRecord, MeasurementRecord
from porekit.measuring.repairs.endings import pressure_falls_at
from porekit.measuring.storing import restored
from porekit.model.feed import Feed
from porekit.store.access import measurements as stored
from porekit.store.access.plans import require_study
from porekit.store.file.creation import is_absent
from porekit.store.listing import Member
from porekit.store.store import DEFAULT_STUDY, Store, StorePath, as_store, reading, writing


def load_measurements(
    store: Store | StorePath | None = None, study: str = DEFAULT_STUDY
) -> list[Measurement]:
    """A stored study's measurements, in the order in which they were added.

    Args:
        store: A `Store` or its path; the default store unless given.
        study: The study's name.

    Example:
        >>> disc = porekit.Measurement(
        ...     time=[60, 120, 180], filtrate=[0.010, 0.018, 0.024], pressure="1 bar", name="disc")
        >>> porekit.Store("lab.duckdb").add(disc, study="batch7")
        >>> [each.name for each in porekit.load_measurements("lab.duckdb", "batch7")]
        ['disc']
    """
    with reading(as_store(store)) as connection:
        records = stored.read_measurements(connection, study)
    if not records:
        how = worded("Store.add", f"porekit measure LOG --study {study}")
        raise InputError(f"The study {study!r} has no measurements. Add some with {how}.")
    # Each record is let go as soon as it is used, since a long log's arrays are large.
    return [_measurement_of(records.pop(0)) for _ in range(len(records))]


def load_member(store: Store, member: Member) -> Measurement:
    with reading(store) as connection:
        return _measurement_of(stored.read_measurement(connection, member.study, member.id))


def separate_ids(store: Store, study: str, measurements: Sequence[Measurement]) -> None:
    """Give a new id to each whose rows another study has at another temperature.

    Where the viscosity is given, an id does not show the temperature, and studies share their rows.
    """
    if is_absent(store.path):
        return
    with reading(store) as connection:
        for each in measurements:
            if stored.clashes_in_temperature(connection, study, each.id, each.temperature):
                each.id = digest("measurement", each.id, each.temperature)


def _measurement_of(record: MeasurementRecord) -> Measurement:
    """Format 0002 lacks `flow_stopped` and `tare_is_unknown`, so they are inferred here."""
    measured = restored(record)
    read = measured.readings
    if record.row["flow_stopped"] is None and read is not None:
        measured.tare_is_unknown = measured._may_hold_tare()
        if any(each.endswith("as when the feed runs out.") for each in measured.repairs):
            last = int(read.kept.nonzero()[0][-1])
            is_empty = read.pressure is not None and pressure_falls_at(
                read.time, read.pressure, last
            )
            measured.flow_stopped = not is_empty
    return measured


def load_fit(
    store: Store | StorePath | None = None, study: str = DEFAULT_STUDY
) -> Fit | TrainFit | PlantFit:
    """The fit of a stored study's measurements.

    If the store has none, or one that is out of date, they are fitted now and that fit is stored.

    Args:
        store: A `Store` or its path; the default store unless given.
        study: The study's name.

    Example:
        >>> time = [60, 120, 240, 480, 960]
        >>> filtrate = [0.0472, 0.0899, 0.1657, 0.2928, 0.4944]
        >>> disc = porekit.Measurement(time=time, filtrate=filtrate, pressure="1 bar")
        >>> porekit.Store("lab.duckdb").add(porekit.fit(disc), study="batch7")
        >>> porekit.load_fit("lab.duckdb", "batch7").models["model"][0]
        'cake'
    """
    store = as_store(store)
    measurements = load_measurements(store, study)
    if plant_among(measurements):
        # The store holds no draws of a plant's fit, which is quick to make.
        return fit(measurements)
    kind: type[Fit | TrainFit] = TrainFit if is_train(measurements) else Fit
    with reading(store) as connection:
        found = stored.read_fit(connection, study)
    if found is not None:
        by_id = {measured.id: measured for measured in measurements}
        is_current = set(found.measurement_ids) == by_id.keys()
        version = FIT_VERSION if kind is Fit else TRAIN_VERSION
        if is_current and found.state.get("version") == version:
            return kind._from_dict(found.state, [by_id[each] for each in found.measurement_ids])
        cause = "another version made it" if is_current else "its measurements have changed"
        stale = f"The fit of {study!r} is out of date, since {cause}."
        if found.has_filter and is_current:
            return _with_stored_feed(fit(measurements), found.state, study)
        if found.has_filter and kind is Fit:
            raise InputError(f"{stale} Fit again, with {named('filter')} as before.")
        warn(f"{stale} It is made again.")
    made = fit(measurements)
    _store_fit(store, study, made._record())
    return made


def _store_fit(store: Store, study: str, record: FitRecord) -> None:
    """Store the fit alone. A measurement that was removed meanwhile must not come back with it."""
    try:
        with writing(store) as connection:
            stored.write_fit(connection, study, record)
    except (InputError, StoreError) as error:
        warn(f"The fit is not stored. {error}")


def _with_stored_feed(made: Fit | TrainFit | PlantFit, state: dict[str, Any], study: str) -> Fit:
    """No store holds the layers that a feed was fitted on, so that part cannot be made again.

    The stored fit is left in place, since it alone has the models on those layers.
    """
    from porekit.fitting.feeds.fitted_feeds import FittedFeeds

    warn(
        f"Another version made the fit of {study!r}. Its feed is as stored, but its laws are "
        f"fitted again each time. To renew it, fit again with {named('filter')} as before."
    )
    assert isinstance(made, Fit)
    old = state["feeds"]
    feeds = FittedFeeds(old["best"], (), made._ensemble, old["factor"], old["explains"], ())
    return replace(made, notes=(state["notes"][0], *made.notes), _feeds=feeds)


def load_feed(store: Store, study: str) -> tuple[Feed, float]:
    """The feed that was fitted to a study's measurements on a filter.

    With it comes its viscosity over the measured liquid's, which makes up for any error in the
    layers' clean resistance.
    """
    with reading(store) as connection:
        require_study(connection, study)
        found = stored.read_fit(connection, study)
    made = load_fit(store, study) if found and found.has_filter else None
    if not isinstance(made, Fit) or made.feed is None:
        how = worded(
            "Store.add of porekit.fit(measurements, filter=layers)",
            f"porekit fit --study {study} --filter membrane.toml",
        )
        raise InputError(
            f"The study {study!r} has no feed fitted on a filter. Make one with {how}."
        )
    log, check = logging.getLogger("porekit"), worded("Fit.forecast", "`porekit forecast --filter`")
    # The first note of such a fit says how far its feed carries to its own layers turned over.
    log.warning(
        "The feed is the best fit to %r. %s That is no check of this study's layers: %s gives one.",
        *(study, made.notes[0], check),
    )
    measured = statistics.median(one.viscosity for one in made.measurements)
    return made.feed, (made.feed.viscosity or measured) / measured
