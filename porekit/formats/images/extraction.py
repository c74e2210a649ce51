"""The bodies and throats of a pore space, by PoreSpy's watershed (its SNOW method)."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from porekit.compiled import Flags, Floats, Integers
from porekit.extras import missing_extra

log = logging.getLogger("porekit")
# PoreSpy's defaults, in voxels: the blur of the distance map, and the reach of a peak in it.
_WATERSHED = {"sigma": 0.4, "r_max": 4}
# Of PoreSpy's diameters, these do best on shapes of known permeability: see benchmarks/images.py.
THROAT_DIAMETER, BODY_DIAMETER = "throat.equivalent_diameter", "pore.extended_diameter"


class Extracted(NamedTuple):
    """In voxels, along the array's axes, from the image's corner."""

    points: Floats
    inlet: Flags
    outlet: Flags
    ends: Integers
    throat_diameter: Floats
    # For each pore, the diameters of the bodies at its two ends.
    body_diameters: Floats


def require_porespy(origin: str) -> None:
    if find_spec("porespy") is None:
        raise missing_extra(f"{origin} is an image, and reading it", "images")


def extraction_settings() -> dict[str, Any]:
    diameters = {"throat_diameter": THROAT_DIAMETER, "body_diameter": BODY_DIAMETER}
    return {"method": "snow", "porespy_version": version("porespy"), **_WATERSHED, **diameters}


def extract(void: Flags) -> Extracted:
    """The network of a pore space that is fed along its first axis."""
    with _porespy() as porespy:
        from skimage.measure import label

        log.info("Step 1 of 2: dividing the pore space into bodies.")
        regions = porespy.filters.snow_partitioning(void, **_WATERSHED).regions
        # The watershed also floods the solid, so one label can cover parts that do not touch.
        regions, bodies = label(np.where(void, regions + 1, 0), connectivity=1, return_num=True)
        # A layer beyond each face gives each opening in it a region, and so a throat, of its own.
        regions, last = np.pad(regions, ((1, 1), (0, 0), (0, 0))), [bodies]
        for outside, inside in ((0, 1), (-1, -2)):
            openings, count = label(regions[inside], connectivity=1, return_num=True)
            regions[outside] = np.where(openings > 0, openings + last[-1], 0)
            last.append(last[-1] + count)
        log.info(f"Step 2 of 2: measuring {bodies:,} bodies and their throats.")
        arrays = porespy.networks.regions_to_network(regions)
    number, points = np.arange(last[-1]), arrays["pore.coords"] + [-0.5, 0.5, 0.5]
    on_face, outlet = number >= bodies, number >= last[1]
    points[on_face, 0] = np.where(outlet[on_face], len(void), 0)
    kept = ~on_face[arrays["throat.conns"]].all(axis=1)
    ends, throats = arrays["throat.conns"][kept], arrays[THROAT_DIAMETER][kept].astype(float)
    # An opening has no body, so its end of the conduit is as wide as the throat.
    diameters = np.where(on_face[ends], throats[:, None], arrays[BODY_DIAMETER][ends])
    return Extracted(points, on_face & ~outlet, outlet, ends, throats, diameters)


@contextmanager
def _porespy() -> Iterator[Any]:
    """PoreSpy, with its progress bars on a terminal, and without its changes to the logging."""
    root = logging.getLogger()
    handlers, level = list(root.handlers), root.level
    with warnings.catch_warnings(action="ignore"):
        import porespy

        root.handlers[:] = handlers
        root.setLevel(level)
        bars = porespy.settings.tqdm
        before, shown = dict(bars), log.isEnabledFor(logging.INFO) and sys.stderr.isatty()
        bars |= {"disable": not shown, "file": sys.stderr}
        try:
            yield porespy
        finally:
            bars |= before
