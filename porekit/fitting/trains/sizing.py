"""From a train's needs to its recommended areas, with all that bears on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from porekit.fitting.batches.conditions import BatchConditions
from porekit.fitting.fit import Fit
from porekit.fitting.notes import is_outside
from porekit.fitting.trains.needs import TrainNeeds, needs_of
from porekit.fitting.trains.unseen_breakthrough import fed_stages
from porekit.fitting.turbidity.limit import FOLLOWS_LOAD
from porekit.sizing.batch import Batch
from porekit.sizing.capacity import Capacity
from porekit.sizing.recommendation import AFTER_TESTING, Sizing, recommend
from porekit.sizing.sentences import area_to_buy, bought, use_sentence
from porekit.sizing.trains import TrainSizing, reason_for
from porekit.units.wording import listed, rounded, shown


def size_train(
    fits: Mapping[str, Fit],
    batch: Batch,
    conditions: BatchConditions,
    unit_areas: Sequence[float | None],
    prices: Sequence[float] | None,
    caveats: Sequence[str],
) -> TrainSizing:
    names = list(fits)
    needs = needs_of(list(fits.values()), batch, conditions, prices or [1.0] * len(names))
    batch = replace(batch, **vars(conditions))
    batch = replace(batch, turbidity_limit=needs.turbidity.limit if needs.turbidity else None)
    assumptions = list(_assumptions(fits, conditions, has_prices=prices is not None))
    capacities = [needs.capacity(place) for place in range(len(names))]
    stages = {
        name: recommend(replace(batch, unit_area=unit), capacity, assumptions)
        for name, unit, capacity in zip(names, unit_areas, capacities, strict=True)
    }
    is_enough = all(stage.verdict == "enough" for stage in stages.values())
    advice = [] if is_enough else [_advice(stages, capacities, needs)]
    notes = (*advice, *_notes(names, capacities, needs), *caveats)
    for (name, stage), draws in zip([*stages.items()], needs.areas, strict=True):
        use = use_sentence(bought(stage.area, stage.units, stage.batch.unit_area), batch)
        stages[name] = replace(
            stage,
            stage=name,
            headline=f"{use} {reason_for(stage.limited_by, repr(name), batch)}",
            notes=notes,
            _draws=partial(np.asarray, draws),
        )
    by_name = None if prices is None else dict(zip(names, prices, strict=True))
    return TrainSizing(stages, by_name, stages[names[0]].assumptions, notes, batch)


def notes_on_loads(fits: Mapping[str, Fit]) -> Iterator[str]:
    """What each later stage's load is."""
    later = fed_stages(list(fits.values()))[1:]
    for (before, name), stage in zip(pairwise(fits), later, strict=True):
        if fits[before]._breakthrough:
            yield f"The load on {name!r} is the turbidity after {before!r} times the volume."
        else:
            yield (
                f"No turbidity was logged after {before!r}, so the load on {name!r} is its volume, "
                f"and {before!r} may be loaded no further than in the test."
            )
        if stage.is_unseen:
            yield (
                f"{name!r} fouls ever faster, as if {before!r} broke through. The ranges allow for "
                "that, and logging the turbidity between them would narrow them."
            )


def _assumptions(
    fits: Mapping[str, Fit], conditions: BatchConditions, has_prices: bool
) -> Iterator[str]:
    pressure = shown(conditions.pressure, "pressure")
    if conditions.is_pumped:
        yield f"A pump holds the flow until the pressure across all stages reaches {pressure}."
    else:
        yield f"The pressure is held at {pressure} across all stages together."
    yield conditions.feed_in_words
    if not has_prices:
        yield "With no prices, each m² of any stage counts the same."


def _notes(names: list[str], capacities: list[Capacity], needs: TrainNeeds) -> Iterator[str]:
    fits = {name: stage.fit for name, stage in zip(names, needs.stages, strict=True)}
    conditions, scales = needs.stages[0].conditions, needs.stages[0].fit._scales
    if needs.turbidity:
        yield from needs.turbidity.notes
        yield FOLLOWS_LOAD
    yield from notes_on_loads(fits)
    for (name, fit), capacity in zip(fits.items(), capacities, strict=True):
        flux, tested = capacity.filtrate / capacity.time, fit._scales.fluxes
        if is_outside(flux, (tested[0] / 1.5, tested[1] * 1.5)):
            yield (
                f"At its need, {name!r} runs at {shown(flux, 'flux')}, and the nearest in a test "
                f"was {shown(float(np.clip(flux, *tested)), 'flux')}. So its range is wider."
            )
        if fit._is_misfit:
            yield (
                f"No model fits {name!r}, so its resistance is taken to be no lower than its "
                "readings, and it is loaded no further than in the test."
            )
    if is_outside(conditions.concentration, scales.concentrations):
        yield conditions.untested_concentration
    if len(needs.stages[0].fit.measurements) == 1:
        yield "One run was measured, so the ranges leave out the scatter between filters."


def _advice(stages: Mapping[str, Sizing], capacities: list[Capacity], needs: TrainNeeds) -> str:
    """A small copy of the expected train, run as the batch would be, settles every stage."""
    names, batch, conditions = list(stages), needs.stages[0].batch, needs.stages[0].conditions
    areas = np.array([batch.volume / (x.expected or x.filtrate) for x in capacities])
    is_longer = any((x.expected or 0) > (x.tested or 0) for x in capacities)
    filtrate, pressure = batch.volume / areas[0], shown(conditions.pressure, "pressure")
    passed = f"{shown(filtrate, 'filtrate')} through {names[0]!r}"
    run = f"filter {passed} at {pressure} in all, or until the flow all but stops"
    if conditions.is_pumped:
        flux = shown(filtrate / batch.time, "flux")
        run = f"pump {passed} at {flux}, or until the pressure reaches {pressure}"
    now = [stage.area for stage in stages.values()]
    after = [area_to_buy(x) for x in np.minimum(AFTER_TESTING * batch.safety_factor * areas, now)]
    return (
        f"{'Test for longer' if is_longer else 'Repeat the test as the batch would run'}: with "
        f"{listed(names)} in the ratio {' : '.join(map(rounded, areas / areas[-1]))}, {run}. That "
        f"takes about {shown(batch.time, 'time')}. If the forecast holds, the areas will then come "
        f"to about {', '.join(after[:-1])} and {after[-1]}."
    )
