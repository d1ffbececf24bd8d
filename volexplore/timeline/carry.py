"""The step that gives a segment, on other frames, the outline that it has on one."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from pydantic import Field

from volexplore import boxes
from volexplore.progress import Progress
from volexplore.recipes.steps.base import Entry, Step
from volexplore.records import Record
from volexplore.segmentation import labelling
from volexplore.segmentation.carrying import carried
from volexplore.storage.archive import Archive, Arrays
from volexplore.storage.packed import Patch
from volexplore.storage.segments import Label
from volexplore.timeline.frames import Frame


class _CarryRecord(Record):
    label: Label = Field(gt=0)
    frame: int = Field(ge=0)
    first: int = Field(ge=0)
    last: int = Field(ge=0)
    corner: tuple[int, int, int]
    protected: tuple[Label, ...]


@dataclass(frozen=True, eq=False)
class Carry(Step):
    """The segment `label` has this `outline` on `frame`, and is carried over the frames in `reach`.

    It takes no voxel from the `protected` labels.
    """

    kind = "carry"
    label: int
    frame: int
    outline: Patch
    reach: range
    protected: tuple[int, ...] = ()
    _known: dict[int, Patch] = field(default_factory=dict)

    def apply(self, labels: np.ndarray, frame: Frame, progress: Progress) -> np.ndarray:
        values = labelling.painted(self.outline_on(frame, progress), self.label)
        written = labelling.assigned(labelling.relabelled(labels, (self.label,), 0), values)
        return labelling.protecting(labels, written, self.protected)

    def outline_on(self, frame: Frame, progress: Progress) -> np.ndarray:
        """Through every frame on the way that can be read, from the nearest that is known."""
        shape = frame.frames.grid.blank.shape
        known = {**self._known, self.frame: self.outline}
        step = 1 if frame.number >= self.frame else -1
        start = next(n for n in range(frame.number, self.frame - step, -step) if n in known)
        outline = known[start].expanded(shape)
        if start == frame.number or not outline.any():
            return outline
        target = frame.volume  # its own error comes before the long way
        way = range(start + step, frame.number, step)
        before = frame.frames.volume(start)
        for number, after in frame.frames.readable(way):
            progress.step("Following the outline", way.index(number) / len(way))
            outline = carried(outline, before, after, progress)
            self._known[number] = Patch.of(outline)
            before = after
        outline = carried(outline, before, target, progress)
        self._known[frame.number] = Patch.of(outline)
        return outline

    def save(self, prefix: str, arrays: Arrays) -> Record:
        arrays[f"{prefix}/outline"] = self.outline.content.unpack()
        return _CarryRecord(
            label=self.label,
            frame=self.frame,
            first=self.reach[0],
            last=self.reach[-1],
            corner=tuple(boxes.corner(self.outline.box).tolist()),
            protected=self.protected,
        )

    @classmethod
    def load(cls, entry: Entry, archive: Archive, prefix: str) -> Self:
        saved = _CarryRecord.model_validate(entry)
        if not saved.first <= saved.frame <= saved.last:
            raise ValueError("an outline does not reach its own frame")
        voxels = archive.array(f"{prefix}/outline", bool, [None] * 3)
        reach = range(saved.first, saved.last + 1)
        outline = Patch.from_corner(saved.corner, voxels)
        return cls(saved.label, saved.frame, outline, reach, saved.protected)
