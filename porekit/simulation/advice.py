"""Warnings about results that are correct, but may mislead.

Python merges warnings only if their text is identical, so these quote few numbers of a single run.
"""

import numpy as np

from porekit.compiled import Flags, Floats
from porekit.model.sheet import Sheet

NO_PATH = "No path leads from an inlet to an outlet, so nothing flows."
# No pore of the paper's designs is longer than this many thicknesses. Longer ones should be cut if
# they capture this share of their foulant, on average weighted by dissipation.
LONG_PORE, MUCH_CAUGHT = 0.25, 0.1


def long_pores(sheet: Sheet) -> Flags:
    return sheet.length > LONG_PORE * sheet.thickness * (1 + 1e-9)


def advice_on_long_pores(
    sheet: Sheet, pore_flux: Floats, passing: Floats | float
) -> dict[str, str]:
    """From the clean filter's flow, and the share of a foulant that each pore passes on."""
    if not (is_long := long_pores(sheet)).any():
        return {}
    power = (pore_flux / sheet.first_radius**2) ** 2 * sheet.length
    if not np.sum((power * (1 - passing))[is_long]) > MUCH_CAUGHT * power.sum():
        return {}
    # A worker does not know how porekit was called, so name both the flag and the function.
    remedy = "import the network with --max-segment-length 0.05, or call cut_pores(network, 0.05)"
    if design := sheet.network.design:
        remedy = "give the design a max_segment_length of 0.05"
        if design.structure == "tubes":
            remedy = "leave max_segment_length out of the design"
    return {
        "segments": f"Pores up to {sheet.length.max() / sheet.thickness:.2g} thicknesses long "
        "catch much of the foulant, but each narrows evenly along its length, which can halve "
        f"the throughput. Cut them into segments: {remedy}."
    }
