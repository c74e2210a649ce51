"""A real filter: layers in series, with a feed, in SI units."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from porekit.compiled import Floats
from porekit.model.carrying import Carried, PassingSizes
from porekit.model.conduction import Changes, Conduction, Conductor, resistance_changes
from porekit.model.crossings import has_crossing, past_crossings
from porekit.model.feed import Feed, Foulant
from porekit.model.fouling import Finding
from porekit.model.layer import Layer, facing_the_feed
from porekit.model.mechanisms import Flow
from porekit.model.plugins import Plugin
from porekit.model.series import Series, solve_series
from porekit.model.sheet import Sheet
from porekit.model.size_classes import PoreSizes, SizeClasses, size_classes
from porekit.model.size_ranges import SizeRanges, size_ranges
from porekit.model.stage import TOTALS, Openings, Stage
from porekit.model.step import Step
from porekit.numerics.interval import Interval
from porekit.numerics.pressure import Work
from porekit.numerics.state import Field, State, Values, scaled_error

# What has passed is followed closely down to this share of what was fed.
LEAST_PASSED = 1e-12
# The weights of single pores' errors, which partly cancel, and of totals whose rates jump.
SINGLE_PORES, JUMPS = 0.3, 4.0
DIRECTIONS = {"filter": 1.0, "backwash": -1.0}


class StackSolution(NamedTuple):
    """`flux` and `pressure` have the flow's sign. The lists have one item a layer."""

    flux: float
    pressure: float
    series: Series
    openings: list[Openings]
    conductions: list[Conduction]
    flows: list[Flow]


class Stack:
    """A `System`, in one step of a protocol at a time. Its time starts at 0 with each step.

    `tolerance` is the share of the flux that a solve may leave unbalanced. `radii` has each
    layer's, if it starts where an earlier run ended.
    """

    bounded = ()

    def __init__(
        self,
        layers: Sequence[Layer],
        feed: Feed,
        plugins: Sequence[Plugin],
        class_count: int,
        tolerance: float,
        radii: Sequence[Floats] = (),
    ) -> None:
        self.feed, self.work = feed, Work()
        sheets = [Sheet(facing_the_feed(each), each.thickness, self.work) for each in layers]
        self.has_path = all(sheet.first_backbone.has_path for sheet in sheets)
        narrows = bool(plugins) or any(each.attachment for each in feed.foulants)
        narrows |= not all(map(np.array_equal, radii, (sheet.first_radius for sheet in sheets)))
        self.foulants = _carried(layers, sheets, feed, narrows, class_count)
        self.stages = [
            Stage(number, layer, sheet, feed, self.foulants, plugins)
            for number, (layer, sheet) in enumerate(zip(layers, sheets, strict=True), 1)
        ]
        self.has_events = any(stage.fouling.has_events for stage in self.stages)
        self._conductors = [Conductor(stage.sheet, stage.pores, tolerance) for stage in self.stages]
        # Probes have their own, so that asking for a row does not alter the run.
        self.spare_conductors = [
            Conductor(stage.sheet, stage.pores, tolerance) for stage in self.stages
        ]
        self._fractions = np.array([foulant.volume_fraction for foulant in feed.foulants])
        nothing = np.zeros_like(self._fractions)
        self.fields = {
            "filtrate": Field(0.0, "m3/m2", scale=self._gain("filtrate"), is_total=True),
            "fed": Field(nothing, "m3/m2", scale=math.inf, is_total=True),
            "passed": Field(nothing, "m3/m2", scale=self._gain("passed"), is_total=True),
        }
        for stage in self.stages:
            self.fields |= stage.fouling.fields
        self.first_values = self._before = {name: x.first for name, x in self.fields.items()}
        self._step, self._clock = Step(action="rest", duration=1), 0.0

    def _gain(self, name: str) -> Callable[[Values], Any]:
        """Errors count against this step's part of a total, or late cycles would be careless."""

        def scale(values: Values) -> Any:
            least = LEAST_PASSED * (values["fed"] - self._before["fed"]) if name == "passed" else 0
            return np.maximum(np.abs(values[name] - self._before[name]), least)

        return scale

    def clean_resistances(self) -> list[float]:
        """Of each layer, for the stated area."""
        return [
            conductor.conduct(
                stage.openings({"radius": stage.sheet.first_radius}, []).conductance
            ).resistance
            for stage, conductor in zip(self.stages, self._conductors, strict=True)
        ]

    def begin(self, step: Step, values: Values, clock: float) -> State:
        """The state as a step starts, at the run's time `clock`."""
        self._step, self._clock, self._before = step, clock, values
        return self._solve(0.0, values, self._conductors)

    def finish(self, values: Values) -> Values:
        """The values once the step that was begun has ended."""
        for stage in self.stages:
            values = stage.fouling.after_step(values, self._step) | {stage.fouling.key("wash"): 0.0}
        return values

    def _series(self, conductions: Sequence[Conduction], openings: Sequence[Openings]) -> Series:
        resistance, step = sum(each.resistance for each in conductions), self._step
        cakes = [each.cake for each in openings]
        return solve_series(resistance, cakes, self.feed.viscosity, step.pressure, step.flux)

    def _solve(self, time: float, values: Values, conductors: Sequence[Conductor]) -> State:
        step, viscosity = self._step, self.feed.viscosity
        states = [stage.fouling.view(values) for stage in self.stages]
        openings = [stage.openings(x) for stage, x in zip(self.stages, states, strict=True)]
        conductions = [c.conduct(x.conductance) for c, x in zip(conductors, openings, strict=True)]
        series, direction = self._series(conductions, openings), DIRECTIONS.get(step.action, 0.0)
        flux = direction * series.flux
        rates: Values = {"filtrate": flux}
        loads = [each.in_the_feed(step.concentration_factor or 0.0) for each in self.foulants]
        flows = []
        for stage, state, opening, conduction in zip(
            self.stages, states, openings, conductions, strict=True
        ):
            own_flux = flux / stage.pores.area_ratio
            flow = Flow(
                time=self._clock + time,
                step=step,
                flux=own_flux,
                pressure=viscosity * flux * conduction.resistance,
                radius=opening.radius,
                pore_flux=own_flux * stage.sheet.area * conduction.flux_shares,
                working_share=opening.working_share,
                viscosity=viscosity,
            )
            if step.concentration_factor and loads:
                loads = stage.carrier.carry(state, flow, conduction, loads)
            elif direction < 0:
                rates[stage.fouling.key("wash")] = -own_flux / self.feed.wash_volume
            stage.fouling.add_rates(rates, state, flow)
            stage.fouling.add_still_rates(rates)
            flows.append(flow)
        if step.concentration_factor and loads:
            rates["fed"] = flux * step.concentration_factor * self._fractions
            rates["passed"] = (
                flux * self._fractions * list(map(Carried.volume_in, self.foulants, loads))
            )
        pressure = direction * series.pressure
        return State(
            time, values, rates, StackSolution(flux, pressure, series, openings, conductions, flows)
        )

    def trial(
        self, start: State, time: float, values: Values, conductors: Sequence[Conductor] = ()
    ) -> State:
        for stage, flow in zip(self.stages, start.solution.flows, strict=True):
            key = stage.fouling.key("radius")
            if stage.stopping_radii and key in start.rates and flow.adsorbing is not None:
                step = flow, start.rates[key], time - start.time, values[key]
                values = values | {key: past_crossings(stage.stopping_radii, stage.pores, *step)}
        return self._solve(time, values, conductors or self._conductors)

    def boundary(self, start: State, values: Values) -> None:
        return None

    def settle(self, start: State, time: float, values: Values, boundary: None) -> State:
        return self._solve(time, values, self._conductors)

    def error(self, start: State, end: State, estimate: Values) -> float:
        """The fields' own errors, and what they would do to the resistance."""
        moved = (name for name in estimate if not self.fields[name].is_total)
        other = end.values | {name: end.values[name] - estimate[name] for name in moved}
        own, changes = scaled_error(self.fields, end.values, estimate), self._changes(end, other)
        ends = zip(self.stages, start.solution.flows, end.solution.flows, strict=True)
        if not any(
            has_crossing(x.stopping_radii, one.radius, other.radius) for x, one, other in ends
        ):
            return max(own, changes.net, SINGLE_PORES * changes.at_most)
        # Rates jump at a crossing, and the estimate is then too low. But those errors are of either
        # sign, so that they mostly cancel where there are many.
        totals = scaled_error(
            self.fields, end.values, {x: estimate[x] for x in TOTALS if x in estimate}
        )
        return max(own, JUMPS * totals, changes.net, changes.by_chance)

    def resistance_change(self, state: State, values: Values) -> float:
        """About how much other values would change the resistance, relatively, with no solve."""
        return self._changes(state, values).at_most

    def _changes(self, state: State, values: Values) -> Changes:
        """The largest over the layers and the cake."""
        own: StackSolution = state.solution
        openings = [stage.openings(stage.fouling.view(values)) for stage in self.stages]
        by_cake = abs(
            self._series(own.conductions, openings).resistance / own.series.resistance - 1
        )
        by_pores = (
            resistance_changes(now.flux_shares, now.conductance, other.conductance)
            for now, other in zip(own.conductions, openings, strict=True)
        )
        return Changes(*map(max, (by_cake, by_cake, 0.0), *by_pores))

    def state_at(self, interval: Interval, share: float, is_probe: bool = True) -> State:
        if not 0 < share < 1:
            return interval.start if share <= 0 else interval.end
        conductors = self.spare_conductors if is_probe else self._conductors
        return self.trial(
            interval.start, interval.time_at(share), interval.values_at(share), conductors
        )

    def locate(self, interval: Interval) -> Iterator[Finding]:
        ends = interval.start.solution.flows, interval.end.solution.flows
        for stage, *flows in zip(self.stages, *ends, strict=True):
            yield from stage.fouling.locate(interval, (flows[0], flows[1]), self._clock)

    def cut_short(self, interval: Interval, share: float) -> Interval:
        return replace(interval, end=self.state_at(interval, share, is_probe=False))

    def changed(self, state: State, values: Values) -> State:
        return self._solve(state.time, values, self._conductors)


def _carried(
    layers: Sequence[Layer], sheets: Sequence[Sheet], feed: Feed, narrows: bool, count: int
) -> list[Carried]:
    if not any(each.radius and each.radius_spread for each in feed.foulants):
        return [Carried(each, None) for each in feed.foulants]
    sizes = PoreSizes(
        [
            PassingSizes(sheet, sheet.first_radius, layer.neck_ratio).largest[
                sheet.first_backbone.flowing
            ]
            for layer, sheet in zip(layers, sheets, strict=True)
        ]
    )

    def classes_of(own: Foulant) -> SizeClasses | SizeRanges | None:
        if not own.radius or not own.radius_spread:
            return None
        if not narrows and sizes.distinct.size <= count:
            return size_ranges(own.radius, own.radius_spread, sizes.distinct)
        return size_classes(own.radius, own.radius_spread, sizes, narrows, count)

    return [Carried(each, classes_of(each)) for each in feed.foulants]
