"""Examples for "all like this": the marks, what the network finds round them, and the volume."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from volexplore.progress import Progress
from volexplore.segmentation.strokes import framing
from volexplore.segmentation.strokes.distances import straight_distance
from volexplore.segmentation.strokes.marks import strokes_in
from volexplore.segmentation.strokes.search import ROUGH_CELLS, Search
from volexplore.volume import Volume

# A short stroke mends a border, and what the network makes of it alone is often something else.
_MOST_OUTLINED_STROKES = 3
_SHORTEST_OUTLINED_SHARE = 0.5
_SURROUNDING_CELLS = 4
_MOST_VOXELS_A_GROUP = 600
_POPULATION = 4000
_MOST_KEPT_OUTLINES = 32


class Kind(IntEnum):
    MARKED_INSIDE = 0
    MARKED_OUTSIDE = 1
    STRUCTURE = 2
    SURROUNDINGS = 3
    UNKNOWN = 4


@dataclass(frozen=True, eq=False)
class Group:
    """Voxels in the mask, as flat indices: one stroke, one outline, or a sample of all."""

    kind: Kind
    voxels: np.ndarray


class ExampleCollector:
    """Remembers its outlines, so that a further stroke costs one pass of the network at most."""

    def __init__(self, volume: Volume, mask: np.ndarray) -> None:
        self._volume = volume
        self._mask = mask
        self._population: np.ndarray | None = None
        self._outlines: dict[tuple[bytes, bytes], list[Group]] = {}

    def collect(self, inside: np.ndarray, outside: np.ndarray, progress: Progress) -> list[Group]:
        strokes = strokes_in(inside)
        groups = [self._group(Kind.MARKED_INSIDE, stroke) for stroke in strokes]
        groups += [self._group(Kind.MARKED_OUTSIDE, stroke) for stroke in strokes_in(outside)]
        for stroke in strokes[:_MOST_OUTLINED_STROKES]:
            if len(stroke) >= _SHORTEST_OUTLINED_SHARE * len(strokes[0]):
                groups += self._outline(Search(self._volume, stroke, outside, progress))
        if self._population is None:
            self._population = _at_most(_POPULATION, np.flatnonzero(self._mask))
        groups.append(Group(Kind.UNKNOWN, self._population))
        return [group for group in groups if len(group.voxels)]

    def _group(self, kind: Kind, voxels: np.ndarray) -> Group:
        flat = np.ravel_multi_index(tuple(voxels.T), self._mask.shape)
        return Group(kind, _at_most(_MOST_VOXELS_A_GROUP, flat[self._mask[tuple(voxels.T)]]))

    def _outline(self, search: Search) -> list[Group]:
        """The structure under one stroke, and a rim round it."""
        span = framing.round_stroke(search.inside, self._volume.shape, self._volume.spacing)
        window = search.window(span, ROUGH_CELLS)
        key = search.inside.tobytes(), search.outside[window.holds(search.outside)].tobytes()
        if key not in self._outlines:
            if len(self._outlines) >= _MOST_KEPT_OUTLINES:
                self._outlines.clear()
            logits = search.look(window, None).logits
            near = straight_distance(logits > 0) <= _SURROUNDING_CELLS
            self._outlines[key] = [
                self._group(Kind.STRUCTURE, window.voxels_of(logits > 0.5)),
                self._group(Kind.SURROUNDINGS, window.voxels_of(near & (logits < -1.5))),
            ]
        return self._outlines[key]


def _at_most(count: int, voxels: np.ndarray) -> np.ndarray:
    if len(voxels) <= count:
        return voxels
    return np.random.default_rng(0).choice(voxels, count, replace=False)
