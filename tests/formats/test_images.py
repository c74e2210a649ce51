"""Images of shapes whose permeability is known, and the ways in which an image can be wrong."""

import io
import logging
import math
import re
import sys

import numpy as np
import pytest
from formats.samples import permeability, save

import porekit
from porekit.errors import InputError

tifffile = pytest.importorskip("tifffile")
pytest.importorskip("porespy")
MICRON = {"voxel_size": "1 um"}


def channels(slices=20, radius=4):
    """Round channels along z, one in each 14 × 14 voxels."""
    y, x = np.indices((14, 14)) - 6.5
    return np.tile(y**2 + x**2 < radius**2, (slices, 1, 2))


@pytest.mark.parametrize(("axis", "order"), [("z", (0, 1, 2)), ("y", (1, 0, 2)), ("x", (1, 2, 0))])
def test_straight_channels_flow_as_tubes_along_each_axis(axis, order):
    image = channels().transpose(order)
    network = porekit.read_network(image, axis=axis, **MICRON)
    np.testing.assert_allclose(permeability(network), math.pi * 4**4 / 8 / 14**2 * 1e-12, rtol=0.05)
    np.testing.assert_allclose([network.thickness_m, network.area], [20e-6, 14 * 28 / 400])
    assert network.source_porosity == image.mean()
    assert network.geometric_tortuosity == pytest.approx(1)
    assert sorted({*np.round(20 * np.append(network.x, network.y), 6)}) == [7, 21]


def test_a_cubic_array_of_touching_spheres():
    place = (np.indices((24, 24, 24)) + 12.5) % 24 - 12
    image = np.tile((place**2).sum(axis=0) > 12**2, (2, 2, 2))
    # Zick and Homsy (1982) give 42.1 times Stokes's drag.
    known = 24**3 / (6 * math.pi * 12 * 42.1) * 1e-12
    np.testing.assert_allclose(
        permeability(porekit.read_network(image, **MICRON)), known, rtol=0.15
    )


def test_blind_holes_and_cavities_carry_nothing():
    image = np.concatenate([channels(), channels(radius=2)], axis=1)
    image[8:12, 14:] = False
    image[5, 0, 0] = True
    network = porekit.read_network(image, **MICRON)
    alone = porekit.read_network(channels(), **MICRON)
    np.testing.assert_allclose(permeability(network), permeability(alone) / 2)
    assert network.source_porosity == image.mean()


def test_every_way_of_saving_gives_one_network(tmp_path):
    image = channels(12)
    image[:3, :2] = True
    labels = image.astype(np.uint8) * 255
    np.save(tmp_path / "a.npy", np.asfortranarray(labels))
    tifffile.imwrite(tmp_path / "b.tif", labels, imagej=True)
    tifffile.imwrite(tmp_path / "c.tiff", labels.astype(">u2"), bigtiff=True, compression="zlib")
    (tmp_path / "slices").mkdir()
    for number, page in enumerate(labels):
        tifffile.imwrite(tmp_path / "d.tif", page, append=True)
        tifffile.imwrite(tmp_path / "slices" / f"slice{number}.tif", page)
    expected = porekit.read_network(image, **MICRON)
    for name in ("a.npy", "b.tif", "c.tiff", "d.tif", "slices"):
        assert porekit.read_network(tmp_path / name, phase=255, **MICRON) == expected, name


def test_thresholds_and_phases():
    image = channels()
    grey = np.where(image, 60, 180) + np.random.default_rng(0).integers(-20, 20, image.shape)
    expected = porekit.read_network(image, **MICRON)
    for voxels, options in (
        (grey, {"threshold": 120}),
        (grey.astype(np.uint8), {"threshold": "otsu"}),
        (-grey / 7, {"threshold": "-17", "phase": "bright"}),
        (~image, {"phase": 0}),
        (np.where(image, 1, 2 * (grey % 2)), {"phase": "1"}),
    ):
        assert porekit.read_network(voxels, **options, **MICRON) == expected, options
    with pytest.warns(porekit.PorekitWarning, match="value 255 is taken for the pores.*phase to 0"):
        porekit.read_network(image * 255, **MICRON)


def test_the_settings_and_the_porosity_are_stored_and_steps_are_told(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "porekit"):
        network = porekit.read_network(200 - 100 * channels(), threshold=150, voxel_size="50 nm")
    assert [message[:11] for message in caplog.messages] == ["Step 1 of 2", "Step 2 of 2"]
    store = porekit.Store(tmp_path / "a.duckdb")
    store.add(network, study="scans")
    settings = store.network(network.id).extraction
    assert settings == network.extraction
    assert [settings[key] for key in ("threshold", "voxel_size_m", "shape", "conduit")] == [
        150,
        5e-8,
        [20, 14, 28],
        "cones_and_cylinders",
    ]
    query = "SELECT source_porosity, extraction ->> 'phase' FROM networks"
    assert list(map(tuple, store.sql(query))) == [(channels().mean(), "dark")]


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (channels(), {}, "needs voxel_size"),
        (channels(), MICRON | {"axis": "x"}, "no path .* along x. There is one along z"),
        (channels(), MICRON | {"radius_column": "r"}, "Leave radius_column out"),
        (channels(), MICRON | {"conduit": "stored"}, "Leave conduit out"),
        (channels(), MICRON | {"threshold": 3}, "are all of the image"),
        (channels()[0], MICRON, "shape 14 × 28"),
        (np.arange(27).reshape(3, 3, 3), MICRON, "27 grey values.*Give threshold"),
        (np.arange(27).reshape(3, 3, 3) % 3, MICRON, "values 0, 1, 2.*as phase"),
        (np.full((3, 3, 3), np.nan), MICRON, "not finite"),
    ],
)
def test_what_is_no_usable_image_is_refused(image, options, message):
    with pytest.raises(InputError, match=message):
        porekit.read_network(image, **options)


def test_too_large_an_image_is_refused_by_its_header(tmp_path, monkeypatch):
    claim = {"descr": "|u1", "fortran_order": False, "shape": (10**4,) * 3}
    np.lib.format.write_array_header_1_0(header := io.BytesIO(), claim)
    with pytest.raises(InputError, match=r"too large: crop or bin it.*POREKIT_MAX_IMAGE_BYTES"):
        porekit.read_network(save(tmp_path / "a.npy", header.getvalue()), **MICRON)
    tifffile.imwrite(tmp_path / "b.tif", channels())
    monkeypatch.setenv("POREKIT_MAX_IMAGE_BYTES", "1e5")
    with pytest.raises(InputError, match="20 × 14 × 28 voxels"):
        porekit.read_network(tmp_path / "b.tif", **MICRON)


@pytest.mark.parametrize("style", [{}, {"imagej": True}, {"metadata": None, "compression": "zlib"}])
def test_a_stack_that_is_cut_off_is_not_read_as_a_thinner_one(tmp_path, style):
    tifffile.imwrite(path := tmp_path / "a.tif", channels().astype(np.uint8), **style)
    with pytest.raises(InputError, match="damaged or cut off"):
        porekit.read_network(save(path, path.read_bytes()[: path.stat().st_size // 2]), **MICRON)


def test_voxels_that_are_no_cubes_give_a_warning(tmp_path):
    stated = {"resolution": (10, 10), "metadata": {"spacing": 0.3, "axes": "ZYX"}}
    tifffile.imwrite(tmp_path / "a.tif", channels().astype(np.uint8), imagej=True, **stated)
    with pytest.warns(porekit.PorekitWarning, match="slices are 3 pixels apart"):
        porekit.read_network(tmp_path / "a.tif", phase=1, **MICRON)


@pytest.mark.parametrize("library", ["porespy", "tifffile"])
def test_without_the_extra_the_message_says_how_to_install_it(tmp_path, monkeypatch, library):
    tifffile.imwrite(tmp_path / "a.tif", channels())
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=re.escape('"porekit[images]"')):
        porekit.read_network(tmp_path / "a.tif", **MICRON)
