"""TIFF, pictures, folders of slices and MRC."""

import imagecodecs
import mrcfile
import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.io.phantom import VALUES, assert_phantom, refusal
from tests.io.samples import sample
from volexplore.io import load

COLOUR = np.random.default_rng(0).integers(0, 255, (11, 7, 3), np.uint8)


@pytest.mark.parametrize("count", [3, 4])
def test_a_short_stack_is_not_taken_for_colours(tmp_path, count):
    tifffile.imwrite(tmp_path / "a.tif", VALUES.T[:count], photometric="minisblack")
    assert_phantom(load(tmp_path / "a.tif"), np.eye(4), VALUES[..., :count])


@pytest.mark.parametrize("ending", [".tif", ".png", ".bmp"])
def test_colours_are_channels_and_grey_stored_as_rgb_is_one(tmp_path, ending):
    Image.fromarray(COLOUR).save(path := tmp_path / f"a{ending}")
    volume = load(path)
    assert volume.channel_names == ["red", "green", "blue"]
    np.testing.assert_array_equal(volume.data[..., 0], COLOUR.T)
    Image.fromarray(COLOUR[..., 0]).convert("RGBA").save(path)
    np.testing.assert_array_equal(load(path).data[..., 0], COLOUR.T[:1])


def test_sixteen_bit_colour_keeps_its_low_byte(tmp_path):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(deep := COLOUR * np.uint16(251)))
    np.testing.assert_array_equal(load(tmp_path / "a.png").data[..., 0], deep.T)


def test_a_jpeg_is_turned_upright_and_refused_when_cut_off(tmp_path):
    (exif := Image.Exif())[0x0112] = 6
    Image.fromarray(COLOUR).save(path := tmp_path / "a.jpg", exif=exif)
    assert load(path).shape == (11, 7, 1)
    path.write_bytes(path.read_bytes()[:-40])
    refusal(path)


def test_an_ome_tiff_that_lost_its_description_is_refused(tmp_path):
    path = sample(tmp_path, "a.ome.tif")
    path.write_bytes(path.read_bytes()[:-100])
    refusal(path, "cut off")


def test_hyperstack_frames_and_channels(tmp_path):
    stack = np.arange(2 * 4 * 3 * 5 * 6, dtype=np.uint16).reshape(2, 4, 3, 5, 6)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    assert load(tmp_path / "a.tif").data.shape == (6, 6, 5, 4)
    np.testing.assert_array_equal(
        load(tmp_path / "a.tif", frame=1).data, stack[1].transpose(1, 3, 2, 0)
    )


def test_a_stack_written_slice_by_slice(tmp_path):
    for plane in VALUES.T:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    assert_phantom(load(tmp_path / "a.tif"), np.eye(4))


def test_ome_series_are_a_choice_also_through_their_folder(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        for sign in (1, -1):
            writer.write(sign * VALUES.T, metadata={"axes": "ZYX"})
    for path in (tmp_path / "a.ome.tif", tmp_path):
        assert list(refusal(path, "--series").choices) == ["0", "1"]
        assert_phantom(load(path, series=1), np.eye(4), -VALUES)


def test_a_folder_tells_of_gaps_and_of_slices_that_differ(tmp_path):
    folder = sample(tmp_path, "slices")
    (folder / "5.png").unlink()
    assert any("4.png to 6.png" in notice for notice in load(folder).notices)
    Image.new("L", (3, 3)).save(folder / "5.png")
    refusal(folder, "5.png is 3 x 3")


def test_two_stacks_in_a_folder_are_a_choice(tmp_path):
    for k, plane in enumerate(VALUES.T):
        tifffile.imwrite(tmp_path / f"s_z{k}_DAPI.tif", plane)
        tifffile.imwrite(tmp_path / f"s_z{k}_GFP.tif", -plane)
    _, second = refusal(tmp_path, "--series").choices
    assert_phantom(load(tmp_path, series=second), np.eye(4), -VALUES)


def test_mrc_with_permuted_axes_and_a_slanted_cell(tmp_path):
    with mrcfile.new(tmp_path / "a.map", np.ascontiguousarray(VALUES.T)) as file:
        header = file.header
        header.mapc, header.mapr, header.maps, header.nxstart = 3, 1, 2, 2
        header.mx = header.my = header.mz = 10
        header.cella, header.cellb = (10, 20, 30), (90, 120, 90)
    rise = 3 * np.sin(np.radians(120))
    expected = [[-1.5, 1, 0, -3], [0, 0, 2, 0], [rise, 0, 0, 2 * rise], [0, 0, 0, 1]]
    assert_phantom(load(tmp_path / "a.map"), expected)
