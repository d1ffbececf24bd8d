"""VTK, NetCDF, NumPy and raw files."""

import numpy as np
import pytest
import pyvista as pv
import xarray as xr

from tests.io.phantom import OBLIQUE, SHAPE, STRAIGHT, VALUES, assert_phantom, refusal
from tests.io.samples import COORDINATES, vtk_image
from volexplore.errors import VolexploreWarning
from volexplore.io import describe, load, save_volume
from volexplore.volume import Volume

SLOPES = np.array([1.0, 10, 100])


def _assert_linear(volume, least_filled=1.0):
    """Linear interpolation keeps a linear field, so each value tells its own place."""
    indices = np.indices(volume.shape).reshape(3, -1)
    expected = SLOPES @ (volume.affine[:3, :3] @ indices + volume.affine[:3, 3:])
    filled = np.isfinite(values := volume.data[0].ravel())
    assert filled.mean() >= least_filled
    np.testing.assert_allclose(values[filled], expected[filled], atol=0.05)


@pytest.mark.parametrize("ending", [".vti", ".vtk"])
def test_scalars_vectors_and_tensors_are_named_channels(tmp_path, ending):
    image = vtk_image()
    image["flow"], image["stress"] = image.points, np.ones((image.n_points, 6))
    image.save(tmp_path / f"a{ending}")
    volume = load(tmp_path / f"a{ending}")
    assert volume.simulation and not volume.anatomical
    assert [volume.channel_names[n] for n in volume.fields["flow"]] == [
        "flow x",
        "flow y",
        "flow z",
    ]
    assert len(volume.fields["stress"]) == 6
    chosen = load(tmp_path / f"a{ending}", variables="flow, value")
    np.testing.assert_array_equal(chosen.data[:, 1, 0, 0], [10.5, -20, 30, VALUES[1, 0, 0]])
    assert "flow" in refusal(tmp_path / f"a{ending}", "--variables", variables="flo").choices


def test_cell_data_lies_at_cell_centres_and_extents_count(tmp_path):
    image = vtk_image()
    image.offset = (2, -3, 4)
    image.cell_data["f"] = image.cell_centers().points @ SLOPES
    image.save(tmp_path / "a.vti")
    _assert_linear(volume := load(tmp_path / "a.vti", variables="f"))
    assert volume.shape == (6, 10, 12)
    both = load(tmp_path / "a.vti")
    assert both.data.shape == (2, *SHAPE) and "averaged" in both.notices[0]


@pytest.mark.parametrize("kind", ["uneven", "turned", "curved", "unstructured"])
def test_other_grids_are_resampled_in_place(tmp_path, kind):
    grid = pv.RectilinearGrid([0, 1, 3, 7.0], [9, 5, 4.0], [0, 1, 2.0])
    if kind != "uneven":
        grid = vtk_image().cast_to_structured_grid().rotate_z(30)
        grid.clear_data()
        grid.points[:, 0] += (kind != "turned") * np.sin(grid.points[:, 2] / 5)
    grid = grid.cast_to_unstructured_grid() if kind == "unstructured" else grid
    grid["f"] = grid.points @ SLOPES
    grid.save(tmp_path / "a.vtk")
    _assert_linear(volume := load(tmp_path / "a.vtk"), 1 if kind in ("uneven", "turned") else 0.15)
    assert any("resampled" in notice for notice in volume.notices) == (kind != "turned")


def test_a_nan_does_not_spread_when_resampling(tmp_path):
    grid = pv.RectilinearGrid([0, 1, 2, 4.0], [0, 1.0], [0, 1.0])
    grid["f"] = np.tile([1, np.nan, 3, 5], 4)
    grid.save(tmp_path / "a.vtr")
    np.testing.assert_array_equal(load(tmp_path / "a.vtr").data[0, :, 0, 0], [1, np.nan, 3, 4, 5])


def test_saved_volumes_keep_names_and_fields(tmp_path):
    data, names = np.stack([VALUES * n for n in range(4)]), ["heat", "v x", "v y", "v z"]
    volume = Volume(data, OBLIQUE, channel_names=names, fields={"v": (1, 2, 3)}, simulation=True)
    for name in ("a.nii.gz", "a.vti"):
        save_volume(tmp_path / name, volume)
        np.testing.assert_array_equal((again := load(tmp_path / name)).data, data)
        np.testing.assert_allclose(again.affine, OBLIQUE, atol=1e-5)
    assert (again.channel_names, again.fields) == (names, volume.fields)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_is_unpacked_and_offers_variables_and_frames(tmp_path, engine):
    heat = np.stack([VALUES.T * 0.5 + 100, VALUES.T * 0.5])
    heat[1, 3, 2, 1] = np.nan
    dims = ("time", "z", "y", "x")
    dataset = xr.Dataset(
        {"heat": (dims, heat), "salt": (dims, heat * 2)}, dict(zip("xyz", COORDINATES))
    )
    packing = {"dtype": "i2", "scale_factor": 0.5, "add_offset": 10, "_FillValue": -999}
    dataset.to_netcdf(tmp_path / "a.nc", engine=engine, encoding={"heat": packing})
    assert len(load(tmp_path / "a.nc").data) == 4
    with pytest.warns(VolexploreWarning, match="NaN"):
        volume = load(tmp_path / "a.nc", variables="heat", frame="1")
    assert_phantom(volume, STRAIGHT, heat[1].T)
    assert describe(volume)["non_finite"] == 1


def test_netcdf_variables_on_different_grids_are_a_choice(tmp_path):
    dataset = xr.Dataset({"u": (("z", "y", "xu"), VALUES[..., 1:]), "p": (("z", "y", "x"), VALUES)})
    dataset.to_netcdf(tmp_path / "a.nc")
    assert list(refusal(tmp_path / "a.nc", "--variables").choices) == ["u", "p"]


def test_netcdf_lengths_are_brought_to_one_unit(tmp_path):
    places = {"x": ("x", np.arange(7), {"units": "m"}), "y": ("y", np.arange(11), {"units": "km"})}
    xr.Dataset({"p": (("z", "y", "x"), VALUES.T)}, places).to_netcdf(tmp_path / "a.nc")
    volume = load(tmp_path / "a.nc")
    assert (volume.spacing.tolist(), volume.unit) == ([1, 1000, 1], "m")


def test_no_spacing_is_a_warning_until_it_is_set(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    with pytest.warns(VolexploreWarning, match="no spacing"):
        load(tmp_path / "a.npy")
    volume = load(tmp_path / "a.npy", spacing="1, 1,2.5")
    assert (volume.spacing.tolist(), volume.notices) == ([1, 1, 2.5], ())


def test_an_unclear_channel_axis_is_a_choice(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((9, 8, 7, 6)))
    choices = refusal(tmp_path / "a.npy", "--axes").choices
    assert [len(load(tmp_path / "a.npy", axes=axes).data) for axes in choices] == [9, 6]


def test_raw_asks_for_shape_then_type(tmp_path):
    VALUES.T.astype(">i2").tofile(path := tmp_path / "a.raw")
    assert refusal(path, "--shape").choices == {}
    assert ">i2" in refusal(path, "--dtype", shape="7x11x13").choices
    assert_phantom(load(path, shape="7,11,13", dtype=">i2"), np.eye(4))
    assert_phantom(load(path, shape=(13, 11, 7), dtype=">i2", axes="zyx"), np.eye(4))
    refusal(path, "holds 2,002", shape=(7, 11, 12), dtype="int16")


def test_a_text_file_that_ends_within_a_number_gets_a_warning(tmp_path):
    grid = pv.ImageData(dimensions=(2, 2, 2))
    grid["heat"] = np.arange(8) + 100.25
    grid.save(path := tmp_path / "a.vtk", binary=False)
    assert not load(path).notices
    path.write_bytes(path.read_bytes().rstrip()[:-4])
    with pytest.warns(VolexploreWarning, match="cut off"):
        load(path)
