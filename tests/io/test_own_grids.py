"""The coordinates of NetCDF and VTK sources, and labels written back onto them."""

import numpy as np
import pytest
import pyvista as pv
import xarray as xr

from tests.io.phantom import (
    LABELS,
    OBLIQUE,
    ORIENTATIONS,
    SEGMENTS,
    STRAIGHT,
    VALUES,
    assert_phantom,
    segmentation_of,
)
from tests.io.samples import COORDINATES
from volexplore.errors import VolexploreError, VolexploreWarning
from volexplore.io import export, load, load_segmentation
from volexplore.segments import Segment, Segmentation
from volexplore.volume import Volume

LEVELS = np.float32([1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 50])
LONGITUDES = {
    "across Greenwich": (np.arange(7) - 3.0) % 360,
    "across the date line": (np.arange(7) + 357.0) % 360 - 180,
    "sorted, with a gap": np.sort((np.arange(7) - 3.0) % 360),
}


def write(dataset, path):
    dataset.to_netcdf(path, engine="h5netcdf")
    return path


def as_labels(volume):
    """The volume's own class codes."""
    return segmentation_of(volume, volume.data[0].astype(np.uint8))


@pytest.mark.parametrize("name", LONGITUDES)
def test_wrapped_longitudes_are_one_region(tmp_path, name):
    longitudes = LONGITUDES[name]
    field = np.broadcast_to(np.sin(np.radians(longitudes)), (11, 7))
    volume = load(
        write(xr.Dataset({"v": (("lat", "lon"), field)}, {"lon": longitudes}), tmp_path / "a.nc")
    )
    assert volume.shape == (7, 11, 1) and volume.spacing[0] == 1
    np.testing.assert_allclose(
        volume.data[0, :, 0, 0], np.sin(np.radians(volume.affine[0, 3] + np.arange(7))), atol=1e-9
    )


@pytest.mark.parametrize("name", LONGITUDES)
def test_netcdf_labels_lie_on_the_sources_own_coordinates(tmp_path, name):
    coordinates = {
        "level": ("level", LEVELS, {"units": "hPa", "positive": "down"}),
        "lat": ("lat", np.linspace(55, 50, 11), {"units": "degrees_north"}),
        "lon": ("lon", LONGITUDES[name], {"units": "degrees_east"}),
    }
    codes = (
        ("time", "lat", "level", "lon"),
        LABELS.transpose(1, 2, 0)[None],
        {"grid_mapping": "crs"},
    )
    source = xr.Dataset(
        {"v": codes, "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"})}, coordinates
    )
    volume = load(write(source, tmp_path / "a.nc"))
    (path,) = export(tmp_path / "labels.nc", as_labels(volume))
    with xr.open_dataset(path) as written:
        xr.testing.assert_equal(written["labels"], source["v"][0])
        assert written["level"].attrs == source["level"].attrs and written["level"].dtype == "f4"
        assert written["labels"].flag_meanings == "none f_mur liver"
        assert written[written["labels"].grid_mapping].grid_mapping_name == "latitude_longitude"
    found = load_segmentation(path, volume)
    assert found.segments == SEGMENTS and np.array_equal(found.labels, volume.data[0])


@pytest.mark.parametrize("listed", [True, False])
def test_coordinates_that_are_not_named_after_their_dimension(tmp_path, listed):
    places = {
        name: (dim, along, {"units": "m"})
        for name, dim, along in zip(("easting", "northing", "depth"), "ijk", COORDINATES)
    }
    dataset = xr.Dataset({"v": (tuple("ijk"), VALUES), "weight": ("k", np.arange(13.0)), **places})
    volume = load(write(dataset.set_coords(places) if listed else dataset, tmp_path / "a.nc"))
    assert_phantom(volume, STRAIGHT)
    with xr.open_dataset(export(tmp_path / "labels.nc", segmentation_of(volume))[0]) as written:
        assert written["labels"].dims == tuple("ijk")
        np.testing.assert_array_equal(written["depth"], COORDINATES[2])


def test_wrf_has_its_spacing_and_its_winds_at_the_cell_centres(tmp_path):
    dims = ["Time", "bottom_top", "south_north", "west_east"]

    def staggered(axis, step=1.0):
        shape = np.add((1, 13, 11, 7), np.arange(4) == axis)
        return [dim + "_stag" * (n == axis) for n, dim in enumerate(dims)], step * np.indices(
            shape
        )[axis]

    fields = {
        "U": staggered(3),
        "V": staggered(2),
        "W": staggered(1),
        "PH": staggered(1, 0),
        "PHB": staggered(1, 981),
    }
    heat = dims, VALUES.T[None], {"coordinates": "XLAT"}
    latitudes = [dims[0], *dims[2:]], np.random.default_rng(0).random((1, 11, 7))
    source = xr.Dataset(
        {"T": heat, "XLAT": latitudes, **fields}, attrs={"DX": 3000.0, "DY": 2000.0}
    )
    volume = load(write(source, tmp_path / "wrfout_d01"))
    assert (volume.spacing.tolist(), volume.unit) == (pytest.approx([3000, 2000, 100]), "m")
    np.testing.assert_array_equal(
        volume.data[list(volume.fields["velocity"])], np.indices(VALUES.shape) + 0.5
    )
    (path,) = export(tmp_path / "labels.nc", segmentation_of(volume))
    with xr.open_dataset(path) as written:
        assert written["labels"].dims == tuple(dims[1:]) and written.DX == 3000
        np.testing.assert_array_equal(written["labels"].XLAT, latitudes[1][0])
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, LABELS)


@pytest.mark.parametrize("on_cells", [False, True])
def test_vtr_labels_lie_on_the_sources_own_points_or_cells(tmp_path, on_cells):
    grid = pv.RectilinearGrid(
        *(np.cumsum(np.arange(size + on_cells) % 3 + 1.0) for size in VALUES.shape)
    )
    grid["material"] = LABELS.ravel(order="F")
    grid.save(tmp_path / "a.vtr")
    volume = load(tmp_path / "a.vtr")
    (path,) = export(tmp_path / "labels.vtr", as_labels(volume))
    written = pv.read(path)
    np.testing.assert_array_equal(written.points, grid.points)
    np.testing.assert_array_equal(
        (written.cell_data if on_cells else written.point_data)["labels"], grid["material"]
    )
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, volume.data[0])


@pytest.mark.parametrize("ending", [".nc", ".vtr"])
@pytest.mark.parametrize("affine", ORIENTATIONS[::11])
def test_any_straight_grid_can_be_written_with_coordinates(tmp_path, ending, affine):
    volume = Volume(VALUES, affine)
    (path,) = export(tmp_path / f"labels{ending}", segmentation_of(volume))
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, LABELS)


def test_a_turned_grid_is_warned_of_or_refused_and_no_label_is_a_fill(tmp_path):
    labels = (LABELS > 0) * np.uint16(65535)
    segmentation = Segmentation(Volume(VALUES, OBLIQUE), labels, (Segment(65535, "a", "#102030"),))
    with pytest.warns(VolexploreWarning, match="cannot turn"):
        assert_phantom(load(export(tmp_path / "a.nc", segmentation)[0]), OBLIQUE, labels)
    with pytest.raises(VolexploreError, match=r"Use \.vti"):
        export(tmp_path / "a.vtr", segmentation)
