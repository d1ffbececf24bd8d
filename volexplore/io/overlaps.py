"""One label for each voxel, from structures that come one by one and may overlap."""

from collections.abc import Sequence

import numpy as np

from volexplore.io.failures import require_room
from volexplore.segments import label_type


class Stacking:
    """The smaller structure wins, or a body's outline would hide every organ in it."""

    def __init__(self, shape: Sequence[int]) -> None:
        require_room(shape, 4)
        self.labels = np.zeros(shape, np.uint8, order="F")
        self._sizes: dict[int, float] = {0: np.inf}
        self._overlaps = 0

    def add(self, label: int, inside: np.ndarray) -> None:
        dtype = np.promote_types(self.labels.dtype, label_type(label))
        self.labels = self.labels.astype(dtype, copy=False)
        earlier = self.labels.T[inside.T]
        self._sizes[label] = len(earlier)
        self._overlaps += int(np.count_nonzero(earlier))
        smaller = [other for other, size in self._sizes.items() if size < len(earlier)]
        self.labels.T[inside.T] = np.where(np.isin(earlier, smaller), earlier, dtype.type(label))

    def notices(self) -> list[str]:
        if not self._overlaps:
            return []
        return [
            f"Structures overlap in {self._overlaps:,} voxels; the smaller one was kept. To read "
            "some whole, name them with variables= or --variables."
        ]
