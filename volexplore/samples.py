"""Volumes to try things on: a real brain, and two that are generated."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from volexplore import io
from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue, VolexploreError
from volexplore.io.series import Series
from volexplore.volume import Volume

__all__ = [
    "BRAIN_CREDIT",
    "PHANTOM_TISSUES",
    "brain",
    "front",
    "front_series",
    "phantom",
    "phantom_truth",
]

BRAIN_CREDIT = (
    "ICBM152 2009 template: Fonov et al., McConnell Brain Imaging Centre, Montreal Neurological "
    "Institute, McGill University; as shipped with nilearn."
)
PHANTOM_TISSUES = ("air", "scalp", "skull", "fluid", "grey matter", "white matter", "tumour")
DESCRIPTIONS = {
    "brain": "A real T1 MR of the brain (ICBM152)",
    "phantom": "A two-channel head with a textured tumour",
    "front": "A simulated flame front with vortices, in 21 time steps",
}
_T1 = (0, 620, 90, 210, 520, 760, 760)
_T2 = (0, 420, 70, 900, 560, 400, 680)
_NOISE = 18
_STRIPES = 40


def brain() -> Volume:
    """The ICBM152 template, a real T1 MR of the brain. Needs the extra `samples`.

    Returns
    -------
    Volume
        With the one channel "T1". `BRAIN_CREDIT` says whom to credit.
    """
    if (path := _brain_file()) is None:
        raise VolexploreError(
            "The brain sample comes with the nilearn package: pip install nilearn. "
            'The samples "phantom" and "front" need nothing more.'
        )
    volume = io.load(path)
    volume.channel_names = ["T1"]
    return volume


@explains_arguments
def phantom_truth(size: int = 96) -> np.ndarray:
    """The true tissue of each voxel of the `phantom`.

    Parameters
    ----------
    size : int
        As for `phantom`.

    Returns
    -------
    (i, j, k) array of uint8
        Indices into `PHANTOM_TISSUES`.
    """
    _require_at_least("size", size, 1)
    x, y, z = _phantom_axes(size)
    head = np.sqrt((x / 0.8) ** 2 + (y / 0.92) ** 2 + (z / 0.84) ** 2)
    folds = 0.05 * np.sin(13 * x) * np.sin(12 * y + 1) + 0.04 * np.sin(14 * z + 5 * x)
    truth = np.zeros(head.shape, np.uint8)
    for tissue, inside in enumerate(
        (head < 1, head < 0.92, head < 0.85, head + folds / 2 < 0.79, head + folds < 0.64), 1
    ):
        truth[inside] = tissue
    truth[
        ((np.abs(x) - 0.09) / 0.06) ** 2 + ((y + 0.08) / 0.26) ** 2 + ((z - 0.04) / 0.12) ** 2 < 1
    ] = 3
    truth[(x - 0.17) ** 2 + (y - 0.33) ** 2 + (z + 0.02) ** 2 < 0.21**2] = 6
    return truth


@explains_arguments
def phantom(size: int = 96, *, seed: int = 0) -> Volume:
    """A generated head in noisy air.

    In T1 the tumour differs from white matter only by the direction of its stripes.

    Parameters
    ----------
    size : int
        The voxels along i and k, which span 192 mm. There are 7/6 as many along j.
    seed : int
        The same number gives the same noise.

    Returns
    -------
    Volume
        With the channels "T1" and "T2".

    Examples
    --------
    >>> phantom(12)
    <Volume 12 x 14 x 12, int16, channels ['T1', 'T2']>
    """
    from scipy import ndimage  # the window shows the brain before SciPy has loaded

    if isinstance(seed, int | np.integer):
        _require_at_least("seed", seed, 0)
    truth = phantom_truth(size)
    rng = np.random.default_rng(seed)
    t1, t2 = (
        ndimage.gaussian_filter(np.array(means, np.float32)[truth], 0.5) for means in (_T1, _T2)
    )
    i, j = np.indices(truth.shape[:2])[..., None]
    across = np.where(truth == 6, i + j, i - j) / np.sqrt(2)
    t1 += _STRIPES * np.sin(2 * np.pi * 0.2 * across) * (truth >= 5)
    # A magnitude image has Rician noise.
    noisy = [
        np.hypot(image + rng.normal(0, _NOISE, image.shape), rng.normal(0, _NOISE, image.shape))
        for image in (t1, t2)
    ]
    affine = np.diag([192 / size] * 3 + [1])
    affine[:3, 3] = -affine[0, 0] * (np.array(truth.shape) - 1) / 2
    return Volume(np.rint(noisy).astype(np.int16), affine, channel_names=["T1", "T2"])


@explains_arguments
def front(size: int = 64, *, time: float = 0.5) -> Volume:
    """A generated flame front that is wrinkled and moves along x, with two vortices in its wake.

    Parameters
    ----------
    size : int
        The voxels across the flow, which span 1 m. There are twice as many along it.
    time : float
        In seconds, from 0 to 1.

    Returns
    -------
    Volume
        With temperature, density, fuel, radicals, and the vector field "velocity".
    """
    _require_at_least("size", size, 1)
    step = 1 / size
    x, y, z = (axis * step for axis in np.indices((2 * size, size, size), sparse=True))
    wrinkles = 0.11 * np.sin(7 * y + 1) * np.cos(6 * z) + 0.04 * np.sin(15 * y) * np.sin(13 * z + 2)
    ahead = x - (0.7 + time) - wrinkles * (0.5 + time)
    burnt = 0.5 * (1 - np.tanh(ahead / 0.04))
    temperature = 300 + 1700 * burnt * np.exp(0.35 * np.minimum(ahead, 0))
    density = 1.2 * 300 / temperature * (1 + 0.6 * np.exp(-(((ahead - 0.22) / 0.07) ** 2)))
    radicals = 1e-9 + 1e-3 * np.exp(-np.abs(ahead) / 0.035)
    velocity = [2.5 * burnt, np.zeros_like(burnt), np.zeros_like(burnt)]
    for centre, spin in ((0.3, 1), (0.7, -1)):
        along = x - (0.25 + 0.6 * time) - 0.06 * np.sin(6 * z)
        across = y - centre
        swirl = 30 * spin * np.exp(-(along**2 + across**2) / 0.1**2)
        velocity[0], velocity[1] = velocity[0] - swirl * across, velocity[1] + swirl * along
    names = ["temperature", "density", "fuel", "radicals", "velocity x", "velocity y", "velocity z"]
    return Volume(
        np.array([temperature, density, 0.06 * (1 - burnt), radicals, *velocity], np.float32),
        np.diag([step, step, step, 1]),
        unit="m", channel_names=names, simulation=True, fields={"velocity": (4, 5, 6)},
    )  # fmt: skip


@dataclass(frozen=True)
class FrontFrames:
    """Each is computed when it is wanted."""

    size: int
    times: Sequence[float]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, frame: int) -> Volume:
        return front(self.size, time=self.times[frame])


@explains_arguments
def front_series(size: int = 64, *, steps: int = 21) -> Series:
    """The `front` at even times from 0 to 1 s.

    Parameters
    ----------
    size : int
        The voxels across the flow. There are twice as many along it.
    steps : int
        The number of frames, at least 2.

    Returns
    -------
    Series
        Each frame is computed when it is wanted.
    """
    _require_at_least("size", size, 1)
    _require_at_least("steps", steps, 2)
    times = (np.arange(steps) / (steps - 1)).tolist()
    return Series(FrontFrames(size, times), times, time_unit="s")  # type: ignore[arg-type]


def available() -> list[str]:
    """The samples that can be made here, the best for a demo first."""
    return [name for name in DESCRIPTIONS if name != "brain" or _brain_file() is not None]


def by_name(name: str) -> Volume:
    if name not in DESCRIPTIONS:
        raise BadValue(f"Unknown sample {name!r}. Choose from {', '.join(DESCRIPTIONS)}.")
    return brain() if name == "brain" else phantom() if name == "phantom" else front()


def _require_at_least(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise BadValue(f"{name} is a whole number of {least} or more, not {value!r}.")


def _brain_file() -> Path | None:
    spec = find_spec("nilearn")  # found without importing it, which takes seconds
    if spec is None or spec.origin is None:
        return None
    return next(Path(spec.origin).parent.glob("datasets/data/mni_icbm152_t1_*.nii.gz"), None)


def _phantom_axes(size: int) -> tuple[np.ndarray, ...]:
    return np.ix_(*(np.linspace(-1, 1, count) for count in (size, size * 7 // 6, size)))
