"""Other libraries' images in, and results out. Each library itself says where a voxel lies."""

import nibabel as nib
import numpy as np
import pytest
import pyvista as pv
import SimpleITK as sitk
import xarray as xr
from scipy.spatial.transform import Rotation

import volexplore as vx
from volexplore.errors import BadValue, collecting_warnings

VALUES = np.random.default_rng(0).normal(size=(9, 7, 5)).astype(np.float32)
VOXEL = (6, 2, 3)
TURN = Rotation.from_euler("zx", (1.8, 0.2)).as_matrix()
AFFINE = np.array([[0, -2, 0.1, 30], [1, 0, 0, -7], [0, 0.2, -3, 5], [0, 0, 0, 1]])


def explored(image):
    return vx.explore(image, "values", mask=None, method="plmp")


def place(volume, voxel=VOXEL):
    return (volume.affine @ (*voxel, 1))[:3]


@pytest.fixture(scope="module")
def found():
    found = explored(vx.Volume([VALUES, -VALUES], AFFINE, channel_names=["T1", "labels"]))
    block = np.zeros(VALUES.shape, bool)
    block[5:8, 1:4, 2:5] = True
    found.paint(found.add_segment("block", colour="#102030", empty=True), block)
    return found


@pytest.mark.parametrize("kind", [nib.Nifti1Image, nib.Nifti2Image, nib.MGHImage])
def test_nibabel(kind):
    volume = explored(kind(np.stack([VALUES, 2 * VALUES], -1), AFFINE)).volume
    np.testing.assert_array_equal(volume.data, [VALUES, 2 * VALUES])
    np.testing.assert_allclose(volume.affine, AFFINE)
    assert volume.anatomical and volume.unit == "mm"


def test_a_nibabel_image_keeps_its_unit_and_its_file(tmp_path):
    image = nib.Nifti1Image(VALUES, AFFINE)
    image.header.set_xyzt_units("micron")
    image.to_filename(tmp_path / "scan.nii")
    found = explored(nib.load(tmp_path / "scan.nii"))
    np.testing.assert_allclose(place(found.volume), nib.affines.apply_affine(AFFINE, VOXEL) / 1000)
    found.cluster(2)
    found.save(tmp_path / "work.volx")
    for work in (found, vx.open_project(tmp_path / "work.volx")):
        with pytest.raises(vx.VolexploreError, match=r"scan\.nii"):
            work.export(tmp_path / "scan.nii")


def test_simpleitk(tmp_path):
    image = sitk.GetImageFromArray(np.stack([VALUES.T, 2 * VALUES.T], -1), isVector=True)
    image.SetSpacing((0.5, 1, 2))
    image.SetOrigin((3, 4, 5))
    image.SetDirection(TURN.ravel())
    found = explored(image)
    assert tuple(found.volume.data[(slice(None), *VOXEL)]) == image[VOXEL]
    point = image.TransformIndexToPhysicalPoint(VOXEL)
    np.testing.assert_allclose(place(found.volume) * (-1, -1, 1), point)
    found.cluster(2)
    found.export(tmp_path / "labels.nrrd")
    labels = sitk.ReadImage(tmp_path / "labels.nrrd")
    assert labels.TransformPhysicalPointToIndex(point) == VOXEL
    picture = sitk.GetImageFromArray(VALUES[..., 0].T)
    picture.SetOrigin((3, 4))
    np.testing.assert_array_equal(place(explored(picture).volume, (6, 2, 0)), (-9, -6, 0))


def test_xarray_goes_by_the_names_of_its_axes():
    coordinates = {
        "x": ("x", 10 + 2.0 * np.arange(9), {"units": "km"}),
        "y": ("y", 5 - 1.0 * np.arange(7), {"units": "km"}),
        "z": ("z", 500.0 * np.arange(5), {"units": "m"}),
    }
    array = xr.DataArray(VALUES, coordinates, ("x", "y", "z"), "rain").transpose("y", "z", "x")
    volume = explored(array).volume
    assert (volume.channel_names, volume.unit, volume.simulation) == (["rain"], "km", True)
    np.testing.assert_allclose(place(volume), (22, 3, 1.5))
    assert volume.data[(0, *VOXEL)] == array.sel(x=22, y=3, z=1500) and not array.attrs
    wind = explored(xr.Dataset({"u": array, "v": array, "w": array})).volume
    assert wind.fields == {"velocity": (0, 1, 2)}
    with pytest.raises(BadValue, match="Give only some of a, b"):
        explored(xr.Dataset({"a": array, "b": (("p", "q", "r"), np.ones((2, 3, 4)))}))


def test_xarray_values_are_taken_as_xarray_gives_them(tmp_path):
    packed = xr.DataArray(300 + VALUES, dims=("z", "y", "x"), name="heat")
    packed.attrs["valid_range"] = np.array([-100, 100], np.int16)
    packing = {"dtype": "int16", "scale_factor": 0.1, "add_offset": 300, "_FillValue": -999}
    packed.to_netcdf(tmp_path / "heat.nc", encoding={"heat": packing}, engine="h5netcdf")
    with xr.open_dataset(tmp_path / "heat.nc") as dataset, collecting_warnings():
        np.testing.assert_allclose(explored(dataset).volume.data[0], 300 + VALUES.T, atol=0.06)
    saturated = np.where(VALUES > 0, 65535, 7).astype(np.uint16)
    volume = explored(xr.DataArray(saturated, dims=("x", "y", "z"))).volume
    np.testing.assert_array_equal(volume.data[0], saturated)


@pytest.mark.parametrize("on_cells", [False, True])
def test_pyvista(on_cells):
    dimensions = np.add(VALUES.shape, on_cells)
    grid = pv.ImageData(dimensions=dimensions, spacing=(0.5, 1, 2), origin=(3, 4, 5))
    grid.direction_matrix = TURN
    grid["heat"] = VALUES.ravel(order="F")
    volume = explored(grid).volume
    row = np.ravel_multi_index(VOXEL, VALUES.shape, order="F")
    np.testing.assert_allclose(
        place(volume), (grid.cell_centers() if on_cells else grid).points[row]
    )
    np.testing.assert_array_equal(volume.data[0], VALUES)


@pytest.mark.parametrize(
    ("thing", "cause"),
    [(pv.Sphere(), "Cannot use this PolyData"), (pv.ImageData(dimensions=(3, 3, 3)), "no point or cell"),
     (xr.DataArray([1.0, 2.0]), "two or more axes"), ("scan.nii", "Use load")],
)  # fmt: skip
def test_what_is_no_image_is_refused(thing, cause):
    with pytest.raises(BadValue, match=cause):
        explored(thing)


def test_the_grid_and_the_mesh_lie_on_the_volume(found):
    grid = found.to_pyvista()
    row = np.ravel_multi_index(VOXEL, VALUES.shape, order="F")
    np.testing.assert_allclose(grid.points[row], place(found.volume))
    assert (grid["labels"][row], grid["T1"][row], len(grid.point_data)) == (1, VALUES[VOXEL], 3)
    again = explored(grid).volume
    assert again.anatomical and again.unit == "mm" and np.allclose(again.affine, AFFINE)
    grid["T1"][:] = 0
    assert found.volume.data[0].any()
    mesh = found.to_mesh()
    assert mesh.n_open_edges == 0 and 0.5 < mesh.volume / (27 * found.volume.voxel_volume) < 1
    np.testing.assert_allclose(mesh.center, place(found.volume), atol=0.1)
    assert set(mesh["labels"]) == {1} and tuple(mesh["colours"][0]) == (16, 32, 48)


def test_layers_are_in_the_order_of_the_worlds_z_y_and_x(found):
    layers = found.to_napari()
    assert [(options["name"], kind) for _, options, kind in layers] == [
        ("T1", "image"), ("labels", "image"), ("segments", "labels"),
    ]  # fmt: skip
    values, options, _ = layers[0]
    index = np.argwhere(values == VALUES[VOXEL])[0]
    np.testing.assert_allclose((options["affine"] @ (*index, 1))[2::-1], place(found.volume))
    assert np.abs(options["affine"][:3, :3]).argmax(axis=0).tolist() == [0, 1, 2]
    assert layers[2][0][tuple(index)] == 1 and layers[2][1]["colormap"][1] == "#102030"
    picture, options, _ = explored(vx.Volume(VALUES[..., 0], np.diag([2, 3, 1, 1]))).to_napari()[0]
    np.testing.assert_array_equal(picture, VALUES[..., 0].T)
    np.testing.assert_array_equal(options["affine"], np.diag([3, 2, 1]))
