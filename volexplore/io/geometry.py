"""Affines, units, and moving values between grids."""

from collections.abc import Sequence

import numpy as np

from volexplore.volume import Volume

# Its own inverse: it takes LPS to RAS and RAS to LPS.
FLIP_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])
NO_SPACING = "The file gives no spacing, so 1 is assumed. Set it with spacing= or --spacing."
MILLIMETRES = {"km": 1e6, "m": 1e3, "cm": 10.0, "mm": 1.0, "µm": 1e-3, "nm": 1e-6, "Å": 1e-7}
_UNIT_NAMES = {
    "kilometer": "km", "meter": "m", "centimeter": "cm", "millimeter": "mm", "micrometer": "µm",
    "micron": "µm", "um": "µm", "μm": "µm", "\\u00b5m": "µm", "nanometer": "nm", "angstrom": "Å",
    "å": "Å", "pixel": "", "px": "", "unknown": "", "none": "", "1": "",
}  # fmt: skip
# Grids whose voxels lie within this many voxels of each other are the same grid.
SAME_PLACE = 0.02
# Cosines between axes: ITK refuses a NIfTI from 1e-4, and gantries tilt in steps of half a degree.
_SQUARE = 8e-5
_SMALLEST_TILT = 0.008
_MOST_ROUNDING = 0.45  # in voxels, so that each voxel stays nearest to where it was


def unit_symbol(text: object) -> str:
    name = str(text or "").strip()
    return _UNIT_NAMES.get(name.lower().replace("metre", "meter").removesuffix("s"), name)


def in_one_unit(steps: Sequence[float], units: Sequence[str]) -> tuple[list[float], str]:
    """Lengths converted to the first one's unit, which the others inherit if they have none."""
    unit = next(filter(None, units), "")
    if unit not in MILLIMETRES:
        return list(steps), unit
    factors = [MILLIMETRES.get(own, MILLIMETRES[unit]) / MILLIMETRES[unit] for own in units]
    return [step * factor for step, factor in zip(steps, factors)], unit


def make_affine(
    steps: Sequence[float] | np.ndarray, origin: Sequence[float] | np.ndarray = (0, 0, 0)
) -> np.ndarray:
    """`steps` is three spacings, or a 3 x 3 matrix with a column for each axis."""
    affine = np.eye(4)
    affine[:3, :3] = np.diag(steps) if np.ndim(steps) == 1 else steps
    affine[:3, 3] = origin
    return affine


def usable_steps(steps: Sequence[float | None], notices: list[str]) -> list[float]:
    """Three spacings, with 1 and a notice in place of each that is missing."""
    known = [float(step) if step and np.isfinite(step) else None for step in steps]
    if not any(known):
        notices.append(NO_SPACING)
    elif None in known:
        missing = " or ".join(axis for axis, step in zip("xyz", known) if step is None)
        notices.append(NO_SPACING.replace("no spacing", f"no spacing along {missing}"))
    return [step or 1.0 for step in known] + [1.0] * (3 - len(known))


def split_affine(affine: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spacings, and the directions as unit columns."""
    spacing = np.linalg.norm(affine[:3, :3], axis=0)
    return spacing, affine[:3, :3] / spacing


def lps_affine(volume: Volume) -> np.ndarray:
    """The affine as ITK, VTK and DICOM expect it; a world that is not anatomical is unchanged."""
    return FLIP_LPS @ volume.affine if volume.anatomical else volume.affine


def in_source_units(volume: Volume) -> tuple[np.ndarray, str]:
    """The matrix from the volume's world to the unit in which its file gave lengths, and that unit.

    ITK takes the lengths of a NRRD as they stand, so labels overlay it only in the same unit.
    """
    unit = volume.source.header.get("file_unit") if volume.anatomical else None
    if unit not in MILLIMETRES:
        return np.eye(4), volume.unit
    return np.diag([1 / MILLIMETRES[unit]] * 3 + [1]), unit


def is_sheared(affine: np.ndarray) -> bool:
    return _skew(affine) > _SQUARE


def squared(affine: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """`affine` with right angles if only rounding kept it from having them, else as it is."""
    if not _SQUARE / 4 < _skew(affine) < _SMALLEST_TILT:
        return affine
    turn, lengths = np.linalg.qr(affine[:3, :3])
    result = make_affine(turn * np.diag(lengths), affine[:3, 3])
    return result if drift(affine, result, shape) < _MOST_ROUNDING else affine


def _skew(affine: np.ndarray) -> float:
    directions = split_affine(affine)[1]
    return float(np.abs(directions.T @ directions - np.eye(3)).max())


def orientation(affine: np.ndarray) -> str:
    """Where i, j and k point in an RAS world, such as "LPS"."""
    from nibabel.orientations import aff2axcodes

    return "".join(code or "?" for code in aff2axcodes(affine))


def drift(first: np.ndarray, second: np.ndarray, shape: Sequence[int]) -> float:
    """How many voxels apart two affines put the same index, at worst."""
    difference = (np.linalg.solve(first, second) - np.eye(4))[:3]
    return float((np.abs(difference) @ [*(size - 1 for size in shape), 1]).max())


def reindexed(array: np.ndarray, to_source: np.ndarray, shape: Sequence[int]) -> np.ndarray | None:
    """`array` on a grid of `shape` that differs only by axis order, flips and extent, else None.

    `to_source` maps an index of the new grid to one of `array`. Voxels outside it are 0.
    """
    whole = np.rint(to_source)
    turn = whole[:3, :3]
    if not np.array_equal(turn @ turn.T, np.eye(3)):
        return None
    if drift(whole, to_source, shape) > SAME_PLACE:
        return None
    order = np.abs(turn).argmax(axis=0)
    moved, targets, sources = array.transpose(order), [], []
    for axis, old in enumerate(order):
        start, length = int(whole[old, 3]), array.shape[old]
        if turn[old, axis] < 0:
            moved, start = np.flip(moved, axis), length - 1 - start
        low = max(-start, 0)
        high = max(min(shape[axis], length - start), low)
        targets.append(slice(low, high))
        sources.append(slice(low + start, high + start))
    result = np.zeros(shape, array.dtype)
    result[tuple(targets)] = moved[tuple(sources)]
    return result


def resampled(
    array: np.ndarray,
    to_source: np.ndarray,
    shape: Sequence[int],
    *,
    labels: bool,
    nearest: bool = False,
) -> np.ndarray:
    """`array` on another grid: for `labels` nearest and 0 outside, else linear or `nearest` and NaN."""
    from scipy.ndimage import affine_transform

    def moved(values: np.ndarray, order: int, mode: str) -> np.ndarray:
        return affine_transform(
            values, to_source, output_shape=tuple(shape), order=order, mode=mode
        )

    if labels:
        return moved(array, 0, "grid-constant")
    values = array.astype(np.result_type(array.dtype, np.float32), copy=False)
    finite = np.isfinite(values)
    if nearest or finite.all():
        result = moved(values, 0 if nearest else 1, "nearest")
    else:  # Weighting by the finite voxels keeps a NaN from spreading.
        weight = moved(finite.astype(values.dtype), 1, "nearest")
        result = moved(np.where(finite, values, 0), 1, "nearest") / np.maximum(weight, 1e-6)
    result[moved(finite.view(np.uint8), 0, "grid-constant") == 0] = np.nan
    return result


def even_positions(positions: np.ndarray, most: int) -> np.ndarray:
    """Evenly spaced positions with the same ends, as fine as the finest step if `most` allows."""
    steps = np.abs(np.diff(positions))
    finest = steps[steps < 1.2 * steps.min()].mean()  # the mean evens out rounded positions
    count = round(steps.sum() / finest) + 1
    return np.linspace(positions[0], positions[-1], max(min(count, most), len(positions)))


def is_even(positions: np.ndarray, slack: float = SAME_PLACE) -> bool:
    if len(positions) < 3:
        return True
    even = np.linspace(positions[0], positions[-1], len(positions))
    return bool(np.abs(positions - even).max() <= slack * abs(even[1] - even[0]))


def nearest_along(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For each of `new`, the index of the nearest of `old`; of two equally near, the first."""
    sign = np.sign(old[-1] - old[0]) or 1
    places = np.interp(new * sign, old * sign, np.arange(len(old)))
    return np.ceil(places - 0.5 - 1e-4).astype(int)


def interpolated_along(
    data: np.ndarray, axis: int, old: np.ndarray, new: np.ndarray, codes: Sequence[bool]
) -> np.ndarray:
    """Channels-first `data`, interpolated linearly along one axis.

    The nearer value is taken next to a non-finite one, and in the channels that `codes` marks.
    """
    if all(codes):
        return data.take(nearest_along(old, new), axis)
    sign = np.sign(old[-1] - old[0])
    places = np.interp(new * sign, old * sign, np.arange(len(old)))
    planes = np.moveaxis(data, axis, 0)
    result = np.empty((len(new), *planes.shape[1:]), np.result_type(data.dtype, np.float32))
    for plane, place in zip(result, places):
        low = min(int(place), len(old) - 2)
        weight = result.dtype.type(place - low)
        plane[...] = planes[low] * (1 - weight) + planes[low + 1] * weight
        if data.dtype.kind == "f":
            np.copyto(plane, planes[round(place)], where=~np.isfinite(plane))
    result = np.moveaxis(result, 0, axis)
    for channel in np.flatnonzero(codes):
        result[channel] = data[channel].take(nearest_along(old, new), axis - 1)
    return result


def completed(columns: np.ndarray) -> np.ndarray:
    """The steps of a 2D or 3D grid as a 3 x 3 matrix; a picture gets a unit normal."""
    steps = np.zeros((3, 3))
    steps[: len(columns), : columns.shape[1]] = columns
    if columns.shape[1] == 2:
        normal = np.cross(steps[:, 0], steps[:, 1])
        steps[:, 2] = normal / np.linalg.norm(normal) if len(columns) == 3 else (0, 0, 1)
    return steps
