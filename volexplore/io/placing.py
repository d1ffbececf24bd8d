"""Putting labels from a file onto a volume's grid."""

from collections.abc import Iterator

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import geometry
from volexplore.io.arrays import size_text
from volexplore.io.channels import either_way_round, has_geometry, names_axes
from volexplore.volume import Volume

# One axis order is taken to be right when its labels explain this much more of the image's variance.
_CLEARLY_BETTER = 1.5
_LEAST_EXPLAINED = 0.02
_COMPARED_VOXELS = 1 << 21
# These store z, y, x, so an array that another program makes from them has that order.
_READ_BACKWARDS = (
    "tiff",
    "picture",
    "slices",
    "zarr",
    "hdf5",
    "netcdf",
    "mrc",
    "imaris",
    "czi",
    "lif",
    "nd2",
)


def on_grid(
    labels: np.ndarray, found: Volume, volume: Volume, notices: list[str], legacy: bool = False
) -> np.ndarray:
    """`labels` lie on the grid of `found`."""
    placed = has_geometry(found) and has_geometry(volume) and _is_placed(volume)
    if not placed and labels.shape == volume.shape:
        is_ambiguous = either_way_round(volume.shape) and names_axes(found) != names_axes(volume)
        if (
            legacy
            or not is_ambiguous
            or not volume.source.format
            or found.source.header.get("own_export")
        ):
            return labels
        return _in_likelier_order(labels, found, volume, notices)
    for turned in (labels.T, _reversed(labels)) if not placed else ():
        if turned.shape == volume.shape:
            notices.append("Its axes were reversed to match the volume.")
            return turned
    if not has_geometry(found) and not (found.unit and volume.unit and not has_geometry(volume)):
        sizes = f"{size_text(labels.shape)} and the volume is {size_text(volume.shape)}"
        raise VolexploreError(f"it does not say where it lies, and it is {sizes}.")
    mappings = list(_mappings(found, volume))
    moved = (geometry.reindexed(labels, mapping, volume.shape) for mapping in mappings)
    exact = [result for result in moved if result is not None]
    result = max(exact, key=np.count_nonzero, default=None)
    if result is None or (labels.any() and not result.any() and len(exact) < len(mappings)):
        near = (geometry.resampled(labels, m, volume.shape, labels=True) for m in mappings)
        result = max(near, key=np.count_nonzero)
        notices.append("It lies on another grid and was resampled to the nearest voxel.")
    elif lost := np.count_nonzero(labels) - np.count_nonzero(result):
        notices.append(f"{lost:,} labelled voxels lie outside the volume and were left out.")
    if labels.any() and not result.any():
        raise VolexploreError(
            "its labels do not overlap the volume. Do they belong to another scan?"
        )
    return result


def _reversed(labels: np.ndarray) -> np.ndarray:
    return labels.swapaxes(0, 1) if labels.shape[2] == 1 else labels.T


def _in_likelier_order(
    labels: np.ndarray, found: Volume, volume: Volume, notices: list[str]
) -> np.ndarray:
    """Of a bare array and a file that names its axes, either may be the other way round."""
    turned = _reversed(labels)
    if np.array_equal(turned, labels):
        return labels
    kept_fit, turned_fit = (_explained(own, volume) for own in (labels, turned))
    if max(kept_fit, turned_fit) > max(
        _CLEARLY_BETTER * min(kept_fit, turned_fit), _LEAST_EXPLAINED
    ):
        reverse = turned_fit > kept_fit
        reason = "which fits the image better"
    else:
        reverse = (found if names_axes(found) else volume).source.format in _READ_BACKWARDS
        reason = "as the image is stored"
    flat = volume.shape[2] == 1
    order = ("yx" if flat else "zyx") if reverse else ("xy" if flat else "xyz")
    if names_axes(found):
        notices.append(
            f"The volume does not name its axes, so their order was taken to be {order}, {reason}. "
            "If that is wrong, open the volume with axes= or --axes."
        )
    else:
        notices.append(
            f"It does not name its axes, so their order was taken to be {order}, {reason}. If that "
            "is wrong, give axes=."
        )
    return turned if reverse else labels


def _explained(labels: np.ndarray, volume: Volume) -> float:
    """The share of the variance that lies between the labels, in the channel where it is largest."""
    every = (slice(None, None, int(np.ceil((labels.size / _COMPARED_VOXELS) ** (1 / 3)))),) * 3
    groups = np.unique(labels[every].ravel(), return_inverse=True)[1]
    shares = [0.0]
    for channel in volume.data[(slice(0, 8), *every)]:
        values = channel.ravel().astype(float)
        finite = np.isfinite(values)
        if finite.any() and (spread := values[finite].std()) > 0:
            sums = np.bincount(groups[finite], (values[finite] - values[finite].mean()) / spread)
            shares.append(
                float((sums**2 / np.maximum(np.bincount(groups[finite]), 1)).sum() / finite.sum())
            )
    return max(shares)


def _is_placed(volume: Volume) -> bool:
    """False for an array that was given no affine."""
    return volume.anatomical or not np.array_equal(volume.affine, np.eye(4))


def _mappings(found: Volume, volume: Volume) -> Iterator[np.ndarray]:
    """Ways in which an index of `volume` may map to one of `found`, the likeliest first."""
    lengths = [geometry.MILLIMETRES.get(unit) for unit in (volume.unit, found.unit)]
    scale = lengths[0] / lengths[1] if lengths[0] and lengths[1] else 1
    worlds = [np.diag([scale] * 3 + [1])]
    if found.anatomical != volume.anatomical:
        # Programs disagree on whether a world with no anatomy is RAS or LPS, and drop its unit.
        worlds += [np.eye(4)] * (scale != 1)
        worlds += [geometry.FLIP_LPS @ world for world in worlds]
    # After the user has set the spacing, older labels still have the file's own.
    affines = [volume.affine, volume.source.header.get("stored_affine")]
    if (square := geometry.squared(volume.affine, volume.shape)) is not volume.affine:
        affines.append(square)  # as an export to NIfTI has it
    for affine in affines:
        for world in worlds if affine is not None else ():
            yield np.linalg.solve(found.affine, world @ affine)
