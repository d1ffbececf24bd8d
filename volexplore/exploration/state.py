"""Everything that the views show, as one value that an edit replaces whole."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.errors import BadValue
from volexplore.exploration.packed import Packed, Patch
from volexplore.exploration.steps import Step
from volexplore.projection.layout import Layout
from volexplore.segments import Segment

SegmentKey = Segment | int | str


@dataclass(frozen=True, eq=False)
class Stage:
    """A space and its layout. A drill-down has the stage that it came from as `parent`."""

    space: FeatureSpace
    layout: Layout
    unsteered: Layout
    parent: "Stage | None" = None

    @property
    def trail(self) -> list["Stage"]:
        return [*(self.parent.trail if self.parent else []), self]


@dataclass(frozen=True, eq=False)
class Selection:
    """`rows` marks points. `voxels` holds the exact voxels where those are not the points' own.

    `spatial` says that it was picked, at least in part, by place.
    """

    rows: Packed
    voxels: Patch | None = None
    spatial: bool = False

    @classmethod
    def none(cls, count: int) -> "Selection":
        return cls(Packed.of(np.zeros(count, bool)))


@dataclass(frozen=True, eq=False)
class State:
    stage: Stage
    selection: Selection
    labels: np.ndarray
    scribbles: np.ndarray
    segments: tuple[Segment, ...] = ()
    steps: tuple[Step, ...] = ()
    uncertainty: Packed | None = None

    def __post_init__(self) -> None:
        # Undo keeps only differences, so a change from outside would corrupt it.
        self.labels.flags.writeable = self.scribbles.flags.writeable = False

    @classmethod
    def fresh(cls, stage: Stage) -> "State":
        blank = np.zeros(stage.space.volume.shape, np.uint8)
        return cls(stage, Selection.none(len(stage.layout.positions)), blank, blank)

    @property
    def locked(self) -> tuple[int, ...]:
        return tuple(segment.label for segment in self.segments if segment.locked)

    def segment(self, key: SegmentKey, *, to_change: bool = False) -> Segment:
        """The segment with this label or name."""
        label = key.label if isinstance(key, Segment) else key
        found = [
            s
            for s in self.segments
            if (s.label if isinstance(label, Integral) else s.name) == label
        ]
        if not found:
            names = ", ".join(f"{s.label} {s.name!r}" for s in self.segments[:20]) or "none"
            raise BadValue(f"There is no segment {label!r}. The segments are: {names}.")
        if to_change and found[0].locked:
            raise BadValue(f"The segment {found[0].name!r} is locked.")
        return found[0]
