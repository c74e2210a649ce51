"""The commands that import, describe, view and export networks."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import porekit
from porekit.cli import options, outputs, printing, terminal
from porekit.cli.options import FigureFormat, argument, given_once, option, with_flags
from porekit.errors import InputError
from porekit.report.text.formatting import TextTable
from porekit.settings import Setting, settings_of
from porekit.units.wetting import Wetting

READING = {
    name: Setting(help)
    for name, help in {
        "axis": "The axis of the flow: x, y or z.",
        "bands": "The number of bands, or a comma list of their thicknesses.",
        "length_unit": "The file's unit, such as um, or a voxel's size, such as 5.3um.",
        "radius_column": "The column that holds the pores' radii.",
        "diameter_column": "The column that holds their diameters.",
        "length_column": "The column that holds their lengths.",
        "inlet_label": "The label or column that marks the inlets.",
        "outlet_label": "The label or column that marks the outlets.",
        "sample_area": "The sample's section, such as '7850 um2', where it is not the box's.",
        "face_depth": "Junctions this near each end are its face, such as '2 um' or 5%.",
        "conduit": "What each tube conducts as: throat, cones_and_cylinders, "
        "spheres_and_cylinders, pyramids_and_cuboids, cubes_and_cuboids, shape_factors or stored.",
        "viscosity": "The one for which stored conductances were worked out, such as '1 cP'.",
        "phase": "The pore space: a phase or label, an image's value, or dark or bright.",
        "voxel_size": "The side of an image's voxels, such as '50 nm', or three for z, y and x.",
        "mask": "Where an image's sample is: cylinder, or an image that is 0 outside it.",
        "crop": "The ranges of an image's voxels to use along z, y and x, such as 20:60,:,5:.",
        "threshold": "The grey value that parts an image's pores from its solid, or otsu.",
        "max_segment_length": "Cut longer pores into segments: in thicknesses, or with a unit.",
        "x_column": "The column that holds the junctions' x.",
        "y_column": "The column that holds their y.",
        "z_column": "The column that holds their z.",
        "id_column": "The column that holds their ids.",
        "kind_column": "The column that says which are inlets and outlets.",
        "source_column": "The column that holds the junction at one end of each pore.",
        "target_column": "The column that holds the junction at its other end.",
        "body_radius_column": "The column that holds the radii of the junctions' bodies.",
        "body_diameter_column": "The column that holds their diameters.",
        "conductance_column": "The column that holds the pores' flow for each pressure drop.",
        "encoding": "The encoding of text files, such as cp1251 or shift_jis.",
        "decimal_mark": "The decimal mark, . or , where the numbers of a table do not show it.",
    }.items()
}
Which = Annotated[str, argument("A stored network's name or id prefix, or a path.", "NETWORK")]
RunId = Annotated[
    str | None, option("A stored run's id prefix, if there are several.", "ID", "--run")
]
Sensitivity = Annotated[
    bool, option("Add the run's derivatives by each pore's radius.", None, "--sensitivity")
]
MEASURING = {
    "thickness": Setting('Its thickness, such as "125 um", unless its file or study has one.'),
    "neck_ratio": Setting("Radius of the largest particle that a pore passes, over its own."),
} | settings_of(Wetting)


class ShowFormat(StrEnum):
    table = "table"
    json = "json"


@with_flags(READING)
def import_(
    paths: Annotated[list[str], argument("Files or folders.", "PATH...")],
    study: options.StudyName = "default",
    name: Annotated[
        str | None, option("The network's name, in place of its file's.", "NAME")
    ] = None,
    db: options.Db = None,
    **flags: Any,
) -> None:
    """Store networks that were scanned or built by hand."""
    from porekit.store.access.plans import clean_name
    from porekit.workflows.simulated.networks import import_networks

    for stored_as, network in import_networks(db, study, paths, name, **_reading(flags)).value:
        earlier = "" if stored_as == network.name else " The store had it already, by that name."
        terminal.say(
            f"Stored {stored_as!r} ({network.id[:8]}) in {clean_name(study)!r}: "
            f"{network.junction_count:,} junctions and {network.pore_count:,} pores.{earlier}"
        )


@with_flags(MEASURING | READING)
def show(
    network: Which,
    db: options.Db = None,
    format: Annotated[ShowFormat, typer.Option(help="How to print it.")] = ShowFormat.table,
    figure: Annotated[Path | None, option("Also draw it, as .png, .svg or .pdf.", "FILE")] = None,
    figures: Annotated[
        Path | None, option("Also draw it and its porometry into this folder.", "DIR")
    ] = None,
    figure_format: options.FiguresAs = FigureFormat.png,
    run: Annotated[str | None, option("Colour the figure by this run's fouling.", "ID")] = None,
    **flags: Any,
) -> None:
    """Describe a network: its size, structure, clean flow and porometry."""
    from porekit.report.description import description_rows
    from porekit.workflows.simulated import networks

    outputs.check_figure(figure)
    if run is not None and not (figure or figures):
        raise InputError("--run colours the figure, so it needs --figure FILE.")
    if figures and figures.exists() and not figures.is_dir():
        raise InputError(f"--figures needs a folder, but {figures} is a file.")
    shown = networks.show(db, network, given_once(flags, MEASURING), run, **_reading(flags)).value
    if format is ShowFormat.json:
        printing.print_json(shown.figures)
    else:
        rows = [list(row) for row in description_rows(shown.figures)]
        printing.print_text_table(TextTable("", ["network", ""], rows))
    for path in filter(None, [figure, figures and figures / f"network.{figure_format}"]):
        porekit.draw_network(shown.subject, path, final_radius=shown.final_radius)
        terminal.say(f"Drew {path}.")
    if figures and shown.figures["has_path"]:
        path = figures / f"porometry.{figure_format}"
        porekit.draw_porometry(shown.subject, path, **shown.wetting)
        terminal.say(f"Drew {path}.")


@with_flags(READING)
def view(
    name: Annotated[
        str, argument("A network's name, id prefix or path; a run's id prefix; or a study.", "NAME")
    ],
    html: Annotated[Path, option("The page to write.", "FILE")] = Path("view.html"),
    db: options.Db = None,
    run: Annotated[
        str | None, option("A stored run's id prefix, or none for no run.", "ID", "--run")
    ] = None,
    where: Annotated[
        list[str] | None,
        option(
            "A study's run with this setting, such as gradient=0.002. Repeatable.", "NAME=VALUE"
        ),
    ] = None,
    sensitivity: Sensitivity = False,
    **flags: Any,
) -> None:
    """Write a page on which to turn a network, and to slide through the time of its run."""
    from porekit.workflows.simulated import viewing

    outputs.check_outputs(None, html, None)
    shown = viewing.view(
        db, name, run, sensitivity=sensitivity, where=where or (), **_reading(flags)
    ).value
    outputs.write_page(shown.page(), html)


@with_flags(READING)
def export(
    network: Which,
    path: Annotated[str, argument(".vtp, .npz, .graphml, or a folder for the tables.", "PATH")],
    db: options.Db = None,
    run: RunId = None,
    time: Annotated[
        str | None, option('Add the state at this time, such as "10 min".', "VALUE")
    ] = None,
    layer: Annotated[int | None, option("Write this layer of the run's filter.", "N")] = None,
    sensitivity: Sensitivity = False,
    force: Annotated[bool, option("Replace what is there.", None, "--force")] = False,
    **flags: Any,
) -> None:
    """Write a network for ParaView, OpenPNM and other tools.

    Under conditions, a --time without a unit is the model's own.
    """
    from porekit.workflows.simulated import networks

    networks.export(db, network, path, run, time, layer, force, sensitivity, **_reading(flags))
    terminal.say(f"Wrote {path}.")


def _reading(flags: dict[str, Any]) -> dict[str, Any]:
    chosen = given_once(flags, READING)
    if "bands" in chosen:
        try:
            bands = [float(part) for part in chosen["bands"].split(",")]
        except ValueError:
            raise InputError(
                f"--bands is {chosen['bands']!r}, but must be a number or a list."
            ) from None
        chosen["bands"] = bands if len(bands) > 1 else bands[0]
    return chosen
