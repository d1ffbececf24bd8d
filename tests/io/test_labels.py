"""Reading existing segmentations, and the files that describe segments."""

import warnings

import nibabel as nib
import nrrd
import numpy as np
import pytest
import slicerio
from PIL import Image

from tests.io.phantom import LABELS, OBLIQUE, ORIENTATIONS, STRAIGHT, VALUES, write_nifti
from volexplore.errors import VolexploreError, VolexploreWarning
from volexplore.io import export, load, load_segmentation
from volexplore.segments import Segment, Segmentation
from volexplore.volume import Volume

VOLUME = Volume(VALUES, OBLIQUE)
HOSTILE = Segmentation(
    VOLUME,
    LABELS,
    (Segment(3, '="a"\n\nsizes: 1\\n../b', "#ff8000"), Segment(7, "liver", "#0040c0")),
)


def test_any_axis_order_flip_and_crop_is_exact(tmp_path):
    cropped = nib.Nifti1Image(LABELS, OBLIQUE).slicer[:6, 1:10]
    for affine in ORIENTATIONS:
        nib.save(cropped.as_reoriented(nib.io_orientation(affine)), tmp_path / "a.nii")
        with warnings.catch_warnings(action="error", category=VolexploreWarning):
            found = load_segmentation(tmp_path / "a.nii", VOLUME)
        np.testing.assert_array_equal(found.labels, LABELS)
        assert [segment.label for segment in found.segments] == [3, 7]


def test_a_finer_grid_is_resampled_with_a_warning(tmp_path):
    fine = OBLIQUE @ nib.affines.from_matvec(np.eye(3) / 2, [-0.25] * 3)
    path = write_nifti(tmp_path / "a.nii", np.kron(LABELS, np.ones((2, 2, 2), "u1")), fine)
    with pytest.warns(VolexploreWarning, match="nearest"):
        np.testing.assert_array_equal(load_segmentation(path, VOLUME).labels, LABELS)


def test_floats_near_whole_numbers_are_labels(tmp_path):
    path = write_nifti(tmp_path / "a.nii", LABELS * np.float32(0.99999994))
    np.testing.assert_array_equal(load_segmentation(path, VOLUME).labels, LABELS)


def test_labels_still_fit_after_the_spacing_was_set(tmp_path):
    volume = load(write_nifti(tmp_path / "in.nii"), spacing=2)
    found = load_segmentation(write_nifti(tmp_path / "a.nii", LABELS), volume)
    np.testing.assert_array_equal(found.labels, LABELS)


def test_a_palette_picture_gives_its_indices(tmp_path):
    picture = Image.fromarray(LABELS[..., 0].T)
    picture.putpalette(bytes(range(30)))
    picture.save(tmp_path / "a.png")
    found = load_segmentation(tmp_path / "a.png", Volume(VALUES[..., 0]))
    np.testing.assert_array_equal(found.labels, LABELS[..., :1])


@pytest.mark.parametrize(
    ("values", "shift", "cause"),
    [
        (LABELS / 2, 0, "not whole"),
        (-VALUES, 0, "negative"),
        (LABELS, 500, "do not overlap"),
        (np.tile(VALUES, 12), 0, "grey-value"),
    ],
)
def test_what_is_no_labels_of_this_volume(tmp_path, values, shift, cause):
    affine = nib.affines.from_matvec(np.eye(3), [shift] * 3) @ OBLIQUE
    with pytest.raises(VolexploreError, match=rf"a\.nii: .*{cause}"):
        load_segmentation(write_nifti(tmp_path / "a.nii", values, affine), VOLUME)


def test_slicer_layers_are_merged_with_a_warning(tmp_path):
    header = {
        "space": "RAS",
        "kinds": ["list", "domain", "domain", "domain"],
        "space directions": np.vstack([[np.nan] * 3, STRAIGHT[:3, :3]]),
        "space origin": STRAIGHT[:3, 3],
    }
    for n, name in enumerate(("both", "one")):
        header |= {f"Segment{n}_Name": name, f"Segment{n}_Layer": n, f"Segment{n}_LabelValue": 1}
    nrrd.write(str(tmp_path / "a.seg.nrrd"), np.uint8([LABELS > 0, LABELS == 7]), header)
    with pytest.warns(VolexploreWarning, match="overlap in 90"):
        found = load_segmentation(tmp_path / "a.seg.nrrd", Volume(VALUES, STRAIGHT))
    assert [(segment.label, segment.name) for segment in found.segments] == [
        (1, "both"),
        (2, "one"),
    ]
    np.testing.assert_array_equal(found.labels, (LABELS + 1) // 4)


def test_slicerio_reads_the_export_whatever_the_names(tmp_path):
    (path,) = export(tmp_path / "a.seg.nrrd", HOSTILE)
    found = slicerio.read_segmentation(str(path))
    np.testing.assert_array_equal(found["voxels"], LABELS)
    liver = found["segments"][1]
    assert (liver["name"], liver["labelValue"], liver["layer"]) == ("liver", 7, 0)
    assert liver["color"] == pytest.approx([0, 64 / 255, 192 / 255], abs=1e-5)
    assert load_segmentation(path, VOLUME).segments[0].name == '="a"  sizes: 1\\n../b'


def test_itk_snap_descriptions(tmp_path):
    lines = export(tmp_path / "a.label", HOSTILE)[0].read_bytes().split(b"\n")
    assert lines[1] == b"# ITK-SnAP Label Description File"
    assert lines[-3:] == [
        b"3 255 128 0 1.00 1 1 \"='a' sizes: 1\\n../b\"",
        b'7 0 64 192 1.00 1 1 "liver"',
        b"",
    ]
