"""Any input gives a network or a PorekitError."""

import io
import re
import tempfile
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from formats.samples import (
    AVIZO,
    DGF,
    GRAPHML,
    JUNCTIONS,
    OPENPNM_1,
    PORES,
    STATOIL,
    VTP,
    fork,
    lattice,
    openpnm_csv,
    save,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays, scalar_dtypes

import porekit
from porekit.formats.reading import read_with_notes

quick = settings(derandomize=True, database=None, deadline=None, max_examples=120)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SMALL = lattice((2, 2, 2))
PARAMS = {"param.area": np.array(1.0), "param.thickness_m": np.array(1e-5)}
FORMATS = {
    "tables": {"junctions.csv": JUNCTIONS, "pores.csv": PORES},
    "exported": {
        "junctions.csv": JUNCTIONS,
        "pores.csv": PORES,
        "network.json": '{"area": 2, "thickness_m": 1e-3, "band_thicknesses": [0.5, 0.5]}',
    },
    "Statoil": {f"a_{part}.dat": text for part, text in STATOIL.items()},
    "GraphML": {"a.graphml": GRAPHML},
    "OpenPNM": {"a.csv": openpnm_csv(SMALL)},
    "OpenPNM 1": {"a.csv": OPENPNM_1},
    "Avizo": AVIZO,
    "DGF": {"a.dgf": DGF},
    "VTP": {"a.vtp": VTP},
}
WORDS = st.sampled_from(
    [
        *["", "0", "-1", "1", "2", "1e308", "1e49", "1e-320", "nan", "inf", "9" * 400, "1,5", "²"],
        *['"', "\n", "\r", ";", ",", "\t", "#", "<", "&a;", "\0", "[]", "null", "inlet", "x"],
    ]
)
CHOICES = {
    "axis": st.sampled_from("xyz"),
    "length_unit": st.sampled_from(["um", 1e-29]),
    "radius_column": st.sampled_from(["length", "source", "?"]),
    "inlet_label": st.sampled_from(["outlet", "xmax", "x", "?"]),
    "conduit": st.sampled_from(["cones", "spheres", "cubes", "shape_factors", "stored"]),
    "face_depth": st.sampled_from(["10%", "1 um"]),
    "sample_area": st.sampled_from([1e-9, 1e29]),
    "phase": st.sampled_from(["1", "xmin"]),
    "x_column": st.sampled_from(["y", "kind"]),
}
# Few at a time, or nearly every attempt would end at a refused option.
OPTIONS = st.just({}) | st.sets(st.sampled_from(sorted(CHOICES)), max_size=3).flatmap(
    lambda names: st.fixed_dictionaries({name: CHOICES[name] for name in sorted(names)})
)


def attempt(source, options):
    with suppress(porekit.PorekitError):
        network, _ = read_with_notes(source, **options)
        assert np.isfinite(network.porosity)


def attempt_files(files, options):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            save(Path(folder, name), content)
        attempt(folder, options)


def spliced(data, content):
    start = data.draw(st.integers(0, len(content)))
    gap = data.draw(st.sampled_from([0, 1, 2, 30, len(content)]))
    return content[:start] + data.draw(st.binary(max_size=3)) + content[start + gap :]


@pytest.mark.slow
@pytest.mark.parametrize("files", FORMATS.values(), ids=FORMATS)
@quick
@given(data=st.data(), options=OPTIONS)
def test_damaged_text(files, data, options):
    name = data.draw(st.sampled_from(sorted(files)))
    words = re.split(r"([\w.+-]+)", files[name])
    for at, word in data.draw(
        st.lists(st.tuples(st.integers(0, len(words) - 1), WORDS), max_size=3)
    ):
        words[at] = word
    content = "".join(words).encode(data.draw(st.sampled_from(["utf-8", "utf-16"])))
    if data.draw(st.booleans()):
        content = spliced(data, content)
    attempt_files(files | {name: content}, options)


@quick
@given(data=st.data(), inside=st.booleans(), packing=st.sampled_from([0, zipfile.ZIP_DEFLATED]))
def test_damaged_archives(data, inside, packing):
    victim, buffer = data.draw(st.sampled_from(sorted(SMALL))), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in SMALL.items():
            np.save(entry := io.BytesIO(), values)
            content = entry.getvalue()
            content = spliced(data, content) if inside and name == victim else content
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content, packing)
    attempt_files({"a.npz": buffer.getvalue() if inside else spliced(data, buffer.getvalue())}, {})


SHAPES = array_shapes(min_dims=0, min_side=0, max_side=3) | st.sampled_from(
    [8, 12, (8, 3), (12, 2)]
)
VALUES = arrays(scalar_dtypes(), SHAPES) | WORDS | st.none() | st.just([[1], [1, 2]])
BODIES = {"pore.radius": np.full(8, 3e-6), "pore.volume": np.full(8, 1e-17)}
BODIES |= {"pore.shape_factor": 0.03, "throat.shape_factor": 0.03, "throat.radius": 1e-6}
BODIES |= {"throat.conduit_lengths": np.full((12, 3), 3e-6), "throat.hydraulic_size_factors": 1e-19}
OTHERS = ("param.band_thicknesses", "param.extraction", "throat.reversed", "throat.whole_pore")
NAMES = st.sampled_from(
    [*SMALL, *PARAMS, *BODIES, *OTHERS, "throat.throat_ratio", "pore.kind", "pore.phase"]
)


@quick
@given(
    base=st.sampled_from([SMALL, SMALL | PARAMS, SMALL | BODIES]),
    changes=st.dictionaries(NAMES, VALUES, max_size=2),
    options=OPTIONS,
)
def test_odd_arrays(base, changes, options):
    attempt(base | changes, options)


@cache
def binary_file(name):
    image = np.zeros((5, 6, 6), np.uint8)
    image[:, 1:5, 1:5] = 1
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        if name == "a.npy":
            np.save(path, image)
        elif name == "a.tif":
            pytest.importorskip("tifffile").imwrite(path, image, compression="zlib")
        elif name == "a.h5":
            with pytest.importorskip("h5py").File(path, "w") as file:
                file.update(SMALL)
        else:
            porekit.write_network(fork(), path)
        return path.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.npy", "a.tif", "a.h5", "a.vtp"])
@quick
@given(data=st.data())
def test_damaged_binary_files(name, data):
    content = bytearray(binary_file(name))
    bytes_changed = st.tuples(st.integers(0, len(content) - 1), st.integers(0, 255))
    for at, value in data.draw(st.lists(bytes_changed, max_size=3)):
        content[at] = value
    content = spliced(data, bytes(content)) if data.draw(st.booleans()) else bytes(content)
    attempt_files({name: content}, {"voxel_size": 1e-6})
