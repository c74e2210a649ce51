"""Making a `Fit`: checking what was given, and the order of the work."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from porekit.errors import InputError, named, warn
from porekit.fitting.checking import checks_of
from porekit.fitting.estimates import compared_rows, estimate_of
from porekit.fitting.fit import Fit
from porekit.fitting.inference.averaging import average_models
from porekit.fitting.inference.ensemble import ensemble_of
from porekit.fitting.influence import notes_on_influence
from porekit.fitting.notes import notes_on_fit
from porekit.fitting.plants.fit import PlantFit, fit_plant
from porekit.fitting.plants.refusals import plant_among
from porekit.fitting.trains.fit import TrainFit, train_fit
from porekit.fitting.trains.stages import is_train
from porekit.fitting.turbidity.breakthrough import breakthrough_of
from porekit.fitting.turbidity.limit import notes_on_breakthrough
from porekit.fitting.worker_pool import WorkerPool
from porekit.measuring.measurement import Measurement
from porekit.model.layer import Layer, layers_of
from porekit.settings import WORKERS
from porekit.workers import usable_cores

MOST_MEASUREMENTS = 50
# The search for a feed has six simulations at a time to share out.
MOST_WORKERS, MOST_ROWS_SENT = 6, 200_000


def fit(
    measurements: Measurement | Sequence[Measurement],
    *,
    filter: Any = None,
    workers: int | None = None,
) -> Fit | TrainFit | PlantFit:
    """Fit the blocking laws, their combinations and equal tubes to measurements of one feed.

    The measurements may differ in pressure, flux, concentration and viscosity. No starting values
    are needed, and the same data always give the same fit. Measurements of a train give a
    `TrainFit`, and a log with backwashes gives a `PlantFit`.

    Args:
        measurements: One `Measurement`, or several on the same kind of filter.
        filter: The `Layer` or layers that they were measured on. A `Feed` is then fitted on those
            pore networks too, which can be run on others.
        workers: Processes to compute in. Unless given, a fit on a filter or of several
            measurements uses the cores, up to six. The fit is the same for any number.

    Example:
        >>> time = [60, 120, 240, 480, 960]
        >>> filtrate = [0.0472, 0.0899, 0.1657, 0.2928, 0.4944]
        >>> fit = porekit.fit(porekit.Measurement(time=time, filtrate=filtrate, pressure="1 bar"))
        >>> fit.size(batch_volume="2000 L", batch_time="1 h", unit_area="0.6 m2").units
        5
    """
    measured = _checked(measurements)
    if plant := plant_among(measured):
        if filter is not None:
            raise InputError(f"A plant's fit takes no {named('filter')}.", "filter")
        return fit_plant(plant, measured)
    water = tuple(one for one in measured if one.is_water_test)
    measured = tuple(one for one in measured if not one.is_water_test)
    layers = None if filter is None else layers_of(filter)
    if layers and is_train(measured):
        message = f"{named('filter')} describes one filter, but these measurements are of a train."
        raise InputError(message, "filter")
    with WorkerPool(_workers_for(measured, layers, workers)) as pool:
        if is_train(measured):
            return train_fit((*measured, *water), lambda _, runs: _fit(tuple(runs), None, pool))
        return replace(_fit(measured, layers, pool), _beside=water)


def _workers_for(
    measured: Sequence[Measurement], layers: Sequence[Layer] | None, given: int | None
) -> int:
    if given is not None:
        return int(WORKERS.clean(given))
    # A small fit ends before a worker has loaded, and very long logs cost too much to send.
    is_large = layers or len(measured) > 2
    if not is_large or sum(len(one.time) for one in measured) > MOST_ROWS_SENT:
        return 1
    return min(usable_cores(), MOST_WORKERS)


def _fit(
    measured: tuple[Measurement, ...], layers: Sequence[Layer] | None, pool: WorkerPool
) -> Fit:
    fitted, compared = average_models(measured, pool), [compared_rows(one) for one in measured]
    estimates = [
        estimate_of(solution, float(weight), compared)
        for solution, weight in zip(fitted.solutions, fitted.weights, strict=True)
    ]
    feeds = None
    notes: list[str] = []
    if layers:
        # Few fits need the code of simulations, which is slow to load.
        from porekit.fitting.feeds.feed_fitting import fit_feed

        feeds, on_networks, share, notes, warning = fit_feed(layers, fitted, compared, pool)
        estimates = [replace(one, weight=one.weight * (1 - share)) for one in estimates]
        estimates = sorted(on_networks + estimates, key=lambda one: -one.weight)
        if warning:
            warn(warning)
    notes += notes_on_breakthrough(breakthrough_of(measured, fitted.scales.tares))
    return Fit(
        measured,
        (*notes, *notes_on_influence(fitted, pool), *notes_on_fit(fitted, estimates)),
        tuple(estimates),
        tuple(checks_of(measured, pool)),
        fitted.scales,
        ensemble_of(fitted),
        feeds,
    )


def _checked(given: Any) -> tuple[Measurement, ...]:
    items = tuple(given) if isinstance(given, list | tuple) else (given,)
    for item in items:
        if not isinstance(item, Measurement):
            raise InputError(
                f"A fit needs a porekit.Measurement or a list, not a {type(item).__name__}. "
                "porekit.read_measurement reads one from a log."
            )
    if not 1 <= len(items) <= MOST_MEASUREMENTS:
        raise InputError(
            f"A fit takes 1 to {MOST_MEASUREMENTS} measurements, but was given {len(items)}."
        )
    if not any(item.concentration_factor and not item.is_water_test for item in items):
        raise InputError(
            f"Every measurement is clean water, by its {named('phase')} or by a "
            f"{named('concentration_factor')} of 0. "
            "A fit needs one that fouls."
        )
    return items
