"""From a laboratory's logs to stored measurements.

`options` are those of `read_measurements`. With `replace`, a log takes the place of the study's
measurement of its name.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import porekit
from porekit.errors import warn
from porekit.formats.files import PathOrStream
from porekit.measuring.storing import record_of
from porekit.store.access import measurements as records
from porekit.store.access.plans import clean_name
from porekit.store.access.register import members_of
from porekit.store.file.creation import is_absent
from porekit.store.queries import own_sql
from porekit.store.store import Store, reading, writing
from porekit.workflows.notes import workflow


@workflow
def measure(
    db: Path | None, study: str, logs: Sequence[PathOrStream], replace: bool = False, **options: Any
) -> list["porekit.Measurement"]:
    """Read and repair logs, and store their runs in a study."""
    store = Store(db)
    measurements = read_logs(store, study, logs, replace, options)
    store_measurements(store, study, measurements, replace)
    return measurements


@workflow
def water_only(db: Path | None, study: str) -> list["porekit.Measurement"]:
    """The measurements of a study that holds nothing but clean water; else none."""
    store = Store(db)
    query = "SELECT max(concentration_factor) FROM measurements WHERE study = $1"
    if is_absent(store.path) or own_sql(store, query, [clean_name(study)])[0][0] != 0:
        return []
    return porekit.load_measurements(store, study)


def repair_notes(measurements: Sequence["porekit.Measurement"]) -> list[str]:
    return [
        "\n  ".join([f"In reading {each.name}:", *sentences])
        for each in measurements
        if (sentences := dict.fromkeys([*each.repairs, *each.notes]))
    ]


def stored_rows(
    db: Path | None, study: str, measurements: Sequence["porekit.Measurement"]
) -> "porekit.Table":
    query = """FROM measurements WHERE study = $1 AND list_contains($2, measurement_id)
        ORDER BY list_position($2, measurement_id)"""
    return own_sql(Store(db), query, [study, [each.id for each in measurements]])


def read_logs(
    store: Store, study: str, logs: Sequence[PathOrStream], replace: bool, options: dict[str, Any]
) -> list["porekit.Measurement"]:
    from porekit.study.measured import separate_ids
    from porekit.workflows.measured.replacing import read_replacements

    if replace and names_by_id(store, study):
        held = porekit.load_measurements(store, study)
        measurements, notes = read_replacements(logs, options, held)
        for note in notes:
            warn(note)
    else:
        measurements = porekit.read_measurements(logs, **options)
    separate_ids(store, clean_name(study), measurements)
    return measurements


def store_measurements(
    store: Store,
    study: str,
    measurements: Sequence["porekit.Measurement"],
    replace: bool,
    made: "porekit.Fit | porekit.TrainFit | porekit.PlantFit | None" = None,
) -> None:
    """Store all the measurements and the study's new fit, or nothing."""
    study, new = clean_name(study), [record_of(each) for each in measurements]
    with writing(store) as connection:
        records.write_measurements(connection, study, new, replace, made is not None)
        if made is not None:
            records.write_fit(connection, study, made._record())


def names_by_id(store: Store, study: str) -> dict[str, str]:
    """Those of a study's measurements; none if there is no such study or store."""
    if is_absent(store.path):
        return {}
    with reading(store) as connection:
        return members_of(connection, clean_name(study))
