"""A scripted user for training, with more kinds of gesture and less care than the benchmark's."""

import numpy as np
from scipy import ndimage

from training.strokes import gestures
from volexplore import boxes
from volexplore.segmentation.strokes.marks import NO_VOXELS, Marks


def correction(
    rng: np.random.Generator, target: np.ndarray, wrong: np.ndarray, axis: int, clicks: bool
) -> Marks:
    """One gesture on a large mistake, and no marks where there is none. Some users only click."""
    if (box := boxes.bounds(wrong)) is None:
        return Marks()
    pieces = [
        (*piece, inside)
        for inside in (True, False)
        if (piece := _thick_piece(rng, wrong[box] & (target[box] == inside), axis)) is not None
    ]
    _, corner, depth, inside = max(pieces, key=lambda piece: piece[0] * rng.uniform(0.7, 1.3))
    corner = corner + boxes.corner(box)
    pixels = (gestures.click if clicks else _gesture)(rng, depth) + np.delete(corner, axis)
    if rng.random() < 0.15:
        pen = rng.choice([0, 1, 1.5])
        pixels = gestures.by_hand(
            rng, pixels, pen, rng.uniform(0, 1.3), np.delete(wrong.shape, axis)
        )
    voxels = np.insert(pixels, axis, corner[axis], axis=1)
    return Marks(inside=voxels) if inside else Marks(outside=voxels)


def scribbles(rng: np.random.Generator, target: np.ndarray) -> Marks:
    """What people draw before they have seen any answer: several lines, inside and all round."""
    areas = target.sum(axis=(1, 2))
    count = min(np.count_nonzero(areas), rng.choice([1, 1, 1, 2, 3]))
    pen = rng.choice([0, 1, 1, 1.5, 1.5, 2, 2.3] if len(target) == 1 else [0, 0, 0, 1, 1.5])
    shake = rng.uniform(0, 2) * rng.random()
    inside, outside = [NO_VOXELS], [NO_VOXELS]
    for index in rng.choice(len(areas), count, replace=False, p=areas**2 / (areas**2).sum()):
        depth = gestures.depth_of(target[index])
        distance = ndimage.distance_transform_edt(~target[index])
        kinds = [gestures.skeleton] * 3 + [gestures.trace] * 2 + [gestures.loop, gestures.hatching]
        within = rng.choice(kinds if depth.max() > 5 else kinds[:5])(rng, depth)
        lines = [(inside, within if len(within) else gestures.swipe(rng, depth))]
        lines += [
            (outside, gestures.ring(rng, distance)) for _ in range(rng.choice([0, 1, 1, 1, 2]))
        ]
        lines += [
            (outside, gestures.stray(rng, distance)) for _ in range(rng.choice([0, 0, 1, 2, 5]))
        ]
        for side, pixels in lines:
            pixels = gestures.by_hand(rng, pixels, pen, shake, depth.shape)
            side.append(np.insert(pixels, 0, index, axis=1))
    return Marks(np.concatenate(inside), np.concatenate(outside))


def _thick_piece(
    rng: np.random.Generator, wrong: np.ndarray, axis: int
) -> tuple[float, np.ndarray, np.ndarray] | None:
    """A piece of one slice: its weight, its corner in `wrong` and its pixels' depths."""
    slices = np.moveaxis(wrong, axis, 0)
    areas = np.count_nonzero(slices, axis=(1, 2))
    ranks = areas * rng.uniform(1 if rng.random() < 0.75 else 0.4, 1, len(slices))
    pieces = []
    for index in np.argsort(-ranks)[:4]:
        if areas[index]:
            numbers = ndimage.label(slices[index])[0]
            depth = gestures.depth_of(slices[index])
            weights = np.bincount(numbers.ravel(), depth.ravel())
            piece = numbers == weights.argmax()
            _, *area = boxes.bounds(piece[None])
            corner = np.insert([side.start for side in area], axis, index)
            pieces.append((weights.max(), corner, (depth * piece)[tuple(area)]))
    return max(pieces, key=lambda piece: piece[0], default=None)


def _gesture(rng: np.random.Generator, depth: np.ndarray) -> np.ndarray:
    kind = rng.random()
    if kind < 0.05:
        return gestures.patch(rng, depth)
    if kind < 0.08:
        return gestures.click(rng, depth)
    line = gestures.swipe(rng, depth)
    if kind > 0.52:
        line = max(line, gestures.trace(rng, depth), key=len)
    return line[: int(len(line) * rng.uniform(0.4, 0.8)) + 1] if rng.random() < 0.07 else line
