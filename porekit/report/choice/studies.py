"""Choosing among the studies of a store."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

from porekit.choosing import measured
from porekit.choosing.candidates import Candidate, CandidateStage
from porekit.choosing.chances import simulated_draws
from porekit.choosing.choice import FilterChoice, choice_of
from porekit.choosing.offers import Offers, offers_for
from porekit.errors import InputError, named
from porekit.fitting.fit import Fit
from porekit.fitting.plants.refusals import refuse_plants
from porekit.fitting.trains.fit import TrainFit
from porekit.formats.catalog import Catalog, read_catalog
from porekit.formats.files import PathOrStream
from porekit.measuring.measurement import Measurement
from porekit.report.sizes.groups import simulated_groups
from porekit.sizing.batch import Batch, batch_of
from porekit.store.access.plans import clean_name, study_names
from porekit.store.queries import check_study, is_measured
from porekit.store.store import Store, StorePath, as_store, reading
from porekit.study.measured import load_fit, load_measurements


def choose(
    store: Store | StorePath | None,
    *studies: str,
    batch_volume: str | float | None = None,
    batch_time: str | float | None = None,
    catalog: PathOrStream | None = None,
    pressure: str | float | None = None,
    pressure_limit: str | float | None = None,
    concentration_factor: str | float | None = None,
    viscosity: str | float | None = None,
    temperature: str | float | None = None,
    turbidity_limit: str | float | None = None,
    safety_factor: float | None = None,
    unit_area: str | float | Sequence[str | float] | None = None,
    max_extrapolation: float | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> FilterChoice:
    """Rank candidate filters for a batch, by the area that it needs or by what they cost.

    All are sized for the same batch and conditions. A study that has no fit yet is fitted.

    Args:
        store: A `Store` or its path.
        studies: One for each candidate: all measured, or all simulated. Each group of a simulated
            study is a candidate.
        batch_volume, batch_time, safety_factor, unit_area: As for `Fit.size`.
        pressure, pressure_limit, concentration_factor, viscosity, temperature: Likewise, for
            measured studies. What is left out is as in the tests.
        turbidity_limit, max_extrapolation: Likewise.
        catalog: A text table or workbook, with the `study`, `device`, `area` and `price` of each
            device, and for a train its `stage`.
        sheet, encoding, decimal_mark: How to read the catalogue, as for a log.

    Example:
        >>> time, store = [60, 120, 240, 480, 960], porekit.Store("lab.duckdb")
        >>> for name, scale in (("thin", 0.6), ("thick", 0.4)):
        ...     filtrate = [scale * ((1 + t / 240) ** 0.5 - 1) for t in time]
        ...     store.add(porekit.Measurement(time=time, filtrate=filtrate, pressure="1 bar"), name)
        >>> choice = porekit.choose(store, "thick", "thin", batch_volume="2 m3", batch_time="1 h")
        >>> choice.winner.name
        'thin'
    """
    sizes: dict[str, Any] = {"batch_volume": batch_volume, "batch_time": batch_time}
    sizes |= {"safety_factor": safety_factor, "unit_area": unit_area}
    conditions = {"pressure": pressure, "pressure_limit": pressure_limit, "viscosity": viscosity}
    conditions |= {"concentration_factor": concentration_factor, "temperature": temperature}
    conditions |= {"turbidity_limit": turbidity_limit, "max_extrapolation": max_extrapolation}
    layout: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal_mark": decimal_mark}
    # Refuse a wrong batch before the fits. A train checks its own units.
    batch_of(**sizes | {"unit_area": None}, max_extrapolation=max_extrapolation)
    if catalog is None:
        _refuse(f"There is no {named('catalog')} to read", layout)
    else:
        _refuse("The catalogue gives the devices' areas", {"unit_area": unit_area})
    prices = None if catalog is None else read_catalog(catalog, **layout)
    store = as_store(store)
    names = _checked_names(store, studies)
    if is_measured(store, names[0]):
        return _of_measured(store, names, sizes | conditions, prices)
    _refuse(f"{names[0]!r} is sized as it was simulated", conditions)
    batch = batch_of(**sizes)
    offers = _offers(store, prices, dict.fromkeys(names, ("",)))
    candidates = [each for name in names for each in _simulated(store, name, batch)]
    notes = ["Each study is sized under the conditions at which it was simulated."]
    currency = prices.currency if prices else ""
    return choice_of(candidates, offers, currency, notes=notes if names[1:] else ())


def _refuse(cause: str, arguments: Mapping[str, Any]) -> None:
    for name in (name for name, value in arguments.items() if value is not None):
        raise InputError(f"{cause}, so {named(name)} does not apply.", name)


def _checked_names(store: Store, studies: Sequence[str]) -> list[str]:
    names = list(map(clean_name, studies))
    if not names:
        raise InputError("A choice needs a study for each candidate.", "studies")
    for name in names:
        check_study(store, name)
        if names.count(name) > 1:
            raise InputError(f"The study {name!r} is named twice.", "studies")
    kinds = {is_measured(store, name): name for name in names}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]!r} is a study of measurements, and {kinds[False]!r} is simulated. A "
            "simulation is no evidence against a test, so compare studies of one kind.",
            "studies",
        )
    return names


def _offers(
    store: Store, catalog: Catalog | None, stages: Mapping[str, Sequence[str]]
) -> dict[str, Offers]:
    if catalog is None:
        return {}
    with reading(store) as connection:
        return offers_for(catalog, stages, study_names(connection))


def _of_measured(
    store: Store, names: Sequence[str], given: Mapping[str, Any], catalog: Catalog | None
) -> FilterChoice:
    # All that can be refused is refused before the fits, which take a while.
    runs = {name: _product_runs(store, name) for name in names}
    stages = {name: [x.name for x in own[0].stages] or [""] for name, own in runs.items()}
    offers = _offers(store, catalog, stages)
    arguments = measured.common_conditions(runs, given)
    fits = {name: cast("Fit | TrainFit", load_fit(store, name)) for name in names}
    candidates = [
        measured.measured_candidate(name, fit, arguments, offers.get(name))
        for name, fit in fits.items()
    ]
    filters = {name: fit for name, fit in fits.items() if isinstance(fit, Fit)}
    run = measured.run_like_the_tests(filters, candidates) if len(filters) == len(fits) else None
    currency = catalog.currency if catalog else ""
    return choice_of(candidates, offers, currency, run, measured.notes_on_feeds(candidates))


def _product_runs(store: Store, study: str) -> list[Measurement]:
    runs = load_measurements(store, study)
    refuse_plants(study, runs)
    runs = [one for one in runs if one.concentration_factor and not one.is_water_test]
    if not runs:
        raise InputError(f"{study!r} has only tests with clean water.", "studies")
    return runs


def _simulated(store: Store, study: str, batch: Batch) -> Iterator[Candidate]:
    groups = list(simulated_groups(store, study, batch))
    for group in groups:
        sizing, count = group.size(batch), group.columns["n"]
        name = f"{study} ({group.columns['group']})" if groups[1:] else study
        stage = CandidateStage("", sizing, simulated_draws(sizing, count))
        yield Candidate(name, study, count, (stage,), sizing.notes, sizing.assumptions)
