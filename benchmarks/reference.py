"""The tables and the two brain cases on which layouts are measured. They use nothing of volexplore."""

from importlib.util import find_spec
from pathlib import Path

import nibabel
import numpy as np
from platformdirs import user_cache_path
from scipy import ndimage
from skimage.filters.rank import entropy

from benchmarks.data import Unavailable, located

_BRAIN_ROWS = 1_114_112  # as many as in the P-LSP paper


def icbm152(kind):
    """The path of the "t1", "gm" or "wm" volume of the ICBM152 template, which nilearn ships."""
    if (spec := find_spec("nilearn")) is None:
        raise Unavailable("it needs the brain that comes with nilearn")
    return next(Path(spec.origin).parent.glob(f"datasets/data/mni_icbm152_{kind}_*"))


def compute_brain_table():
    """The paper's 14 features of 1,114,112 voxels of the brain, as z-scores."""
    t1 = np.asarray(nibabel.load(icbm152("t1")).dataobj)
    inside = t1 > 0
    value = t1.astype(np.float32)
    mean, _, deviation = _moments(value)
    disorder = entropy(t1, np.ones((3, 3, 3), bool)).astype(np.float32)
    gradient = ndimage.generic_gradient_magnitude(value, ndimage.sobel)
    columns = [
        moment[inside] for image in (mean, disorder, deviation, value) for moment in _moments(image)
    ]
    table = np.stack([*columns, value[inside], gradient[inside]], axis=1)
    return rows_like((table - table.mean(axis=0)) / table.std(axis=0), _BRAIN_ROWS)


def _moments(image):
    mean = ndimage.uniform_filter(image, 3)
    variance = np.maximum(ndimage.uniform_filter(image * image, 3) - mean * mean, 0)
    return mean, variance, np.sqrt(variance)


def brain_table():
    """1,114,112 x 14, kept in the user's cache because it is slow to make."""
    path = user_cache_path("volexplore", ensure_exists=True) / "brain_table.npy"
    if not path.exists():
        np.save(path, compute_brain_table())
    return np.load(path)


def rows_like(table, count):
    """Some rows of a table; or, for more than it has, noisy copies, so that all rows differ."""
    rng = np.random.default_rng(0)
    if count <= len(table):
        return (
            table
            if count == len(table)
            else table[np.sort(rng.choice(len(table), count, replace=False))]
        )
    rows = np.empty((count, table.shape[1]), np.float32)
    for start in range(0, count, len(table)):
        part = rows[start : start + len(table)]
        part[:] = table[: len(part)] + 0.02 * rng.standard_normal(part.shape, np.float32)
    return rows


def sheet():
    """400,000 points spread evenly over a noisy plane in 10-D, so any gap in a layout is false."""
    rng = np.random.default_rng(0)
    flat = rng.random((400_000, 2)) * [1.3, 1]
    plane = flat @ np.linalg.qr(rng.normal(size=(10, 2)))[0].T
    return (plane + rng.normal(0, 0.01, plane.shape)).astype(np.float32)


def lesion_case():
    """The channels' files, the brain mask and the lesions of the multiple-sclerosis case."""
    folder = located("truth/ms_lesions_p19")
    files = [folder / f"{name}.nii.gz" for name in ("FLAIR", "T1", "T1POST", "T2")]
    return files, _values(files[0]) != 0, _values(folder / "GOLD_STANDARD.nii.gz") > 0.5


def tumour_case():
    """The channels' files, the brain mask and the whole tumour of the BraTS case."""
    folder = located("truth/brats_2013_pat0005_1")
    files = [folder / f"{name}_subtrMeanDivStd.nii.gz" for name in ("Flair", "T1c")]
    brain = _values(folder / "brainmask.nii.gz") > 0.5
    return files, brain, _values(folder / "OTMultiClass.nii.gz") > 0.5


def _values(path):
    return nibabel.load(path).get_fdata(dtype=np.float32)


def examples(target, mask, seed=0):
    """Marks for learning: 1 on 400 random voxels outside the target, and 2 on 100 inside it."""
    rng = np.random.default_rng(seed)
    marks = np.zeros(target.shape, np.uint8)
    for label, where, count in ((1, mask & ~target, 400), (2, mask & target, 100)):
        marks.flat[rng.choice(np.flatnonzero(where), count, replace=False)] = label
    return marks
