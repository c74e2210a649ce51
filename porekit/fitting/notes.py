"""What the data cannot tell, in sentences."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from porekit.fitting.estimates import TIE, ModelEstimate
from porekit.fitting.forecast import Forecast, Scenario
from porekit.fitting.inference.averaging import ModelAverage
from porekit.fitting.inference.falling_flow import load_left
from porekit.fitting.inference.misfit import smoothed_fouling
from porekit.fitting.influence import SAYS_DECISIVE
from porekit.fitting.scales import DISTINCT, Scales
from porekit.units.wording import listed, percent, rounded, shown

# Changes of ln R: one that hardly counts as fouling, one that counts as a recovery, and a
# departure from the best model that counts as a misfit.
SLIGHT, RECOVERY, MISFIT = 0.15, 0.05, 0.06
# A band that spans more than this factor says little.
WIDE = 2.0
# A best model's error, and a scatter between runs, that call for a look at the data.
LARGE_ERROR, LARGE_SCATTER = 0.05, 0.2


SAYS_MISFIT, SAYS_RISING = "No model follows the curve", "rises for its pressure"
SAYS_TARE, SAYS_FALLING = "The fit takes off a tare", "The flow falls away"
# A fitted tare is named if it is this share of what passed.
LARGE_TARE = 0.02
# So is a change of the viscosity by this factor.
LARGE_WARMING = 1.02


def caveats_among(notes: Sequence[str]) -> list[str]:
    """Those of a fit's notes that cast doubt on every forecast and area made from it."""
    starts = (SAYS_MISFIT, SAYS_DECISIVE, SAYS_TARE, SAYS_FALLING)
    return [note for note in notes if note.startswith(starts) or SAYS_RISING in note]


def notes_on_fit(average: ModelAverage, estimates: Sequence[ModelEstimate]) -> Iterator[str]:
    best = estimates[0]
    yield from _on_curves(average, best.error)
    if load_left(longest := average.longest) is not None:
        yield (
            f"{SAYS_FALLING} at the end{_of(average, [longest.measured.name])}, faster than any "
            "model follows. The range allows for a clog that has begun there."
        )
    yield from _on_tares(average)
    yield from _on_temperatures(average)
    if len(tied := [one.model for one in estimates if one.weight > TIE * best.weight]) > 1:
        yield (
            f"The data cannot tell {len(tied)} models apart: {listed(tied, 4)} tie. Forecasts "
            "weigh them together. A good fit does not prove a mechanism."
        )
    else:
        yield f"{best.model!r} fits best, but a good fit does not prove a mechanism."
    if loose := [one.name for one in best.parameters if one.low is None]:
        yield f"In {best.model!r}, the data do not determine {listed(loose)}."
    for pair in best.linked:
        yield f"In {best.model!r}, {listed(pair)} only appear as a product."
    yield (
        "Each fouling constant is a product of the feed's concentration and a property of its "
        "foulant, such as the cake's specific resistance. A curve cannot part the two."
    )
    if average.scales.one_pressure:
        pressure = average.scales.pressures[1]
        yield (
            "From one pressure the compressibility is unknown. A run at about "
            f"{shown(2 * pressure, 'pressure')} or {shown(pressure / 2, 'pressure')} would give it."
        )
    yield _on_scatter(average)


def _of(average: ModelAverage, names: Sequence[str]) -> str:
    """Names the runs that a note is about, if there are several."""
    return "" if len(average.binned) == 1 else f" of {listed(names)}"


def _on_tares(average: ModelAverage) -> Iterator[str]:
    for one, tare in zip(average.binned, average.scales.tares, strict=True):
        measured = one.measured
        if abs(tare) > LARGE_TARE * abs(measured.filtrate[-1] - tare):
            amount = shown(tare, "filtrate")
            if measured.area:
                amount += f" ({rounded(1e6 * tare * measured.area)} mL)"
            yield (
                f"{SAYS_TARE} of about {amount} from the readings{_of(average, [measured.name])}. "
                "Forecasts leave it out, and their range covers the doubt about it."
            )


def _on_temperatures(average: ModelAverage) -> Iterator[str]:
    for run, one in enumerate(average.binned):
        viscosities = one.measured.viscosities
        if viscosities.max() > LARGE_WARMING * viscosities.min():
            fouling = smoothed_fouling(average.solutions[0], run)[0]
            change = float(np.expm1(fouling[-1] - fouling[0]))
            yield (
                f"The viscosity{_of(average, [one.measured.name])} follows the logged temperature, "
                f"from {rounded(1e3 * viscosities[0])} to {rounded(1e3 * viscosities[-1])} cP. "
                f"With that allowed for, the resistance {'rises' if change > 0 else 'falls'} by "
                f"{percent(abs(change))}."
            )


def _on_scatter(average: ModelAverage) -> str:
    if len(average.binned) == 1:
        return (
            "One run says little of the scatter between filters and batches, so the intervals "
            "may not hold for the next. Repeat the run to take it in."
        )
    filters, feeds = average.solutions[0].problem.run_scatter
    note = (
        f"Beyond what their conditions explain, runs scatter by about {percent(filters)} in clean "
        f"resistance and {percent(feeds)} in fouling. The intervals take that in."
    )
    if max(filters, feeds) > LARGE_SCATTER:
        return f"{note} That is much: check their areas, pressures and concentration factors."
    if average.scales.has_repeats:
        return note
    return (
        "No run was repeated, so differences between runs are put down mostly to their conditions, "
        "and the intervals take in a usual scatter between filters. A repeat would measure it."
    )


def _on_curves(average: ModelAverage, error: float) -> Iterator[str]:
    rising, slight, missed, most = [], [], [], 0.0
    for run, one in enumerate(average.binned):
        fouling, departure = smoothed_fouling(average.solutions[0], run)
        name, change = one.measured.name, fouling[-1] - fouling[0]
        if change < -0.01 or fouling.max() - fouling[-1] > max(RECOVERY, change / 5):
            rising.append(name)
        elif departure.std() > MISFIT or error > LARGE_ERROR:
            missed.append(name)
        if one.load > 0 and change < SLIGHT:
            slight.append(name)
            most = max(most, change)

    subject = partial(_of, average)
    if rising:
        yield (
            f"The flux{subject(rising)} {SAYS_RISING}, which no fouling model can follow. "
            "Look for wetting, trapped air, warming or a leak before you trust a forecast."
        )
    if slight := [name for name in slight if name not in rising]:
        yield (
            f"The flux{subject(slight)} has hardly declined for its pressure (by "
            f"{percent(-np.expm1(-most))}), so the data cannot tell the mechanism or the capacity. "
            "Run until the flux has halved, or the pressure doubled."
        )
    if missed:
        yield (
            f"{SAYS_MISFIT}{subject(missed)} closely, so trust a forecast only near "
            "the measured conditions."
        )


def notes_on_forecast(forecast: Forecast, scenario: Scenario, scales: Scales) -> Iterator[str]:
    last, level, strength = (
        int(np.argmax(scenario.time)),
        scenario.mean_level,
        scenario.concentration,
    )
    if not strength:
        return
    # Nothing passes once the filter has clogged.
    order, end = np.argsort(scenario.time), forecast.clog_time or scenario.time[last]
    passed = float(np.interp(end, scenario.time[order], forecast.filtrate[order]))
    reach = passed * strength / scales.load
    low, high = (
        (forecast.pressure_low[last], forecast.pressure_high[last])
        if scenario.is_flux
        else (forecast.filtrate_low[last], forecast.filtrate_high[last])
    )
    stop = scales.stopped_load
    if stop and forecast.filtrate_high[last] * strength > 1.001 * stop:
        yield (
            f"A run's flow stopped abruptly at a load of {shown(stop, 'filtrate')}, so the "
            "forecast takes the filter to clog there. Its range also allows for a feed that ran "
            "out."
        )
    elif reach > DISTINCT:
        yield (
            f"This feeds the filter {rounded(round(reach, 1))} times as much foulant as any run did"
            + (", and the data cannot tell the capacity" if high > WIDE * low else "")
            + f". A run to {shown(passed, 'filtrate')} would narrow the band."
        )
    pressure = float(forecast.pressure[last]) if scenario.is_flux else level
    if scales.one_pressure and (scenario.is_flux or is_outside(pressure, scales.pressures)):
        yield (
            f"Only {shown(scales.pressures[1], 'pressure')} was measured, so the compressibility "
            f"is unknown and the band is wide. A run at {shown(level, forecast.drive)} would "
            "narrow it."
        )
    elif is_outside(level, scales.fluxes if scenario.is_flux else scales.pressures) or not (
        scales.has_pump if scenario.is_flux else scales.has_held_pressure
    ):
        yield (
            f"No run held a {forecast.drive} near {shown(level, forecast.drive)}. One that did "
            "would narrow the band."
        )
    if is_outside(strength, scales.concentrations):
        yield (
            f"No run had a concentration factor near {strength:g}, so fouling is taken to be about "
            "in proportion to it. A run at that strength would narrow the band."
        )


def is_outside(value: float, extent: tuple[float, float]) -> bool:
    return not extent[0] / 1.1 <= value <= extent[1] * 1.1
