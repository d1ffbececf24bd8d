"""A refusal names the format and a way out, and quotes nothing of a library's insides."""

import gzip
import re

import h5py
import numpy as np
import pytest
import pyvista as pv

from tests.io.phantom import refusal
from volexplore import registry
from volexplore.io import Reader, load

NOISE = np.random.default_rng(0).bytes(2000)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.nii.gz", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.raw", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.hdf", b"\x0e\x03\x13\x01" + NOISE, "HDF4.*h4toh5"),
        ("forecast", b"GRIB" + NOISE, "GRIB.*cdo"),
        ("a.dm4", NOISE, "Gatan.*Bio-Formats"),
        ("a.tar.gz", gzip.compress(NOISE), "archive.*Unpack"),
        ("a.mp4", NOISE, "video.*ffmpeg"),
        ("a.exo", b"CDF\x02" + NOISE, "Exodus.*ParaView"),
        ("a.stl", NOISE, "surface"),
        ("a.csv", b"a,b\n1,2\n", "table"),
        ("notes", b"Scanned on Monday.\n", "text"),
        ("a.dat", b"1.0 2.5\n3.0 4.5\n", "text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_raw_gets_no_advice_of_a_shape(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content)
    assert "shape" not in str(refusal(tmp_path / name, said)).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    "content",
    [NOISE, b" " * 2000, b"\n" * 2000, bytes(32 + byte % 8 for byte in NOISE)],
    ids=["noise", "32", "10", "dim"],
)
def test_what_may_be_raw_does(tmp_path, content):
    (tmp_path / "a.xyz").write_bytes(content)
    refusal(tmp_path / "a.xyz", "--shape")


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.vtp"])
@pytest.mark.parametrize("with_data", [True, False])
def test_a_surface_is_refused_as_one_however_it_is_stored(tmp_path, name, with_data):
    mesh = pv.Sphere() if name == "a.vtp" else pv.Sphere().cast_to_unstructured_grid()
    if not with_data:
        mesh.clear_data()
    mesh.save(tmp_path / name)
    refusal(tmp_path / name, "holds a surface")


def test_a_flat_mesh_is_a_picture_and_a_cloud_is_neither(tmp_path):
    flat = pv.Plane().cast_to_unstructured_grid()
    flat.save(tmp_path / "flat.vtu")
    assert load(tmp_path / "flat.vtu").is_picture
    pv.PolyData(flat.points).cast_to_unstructured_grid().save(tmp_path / "cloud.vtu")
    refusal(tmp_path / "cloud.vtu", "points or lines")


def test_the_way_out_for_matlab_leads_somewhere(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["volume"] = np.ones((5, 6, 7))
    assert load(tmp_path / "a.mat").shape == (5, 6, 7)


def complain(path):
    raise ValueError(f"bad magic in {object()}")


@pytest.mark.parametrize(
    ("read", "said"),
    [
        (lambda path: np.zeros(5).reshape(2, 3), "damaged"),
        (lambda path: np.zeros(5) + np.zeros(4), "damaged"),
        (lambda path: np.stack([]), "damaged"),
        (lambda path: np.zeros(5)[7], "damaged"),
        (complain, "bad magic"),
    ],
)
def test_no_numpy_error_or_address_is_quoted(tmp_path, monkeypatch, read, said):
    monkeypatch.setattr(registry.readers, "_parts", dict(registry.readers._parts))
    monkeypatch.setattr(registry.readers, "_yielding", set(registry.readers._yielding))
    # A plugin from before this format was built in keeps its name.
    registry.readers.register("lif", Reader("Toy", (".toy",), read))
    (tmp_path / "a.toy").write_text("x")
    message = str(refusal(tmp_path / "a.toy", f"as Toy: .*{said}")).replace(str(tmp_path), "")
    assert not re.search("0x|reshape|broadcast|array|axis", message)
