"""Sizing measured candidates under the same conditions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from porekit.choosing.candidates import Candidate, CandidateStage
from porekit.choosing.chances import with_disc_scatter
from porekit.choosing.offers import Offers
from porekit.choosing.overtaking import CommonRun, common_run
from porekit.errors import InputError, named, naming
from porekit.fitting.batches.conditions import conditions_of
from porekit.fitting.binning import history_of
from porekit.fitting.fit import Fit
from porekit.fitting.trains.fit import TrainFit
from porekit.measuring.measurement import Measurement
from porekit.sizing.trains import TrainSizing
from porekit.units.water import ROOM_TEMPERATURE
from porekit.units.wording import rounded, shown

CONDITIONS = ("pressure", "pressure_limit", "concentration_factor", "viscosity", "temperature")
# Viscosities that agree to this share are the same.
ALIKE = 0.02


def common_conditions(
    studies: Mapping[str, Sequence[Measurement]], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The arguments of `size`. Left to itself, each study would take its own test's conditions."""
    runs = [one for own in studies.values() for one in own if one.concentration_factor]
    common = {name: value for name, value in given.items() if value is not None}
    is_given = bool({"pressure", "pressure_limit"} & common.keys())
    try:
        pooled = conditions_of(runs, *(common.get(name) for name in CONDITIONS[:3]))
    except InputError:
        if is_given or "concentration_factor" in common:
            raise
        drives = "; ".join(f"{name} at {_drives(own)}" for name, own in studies.items())
        raise InputError(
            f"The tests were driven in different ways ({drives}). Give the batch's "
            f"{named('pressure')} or {named('pressure_limit')}, so that all are sized alike.",
            "pressure",
        ) from None
    if not is_given:
        common["pressure_limit" if pooled.is_pumped else "pressure"] = pooled.pressure
    common["concentration_factor"] = pooled.concentration
    temperatures = [one.temperature or ROOM_TEMPERATURE for one in runs]
    if np.ptp(temperatures) and not {"viscosity", "temperature"} & common.keys():
        common["temperature"] = float(np.median(temperatures))
    return common


def _drives(runs: Sequence[Measurement]) -> str:
    pasts = map(history_of, runs)
    levels = (shown(x.mean_level, "flux" if x.is_flux else "pressure") for x in pasts)
    return ", ".join(dict.fromkeys(levels))


def measured_candidate(
    study: str, fit: Fit | TrainFit, arguments: Mapping[str, Any], offers: Offers | None
) -> Candidate:
    if offers and isinstance(fit, TrainFit):
        prices = {name: min(x.price / x.area for x in own) for name, own in offers.items()}
        arguments = {**arguments, "price": prices}
    elif isinstance(fit, Fit) and isinstance(arguments.get("unit_area"), list | tuple):
        raise InputError(
            f"{study!r} is one filter, so it takes one {named('unit_area')}.", "unit_area"
        )
    with naming(study):
        sized = fit.size(**arguments)
    count = sum(bool(one.concentration_factor) for one in fit.measurements)
    stages = []
    for name, sizing in (sized.stages if isinstance(sized, TrainSizing) else {"": sized}).items():
        draws = np.asarray(sizing.need_draws)
        stages.append(
            CandidateStage(name, sizing, draws if count > 1 else with_disc_scatter(draws))
        )
    # A choice shows no classical areas.
    notes = [note for note in sized.notes if not note.startswith("Pmax")]
    return Candidate(study, study, count, tuple(stages), tuple(notes), sized.assumptions, _fit=fit)


def run_like_the_tests(fits: Mapping[str, Fit], candidates: Sequence[Candidate]) -> CommonRun:
    """At the batch's held pressure, or under a pump as the tests were driven."""
    batch = candidates[0]._batch
    pasts = [history_of(one) for fit in fits.values() for one in fit.measurements]
    drive: dict[str, Any] = {"pressure": batch.pressure}
    if all(past.is_flux for past in pasts):
        drive = {"flux": float(np.median([past.mean_level for past in pasts]))}
    elif batch.is_pumped:
        drive = {"pressure": float(np.median([x.mean_level for x in pasts if not x.is_flux]))}
    viscosities = {each.name: each._batch.viscosity for each in candidates}
    return common_run(
        fits, batch.time, viscosities, concentration_factor=batch.concentration, **drive
    )


def notes_on_feeds(candidates: Sequence[Candidate]) -> list[str]:
    viscosities = {x.name: x._batch.viscosity or 0 for x in candidates}
    if max(viscosities.values()) <= (1 + ALIKE) * min(viscosities.values()):
        return []
    each = ", ".join(f"{name} {rounded(1e3 * x)} cP" for name, x in viscosities.items())
    return [
        f"Each is sized for the viscosity of its own test ({each}). For one feed, give "
        f"{named('viscosity')}."
    ]
