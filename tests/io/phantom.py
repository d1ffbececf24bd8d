"""An asymmetric volume, and files of it written by other libraries than the ones under test."""

import locale
from itertools import permutations, product

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from scipy.spatial.transform import Rotation

from volexplore.errors import VolexploreError
from volexplore.io import load
from volexplore.segments import Segment, Segmentation

SHAPE = (7, 11, 13)
SPACING = (0.5, 1.25, 3.0)
ORIGIN = (10.0, -20.0, 30.0)
LPS = np.diag([-1.0, -1, 1, 1])
# Every voxel has its own value, so any swap or flip shows.
VALUES = np.arange(1, np.prod(SHAPE) + 1, dtype=np.int16).reshape(SHAPE)
LABELS = np.zeros(SHAPE, np.uint8)
LABELS[0:3, 1:5, 0:4] = 3
LABELS[3:6, 4:10, 8:13] = 7
SEGMENTS = (Segment(3, "fêmur", "#ff8000"), Segment(7, "liver", "#0040c0"))


def affine_of(directions=None, spacing=SPACING, origin=ORIGIN):
    directions = np.eye(3) if directions is None else directions
    return nib.affines.from_matvec(directions * spacing, origin)


STRAIGHT = affine_of()
OBLIQUE = affine_of(Rotation.from_euler("xyz", (10, 20, 30), degrees=True).as_matrix())
SHEARED = affine_of(np.array([[1, 0, 0], [0, 1, 0.3], [0, 0, 1]]))
ORIENTATIONS = [
    affine_of(np.eye(3)[:, order] * signs)
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
]


def segmentation_of(volume, labels=LABELS):
    return Segmentation(volume, labels, SEGMENTS)


def write_nifti(path, values=VALUES, affine=OBLIQUE, kind=nib.Nifti1Image):
    nib.save(kind(values, affine), path)
    return path


def write_itk(path, values=VALUES, affine=OBLIQUE, compress=False):
    image, lps = sitk.GetImageFromArray(values.T), LPS @ affine
    spacing = np.linalg.norm(lps[:3, :3], axis=0)
    image.SetSpacing(spacing.tolist())
    image.SetOrigin(lps[:3, 3].tolist())
    image.SetDirection((lps[:3, :3] / spacing).ravel().tolist())
    sitk.WriteImage(image, str(path), compress)
    return path


def read_itk(path):
    # ITK's VTK reader leaves the process in the C locale, where text is ASCII.
    before = locale.setlocale(locale.LC_ALL)
    image = sitk.ReadImage(str(path))
    locale.setlocale(locale.LC_ALL, before)
    steps = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
    return sitk.GetArrayFromImage(image).T, LPS @ nib.affines.from_matvec(steps, image.GetOrigin())


def assert_phantom(volume, affine, values=VALUES):
    np.testing.assert_array_equal(volume.data, values[None])
    np.testing.assert_allclose(volume.affine, affine, atol=1e-4)


def refusal(path, match="", **options):
    """The message with which `path` is refused: one line that names it."""
    with pytest.raises(VolexploreError, match=match or None) as caught:
        load(path, **options)
    assert path.name in str(caught.value)
    assert "\n" not in str(caught.value)
    return caught.value
