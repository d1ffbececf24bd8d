"""The structure that is being selected with strokes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from volexplore.storage.packed import Packed, Patch
from volexplore.volume import Box

Mode = Literal["replace", "add", "subtract", "intersect"]


class StoredChances:
    """Each voxel's chance of belonging, from 0 to 255, within `box`. It is 0 beyond.

    Compressing them would delay a stroke, so only those that undo alone still needs are.
    """

    def __init__(self, box: Box, values: np.ndarray) -> None:
        self.box = box
        self._content: np.ndarray | Packed = values

    @property
    def values(self) -> np.ndarray:
        content = self._content
        return content.unpack() if isinstance(content, Packed) else content

    @property
    def uncompressed_bytes(self) -> int:
        content = self._content
        return 0 if isinstance(content, Packed) else content.nbytes

    def compress(self) -> None:
        if not isinstance(content := self._content, Packed):
            self._content = Packed.of(content)


@dataclass(frozen=True, eq=False)
class Origin:
    """How some voxels came to be selected, which decides what a recipe can make of them."""

    by_place: bool = False  # picked in space; a recipe takes the voxels that are like them
    by_example: bool = False  # by strokes for "all like this"
    one_structure: bool = False  # by strokes for "this one", which no recipe can repeat

    def __or__(self, other: "Origin") -> "Origin":
        return Origin(
            self.by_place or other.by_place,
            self.by_example or other.by_example,
            self.one_structure or other.one_structure,
        )


@dataclass(frozen=True, eq=False)
class Structure:
    """All that the next stroke builds on.

    The selection is `earlier` combined with the answer by `mode`, with `added` and without `removed`.
    """

    inside: np.ndarray  # (n, 3) voxel indices, sorted, each once
    outside: np.ndarray
    chances: StoredChances
    earlier: Patch  # the selection before the first stroke
    earlier_origin: Origin
    added: Patch  # by selecting in other ways since the first stroke
    removed: Patch
    everywhere: bool = False
    size: float = 0.0
    mode: Mode = "replace"
    corrects: int | None = None  # the label of the segment whose shape it is to replace
    start: Patch | None = None  # that segment's voxels at the first stroke
