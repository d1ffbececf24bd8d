"""Features of vector and tensor fields, in the volume's physical units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from volexplore.errors import BadValue
from volexplore.features.base import Block, FeatureSet, Grid, filled

_SIX_IN_A_MATRIX = [0, 3, 5, 3, 1, 4, 5, 4, 2]  # xx, yy, zz, xy, yz, xz


@dataclass
class Vector(FeatureSet):
    """Magnitude, divergence, vorticity and Q-criterion of each vector field."""

    scaling = "robust"

    def names(self, grid: Grid) -> list[str]:
        kinds = ("magnitude", "divergence", "vorticity", "Q-criterion")
        return [f"{name} {kind}" for name in _fields(grid, "vector", (3,)) for kind in kinds]

    def margin(self, grid: Grid) -> int:
        return 2

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        for channels in _fields(block.grid, "vector", (3,)).values():
            field = _physical(block, channels)
            by_index = np.zeros((3, 3, *block.inside[block.core].shape))
            for axis in block.grid.axes:
                order: Literal[1, 2] = 2 if block.grid.shape[axis] > 2 else 1
                slopes = np.gradient(field, axis=axis + 1, edge_order=order)
                by_index[:, axis] = slopes[(slice(None), *block.core)]
            # slope[a, b] is the change of component a along the world's axis b.
            slope = np.einsum("an...,nb->ab...", by_index, np.linalg.inv(block.grid.affine[:3, :3]))
            curl = [slope[a, b] - slope[b, a] for a, b in ((2, 1), (0, 2), (1, 0))]
            yield np.linalg.norm(field, axis=0)
            yield np.trace(slope)
            yield np.linalg.norm(curl, axis=0)
            yield -0.5 * np.einsum(
                "ab...,ba...->...", slope, slope
            )  # (|rotation|² - |strain|²) / 2


@dataclass
class Tensor(FeatureSet):
    """Eigenvalues, fractional anisotropy and mean diffusivity of each symmetric tensor field."""

    scaling = "robust"

    def names(self, grid: Grid) -> list[str]:
        kinds = ("λ1", "λ2", "λ3", "fractional anisotropy", "mean diffusivity")
        return [f"{name} {kind}" for name in _fields(grid, "tensor", (6, 9)) for kind in kinds]

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        for channels in _fields(block.grid, "tensor", (6, 9)).values():
            parts = _physical(block, channels)[(slice(None), *block.core)]
            nine = parts[_SIX_IN_A_MATRIX] if len(parts) == 6 else parts
            matrices = np.moveaxis(nine, 0, -1).reshape(*parts.shape[1:], 3, 3)
            values = np.linalg.eigvalsh((matrices + matrices.swapaxes(-1, -2)) / 2)
            mean, size = values.mean(axis=-1), np.linalg.norm(values, axis=-1)
            spread = np.linalg.norm(values - mean[..., None], axis=-1)
            yield from (values[..., 2], values[..., 1], values[..., 0])
            yield from (np.sqrt(1.5) * spread / np.where(size > 0, size, 1), mean)


def _fields(grid: Grid, kind: str, sizes: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
    found = {name: channels for name, channels in grid.fields.items() if len(channels) in sizes}
    if not found and len(grid.channel_names) in sizes:
        return {kind: tuple(range(len(grid.channel_names)))}
    if not found:
        raise BadValue(
            f"The {kind} features need a {kind} field, or exactly {' or '.join(map(str, sizes))} "
            f"channels. This volume has {', '.join(grid.channel_names)}."
        )
    return found


def _physical(block: Block, channels: tuple[int, ...]) -> np.ndarray:
    images = (block.raw[channel].astype(float) for channel in channels)
    return np.stack([filled(image, np.isfinite(image)) for image in images])
