"""Searching among experiments: any number of a layer, the feed, a foulant or a step may vary."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from porekit.errors import InputError, nearest
from porekit.intervals import Sample
from porekit.simulation.physical_results import (
    FoulantResult,
    LayerResult,
    StepResult,
    measures_of,
)
from porekit.simulation.results import EXPERIMENT_MEASURES
from porekit.store.plans import Plan
from porekit.store.queries import own_sql
from porekit.store.store import Store
from porekit.study.definition.experiments import experiments_of, times_of
from porekit.study.definition.files import check_keys
from porekit.study.definition.filters import replicates_of
from porekit.study.definition.network_groups import Values
from porekit.study.definition.parts import REST, of_kind
from porekit.study.definition.planning import required_experiments, required_stacks, resolved_parts
from porekit.study.definition.run_settings import Plugins
from porekit.study.definition.settings import MEMBRANE_SETTINGS, REPLACES
from porekit.study.definition.stacks import (
    StackGroup,
    announce_layers,
    check_layers,
    merged,
    stack_groups,
    stacks_of,
)
from porekit.study.execution.pending import WorkEstimate, bytes_of_a_network, bytes_of_a_run
from porekit.study.execution.runner import Runner
from porekit.study.search.evaluator import Evaluator, Samples, check_one_value
from porekit.study.search.settings import SearchSettings
from porekit.study.search.space import Space
from porekit.study.search.variables import columns_of, read_variable, with_values
from porekit.units.display import column_name
from porekit.units.scale import Scale

# For each kind of part that has results: their class, and their view.
OWN_RESULTS = {
    "foulant": (FoulantResult, "run_foulants"),
    "layer": (LayerResult, "run_layers"),
    "step": (StepResult, "run_steps"),
}


class Source(NamedTuple):
    """Where a result is read: a view, an aggregate over a run's rows, and which of those rows."""

    view: str
    value: str
    column: str = "1"
    equals: Any = 1


class ExperimentEvaluator(Evaluator):
    """A candidate is the baseline's file with other numbers in it, as in a sweep."""

    filtrate, foulant = "filtrate_l_per_m2", "passed_share"
    scale = Scale()

    def __init__(self, search: SearchSettings, store: Store) -> None:
        study = search.baseline
        parts = self._parts = resolved_parts(study, store)
        check_one_value({p.name_of(name): x for p in parts for name, x in p.sweeps.items()})
        self._find = cache(lambda name: store.network(name))
        self._save_at, self.plugins = times_of(study.save_at), Plugins(study.plugins)
        (self._stack,), (experiment,) = required_stacks(study, store), required_experiments(parts)
        self._varied = {
            name: read_variable(name, bounds, parts, (self._stack, experiment), search.keep_mean)
            for name, bounds in search.vary.items()
        }
        variables = [each.variable for each in self._varied.values()]
        profiles = [variable.name for variable in variables if variable.per_band]
        check_keys(dict.fromkeys(search.keep_mean), profiles, "keep_mean")
        self.space = Space(variables, 'step1.duration = ["5 min", "2 h"]')
        self._check_variables()
        baseline = self._baseline = self._group({})
        self.items = baseline.items
        self.bounds = {
            name: [f"{end:.10g} {self._varied[name].unit}".strip() for end in ends]
            for name, ends in self.space.bounds.items()
        }
        self.has_replicates = any(layer.design for layer in baseline.layers)
        self._redesigned = self._redesigned_layers()
        self.is_paired = not any(self._redesigned)

    def _redesigned_layers(self) -> list[bool]:
        """For each layer, whether candidates give it other networks than the baseline's."""
        # A thickness alters a design that has lengths with units, or that is solved for.
        keys = {*MEMBRANE_SETTINGS, "thickness"}
        # Layers that are sized to one data sheet change together, and with their areas.
        together = of_kind(self._parts, "data_sheet") and any(
            self._parts[x.part].kind == "layer" for x in self._varied.values()
        )
        found = []
        for part, layer in zip(of_kind(self._parts, "layer"), self._stack, strict=True):
            own = {x.setting for x in self._varied.values() if self._parts[x.part] is part}
            found.append(bool(layer.group.design and (together or own & keys)))
        return found

    def _check_variables(self) -> None:
        """Refuse a setting that can have no other value, as where another one replaces it."""
        for name, (variable, index, setting, _) in self._varied.items():
            for other in self._varied.values():
                if other.part == index and other.setting in REPLACES.get(setting, ()):
                    raise InputError(
                        f"{name} replaces {other.variable.name}, so a search cannot vary both."
                    )
            start, refusals = variable.start[0], []
            for end in () if variable.per_band else (variable.low, variable.high):
                if end != start:
                    try:
                        self._group({name: end if variable.whole else start + (end - start) / 100})
                        break
                    except InputError as error:
                        refusals.append(error)
            else:
                if refusals:
                    raise InputError(f"{name} cannot vary. {refusals[0]}")

    def _group(self, settings: Values) -> StackGroup:
        parts = with_values(self._parts, self._varied, settings)
        check_layers(parts)
        stacks, experiments = stacks_of(parts, self._find), experiments_of(parts)
        (group,) = stack_groups(stacks, experiments, self._save_at, self.plugins)
        return group

    def _sources(self) -> dict[str, Source]:
        columns = [column_name(name, x.quantity) for name, x in EXPERIMENT_MEASURES.items()]
        sources = {column: Source("results", f"max({column})") for column in columns}
        passed, fed = (column_name(name, "filtrate") for name in ("passed", "fed"))
        sources[self.foulant] = Source("run_foulants", f"sum({passed}) / nullif(sum({fed}), 0)")
        for kind, (owner, view) in OWN_RESULTS.items():
            for number, part in enumerate(of_kind(self._parts, kind), 1):
                which = part.label if kind == "foulant" else number
                for name, measure in measures_of(owner).items():
                    if name != "ended_by":
                        column = column_name(name, measure.quantity)
                        sources[part.name_of(column)] = Source(
                            view, f'max("{column}")', kind, which
                        )
        return sources

    def check_results(self, names: Sequence[str]) -> None:
        known = self._sources()
        for name in names:
            # What a plug-in reports is known only once it has run.
            if name not in known and not (self.plugins.loaded and "." in str(name)):
                with_unit = [x for x in known if re.fullmatch(rf"{re.escape(str(name))}_\w+", x)]
                advice = nearest(with_unit[0] if with_unit else str(name), known)
                raise InputError(f"{name!r} is not a result of this experiment. {advice}")

    def estimate(self, runs: int, replicates: int) -> WorkEstimate:
        layers, (run,) = self._baseline.layers, self._baseline.runs
        total = WorkEstimate(
            0, runs, runs, runs * bytes_of_a_run(run, sum(x.bands for x in layers))
        )
        for layer, is_redesigned in zip(layers, self._redesigned, strict=True):
            count = runs if is_redesigned else min(replicates, runs) if layer.design else 0
            total.networks += count
            total.disk_for_pores += count * bytes_of_a_network(layer)
        return total

    def announce(self) -> None:
        announce_layers([self._baseline])

    def samples(
        self,
        runner: Runner,
        study: str,
        plan: Plan,
        candidates: Sequence[Values],
        results: Sequence[str],
        seed: int,
        count: int,
    ) -> list[Samples]:
        groups = [self._if_valid(self._group, settings) for settings in candidates]
        planned = replicates_of(merged(filter(None, groups)), seed, count)
        runner.run(study, plan, planned, announce=False)
        values = {name: self._read(runner.store, study, name) for name in (self.filtrate, *results)}
        samples = []
        for group in groups:
            filters = replicates_of([group], seed, count)() if group else ()
            # The ids of a filter's networks, by its run's id. A run that failed has no result.
            runs = {
                run: "+".join(each.network_ids)
                for each in filters
                if (run := each.runs[0].run_id(each.network_ids)) in values[self.filtrate]
            }
            networks, is_exact = np.array(list(runs.values())), not self.has_replicates
            samples.append(
                {
                    name: Sample(
                        np.array([*map(values[name].get, runs)], float), networks, is_exact
                    )
                    for name in (results if runs else ())
                }
            )
        return samples

    def _read(self, store: Store, study: str, result: str) -> dict[str, float | None]:
        """A result of every run of the study, by the run's id."""
        view, value, column, equals = self._sources().get(result) or Source(
            "run_outputs", "max(value)", "output", result
        )
        query = f"SELECT run_id, {value} FROM {view} WHERE study = ? AND {column} = ? GROUP BY 1"
        return dict(own_sql(store, query, [study, equals]).rows)

    def as_columns(self, settings: Values) -> Values:
        parts = with_values(self._parts, self._varied, settings)
        (stack,), (experiment,) = stacks_of(parts, self._find), experiments_of(parts)
        places = [(self._varied[name].part, self._varied[name].setting) for name in settings]
        if any(setting == "area_ratio" for _, setting in places):
            following = (k for k, x in enumerate(parts) if x.sweeps.get("area_ratio") == [REST])
            places += [(index, "area_ratio") for index in following]
        columns: Values = {}
        for index, setting in places:
            own = columns_of(parts[index], setting, parts, stack, experiment)
            columns |= {parts[index].name_of(name): value for name, value in own.items()}
        return columns
