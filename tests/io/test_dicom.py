import shutil

import highdicom as hd
import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.encaps import encapsulate

from tests.io.dicom_files import image, write_enhanced, write_series
from tests.io.phantom import (
    LABELS,
    OBLIQUE,
    SHEARED,
    STRAIGHT,
    VALUES,
    assert_phantom,
    refusal,
    segmentation_of,
)
from volexplore.errors import VolexploreError, VolexploreWarning
from volexplore.io import export, load, load_segmentation
from volexplore.volume import Volume


def test_any_one_file_opens_its_series_sorted_and_spaced_by_position(tmp_path):
    write_series(tmp_path)
    write_series(tmp_path, -VALUES, series=2)
    shutil.copy(tmp_path / "1-3.dcm", tmp_path / "copy.dcm")
    volume = load(tmp_path / "1-5.dcm")
    assert_phantom(volume, OBLIQUE)
    assert (volume.source.header["modality"], len(volume.source.files)) == ("CT", 13)


def test_gantry_tilt_is_a_shear(tmp_path):
    assert_phantom(load(write_series(tmp_path, affine=SHEARED)), SHEARED)


def test_missing_slices_are_resampled_and_the_last_lies_at_its_place(tmp_path):
    places = [0, 1, 2, 5, 6, 8, 12]
    with pytest.warns(VolexploreWarning, match="unevenly spaced"):
        volume = load(write_series(tmp_path, VALUES[..., places], SHEARED, places))
    np.testing.assert_allclose(volume.affine, SHEARED, atol=1e-4)
    np.testing.assert_allclose(volume.data[0], VALUES, atol=1e-2)


def test_the_rescale_is_applied_slice_by_slice(tmp_path):
    def rescale(dataset, k):
        dataset.RescaleSlope, dataset.RescaleIntercept = 0.25 + 10 * k, -k

    k = np.arange(13)
    assert_phantom(
        load(write_series(tmp_path, edit=rescale)), OBLIQUE, VALUES * (0.25 + 10 * k) - k
    )


@pytest.mark.parametrize(
    "keyword", ["EchoTime", "TemporalPositionIdentifier", "AcquisitionNumber", "FrameReferenceTime"]
)
def test_echoes_and_time_points_are_channels(tmp_path, keyword):
    write_series(tmp_path, -VALUES, edit=lambda d, _: setattr(d, keyword, 10), tag="a")
    write_series(tmp_path, VALUES, edit=lambda d, _: setattr(d, keyword, 2), tag="b")
    np.testing.assert_array_equal(load(tmp_path).data, [VALUES, -VALUES])
    assert_phantom(load(tmp_path, frame=1), OBLIQUE, -VALUES)


def test_several_series_and_a_localiser_are_a_choice(tmp_path):
    write_series(tmp_path)
    write_series(tmp_path, VALUES[..., :1], STRAIGHT, tag="scout")
    write_series(tmp_path / "deeper", -VALUES, series=2)
    (tmp_path / "notes.txt").write_text("stray")
    choice = refusal(tmp_path, "series= or --series")
    assert (choice.option, list(choice.choices)) == ("series", ["1.1", "1.2", "2"])
    assert_phantom(load(tmp_path, series="1.1"), OBLIQUE)
    assert_phantom(load(tmp_path, series=2), OBLIQUE, -VALUES)


@pytest.mark.parametrize("cut", [20, 200])
def test_a_cut_off_slice_is_named(tmp_path, cut):
    file = write_series(tmp_path) / "1-4.dcm"
    file.write_bytes(file.read_bytes()[:-cut])
    refusal(tmp_path, "1-4.dcm")


def _jpeg(**options):
    return lambda plane: imagecodecs.jpeg8_encode(plane.view(f"u{plane.itemsize}"), **options)


CODECS = {
    "lossless": (uid.JPEGLosslessSV1, VALUES - 500, 16, _jpeg(lossless=True, bitspersample=16)),
    "12-bit": (uid.JPEGExtended12Bit, VALUES.view("u2"), 12, _jpeg(level=100, bitspersample=12)),
    "baseline": (uid.JPEGBaseline8Bit, (VALUES // 4).astype("u1"), 8, _jpeg(level=100)),
    "JPEG-LS": (uid.JPEGLSLossless, VALUES.view("u2"), 16, imagecodecs.jpegls_encode),
    "JPEG 2000": (
        uid.JPEG2000Lossless,
        VALUES - 500,
        16,
        lambda plane: imagecodecs.jpeg2k_encode(plane, codecformat="j2k", reversible=True),
    ),
    "RLE": (uid.RLELossless, VALUES - 500, 16, None),
}


@pytest.mark.parametrize("codec", CODECS)
def test_compressed_pixels(tmp_path, codec):
    syntax, values, bits, encode = CODECS[codec]

    def compress(dataset, k):
        dataset.BitsStored, dataset.HighBit = bits, bits - 1
        if encode is None:
            return dataset.compress(syntax)
        dataset.PixelData = encapsulate([bytes(encode(values[..., k].T.copy()))])
        dataset.file_meta.TransferSyntaxUID = syntax

    data = load(write_series(tmp_path, values, edit=compress)).data[0]
    assert data.dtype == values.dtype
    assert abs(data.astype(int) - values).max() <= (2 if codec in ("12-bit", "baseline") else 0)


def test_enhanced_multi_frame(tmp_path):
    write_enhanced(tmp_path / "a")
    assert_phantom(load(tmp_path / "a"), OBLIQUE, VALUES * 2 + 1)


def test_mosaic(tmp_path):
    tiles = np.pad(VALUES.T, ((0, 3), (0, 0), (0, 0))).reshape(4, 4, 11, 7)
    corner = OBLIQUE.copy()
    corner[:, 3] = OBLIQUE @ [-10.5, -16.5, 0, 1]
    dataset = image(tiles.swapaxes(1, 2).reshape(44, 28).T, corner, 0, 1, SpacingBetweenSlices=3)
    dataset.ImageType = ["ORIGINAL", "PRIMARY", "MOSAIC"]
    dataset.private_block(0x19, "SIEMENS MR HEADER", create=True).add_new(0x0A, "US", 13)
    dataset.save_as(tmp_path / "a.ima", enforce_file_format=True)
    assert_phantom(load(tmp_path), OBLIQUE)


def test_dicom_seg_refers_to_its_images(tmp_path):
    volume = load(write_series(tmp_path))
    (path,) = export(tmp_path / "seg.dcm", segmentation_of(volume))
    sources = [pydicom.dcmread(file).SOPInstanceUID for file in volume.source.files]
    numbered = hd.seg.segread(path).get_pixels_by_source_instance(
        sources, combine_segments=True, assert_missing_frames_are_empty=True
    )
    np.testing.assert_array_equal(np.array([0, 3, 7])[numbered.T], LABELS)
    assert_phantom(load(tmp_path), OBLIQUE)


@pytest.mark.parametrize("places", [list(range(13)), [0, 1, 2, 5, 6, 8, 12]])
def test_dicom_seg_of_a_tilted_or_uneven_zipped_series(tmp_path, places):
    folder = write_series(tmp_path / "in", VALUES[..., places], SHEARED, places)
    volume = load(shutil.make_archive(tmp_path / "in", "zip", folder))
    (path,) = export(tmp_path / "seg.dcm", segmentation_of(volume))
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, LABELS)


def test_series_without_uids_stay_apart_and_can_be_exported(tmp_path):
    def anonymise(dataset, _):
        del dataset.SeriesInstanceUID, dataset.FrameOfReferenceUID

    write_series(tmp_path, edit=anonymise)
    write_series(tmp_path, -VALUES, series=2, edit=anonymise)
    assert_phantom(volume := load(tmp_path, series=1), OBLIQUE)
    with pytest.warns(VolexploreWarning, match="lack FrameOfReferenceUID"):
        (path,) = export(tmp_path / "seg.dcm", segmentation_of(volume))
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, LABELS)


def test_dicom_seg_needs_its_source(tmp_path):
    with pytest.raises(VolexploreError, match="read from DICOM"):
        export(tmp_path / "seg.dcm", segmentation_of(Volume(VALUES, OBLIQUE)))
    volume = load(write_series(tmp_path))
    (tmp_path / "1-4.dcm").unlink()
    with pytest.raises(VolexploreError, match=r"1-4\.dcm is missing"):
        export(tmp_path / "seg.dcm", segmentation_of(volume))


def test_pixels_without_a_size_are_refused_in_plain_words(tmp_path):
    with pytest.raises(VolexploreError, match="how many rows and columns"):
        load(write_series(tmp_path, edit=lambda dataset, _: dataset.pop("Columns")))
