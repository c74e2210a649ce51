"""A feed that a study takes from the fit of another study's measurements."""

from porekit.errors import naming
from porekit.store.store import Store
from porekit.study.definition.parts import Part, of_kind, parts_of


def with_fitted_feed(parts: list[Part], store: Store) -> list[Part]:
    """The parts with `fit` resolved. Other keys override that feed, and foulants join it."""
    (own,) = of_kind(parts, "feed")
    given = dict(own.sweeps)
    if "fit" not in given:
        return parts
    from porekit.fitting.stored import load_feed  # Few studies need the fitting code.

    (study,) = given.pop("fit")
    replaced = ("viscosity", "temperature") if given.keys() & {"viscosity", "temperature"} else ()
    with naming(own.subject):
        fitted = parts_of(None, load_feed(store, study, bool(replaced)), None, {}, in_file=False)
    (feed,) = of_kind(fitted, "feed")
    kept = {name: values for name, values in feed.sweeps.items() if name not in replaced}
    others = [part for part in parts if part is not own]
    return [*others, feed._replace(sweeps=kept | given), *of_kind(fitted, "foulant")]
