"""What a notebook shows, drawing on a caller's axes, and tables for other libraries."""

import dataclasses
import io
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from matplotlib import image
from matplotlib.figure import Figure
from support import small, tubes

import porekit

NOTEBOOK = Path(__file__).parents[2] / "docs/examples/notebook.ipynb"
# IPython runs the cells and formats their values as a kernel would, but opens no socket.
RUN_CELLS = """
import sys, nbformat
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
shell.display_formatter.active_types = shell.display_formatter.format_types
shell.config.IPKernelApp.ip = "127.0.0.1"  # DuckDB tells a kernel by this section.
shell.enable_gui = lambda gui: None
for cell in nbformat.read(sys.argv[1], 4).cells:
    if cell.cell_type == "code":
        done = shell.run_cell(cell.source)
        done.raise_error()
        if type(done.result).__module__.startswith("porekit"):
            formats, _ = shell.display_formatter.format(done.result)
            sizes = len(formats["text/plain"]), len(formats["text/html"])
            print("shown", type(done.result).__name__, *sizes)
"""


@pytest.mark.slow
def test_the_example_notebook_runs_and_all_that_it_shows_is_short(folder, monkeypatch):
    notebook = nbformat.read(NOTEBOOK, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.setenv("IPYTHONDIR", str(folder))
    monkeypatch.setenv("MPLBACKEND", "agg")
    done = subprocess.run(
        [sys.executable, "-c", RUN_CELLS, NOTEBOOK], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    shown = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith("shown ")]
    kinds = ["Network", "Run", "Report", "Table", "Measurement", "Fit", "Forecast", "Sizing"]
    assert [kind for kind, _, _ in shown] == kinds
    assert all(int(text) < 200 and int(html) < 150_000 for _, text, html in shown)


def test_objects_of_arrays_have_short_reprs():
    conditions = porekit.Conditions(flux_fraction=list(np.linspace(0.1, 0.9, 30)))
    run = porekit.simulate(small(), conditions, thickness=1e-4, pressure=1e5, feed_fraction=1e-5)
    parts = run, run.results[0], run.curve, run.trajectory, run.profile, porekit.snapshot(small())
    assert [part for part in parts if len(repr(part)) > 200 or "array" in repr(part)] == []
    assert run._repr_html_().count("<tr>") == 1 + 6 + 1 + 6
    assert f"{run.results[0].throughput:.4g}" in run.results[0]._repr_html_()


def test_a_table_shows_its_ends_and_text_stays_text():
    table = porekit.Table(["<b>", "k"], [("<script>", k) for k in range(100_000)])
    html = table._repr_html_()
    assert "<td>0</td>" in html and "<td>99999</td>" in html and "100,000 rows" in html
    assert len(html) < 2000
    assert "<script>" not in html and "<b>" not in html
    assert "<i>" not in tubes(name="<i>")._repr_html_()


def test_a_table_becomes_arrow_whatever_it_holds():
    table = porekit.Table(["x", "bands", "mixed"], [(1.5, (1, 2), "rest"), (None, (3,), 0.5)])
    expected = {"x": [1.5, None], "bands": [[1, 2], [3]], "mixed": ["rest", "0.5"]}
    assert table.to_arrow().to_pydict() == expected
    assert porekit.Table(["x"], []).to_arrow().shape == (0, 1)


@pytest.mark.parametrize("draw", [porekit.draw_network, porekit.draw_porometry])
def test_axes_stand_in_the_place_of_a_path(draw, folder):
    first, second, untouched = Figure().subplots(3)
    assert draw(small(), first) is first
    assert draw(small(), ax=second) is second
    assert [axes.has_data() for axes in (first, second, untouched)] == [True, True, False]
    assert not list(folder.iterdir())


def test_runs_can_share_axes_and_take_a_log_scale():
    runs = [porekit.simulate(small(seed)) for seed in (0, 1)]
    axes = Figure().add_subplot()
    for run in runs:
        porekit.draw_curve(run, axes)
    for run, line in zip(runs, axes.lines, strict=True):
        np.testing.assert_array_equal(line.get_ydata(), run.trajectory.flux)
    axes.set_yscale("log")
    assert all(label.get_parse_math() for label in axes.get_yticklabels())


def test_python_names_its_own_way_to_replace_a_file(folder):
    Path("a.png").write_text("precious")
    with pytest.raises(porekit.PorekitError, match="force=True"):
        porekit.draw_network(small(), "a.png")
    assert porekit.draw_network(small(), "a.png", force=True) is None


def test_a_tall_network_is_in_the_middle_under_its_whole_title(folder):
    tall = dataclasses.replace(tubes(area=1e-3), x=[0.01] * 2, y=[0.01] * 2, name="tall " * 20)
    porekit.draw_network(tall, "a.png")
    ink = image.imread(io.BytesIO(Path("a.png").read_bytes()))[:, :, :3].min(axis=2) < 0.9
    height, width = ink.shape
    assert not (ink[:3].any() or ink[:, :3].any() or ink[:, -3:].any())
    across = np.flatnonzero(ink[height // 2, : int(0.8 * width)])
    assert across.mean() == pytest.approx(width / 2, abs=0.03 * width)
