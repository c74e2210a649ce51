"""Generate graded pore networks, simulate how they clog, and query the results.

The public names are those in `__all__`. Each loads on first use, which keeps start-up quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from porekit.errors import PorekitError, PorekitWarning
from porekit.versions import PACKAGE_VERSION

if TYPE_CHECKING:
    from porekit.fitting.fit import Fit
    from porekit.fitting.fitter import fit
    from porekit.fitting.measurement import Measurement
    from porekit.fitting.reading import read_measurement, read_measurements
    from porekit.fitting.stored import load_fit, load_measurements
    from porekit.formats.reading import read_network
    from porekit.formats.writing import write_network
    from porekit.model.clean_filter.porometry import porometry, rejection
    from porekit.model.feed import Feed, Foulant
    from porekit.model.layer import Layer
    from porekit.model.mechanisms import CaptureLaw, Event, Occurrence, Process, Resistance
    from porekit.model.step import Step
    from porekit.network.design import Design
    from porekit.network.generation import generate
    from porekit.network.network import Network
    from porekit.network.segments import cut_pores
    from porekit.numerics.state import Field
    from porekit.report.blocking import fit_blocking_laws
    from porekit.report.comparison import compare
    from porekit.report.comparison_figure import draw_comparison
    from porekit.report.curve_figure import draw_curve
    from porekit.report.description import describe
    from porekit.report.drawing import draw_network
    from porekit.report.fit_figure import draw_fit
    from porekit.report.pages.fit_page import view_fit
    from porekit.report.pages.sizes_page import view_sizes
    from porekit.report.pages.view_page import view
    from porekit.report.porometry_figure import draw_porometry
    from porekit.report.report import Report
    from porekit.report.sizing import size_filter
    from porekit.report.trade_off import draw_trade_off
    from porekit.simulation.conditions import Conditions
    from porekit.simulation.experiment import Experiment
    from porekit.simulation.results import Result, Run, Snapshot, Trajectory
    from porekit.simulation.simulate import simulate
    from porekit.simulation.snapshot import snapshot
    from porekit.store.store import Store
    from porekit.store.table import Table
    from porekit.study.execution.batches import Outcome
    from porekit.study.search.search import Search
    from porekit.study.study import Study

__version__ = PACKAGE_VERSION

__all__ = [
    "CaptureLaw",
    "Conditions",
    "Design",
    "Event",
    "Experiment",
    "Feed",
    "Field",
    "Fit",
    "Foulant",
    "Layer",
    "Measurement",
    "Network",
    "Occurrence",
    "Outcome",
    "PorekitError",
    "PorekitWarning",
    "Process",
    "Report",
    "Resistance",
    "Result",
    "Run",
    "Search",
    "Snapshot",
    "Step",
    "Store",
    "Study",
    "Table",
    "Trajectory",
    "compare",
    "cut_pores",
    "describe",
    "draw_comparison",
    "draw_curve",
    "draw_fit",
    "draw_network",
    "draw_porometry",
    "draw_trade_off",
    "fit",
    "fit_blocking_laws",
    "generate",
    "load_fit",
    "load_measurements",
    "porometry",
    "read_measurement",
    "read_measurements",
    "read_network",
    "rejection",
    "simulate",
    "size_filter",
    "snapshot",
    "view",
    "view_fit",
    "view_sizes",
    "write_network",
]

_HOMES = {
    "CaptureLaw": "model.mechanisms",
    "Conditions": "simulation.conditions",
    "Design": "network.design",
    "Event": "model.mechanisms",
    "Experiment": "simulation.experiment",
    "Feed": "model.feed",
    "Field": "numerics.state",
    "Fit": "fitting.fit",
    "Foulant": "model.feed",
    "Layer": "model.layer",
    "Measurement": "fitting.measurement",
    "Network": "network.network",
    "Occurrence": "model.mechanisms",
    "Outcome": "study.execution.batches",
    "Process": "model.mechanisms",
    "Report": "report.report",
    "Resistance": "model.mechanisms",
    "Result": "simulation.results",
    "Run": "simulation.results",
    "Search": "study.search.search",
    "Snapshot": "simulation.results",
    "Step": "model.step",
    "Store": "store.store",
    "Study": "study.study",
    "Table": "store.table",
    "Trajectory": "simulation.results",
    "compare": "report.comparison",
    "cut_pores": "network.segments",
    "describe": "report.description",
    "draw_curve": "report.curve_figure",
    "draw_fit": "report.fit_figure",
    "draw_network": "report.drawing",
    "draw_porometry": "report.porometry_figure",
    "draw_comparison": "report.comparison_figure",
    "draw_trade_off": "report.trade_off",
    "fit": "fitting.fitter",
    "fit_blocking_laws": "report.blocking",
    "generate": "network.generation",
    "load_fit": "fitting.stored",
    "load_measurements": "fitting.stored",
    "read_measurement": "fitting.reading",
    "read_measurements": "fitting.reading",
    "porometry": "model.clean_filter.porometry",
    "read_network": "formats.reading",
    "rejection": "model.clean_filter.porometry",
    "simulate": "simulation.simulate",
    "size_filter": "report.sizing",
    "snapshot": "simulation.snapshot",
    "view": "report.pages.view_page",
    "view_fit": "report.pages.fit_page",
    "view_sizes": "report.pages.sizes_page",
    "write_network": "formats.writing",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'porekit' has no attribute {name!r}")
        return getattr(import_module(f"porekit.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
