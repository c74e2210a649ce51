"""Draws docs/figures/network.png from one of porekit's own networks, clean and fouled."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import porekit

# Far fewer and thinner pores than the paper's, so that each can be seen.
DESIGN = porekit.Design(
    structure="foam", gradient=2e-3, mean_radius=0.009, porosity=0.05, width=0.8,
    porosity_tolerance=0.05, max_segment_length=1,
)  # fmt: skip
SLICE = 0.22
POINTS_PER_THICKNESS = 250
OPEN, DEPOSIT = "#3b7ea1", "#d9822b"


def draw_pores(axes: Axes, network: porekit.Network, radius: np.ndarray, colour: str) -> None:
    """The pores of a slice at the front, seen from the side, each as wide as it is."""
    ends = np.stack([network.source, network.target], axis=1)
    wraps = np.ptp(network.x[ends], axis=1) > DESIGN.width / 2
    shown = (network.y[ends] < SLICE).all(axis=1) & ~wraps
    lines = np.stack([network.x[ends], network.z[ends]], axis=2)[shown]
    widths = 2 * POINTS_PER_THICKNESS * radius[shown]
    axes.add_collection(LineCollection(lines, linewidths=widths, colors=colour, capstyle="round"))


def draw_membrane(axes: Axes, network: porekit.Network, title: str) -> None:
    for band, top in enumerate(network.band_edges[:-1]):
        shade = "#f1f1f1" if band % 2 else "#e3e3e3"
        axes.add_patch(Rectangle((0, top), DESIGN.width, 0.25, color=shade, zorder=0))
        axes.text(-0.02, top + 0.125, f"band {band + 1}", ha="right", va="center")
    middle, arrow = DESIGN.width / 2, {"arrowstyle": "->", "linewidth": 1.5}
    axes.annotate("feed", (middle, -0.02), (middle, -0.12), ha="center", arrowprops=arrow)
    arrow = arrow | {"arrowstyle": "<-"}
    axes.annotate("filtrate", (middle, 1.02), (middle, 1.15), ha="center", arrowprops=arrow)
    axes.set(xlim=(-0.17, DESIGN.width + 0.3), ylim=(1.18, -0.17), aspect="equal")
    axes.set_title(title, x=0.45)
    axes.set_axis_off()


def label(axes: Axes, text: str, x: float, z: float) -> None:
    line = {"arrowstyle": "-", "color": "black", "linewidth": 0.8}
    axes.annotate(text, (x, z), (DESIGN.width + 0.05, z + 0.04), va="center", arrowprops=line)


def label_parts(clean: Axes, fouled: Axes, network: porekit.Network) -> None:
    """Name the parts on the drawn pores that are furthest to the right."""
    x, z, source, target = network.x, network.z, network.source, network.target
    shown = (np.maximum(network.y[source], network.y[target]) < SLICE) & (
        np.abs(x[source] - x[target]) < DESIGN.width / 2
    )
    junctions = np.union1d(source[shown], target[shown])
    for text, among in {
        "inlet": network.kind == 1,
        "junction": np.abs(z - 0.6) < 0.1,
        "outlet": network.kind == 2,
    }.items():
        junction = max(junctions[among[junctions]], key=lambda each: x[each])
        clean.plot(x[junction], z[junction], "o", color="black", markersize=4)
        label(clean, text, x[junction], z[junction])
    middle_x, middle_z = (x[source] + x[target]) / 2, (z[source] + z[target]) / 2
    for axes, text, depth in ((clean, "pore", 0.3), (fouled, "deposit", 0.1)):
        near = shown & (np.abs(middle_z - depth) < 0.08) & (network.length > 0.08)
        pore = np.argmax(middle_x * near)
        label(axes, text, middle_x[pore], middle_z[pore])


def main() -> None:
    network = porekit.generate(DESIGN, seed=1)
    run = porekit.simulate(network, porekit.Conditions(flux_fraction=0.1, step_tolerance=1e-4))
    figure = Figure(figsize=(9, 5), layout="constrained")
    clean, fouled = figure.subplots(1, 2)
    draw_membrane(clean, network, "Clean")
    draw_pores(clean, network, network.radius, OPEN)
    draw_membrane(fouled, network, "At a tenth of the first flux")
    draw_pores(fouled, network, network.radius, DEPOSIT)
    draw_pores(fouled, network, run.final_radius, OPEN)
    label_parts(clean, fouled, network)
    figure.savefig(
        Path(__file__).parents[1] / "figures" / "network.png", dpi=130, bbox_inches="tight"
    )


if __name__ == "__main__":
    main()
