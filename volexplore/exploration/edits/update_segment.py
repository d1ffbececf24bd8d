"""Changing how a segment is described."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from volexplore.errors import BadValue
from volexplore.exploration.edits.base import Edit
from volexplore.exploration.state import SegmentKey, State
from volexplore.segments import Segment


@dataclass(frozen=True, eq=False)
class UpdateSegment(Edit):
    """`details` are fields of `Segment`. Those that are None stay. `others` get the same."""

    name = "Change segment"
    segment: SegmentKey
    details: Mapping[str, Any]
    others: Sequence[SegmentKey] = ()

    def targets(self, state: State) -> Iterable[SegmentKey]:
        """Becoming background costs a segment its voxels."""
        return (self.segment, *self.others) if self.details.get("background") else ()

    def apply(self, state: State) -> State:
        old = map(state.segment, (self.segment, *self.others))
        new = {segment.label: described(segment, **self.details) for segment in old}
        return replace(state, segments=tuple(new.get(s.label, s) for s in state.segments))


def described(segment: Segment, **details: Any) -> Segment:
    new = replace(segment, **{name: value for name, value in details.items() if value is not None})
    if not isinstance(new.name, str) or not new.name.strip():
        raise BadValue("A segment's name must be some text.")
    if not isinstance(new.colour, str) or not re.fullmatch("#[0-9a-fA-F]{6}", new.colour):
        raise BadValue(f'A colour is written "#rrggbb", not {new.colour!r}.')
    if not isinstance(new.opacity, Real) or not 0 <= new.opacity <= 1:
        raise BadValue(f"An opacity lies between 0 and 1, not {new.opacity!r}.")
    name = new.name.encode(errors="replace").decode()  # half a surrogate pair could not be saved
    flags = bool(new.visible), bool(new.locked), bool(new.background)
    return Segment(new.label, name, new.colour.lower(), float(new.opacity), *flags, new.object_of)
