"""Merging and deleting segments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from volexplore.errors import BadValue
from volexplore.exploration.edits.base import Edit
from volexplore.exploration.edits.logged import without_segments
from volexplore.exploration.state import SegmentKey, State


@dataclass(frozen=True, eq=False)
class MergeSegments(Edit):
    name = "Merge segments"
    target: SegmentKey
    others: Sequence[SegmentKey]

    def targets(self, state: State) -> Iterable[SegmentKey]:
        return (self.target, *self.others)

    def apply(self, state: State) -> State:
        heir = state.segment(self.target).label
        labels = {state.segment(other).label for other in self.others} - {heir}
        if not labels:
            raise BadValue("Name at least one other segment.")
        return without_segments(state, labels, heir)


@dataclass(frozen=True, eq=False)
class DeleteSegments(Edit):
    name = "Delete segment"
    segments: Sequence[SegmentKey]

    def targets(self, state: State) -> Iterable[SegmentKey]:
        return self.segments

    def apply(self, state: State) -> State:
        if not self.segments:
            raise BadValue("Name at least one segment.")
        return without_segments(state, {state.segment(key).label for key in self.segments})
