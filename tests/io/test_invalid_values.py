"""What a file marks as invalid is NaN, and class codes are never interpolated."""

import h5py
import numpy as np
import pytest
import pyvista as pv
import tifffile
import xarray as xr

from tests.io.dicom_files import write_series
from tests.io.phantom import LABELS, OBLIQUE, STRAIGHT, VALUES, assert_phantom, write_nifti
from tests.io.samples import COORDINATES, vtk_image
from volexplore.io import load, open_chunked
from volexplore.io.class_codes import are_class_codes

BAD = LABELS == 3
ZYX = ("z", "y", "x")


def assert_invalid(volume, invalid=BAD, values=VALUES):
    np.testing.assert_allclose(volume.data[0], np.where(invalid, np.nan, values), rtol=1e-6)


@pytest.mark.parametrize(
    ("dtype", "mark", "attributes"),
    [
        ("i2", -5, {"valid_range": np.int16([0, 2000])}),
        ("f4", -5, {"valid_min": 1.0}),
        ("f8", 5000, {"valid_max": np.float32(1001)}),
        ("i2", -32767, {}),
        ("i4", -2147483647, {"missing_value": np.int32(-1)}),
        ("f4", 9.969209968386869e36, {}),
        ("i2", -2, {"_Unsigned": "true", "valid_range": np.int16([0, -6])}),
        ("i2", 3000, {"scale_factor": np.float32(2), "valid_range": np.int16([1, 1001])}),
        ("i2", 1100, {"scale_factor": np.float32(2), "valid_range": np.float32([2, 2002])}),
    ],
)
def test_netcdf_ranges_and_default_fills(tmp_path, dtype, mark, attributes):
    stored = np.where(BAD, mark, VALUES.astype(dtype)).T
    dataset = xr.Dataset({"v": (ZYX, stored, attributes)})
    dataset.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding={"v": {"_FillValue": None}})
    assert_invalid(load(tmp_path / "a.nc"), values=VALUES * attributes.get("scale_factor", 1))


def test_a_byte_has_no_default_fill_and_a_coordinate_no_valid_range(tmp_path):
    x = ("x", np.arange(7.0), {"valid_range": [0, 3]})
    dataset = xr.Dataset({"v": (ZYX, np.full(VALUES.T.shape, -127, "i1"))}, {"x": x})
    dataset.to_netcdf(tmp_path / "a.nc", engine="scipy")
    assert (load(tmp_path / "a.nc").data == -127).all()


def test_hdf5_ranges_and_geotiff(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("v", data=np.where(BAD, -1, VALUES)).attrs["valid_min"] = 0
    assert_invalid(load(tmp_path / "a.h5"))
    tag = (42113, "s", 0, "-9999", True)
    tifffile.imwrite(tmp_path / "a.tif", np.where(BAD, -9999, VALUES).T, extratags=[tag])
    assert_invalid(load(tmp_path / "a.tif"))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("dtype", "fill"), [("f4", -9999.0), ("i2", -1), ("u2", 0)])
def test_zarr_fill_values_and_coordinates_as_xarray_writes_them(tmp_path, version, dtype, fill):
    dims = ("level", "lat", "lon")
    dataset = xr.Dataset(
        {"v": (dims, np.where(BAD, np.nan, VALUES).T)}, dict(zip(dims, COORDINATES[::-1]))
    )
    encoding = {"v": {"dtype": dtype, "_FillValue": fill}}
    dataset.to_zarr(path := tmp_path / "a.zarr", zarr_format=version, encoding=encoding)
    assert_phantom(load(path), STRAIGHT, np.where(BAD, np.nan, VALUES))
    assert np.isnan(open_chunked(path).data[:, :, :, :]).sum() == BAD.sum()


@pytest.mark.parametrize("ending", [".vti", ".vtk"])
@pytest.mark.parametrize(
    ("name", "invalid", "valid"), [("vtkValidPointMask", 0, 1), ("vtkGhostType", 2, 1)]
)
def test_vtk_points_that_are_invalid_or_hidden(tmp_path, ending, name, invalid, valid):
    image = vtk_image()
    image[name] = np.where(BAD, invalid, valid).astype("u1").ravel(order="F")
    image.save(tmp_path / f"a{ending}")
    volume = load(tmp_path / f"a{ending}")
    assert volume.channel_names == ["value"]
    assert_invalid(volume)


@pytest.mark.parametrize(
    ("name", "mark"), [("vtkGhostType", 32), ("vtkGhostType", 1), ("avtGhostZones", 1)]
)
def test_vtk_ghost_cells(tmp_path, name, mark):
    image = pv.ImageData(dimensions=(8, 12, 14))
    image.cell_data["value"] = VALUES.ravel(order="F")
    image.cell_data[name] = (BAD * np.uint8(mark)).ravel(order="F")
    image.save(tmp_path / "a.vti")
    assert_invalid(load(tmp_path / "a.vti"))


def test_hidden_cells_of_an_unstructured_grid(tmp_path):
    grid = pv.ImageData(dimensions=(5, 3, 3)).cast_to_unstructured_grid()
    grid["heat"] = grid.points[:, 0] + 0.5
    grid.cell_data["vtkGhostType"] = (grid.cell_centers().points[:, 0] > 2) * np.uint8(32)
    grid.save(tmp_path / "a.vtu")
    data = load(tmp_path / "a.vtu").data
    assert np.nanmax(data) == pytest.approx(2.5, abs=0.08) and np.isnan(
        data
    ).mean() == pytest.approx(0.5, abs=0.03)


def test_the_overlap_of_parallel_pieces_is_valid(tmp_path):
    from vtkmodules.vtkImagingCore import vtkRTAnalyticSource
    from vtkmodules.vtkIOParallelXML import vtkXMLPImageDataWriter

    source, writer = vtkRTAnalyticSource(), vtkXMLPImageDataWriter()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.pvti"))
    writer.SetNumberOfPieces(3)
    writer.SetEndPiece(2)
    writer.SetGhostLevel(2)
    writer.Write()
    assert np.isfinite(load(tmp_path / "a.pvti").data).all()


def _codes_netcdf(path):
    levels = np.cumsum(np.arange(13.0) % 4 + 1)
    variables = {
        "class": (ZYX, LABELS.T.astype("f4")),
        "height": (ZYX, np.broadcast_to(levels[:, None, None], VALUES.T.shape)),
    }
    xr.Dataset(variables, {"z": levels}).to_netcdf(path / "a.nc", engine="scipy")
    volume = load(path / "a.nc")
    np.testing.assert_allclose(
        volume.data[1, 0, 0], 1 + volume.spacing[2] * np.arange(volume.shape[2])
    )
    return volume.data[0]


def _codes_zarr(path):
    dataset = xr.Dataset({"class": (ZYX, LABELS.T)}, {"z": np.cumsum(np.arange(13.0) % 4 + 1)})
    dataset.to_zarr(path / "a.zarr", zarr_format=2)
    assert open_chunked(path / "a.zarr") is None
    return load(path / "a.zarr").data


def _codes_vtk(change):
    def read(path):
        grid = vtk_image().cast_to_rectilinear_grid()
        grid["value"] = LABELS.ravel(order="F")
        change(grid).save(path / "a.vtk")
        return load(path / "a.vtk").data[-1]

    return read


def _stretched(grid):
    grid.z = grid.z**2
    return grid


def _with_cell_codes(grid):
    grid.cell_data["material"] = LABELS[1:, 1:, 1:].ravel(order="F")
    return grid


def _codes_dicom(path):
    places = [0, 1, 2, 5, 6, 9, 12]
    return load(write_series(path, LABELS[..., places], places=places)).data


def _codes_resampled(path):
    shifted = OBLIQUE.copy()
    shifted[:3, 3] += 0.2
    return load(
        write_nifti(path / "a.nii"), write_nifti(path / "b.nii", LABELS, shifted), resample=True
    ).data[1]


@pytest.mark.parametrize(
    "read",
    [
        _codes_netcdf,
        _codes_zarr,
        _codes_vtk(_stretched),
        _codes_vtk(_with_cell_codes),
        _codes_vtk(lambda grid: grid.cast_to_unstructured_grid()),
        _codes_dicom,
        _codes_resampled,
    ],
)
def test_class_codes_are_never_interpolated(tmp_path, read):
    data = read(tmp_path)
    assert set(np.unique(data[np.isfinite(data)])) == {0, 3, 7}


def test_what_counts_as_class_codes():
    rng = np.random.default_rng(0)
    grains = np.kron(rng.permutation(512).reshape(8, 8, 8), np.ones((3, 3, 3)))
    scan = np.pad(rng.integers(1, 200, (9, 9, 9)), 20)
    assert are_class_codes(grains) and are_class_codes(rng.choice([1.0, 7, 12], (6, 6, 6)))
    assert not any(map(are_class_codes, (scan, VALUES, grains + 0.5)))
