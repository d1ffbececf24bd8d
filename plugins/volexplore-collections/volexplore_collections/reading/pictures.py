"""A picture's visual words, outline and colours."""

import warnings
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError
from scipy.cluster.vq import kmeans2
from skimage.color import rgb2lab
from skimage.feature import SIFT, hog

from volexplore import Progress
from volexplore_collections.reading.aspects import as_aspect

WORDS = 150  # as in the paper
_VOCABULARY_SAMPLE = 50_000  # likewise
_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "GIF", "WEBP", "AVIF")
_THUMBNAIL = 192
_SIDE = 96  # of the square that is measured
_GRIDS = ((0, 10), (1, 5))  # SIFT's octave, and the keypoints along a side
_SIGMA = 1.6
_FLAT = 0.004  # a patch whose grey varies less holds only noise
_COLOUR_LEVELS = (np.linspace(10, 90, 4), np.linspace(-50, 50, 5), np.linspace(-50, 50, 5))


def upright(file: Path, side: int) -> Image.Image:
    """In RGB, turned as its EXIF data say, and at most `side` pixels long."""
    Image.init()
    try:
        opened = Image.open(file, formats=[name for name in _FORMATS if name in Image.OPEN])
    except UnidentifiedImageError:
        raise ValueError("it is not a picture") from None
    with opened:
        opened.draft(None, (side, side))  # a JPEG decodes far sooner at a fraction of its size
        picture = ImageOps.exif_transpose(opened)
    if picture.mode.startswith(("I", "F")):  # converting would cut these off at 255
        values = np.nan_to_num(np.asarray(picture, np.float32), posinf=0, neginf=0)
        values -= values.min()
        picture = Image.fromarray((values * (255 / (values.max() or 1))).astype(np.uint8))
    if picture.has_transparency_data:
        white = Image.new("RGBA", picture.size, "white")
        picture = Image.alpha_composite(white, picture.convert("RGBA"))
    picture = picture.convert("RGB")
    picture.thumbnail((side, side))
    return picture


def measure(file: Path) -> dict[str, np.ndarray]:
    picture = upright(file, _THUMBNAIL)
    thumbnail = BytesIO()
    picture.save(thumbnail, "JPEG", quality=85)
    square = picture.resize((_SIDE, _SIDE))
    grey = np.asarray(square.convert("L"), np.float32) / 255
    return {
        "thumbnail": np.frombuffer(thumbnail.getvalue(), np.uint8),
        "descriptors": _describe(grey),
        "outline": hog(grey, pixels_per_cell=(_SIDE // 6,) * 2, cells_per_block=(2, 2)),
        "colours": _colours(square),
    }


def summarise(
    measured: Sequence[dict[str, np.ndarray]], progress: Progress
) -> dict[str, np.ndarray]:
    thumbnails = [one["thumbnail"] for one in measured]
    return {
        "aspect words": as_aspect(np.sqrt(bags_of_words(measured, progress))),
        "aspect outline": as_aspect(np.array([one["outline"] for one in measured])),
        "aspect colours": as_aspect(np.sqrt([one["colours"] for one in measured])),
        "thumbnails": np.concatenate(thumbnails),
        "offsets": np.cumsum([0, *map(len, thumbnails)]),
    }


def bags_of_words(measured: Sequence[dict[str, np.ndarray]], progress: Progress) -> np.ndarray:
    """(n, WORDS): the share of each picture's descriptors that each word stands for."""
    progress.step("Learning visual words")
    bags = np.zeros((len(measured), WORDS))
    rng = np.random.default_rng(0)
    each = -(-_VOCABULARY_SAMPLE // len(measured))
    sample = np.vstack([rng.permutation(one["descriptors"])[:each] for one in measured])
    if not len(sample):
        return bags
    # It warns of a word without use.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        words = kmeans2(_rooted(sample), min(WORDS, len(sample)), 15, minit="points", seed=rng)[0]
    for row, one in enumerate(measured):
        progress.step("Counting visual words", row / len(measured))
        nearest = (_rooted(one["descriptors"]) @ words.T - (words**2).sum(axis=1) / 2).argmax(
            axis=1
        )
        bags[row] = np.bincount(nearest, minlength=WORDS) / max(len(nearest), 1)
    return bags


def _describe(grey: np.ndarray) -> np.ndarray:
    """SIFT descriptors on grids of two scales. They are not turned, since pictures have an up."""
    keypoints = []
    for octave, count in _GRIDS:
        step = _SIDE / (count + 1)
        for y, x in step * (1 + np.indices((count, count)).reshape(2, -1).T):
            patch = grey[round(y - step) : round(y + step), round(x - step) : round(x + step)]
            if patch.std() > _FLAT:
                keypoints.append((y, x, octave))
    if not keypoints:
        return np.empty((0, 128), np.uint8)
    sift = SIFT(upsampling=1, n_octaves=len(_GRIDS), n_scales=1, sigma_min=_SIGMA)
    sift.positions = np.array(keypoints)[:, :2]
    sift.octaves = np.array(keypoints)[:, 2].astype(int)
    sift.sigmas = _SIGMA * 2.0**sift.octaves
    sift.scales = np.zeros(len(keypoints), int)
    sift.orientations = np.zeros(len(keypoints))
    sift.extract(grey)
    return sift.descriptors


def _rooted(descriptors: np.ndarray) -> np.ndarray:
    """Euclidean distances between these are Hellinger distances, which suit histograms."""
    values = descriptors.astype(np.float32)
    return np.sqrt(values / np.maximum(values.sum(axis=1, keepdims=True), 1))


def _colours(square: Image.Image) -> np.ndarray:
    """A smooth histogram in CIELAB, in which the middle of the picture counts most."""
    lab = rgb2lab(np.asarray(square.reduce(4)))
    hump = np.hanning(len(lab) + 2)[1:-1]
    shares = [
        np.array([np.interp(lab[..., axis].ravel(), levels, own) for own in np.eye(len(levels))])
        for axis, levels in enumerate(_COLOUR_LEVELS)
    ]
    counts = np.einsum("lp,ap,bp,p->lab", *shares, np.outer(hump, hump).ravel())
    return counts.ravel() / counts.sum()
