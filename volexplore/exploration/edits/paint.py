"""The brush on a segment."""

from collections.abc import Iterable
from dataclasses import dataclass

from volexplore.exploration.edits.base import Edit
from volexplore.exploration.edits.logged import logged
from volexplore.exploration.state import SegmentKey, State
from volexplore.recipes.steps.manual import Manual
from volexplore.segmentation import labelling
from volexplore.storage.packed import Patch


@dataclass(frozen=True, eq=False)
class Paint(Edit):
    segment: SegmentKey
    voxels: Patch
    erase: bool = False

    @property
    def name(self) -> str:
        return "Erase" if self.erase else "Paint"

    def targets(self, state: State) -> Iterable[SegmentKey]:
        return (self.segment,)

    def apply(self, state: State) -> State:
        label = state.segment(self.segment).label
        values = labelling.painted(self.voxels.expanded(state.volume.shape), label)
        labels = labelling.assigned(state.labels, values, erases=self.erase)
        return logged(state, Manual(label=label, what="brush strokes"), labels=labels)
