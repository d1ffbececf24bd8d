"""Axes, channels and time are read from what the file says, and never guessed in silence."""

import json
from itertools import product

import h5py
import nrrd
import numpy as np
import pytest
import tifffile
import xarray as xr
import zarr
from PIL import Image

from tests.io.phantom import LABELS, STRAIGHT, VALUES, assert_phantom, refusal, segmentation_of
from tests.io.samples import COORDINATES, sample
from volexplore.errors import VolexploreWarning, collecting_warnings
from volexplore.io import export, load, load_segmentation, open_chunked

STACK = np.arange(2 * 3 * 4 * 5 * 6, dtype=np.uint16).reshape(2, 3, 6, 5, 4)  # t, c, x, y, z
CUBE = LABELS[:7, 3:10, 3:10]


@pytest.mark.parametrize("order", ["tzyxc", "txyzc", "ctzyx"])
@pytest.mark.parametrize("name", ["a.h5", "a.zarr"])
def test_ilastik_axis_tags(tmp_path, order, name):
    stored = STACK.transpose(["tcxyz".index(letter) for letter in order])
    tags = [
        {"key": letter, "resolution": {"x": 1, "y": 2, "z": 3}.get(letter, 0)} for letter in order
    ]
    if name == "a.zarr":
        zarr.create_array(tmp_path / name, data=stored, attributes={"axistags": {"axes": tags}})
    else:
        with h5py.File(tmp_path / name, "w") as file:
            file.create_dataset("exported_data", data=stored).attrs["axistags"] = json.dumps(
                {"axes": tags}
            )
    volume = load(tmp_path / name, frame=1)
    np.testing.assert_array_equal(volume.data, STACK[1])
    assert (volume.spacing.tolist(), volume.notices) == ([1, 2, 3], ())


def write_slices(folder, pattern, stack=STACK):
    for n, (t, c, z) in enumerate(product(*map(range, (*stack.shape[:2], stack.shape[4])))):
        tifffile.imwrite(
            folder / f"{pattern.format(t=t, c=c + 1, z=z + 8, n=n)}.tif", stack[t, c, ..., z].T
        )


@pytest.mark.parametrize(
    "pattern",
    [
        "Series001_t{t:02}_z{z:02}_ch{c:02}",
        "r01c01f01p{z}-ch{c}sk{t}fk1fl1",
        "img_channel{c:03}_position000_time{t:09}_z{z:03}",
        "embryo 7 T{t}Z{z}C{c}",
        "C{c}-stack_t{t}_{z:04}",
        "{n}_w{c}_t{t}_z{z}",
        "{n}_ch{c}_t{t}",
    ],
)
def test_channel_depth_and_time_in_the_names_of_slices(tmp_path, pattern):
    write_slices(tmp_path, pattern)
    np.testing.assert_array_equal(load(tmp_path).data, STACK.reshape(6, 6, 5, 4))
    volume = load(tmp_path, frame=1)
    np.testing.assert_array_equal(volume.data, STACK[1])
    np.testing.assert_array_equal(
        load(tmp_path, frame=0, variables=volume.channel_names[2]).data, STACK[0, 2:]
    )


def test_unnamed_numbers_and_positions_are_a_choice(tmp_path):
    (tmp_path / "a").mkdir()
    write_slices(tmp_path / "a", "img_{c}_{z}", STACK[:1])
    assert "czyx" in refusal(tmp_path / "a", "--axes").choices
    np.testing.assert_array_equal(load(tmp_path / "a", axes="czyx").data, STACK[0])
    (tmp_path / "b").mkdir()
    write_slices(tmp_path / "b", "r01c0{t}f01p{z}-ch{c}")
    _, second = refusal(tmp_path / "b", "--series").choices
    np.testing.assert_array_equal(load(tmp_path / "b", series=second).data, STACK[1])


def test_time_alone_runs_along_z_and_a_missing_file_is_left_out(tmp_path):
    write_slices(tmp_path, "a_t{z}_c{c}", STACK[:1])
    with pytest.warns(VolexploreWarning, match="Time is shown along z"):
        np.testing.assert_array_equal(load(tmp_path).data, STACK[0])
    np.testing.assert_array_equal(load(tmp_path, frame=2).data, STACK[0, ..., 2:3])
    (tmp_path / "a_t9_c2.tif").unlink()
    expected = STACK[0].astype(float)
    expected[1, ..., 1] = np.nan
    np.testing.assert_array_equal(load(tmp_path).data, expected)


def test_a_stack_for_each_time_and_channel(tmp_path):
    for t, c in np.ndindex(2, 3):
        tifffile.imwrite(tmp_path / f"cell_t{t}_ch{c}.tif", STACK[t, c].T, photometric="minisblack")
    np.testing.assert_array_equal(load(tmp_path, frame=1).data, STACK[1])


def test_channels_that_were_saved_in_their_colours(tmp_path):
    grey = STACK[0, :2].astype(np.uint8)
    for c, z in np.ndindex(2, 4):
        Image.fromarray(grey[c, ..., z].T[..., None] * np.uint8([c, 1, 0])).save(
            tmp_path / f"z{z}_ch{c}.png"
        )
    np.testing.assert_array_equal(load(tmp_path).data, grey)


def test_one_channel_of_a_folder_is_still_a_series(tmp_path):
    write_slices(tmp_path, "s_z{z}_ch{c}", STACK[:1])
    np.testing.assert_array_equal(load(tmp_path, series="s_z#_ch#.tif:ch2").data, STACK[0, 1:2])


@pytest.mark.parametrize("shape", [(9, 8, 3), (2, 9, 8, 7), (9, 8, 7, 2)])
def test_a_guessed_order_is_told(tmp_path, shape):
    np.save(tmp_path / "a.npy", np.ones(shape))
    assert any("order" in notice for notice in load(tmp_path / "a.npy").notices)


@pytest.mark.parametrize("labels", [CUBE, CUBE[..., 5:6]], ids=["cube", "square"])
def test_bare_labels_that_fit_either_way_round(tmp_path, labels):
    def stored(array):
        return np.ascontiguousarray(array.T).squeeze()

    def imported(image, array, **options):
        tifffile.imwrite(tmp_path / "a.tif", stored(image), photometric="minisblack")
        np.save(tmp_path / "a.npy", np.ascontiguousarray(array))
        with collecting_warnings() as said:
            found = load_segmentation(tmp_path / "a.npy", load(tmp_path / "a.tif"), **options)
        np.testing.assert_array_equal(found.labels, labels)
        return any("order" in notice for notice in said)

    assert imported(labels, stored(labels)) and imported(labels, labels.squeeze())
    assert imported(np.ones_like(labels), stored(labels))
    assert not imported(
        labels.T.reshape(labels.shape), stored(labels), axes="zyx"[-labels.squeeze().ndim :]
    )


@pytest.mark.parametrize(("image", "ending"), [("a.tif", ".npy"), ("a.npy", ".tif")])
def test_own_exports_of_a_cube_return_unturned(tmp_path, image, ending):
    tifffile.imwrite(tmp_path / "a.tif", CUBE)
    np.save(tmp_path / "a.npy", CUBE.T.copy())
    volume = load(tmp_path / image)
    (path,) = export(tmp_path / f"out{ending}", segmentation_of(volume, CUBE))
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, CUBE)


def test_bare_labels_of_an_oblong_picture(tmp_path):
    Image.fromarray(LABELS[..., 0].T).save(tmp_path / "a.png")
    np.save(tmp_path / "a.npy", LABELS[..., 0].T.copy())
    found = load_segmentation(tmp_path / "a.npy", load(tmp_path / "a.png"))
    np.testing.assert_array_equal(found.labels, LABELS[..., :1])


def test_channels_of_an_ome_zarr_by_name(tmp_path):
    axes = [{"name": name} for name in "tczyx"]
    image = {"axes": axes, "datasets": [{"path": "0"}]}
    omero = {"channels": [{"label": name} for name in ("DAPI", "GFP", "RFP")]}
    group = zarr.create_group(
        path := tmp_path / "a.zarr", attributes={"multiscales": [image], "omero": omero}
    )
    group.create_array("0", data=STACK.transpose(0, 1, 4, 3, 2))
    np.testing.assert_array_equal(load(path, variables="RFP,DAPI", frame=1).data, STACK[1, ::-2])
    np.testing.assert_array_equal(open_chunked(path, variables="GFP").data[:, :, :, :], STACK[:, 1])
    refusal(path, "GFP", variables="YFP")


def test_nrrd_time_beside_channels(tmp_path):
    kinds = ["list", "domain", "domain", "domain", "time"]
    nrrd.write(str(tmp_path / "a.nrrd"), np.moveaxis(STACK, 0, -1), {"kinds": kinds})
    np.testing.assert_array_equal(load(tmp_path / "a.nrrd", frame=1).data, STACK[1])


def test_netcdf_axes_by_their_units_and_bands_as_channels(tmp_path):
    coordinates = {
        "a": ("a", COORDINATES[0], {"units": "degrees_east"}),
        "b": ("b", COORDINATES[1], {"standard_name": "latitude"}),
        "d": ("d", COORDINATES[2], {"positive": "down"}),
    }
    xr.Dataset({"v": (("a", "b", "d"), VALUES)}, coordinates).to_netcdf(
        tmp_path / "a.nc", engine="scipy"
    )
    assert_phantom(load(tmp_path / "a.nc"), STRAIGHT)
    xr.Dataset({"v": (("band", "y", "x"), VALUES.T)}).to_netcdf(tmp_path / "b.nc", engine="scipy")
    assert load(tmp_path / "b.nc").data.shape == (13, 7, 11, 1)


@pytest.mark.parametrize("names", [("a.mhd", "a.raw"), ("pair.hdr", "pair.img")])
def test_a_wildcard_that_also_names_the_companion(tmp_path, names):
    sample(tmp_path, "a.mhd"), sample(tmp_path, "pair.img")
    np.testing.assert_array_equal(load([tmp_path / name for name in names]).data, [VALUES])
