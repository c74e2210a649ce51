"""The command that stores networks from outside."""

from typing import Annotated, Any

import porekit
from porekit.cli import options, terminal
from porekit.cli.networks import READING, read_file
from porekit.cli.options import argument, option, with_flags
from porekit.errors import InputError


@with_flags(READING)
def import_(
    paths: Annotated[list[str], argument("Files or folders.", "PATH...")],
    study: options.StudyName = "default",
    name: Annotated[
        str | None, option("The network's name, in place of its file's.", "NAME")
    ] = None,
    db: options.Db = None,
    **flags: Any,
) -> None:
    """Store networks that were scanned or built by hand."""
    from porekit.store.plans import clean_name
    from porekit.store.store import add_items

    store, study = porekit.Store(db), clean_name(study)
    networks = {network.id: network for network in (read_file(path, flags, name) for path in paths)}
    if name is not None and len(networks) > 1:
        raise InputError(f"--name {name!r} can name one network, but {len(networks)} are given.")
    add_items(store, list(networks.values()), study)
    for network_id, network in networks.items():
        query = "SELECT name FROM networks WHERE network_id = ?"
        (stored_as,) = store._own_sql(query, [network_id])["name"]
        earlier = "" if stored_as == network.name else " The store had it already, by that name."
        terminal.say(
            f"Stored {stored_as!r} ({network_id[:8]}) in {study!r}: {network.junction_count:,} "
            f"junctions and {network.pore_count:,} pores.{earlier}"
        )
