"""NIfTI, NRRD and MetaImage."""

import bz2
import gzip

import nibabel as nib
import nrrd
import numpy as np
import pytest

from tests.io.phantom import (
    LABELS,
    OBLIQUE,
    ORIENTATIONS,
    SHEARED,
    STRAIGHT,
    VALUES,
    assert_phantom,
    read_itk,
    refusal,
    segmentation_of,
    write_itk,
    write_nifti,
)
from tests.io.samples import UNPLACED, sample
from volexplore.errors import VolexploreWarning
from volexplore.io import export, load

RAW = VALUES.T.tobytes()
NRRD_HEAD = "NRRD0004\ntype: short\ndimension: 3\nsizes: 7 11 13\nspacings: 0.5 1.25 3\n"


def test_every_axis_order_and_flip_is_exported_as_it_came(tmp_path):
    for affine in [*ORIENTATIONS, OBLIQUE, SHEARED]:
        volume = load(write_nifti(tmp_path / "in.nii", affine=affine))
        assert_phantom(volume, affine)
        mask = nib.load(*export(tmp_path / "out.nii", segmentation_of(volume)))
        np.testing.assert_array_equal(mask.dataobj, LABELS)
        np.testing.assert_allclose(mask.affine, affine, atol=1e-5)
        for ending in (".nrrd", ".mha") if affine is not SHEARED else ():
            (path,) = export(tmp_path / f"out{ending}", segmentation_of(volume))
            np.testing.assert_allclose(read_itk(path)[1], affine, atol=1e-5)


def test_differing_qform_and_sform_are_told_and_both_exported(tmp_path):
    image = nib.Nifti1Image(VALUES, None)
    image.set_qform(STRAIGHT, 1)
    image.set_sform(OBLIQUE, 4)
    nib.save(image, tmp_path / "in.nii")
    with pytest.warns(VolexploreWarning, match="the sform was used") as caught:
        volume = load(tmp_path / "in.nii")
    assert len(caught) == 1
    header = nib.load(*export(tmp_path / "out.nii", segmentation_of(volume))).header
    assert (header["qform_code"], header["sform_code"]) == (1, 4)
    np.testing.assert_allclose(header.get_qform(), STRAIGHT, atol=1e-5)
    np.testing.assert_allclose(header.get_sform(), OBLIQUE, atol=1e-5)


def test_a_slope_scales_the_values_but_not_the_exported_labels(tmp_path):
    image = nib.Nifti1Image(VALUES, OBLIQUE)
    image.header.set_slope_inter(0.37, -5)
    nib.save(image, tmp_path / "in.nii")
    volume = load(tmp_path / "in.nii")
    np.testing.assert_allclose(volume.data[0], VALUES * 0.37 - 5, atol=1e-4)
    mask = nib.load(*export(tmp_path / "out.nii", segmentation_of(volume)))
    assert (mask.dataobj.slope, mask.dataobj.inter, mask.get_data_dtype()) == (1, 0, np.uint8)
    np.testing.assert_array_equal(mask.get_fdata(), LABELS)


def test_a_last_axis_of_one_and_a_single_slice(tmp_path):
    assert_phantom(load(write_nifti(tmp_path / "a.nii", VALUES[..., None])), OBLIQUE)
    assert_phantom(load(write_nifti(tmp_path / "b.nii", VALUES[..., :1])), OBLIQUE, VALUES[..., :1])


def test_frames_are_channels_unless_one_is_chosen(tmp_path):
    path = write_nifti(tmp_path / "a.nii", np.stack([VALUES, -VALUES], axis=-1))
    assert load(path).channel_names == ["frame 0", "frame 1"]
    assert_phantom(load(path, frame="1"), OBLIQUE, -VALUES)
    refusal(path, "0 to 1", frame=2)


def test_nifti_in_metres_loads_in_millimetres_and_exports_in_metres(tmp_path):
    image = nib.Nifti1Image(VALUES, np.diag([1e-3] * 3 + [1]) @ OBLIQUE)
    image.header.set_xyzt_units("meter")
    nib.save(image, tmp_path / "in.nii")
    assert_phantom(volume := load(tmp_path / "in.nii"), OBLIQUE)
    mask = nib.load(*export(tmp_path / "out.nii", segmentation_of(volume)))
    np.testing.assert_allclose(mask.affine, image.affine, atol=1e-8)


@pytest.mark.parametrize(
    "values",
    [VALUES.astype("u2") + 60_000, VALUES * np.float32(1e-30), VALUES * np.float32(1e30)],
    ids=["above 32767", "tiny", "huge"],
)
def test_big_endian_and_extreme_values(tmp_path, values):
    big = values.astype(values.dtype.newbyteorder(">"))
    header = nib.Nifti1Header(endianness=">")
    nib.save(nib.Nifti1Image(big, OBLIQUE, header, dtype=big.dtype), tmp_path / "a.nii")
    nrrd.write(str(tmp_path / "a.nrrd"), big)
    np.save(tmp_path / "a.npy", big)
    for path in tmp_path.iterdir():
        data = load(path).data
        assert data.dtype == values.dtype
        np.testing.assert_array_equal(data[0], values)


@pytest.mark.parametrize(
    ("fields", "payload"),
    [
        ("encoding: raw\nendian: big", VALUES.T.astype(">i2").tobytes()),
        ("encoding: raw\nbyte skip: -1", b"junk" + RAW),
        ("encoding: raw\nline skip: 1\nbyteskip: 2", b"a line\nxx" + RAW),
        ("encoding: gz\nbyte skip: 3", gzip.compress(b"xxx" + RAW)),
        ("encoding: gzip", gzip.compress(RAW[:500]) + gzip.compress(RAW[500:])),
        ("encoding: bzip2", bz2.compress(RAW)),
        ("encoding: hex", RAW.hex().encode()),
        ("encoding: ASCII\nendian: big", " ".join(map(str, VALUES.T.flat)).encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_nrrd_encodings(tmp_path, fields, payload):
    (tmp_path / "a.nrrd").write_bytes(f"{NRRD_HEAD}{fields}\n\n".encode() + payload)
    assert_phantom(load(tmp_path / "a.nrrd"), UNPLACED)


@pytest.mark.parametrize(
    "spec",
    ["s%02d.raw 0 12 1", "LIST\n" + "".join(f"s{k:02}.raw\n" for k in range(13))],
    ids=["pattern", "list"],
)
def test_a_data_file_for_each_slice(tmp_path, spec):
    for k, plane in enumerate(VALUES.T):
        plane.tofile(tmp_path / f"s{k:02}.raw")
    (tmp_path / "a.nhdr").write_text(f"{NRRD_HEAD}encoding: raw\ndata file: {spec}")
    (tmp_path / "a.mhd").write_text(
        f"NDims = 3\nDimSize = 7 11 13\nElementType = MET_SHORT\nElementDataFile = {spec}"
    )
    for name in ("a.nhdr", "a.mhd"):
        volume = load(tmp_path / name)
        np.testing.assert_array_equal(volume.data[0], VALUES)
        assert len(volume.source.files) == 14


@pytest.mark.parametrize("name", ["a.nhdr", "a.mhd", "a.dat"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_headers_as_windows_saves_them(tmp_path, name, encoding):
    expected = load(path := sample(tmp_path, name)).affine
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert_phantom(load(path), expected)


def test_nrrd_tensors_become_a_field(tmp_path):
    header = {
        "space": "RAS",
        "kinds": ["3D-symmetric-matrix", "space", "space", "space"],
        "space directions": np.vstack([[np.nan] * 3, np.eye(3)]),
    }
    nrrd.write(str(tmp_path / "a.nrrd"), np.stack([VALUES + n for n in range(6)]), header)
    assert load(tmp_path / "a.nrrd").fields == {"tensor": (0, 3, 5, 1, 4, 2)}


@pytest.mark.parametrize("name", ["a.nhdr", "a.mhd", "a.dat", "pair.img"])
def test_a_missing_companion_is_named(tmp_path, name):
    path = sample(tmp_path, name)
    (other,) = set(tmp_path.iterdir()) - {path}
    other.unlink()
    refusal(path, f"{other.name} is missing")


def test_a_mislabelled_file_is_read_by_its_content(tmp_path):
    volume = load(write_itk(tmp_path / "a.nrrd").rename(tmp_path / "a.nii.gz"))
    assert_phantom(volume, OBLIQUE)
    assert "read as NRRD" in volume.notices[0]
    assert_phantom(load(write_itk(tmp_path / "b.nii.gz").rename(tmp_path / "b.nii")), OBLIQUE)


@pytest.mark.parametrize("copies", [1, 600])
def test_a_damaged_checksum_is_noticed(tmp_path, copies):
    path = write_nifti(tmp_path / "a.nii.gz", values := np.tile(VALUES, copies))
    assert_phantom(load(path), OBLIQUE, values)
    content = bytearray(path.read_bytes())
    content[-6] ^= 1
    (tmp_path / "a.nii.gz").write_bytes(content)
    refusal(tmp_path / "a.nii.gz", "damaged")
