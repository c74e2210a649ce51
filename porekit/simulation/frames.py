"""Every pore at several times, from one more pass through a finished run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from porekit.compiled import Floats
from porekit.errors import InputError
from porekit.model.layered.stack import Stack
from porekit.model.plugins import Plugin, checked_plugins, identity_of
from porekit.model.processes.blocking import open_share
from porekit.numerics.stepping.interval import Interval
from porekit.numerics.stepping.state import State
from porekit.simulation.layered.filtration import set_up_stack
from porekit.simulation.layered.protocol import Protocol
from porekit.simulation.layered.recording import band_deposits
from porekit.simulation.paper.translation import set_up
from porekit.simulation.profile import sliced
from porekit.simulation.results import Run
from porekit.simulation.time_loop import TimeLoop


class Frame(NamedTuple):
    """A filter at one time: in SI units in an experiment, and in the model's under `Conditions`."""

    time: float
    flux: float
    pressure: float
    # For each layer: of its pores, in the network's order. Radii are in the layer's thicknesses.
    radius: list[Floats]
    open_share: list[Floats]
    # For each layer: each slice's, as in a `Profile`, from the feed's side.
    deposit: list[Floats]


def frames_of(
    run: Run,
    times: Floats,
    slices: int | None,
    plugins: Sequence[Plugin] = (),
    start: Run | None = None,
) -> Iterator[Frame]:
    """At rising times within the run. Without a number of slices, they are the bands."""
    plugins = checked_plugins(plugins)
    if [identity_of(plugin) for plugin in plugins] != run.plugins:
        raise InputError("The run is simulated again, so give the plugins that it was given.")
    if (start and start.id) != run.start_id:
        raise InputError("The run is simulated again, so give the start that it was given.")
    if run.experiment is None:
        return _under_conditions(run, times, slices, plugins)
    return _in_an_experiment(run, times, slices, plugins, start)


def _under_conditions(
    run: Run, times: Floats, slices: int | None, plugins: Sequence[Plugin]
) -> Iterator[Frame]:
    assert run.conditions is not None
    membrane, stepper, _ = set_up(run.network, run.conditions, plugins, slices)
    first, sheet = membrane.first_state(), membrane.sheet
    intervals = TimeLoop(membrane).intervals(stepper, first)
    interval, solver = Interval(first, first, membrane.fields), None
    for time in times.tolist():
        # Going just past the time takes in what happens at that instant.
        while time and interval.end.time <= time and (later := next(intervals, None)):
            # The frames within a step share one solver, whose multigrid is dear to build.
            interval, solver = later, membrane.spare_solver(later.start)
        state = membrane.state_at(interval, _share(interval, time), solver)
        radius = state.values["radius"]
        blocked = state.values.get("blocked", np.zeros(radius.size, bool))
        yield Frame(
            time,
            state.rates["filtrate"],
            state.solution.pressure,
            [sheet.in_network_order(np.maximum(radius, 0), run.network.radius)],
            [sheet.in_network_order(1.0 - blocked, 1)],
            [membrane.band_usage(radius)],
        )


def _in_an_experiment(
    run: Run, times: Floats, slices: int | None, plugins: Sequence[Plugin], start: Run | None
) -> Iterator[Frame]:
    """At a change of step, a frame is of the step that ends."""
    assert run.experiment is not None
    layers = [replace(x, network=sliced(x.network, slices)) if slices else x for x in run.layers]
    stack, values, clock = set_up_stack(layers, run.experiment, plugins, start)
    waiting = times.tolist()[::-1]
    protocol = Protocol(stack, run.experiment, values, clock, run._tolerance_share)
    for place, interval, end, _ in protocol.progress():
        # The last frame waits for the last state, since a cleaning takes no time.
        while len(waiting) > 1 and waiting[-1] <= end:
            time = waiting.pop()
            yield _frame(
                stack, time, stack.state_at(interval, _share(interval, time - place.clock))
            )
    yield from (_frame(stack, time, interval.end) for time in reversed(waiting))


def _share(interval: Interval, time: float) -> float:
    return min((time - interval.start.time) / interval.duration, 1) if interval.duration else 1


def _frame(stack: Stack, time: float, state: State) -> Frame:
    deposit = band_deposits(stack, state.values)
    frame = Frame(time, state.solution.flux, state.solution.pressure, [], [], deposit)
    for stage in stack.stages:
        sheet, own = stage.sheet, stage.fouling.view(state.values)
        radius = np.maximum(own["radius"], 0) / sheet.thickness
        frame.radius.append(sheet.in_network_order(radius, sheet.network.radius))
        frame.open_share.append(sheet.in_network_order(open_share(own), 1))
    return frame
