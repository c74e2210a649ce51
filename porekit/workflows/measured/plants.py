"""Finding a plant's log in a study, for `report`, `forecast` and `size`."""

from pathlib import Path

import porekit
from porekit.errors import InputError, named, nearest, warn
from porekit.store.access.plans import clean_name
from porekit.store.file.creation import is_absent
from porekit.store.queries import own_sql
from porekit.store.store import Store
from porekit.units.wording import listed


def plant_names(db: Path | None, study: str) -> list[str]:
    """Those of the study's measurements that have cycles."""
    if is_absent((store := Store(db)).path):
        return []
    query = "SELECT DISTINCT name FROM measured_cycles WHERE study = ? ORDER BY name"
    return list(own_sql(store, query, [clean_name(study)])["name"])


def plant_log(db: Path | None, study: str, name: str | None) -> "porekit.Measurement | None":
    """The log of this name, or else the last one that was added. None if the study has none."""
    names = plant_names(db, study)
    if name is not None and name not in names:
        raise InputError(
            f"{named('measurement')} picks a plant's log, but {study!r} has none called "
            f"{name[:60]!r}. {nearest(name, names) if names else ''}".strip(),
            "measurement",
            names,
        )
    if not names:
        return None
    held = [one for one in porekit.load_measurements(db, study) if not one.is_water_test]
    chosen = [one for one in held if one.name in ([name] if name else names)][-1]
    if name is None and len(held) > 1:
        others = listed([one.name for one in held if one is not chosen])
        warn(
            f"This is for {chosen.name!r} alone, and not for {others}. {named('measurement')} "
            "picks another plant's log. Files of one plant join if they are measured together."
        )
    return chosen
