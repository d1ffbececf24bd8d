"""The structure that is being selected with strokes."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from volexplore import boxes
from volexplore.storage.packed import Packed, Patch
from volexplore.storage.rules import Learnt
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
    of_bodies: bool = False  # among bodies, whose features hold places in this volume

    def __or__(self, other: "Origin") -> "Origin":
        return Origin(
            self.by_place or other.by_place,
            self.by_example or other.by_example,
            self.one_structure or other.one_structure,
            self.of_bodies or other.of_bodies,
        )


def _no_marks() -> np.ndarray:
    return np.empty((0, 3), np.int64)


def _no_chances() -> StoredChances:
    return StoredChances(boxes.whole((0, 0, 0)), np.zeros((0, 0, 0), np.uint8))


@dataclass(frozen=True, eq=False)
class Structure:
    """All that the next stroke builds on.

    The selection is `earlier` combined with the answer by `mode`, with `added` and without `removed`.
    """

    inside: np.ndarray = field(default_factory=_no_marks)  # (n, 3) indices, sorted, each once
    outside: np.ndarray = field(default_factory=_no_marks)
    chances: StoredChances = field(default_factory=_no_chances)
    earlier: Patch = field(default_factory=Patch.empty)  # the selection before the first stroke
    earlier_origin: Origin = field(default_factory=Origin)
    added: Patch = field(default_factory=Patch.empty)  # by selecting in other ways since then
    removed: Patch = field(default_factory=Patch.empty)
    everywhere: bool = False
    size: float = 0.0
    mode: Mode = "replace"
    corrects: int | None = None  # the label of the segment whose shape it is to replace
    start: Patch | None = None  # that segment's voxels at the first stroke
    learnt: Learnt | None = None  # for "all like this", the rule that gave the chances

    def asks_the_same_as(self, other: "Structure") -> bool:
        """Whether both have the same chances."""
        starts = [start and (start.box, start.content.data) for start in (self.start, other.start)]
        return (
            self.everywhere == other.everywhere
            and starts[0] == starts[1]
            and np.array_equal(self.inside, other.inside)
            and np.array_equal(self.outside, other.outside)
        )
