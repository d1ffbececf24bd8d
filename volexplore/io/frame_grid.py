"""What all frames of a series must share, and reading only those that do."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from volexplore.errors import Cancelled, ChoiceNeeded, VolexploreError
from volexplore.io.arrays import size_text
from volexplore.io.channels import only_channels
from volexplore.io.series import Series
from volexplore.io.series_files import files_of
from volexplore.progress import Progress
from volexplore.volume import Shape, Volume

_VOTERS = 3


@dataclass(frozen=True)
class FrameGrid:
    """`blank` is a usual frame without its values."""

    blank: Volume

    @classmethod
    def of(cls, volume: Volume) -> "FrameGrid":
        return cls._of_size(volume, volume.data.shape)

    @classmethod
    def _of_size(cls, volume: Volume, size: tuple[int, ...]) -> "FrameGrid":
        return cls(with_values(volume, np.broadcast_to(np.uint8(0), size)))

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickling would spell out all the zeros.
        return self._of_size, (with_values(self.blank, np.empty(0)), self.blank.data.shape)

    @classmethod
    def usual(cls, series: Series, progress: Progress) -> "FrameGrid":
        """That of most of the first frames that can be read, since the very first may be the odd one."""
        grids: list[FrameGrid] = []
        failure = None
        for frame in range(len(series)):
            progress.step("Reading the first frames")
            try:
                grids.append(cls.of(series[frame]))
            except Cancelled:
                raise
            except VolexploreError as error:
                if isinstance(error.__cause__, ChoiceNeeded) and not grids:
                    raise error.__cause__ from None
                failure = failure or error
            votes = Counter(grid._key for grid in grids)
            if len(grids) == _VOTERS or 2 * max(votes.values(), default=0) > _VOTERS:
                break
        if not grids:
            raise VolexploreError(f"None of the {len(series)} frames can be read. {failure}")
        return max(grids, key=lambda grid: votes[grid._key])

    def read(self, series: Series, frame: int) -> Volume:
        """The frame with its channels in the usual order, or an error that names it."""
        volume = series[frame]
        usual = self.blank
        files = files_of(series)
        name = f"Frame {frame}" + (f" ({files.steps[frame].name})" if files else "")
        if volume.shape != usual.shape:
            raise VolexploreError(
                f"{name} has another shape: {size_text(volume.shape)} voxels, where the other "
                f"frames have {size_text(usual.shape)}."
            )
        if not np.allclose(volume.spacing, usual.spacing, rtol=1e-3, atol=0):
            raise VolexploreError(
                f"{name} has another spacing: {_steps(volume.spacing)}, where the other frames "
                f"have {_steps(usual.spacing)}."
            )
        wanted = usual.channel_names
        names = volume.channel_names
        if names != wanted and len(set(wanted)) == len(wanted) and set(wanted) <= set(names):
            return only_channels(volume, [names.index(one) for one in wanted])
        if len(names) != len(wanted) or (usual.simulation and len(names) > 1 and names != wanted):
            raise VolexploreError(
                f"{name} has other channels: {', '.join(names)}, where the other frames have "
                f"{', '.join(wanted)}."
            )
        if names != wanted:
            volume = only_channels(volume, range(len(names)))
            volume.channel_names = list(wanted)
        return volume

    @property
    def _key(self) -> tuple[Shape, int]:
        return self.blank.shape, len(self.blank.data)


def with_values(volume: Volume, data: np.ndarray) -> Volume:
    result = copy.copy(volume)
    result.data = data
    return result


def _steps(spacing: Sequence[float] | np.ndarray) -> str:
    return " x ".join(f"{step:.4g}" for step in spacing)
