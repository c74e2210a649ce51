"""Importing, describing and exporting networks. `reading` holds options of `read_network`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import porekit
from porekit.compiled import Floats
from porekit.errors import InputError, named, remark
from porekit.settings import settings_of
from porekit.store.access.plans import clean_name
from porekit.store.queries import own_sql, sizes_of
from porekit.store.store import Store, add_items
from porekit.units.physical import si_value
from porekit.units.wetting import Wetting
from porekit.workflows.notes import workflow
from porekit.workflows.simulated import stored_runs


class NetworkDescription(NamedTuple):
    figures: dict[str, Any]
    # These are the arguments of `draw_network` and `draw_porometry`.
    subject: "porekit.Network | porekit.Layer"
    wetting: dict[str, Any]
    final_radius: Floats | None


@workflow
def import_networks(
    db: Path | None, study: str, paths: Sequence[str], name: str | None = None, **reading: Any
) -> list[tuple[str, "porekit.Network"]]:
    """Each network with its name in the store, which is the earlier one if it was there."""
    store, study = Store(db), clean_name(study)
    networks = {each.id: each for each in (_read(path, reading, name) for path in paths)}
    if name is not None and len(networks) > 1:
        raise InputError(
            f"{named('name')} {name!r} can name one network, but {len(networks)} are given.", "name"
        )
    add_items(store, list(networks.values()), study)
    query = "SELECT name FROM networks WHERE network_id = ?"
    return [(own_sql(store, query, [each.id])[0][0], each) for each in networks.values()]


@workflow
def show(
    db: Path | None, name: str, measuring: dict[str, Any], run: str | None = None, **reading: Any
) -> NetworkDescription:
    """`measuring` may hold a `thickness`, a `neck_ratio`, and the settings of `Wetting`."""
    declared = settings_of(porekit.Layer) | settings_of(Wetting)
    given = {x: si_value(replace(declared[x], name=named(x)), measuring[x]) for x in measuring}
    network = find_network(db, name, reading)
    final_radius = None if run is None else stored_runs.final_radius(network, db, run)
    subject, wetting = _as_made(network, db, given)
    return NetworkDescription(porekit.describe(subject, **wetting), subject, wetting, final_radius)


@workflow
def export(
    db: Path | None,
    name: str,
    path: str | Path,
    run: str | None = None,
    time: str | None = None,
    layer: int | None = None,
    force: bool = False,
    sensitivity: bool = False,
    **reading: Any,
) -> None:
    """Write a network and, given a `run`, `time` or `layer`, its state in a stored run."""
    network, state = find_network(db, name, reading), None
    if (run, time, layer) != (None, None, None):
        network, state = stored_runs.state_at(network, db, run or "", time or "0", layer)
    slopes = None
    if sensitivity:
        runs = stored_runs.runs_of(store := Store(db), network)
        slopes = stored_runs.sensitivity_of(store, stored_runs.pick_run(runs, run or ""))
    porekit.write_network(network, path, state=state, sensitivity=slopes, force=force)


def find_network(db: Path | None, name: str, reading: dict[str, Any]) -> "porekit.Network":
    """A stored name comes before a path, so that what is shown is what was simulated."""
    is_path = "\0" not in name and len(name) < 4000 and Path(name).exists()
    if reading and not is_path and _is_stored(db, name):
        raise InputError(
            f"{name!r} is a stored network, and the reading options apply only to files. Leave "
            "them out, or import its file again with them."
        )
    if reading or ((is_path or "/" in name) and not _is_stored(db, name)):
        return _read(name, reading)
    return Store(db).network(name)


def _is_stored(db: Path | None, name: str) -> bool:
    store = Store(db)
    return store.path.exists() and bool(own_sql(store, "FROM networks WHERE name = ?", [name]))


def _read(path: str, reading: dict[str, Any], name: str | None = None) -> "porekit.Network":
    from porekit.formats.reading import read_with_notes

    network, notes = read_with_notes(path, name=name, **reading)
    remark("\n  ".join([f"{path}:", *notes]))
    return network


def _as_made(
    network: "porekit.Network", db: Path | None, given: dict[str, Any]
) -> tuple["porekit.Network | porekit.Layer", dict[str, Any]]:
    """The network at its study's thickness, and its data sheet's liquid, unless these are given."""
    sizes = [] if network.thickness_m else sizes_of(Store(db), network.id)
    made = next(iter(sizes), {})
    if len(others := {x["thickness"] for x in sizes}) > 1 and "thickness" not in given:
        remark(
            f"The store has this network at {len(others)} thicknesses. This is that of the "
            f"study {made['study']!r}; {named('thickness')} gives another."
        )
    if "liquid" in given:
        made.pop("surface_tension", None)
    settings = {name: x for name, x in (made | given).items() if name != "study"}
    layer = {name: settings.pop(name) for name in ("thickness", "neck_ratio") if name in settings}
    if network.thickness_m or "thickness" in layer:
        return porekit.Layer(network, **layer), settings
    if given:
        raise InputError(
            f'{named(next(iter(given)))} needs a thickness: {named("thickness")} "125 um".',
            "thickness",
        )
    return network, {}
