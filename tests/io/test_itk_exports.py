"""Exports lie on their source in ITK, and so in 3D Slicer and ITK-SNAP, or a warning says why not."""

import nibabel as nib
import nrrd
import numpy as np
import pytest
import pyvista as pv
import SimpleITK as sitk

from tests.io.dicom_files import write_series
from tests.io.phantom import (
    LABELS,
    LPS,
    OBLIQUE,
    SHEARED,
    STRAIGHT,
    VALUES,
    read_itk,
    segmentation_of,
    write_nifti,
)
from tests.io.samples import sample
from tests.shared_data import DATA, needs_shared_data
from volexplore.errors import VolexploreWarning, collecting_warnings
from volexplore.io import export, load, load_segmentation
from volexplore.io.geometry import drift
from volexplore.volume import Volume


def exported(path, volume, labels=LABELS):
    with collecting_warnings() as said:
        return export(path, segmentation_of(volume, labels))[0], " ".join(said)


def rounded_series(folder):
    def round_off(dataset, _):
        dataset.ImageOrientationPatient = np.round(dataset.ImageOrientationPatient, 3).tolist()
        dataset.ImagePositionPatient = np.round(dataset.ImagePositionPatient, 1).tolist()

    return write_series(folder / "in", edit=round_off)


@pytest.mark.parametrize(
    "source",
    [
        lambda folder: load(rounded_series(folder)),
        lambda folder: load(rounded_series(folder), reading=1),
        lambda folder: load(write_nifti(folder / "in.nii", affine=OBLIQUE.round(3))),
        lambda folder: Volume(VALUES, OBLIQUE.round(3)),
    ],
)
def test_a_shear_that_is_only_rounding_is_removed(tmp_path, source):
    volume = source(tmp_path)
    path, said = exported(tmp_path / "a.nii.gz", volume)
    labels, affine = read_itk(path)
    assert (
        np.array_equal(labels, LABELS) and drift(OBLIQUE, affine, LABELS.shape) < 0.2 and not said
    )
    with collecting_warnings() as notices:
        np.testing.assert_array_equal(load_segmentation(path, volume).labels, LABELS)
    assert not notices


def test_a_gantry_tilt_is_kept_with_a_warning_that_offers_nrrd(tmp_path):
    volume = load(write_series(tmp_path / "in", affine=SHEARED))
    path, said = exported(tmp_path / "a.nii", volume)
    assert said.startswith("a.nii: ") and ".nrrd" in said
    np.testing.assert_allclose(nib.load(path).affine, SHEARED, atol=1e-4)
    path, said = exported(tmp_path / "a.nrrd", volume)
    assert np.allclose(read_itk(path)[1], SHEARED, atol=1e-4) and not said


@pytest.mark.parametrize("space", [{"space": "LPS"}, {"space dimension": 3}])
@pytest.mark.parametrize("ending", [".nrrd", ".seg.nrrd", ".mha"])
def test_a_nrrd_in_microns_comes_back_in_microns(tmp_path, space, ending):
    header = {
        "space directions": STRAIGHT[:3, :3],
        "space origin": STRAIGHT[:3, 3],
        "space units": ["microns"] * 3,
    }
    nrrd.write(str(tmp_path / "in.nrrd"), VALUES, header | space)
    volume = load(tmp_path / "in.nrrd")
    path, _ = exported(tmp_path / f"a{ending}", volume)
    np.testing.assert_allclose(read_itk(path)[1], read_itk(tmp_path / "in.nrrd")[1])
    np.testing.assert_allclose(load(path).affine, volume.affine)
    assert load(path).unit == volume.unit
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, LABELS)
    image = nib.load(exported(tmp_path / "a.nii", volume)[0])
    assert image.header.get_xyzt_units()[0] == "micron" and image.header.get_zooms() == (
        0.5,
        1.25,
        3,
    )
    assert pv.read(exported(tmp_path / "a.stl", volume)[0]).length > 20


def test_an_assumed_frame_is_warned_of(tmp_path):
    legacy = load(sample(tmp_path, "a.vtk"))
    assert ".nrrd" in exported(tmp_path / "a.nii", legacy)[1]
    path, said = exported(tmp_path / "a.nrrd", legacy)
    assert np.allclose(read_itk(path)[1], read_itk(tmp_path / "a.vtk")[1]) and not said
    unplaced = load(write_nifti(tmp_path / "in.nii", affine=None))
    assert not exported(tmp_path / "b.nii", unplaced)[1]
    with pytest.warns(VolexploreWarning, match="assumed"):
        export(tmp_path / "b.nrrd", segmentation_of(unplaced))


def shared_volumes():
    """One of each kind of geometry."""
    patterns = (
        "nifti/*.nii*",
        "nrrd/[Cf]*",
        "metaimage/*.mha",
        "mgz*/*",
        "mrc/*",
        "vtk/*",
        "dicom/mosaic",
    )
    return [file for pattern in patterns for file in sorted(DATA.glob(f"formats/{pattern}"))]


def affine_in_itk(source):
    """None for a picture, and for a file that ITK does not read."""
    reader = sitk.ImageFileReader()
    reader.SetFileName(str(source))
    try:
        reader.ReadImageInformation()
    except RuntimeError:
        return None
    count = reader.GetDimension()
    steps = np.reshape(reader.GetDirection(), (count, count)) * reader.GetSpacing()
    return (
        LPS @ nib.affines.from_matvec(steps[:3, :3], reader.GetOrigin()[:3]) if count > 2 else None
    )


def read_back(source, folder):
    """Where ITK puts each export: on the volume, and on the source if ITK reads that."""
    volume = load(source)
    labels = np.zeros(volume.shape, np.uint8)
    labels[: max(len(labels) // 3, 1), -1, 0] = 3
    for ending in (".seg.nrrd", ".mha", ".nii.gz"):
        path, said = exported(folder / f"a{ending}", volume, labels)
        if "sheared" in said:
            continue
        found, affine = read_itk(path)
        np.testing.assert_array_equal(found, labels)
        if said:
            continue
        own = (
            affine_in_itk(source)
            if volume.source.format in ("nifti", "nrrd", "metaimage")
            else None
        )
        if own is None:
            own = volume.affine if volume.anatomical else LPS @ volume.affine
        assert drift(own, affine, volume.shape) < 0.05, (source, ending)


@needs_shared_data
@pytest.mark.parametrize("source", shared_volumes(), ids=lambda path: path.name)
def test_exports_of_the_public_volumes(tmp_path, source):
    read_back(source, tmp_path)
