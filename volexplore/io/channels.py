"""Choosing channels, and joining several inputs as channels."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from volexplore import memory
from volexplore.errors import VolexploreError
from volexplore.io.arrays import size_text
from volexplore.io.failures import choice_needed
from volexplore.io.geometry import SAME_PLACE, drift, reindexed, resampled
from volexplore.io.names import distinct, stem
from volexplore.io.options import choose
from volexplore.volume import ChunkedVolume, Volume


def wanted_channels(volume: Volume, names: Sequence[str]) -> list[int]:
    groups: dict[str, Sequence[int]] = {name: [n] for n, name in enumerate(volume.channel_names)}
    groups |= volume.fields
    choices = dict.fromkeys(groups, "")
    return [n for name in names for n in groups[choose(name, choices, "variables", "channels")]]


def only_channels(volume: Volume, kept: Sequence[int]) -> Volume:
    result = copy.copy(volume)
    data: Any = volume.data
    result.data = data.only(kept) if isinstance(volume, ChunkedVolume) else data[list(kept)]
    result.channel_names = [volume.channel_names[n] for n in kept]
    result.fields = {
        name: tuple(map(kept.index, parts))
        for name, parts in volume.fields.items()
        if set(parts) <= set(kept)
    }
    return result


def has_geometry(volume: Volume) -> bool:
    """False when the file says nothing of where its voxels lie."""
    return bool(volume.source.header.get("has_geometry", True))


def combined(volumes: Sequence[Volume], resample: bool) -> Volume:
    """The channels of all `volumes` on the grid of the first."""
    first, labels = volumes[0], _labels([volume.source.paths[0] for volume in volumes])
    size = sum(len(volume.data) for volume in volumes) * first.data[0].size
    memory.require(size * 4, f"Joining {len(volumes)} inputs", "Open fewer of them.")
    names: list[str] = []
    notices: list[str] = []
    parts, fields = [], {}
    for label, volume in zip(labels, volumes):
        notices += [f"{label}: {notice}" for notice in volume.notices]
        parts += _on_grid(volume, first, resample, notices)
        for name, channels in volume.fields.items():
            fields[f"{label} {name}"] = [len(names) + n for n in channels]
        several = len(volume.data) > 1
        names += [f"{label} {name}" if several else label for name in volume.channel_names]
    source = replace(
        first.source,
        paths=tuple(volume.source.paths[0] for volume in volumes),
        files=tuple(dict.fromkeys(file for volume in volumes for file in volume.source.files)),
    )
    return Volume(
        np.stack(parts),
        first.affine,
        unit=first.unit,
        channel_names=distinct(names),
        anatomical=first.anatomical,
        simulation=first.simulation,
        fields=fields,
        notices=notices,
        source=source,
    )


def _labels(paths: Sequence[Path]) -> list[str]:
    stems = [stem(path) for path in paths]
    apart = len({path.parent for path in paths}) > 1
    return distinct(
        [
            f"{path.parent.name} {name}" if apart and stems.count(name) > 1 else name
            for path, name in zip(paths, stems)
        ]
    )


def _same_grid(first: Volume, second: Volume) -> bool:
    if first.shape != second.shape:
        return False
    if has_geometry(first) and has_geometry(second):
        return drift(first.affine, second.affine, first.shape) <= SAME_PLACE
    measured = first.unit and first.unit == second.unit
    return not measured or np.allclose(first.spacing, second.spacing, rtol=1e-3, atol=0)


def _on_grid(volume: Volume, grid: Volume, resample: bool, notices: list[str]) -> list[np.ndarray]:
    path, grid_path = volume.source.paths[0], grid.source.paths[0]
    if _same_grid(volume, grid):
        return list(volume.data)
    to_source = np.linalg.solve(volume.affine, grid.affine)
    if sorted(volume.shape) == sorted(grid.shape) and has_geometry(volume):
        covered = reindexed(np.ones(volume.shape, bool), to_source, grid.shape)
        if covered is not None and covered.all():
            notices.append(f"{path.name} was turned to the voxel order of {grid_path.name}.")
            return [np.asarray(reindexed(part, to_source, grid.shape)) for part in volume.data]
    if not resample:
        problem = f"{grid_path} ({_grid_text(grid)}) and {path} ({_grid_text(volume)})"
        choices = {"true": f"resample onto the grid of {grid_path.name}"}
        raise choice_needed(f"{problem} lie on different grids.", "resample", choices)
    parts = [resampled(part, to_source, grid.shape, labels=False) for part in volume.data]
    if not (inside := np.count_nonzero(np.isfinite(parts[0]))):
        raise VolexploreError(f"{path}: it does not overlap {grid_path}.")
    outside = parts[0].size - inside
    rest = f"; {outside:,} voxels that it does not cover are left out" if outside else ""
    notices.append(f"{path.name} was resampled onto the grid of {grid_path.name}{rest}.")
    return parts


def _grid_text(volume: Volume) -> str:
    spacing = " x ".join(f"{step:.4g}" for step in volume.spacing)
    origin = ", ".join(f"{place:.5g}" for place in volume.affine[:3, 3])
    return f"{size_text(volume.shape)} voxels of {spacing} from {origin}"
