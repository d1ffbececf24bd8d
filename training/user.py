"""A scripted user for training, with more kinds of gesture and less care than the benchmark's."""

import numpy as np
from scipy import ndimage

from volexplore import boxes

_CLICK, _OUTLINE, _BENT, _SHORT = 0.1, 0.07, 0.1, 0.1


def next_stroke(
    rng: np.random.Generator, target: np.ndarray, wrong: np.ndarray, axis: int
) -> tuple[np.ndarray, bool] | None:
    """The (n, 3) voxels of a gesture on a large mistake, and whether they lie inside the target."""
    pieces = [
        (*piece, inside)
        for inside in (True, False)
        if (piece := _thick_piece(rng, wrong & (target == inside), axis)) is not None
    ]
    if not pieces:
        return None
    _, corner, depth, inside = max(pieces, key=lambda piece: piece[0] * rng.uniform(0.7, 1.3))
    return np.insert(_gesture(rng, depth), axis, 0, axis=1) + corner, inside


def _thick_piece(
    rng: np.random.Generator, wrong: np.ndarray, axis: int
) -> tuple[float, np.ndarray, np.ndarray] | None:
    """A piece of one slice: its weight, its corner in the volume and its pixels' depths."""
    if (box := boxes.bounds(wrong)) is None:
        return None
    slices = np.moveaxis(wrong[box], axis, 0)
    areas = slices.sum(axis=(1, 2)) * rng.uniform(1 if rng.random() < 0.7 else 0.4, 1, len(slices))
    pieces = []
    for index in np.argsort(-areas)[:4]:
        numbers, count = ndimage.label(slices[index])
        if count:
            depth = ndimage.distance_transform_edt(np.pad(slices[index], 1))[1:-1, 1:-1]
            weights = np.bincount(numbers.ravel(), depth.ravel())
            corner = boxes.corner(box) + index * (np.arange(3) == axis)
            pieces.append((weights.max(), corner, depth * (numbers == weights.argmax())))
    return max(pieces, key=lambda piece: piece[0])


def _gesture(rng: np.random.Generator, depth: np.ndarray) -> np.ndarray:
    kind = rng.random()
    if kind < _OUTLINE:  # the inside of a rough outline, or the trace of a wide brush
        return np.argwhere(depth >= max(rng.uniform(0.15, 0.7) * depth.max(), 1))
    deep = np.argwhere(depth >= depth.max() * (1 if rng.random() < 0.7 else 0.6))
    centre = deep[rng.integers(len(deep))]
    if kind < _OUTLINE + _CLICK:
        return centre[None]
    clear = depth >= depth.max() * (0.4 if rng.random() < 0.6 else rng.uniform(0.15, 0.6))
    angles = rng.uniform(0, np.pi) + np.linspace(0, np.pi, 12 if rng.random() < 0.8 else 1, False)
    bend = rng.normal(0, 0.07) * (rng.random() < _BENT)
    line = max((_line(clear, centre, angle, bend) for angle in angles), key=len)
    return line[: int(len(line) * rng.uniform(0.4, 0.8)) + 1] if rng.random() < _SHORT else line


def _line(clear: np.ndarray, centre: np.ndarray, angle: float, bend: float) -> np.ndarray:
    """Pixels from `centre` in both directions, for as long as they are clear."""
    halves = []
    for sign in (-1, 1):
        angles = angle + sign * bend * np.arange(sum(clear.shape))
        steps = sign * np.column_stack([np.cos(angles), np.sin(angles)])
        pixels = np.rint(centre + steps.cumsum(axis=0)).astype(int)
        within = ((pixels >= 0) & (pixels < clear.shape)).all(axis=1)
        within[within] = clear[tuple(pixels[within].T)]
        halves.append(pixels[: within.argmin()])
    return np.concatenate([halves[0][::-1], centre[None], halves[1]])
