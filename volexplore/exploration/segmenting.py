"""Making and editing segments."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from volexplore import io
from volexplore.elements.grouping import spread
from volexplore.elements.mask import as_mask
from volexplore.errors import BadValue
from volexplore.exploration import labelling
from volexplore.exploration.packed import Patch
from volexplore.exploration.selecting import Selecting
from volexplore.exploration.state import SegmentKey, Selection, State
from volexplore.exploration.steps import Assign, Manual, Relabel, Step, Tidy
from volexplore.features.model import finest
from volexplore.files import PathLike
from volexplore.progress import Progress
from volexplore.records import validated
from volexplore.segmentation.cleanup import Cleanup, Operation, island_at
from volexplore.segmentation.clustering import k_means
from volexplore.segments import Segment, label_type

_SMALL_ISLAND = 20


class Segmenting(Selecting):
    def add_segment(
        self,
        name: str | None = None,
        *,
        colour: str | None = None,
        deselect: bool = False,
        empty: bool = False,
    ) -> Segment:
        """Make the selection a segment. It takes its voxels from other segments, unless locked.

        With `empty` the selection is ignored, for a segment that will be painted or learnt.
        """
        if not empty and not self.selected.any():
            raise BadValue("Nothing is selected. Select some points or voxels first.")

        def change(state: State) -> State:
            label = labelling.free_labels(state.segments, 1)[0]
            *others, new = labelling.with_new(state.segments, {label: f"Segment {label}"})
            state = replace(state, segments=(*others, _described(new, name=name, colour=colour)))
            return state if empty else self._with_selection(state, label, False, deselect)

        self._edit("Add segment", change)
        return self.segments[-1]

    def add_to_segment(self, segment: SegmentKey, *, deselect: bool = False) -> None:
        """Add the selection to a segment."""
        label = self._state.segment(segment, to_change=True).label
        self._edit(
            "Add to segment", lambda state: self._with_selection(state, label, False, deselect)
        )

    def remove_from_segment(self, segment: SegmentKey, *, deselect: bool = False) -> None:
        """Take the selection out of a segment."""
        label = self._state.segment(segment, to_change=True).label
        self._edit(
            "Remove from segment", lambda state: self._with_selection(state, label, True, deselect)
        )

    def paint(self, segment: SegmentKey, mask: ArrayLike, *, erase: bool = False) -> None:
        """Add exactly the voxels of `mask` to a segment, or erase them from it."""
        label = self._state.segment(segment, to_change=True).label
        values = labelling.painted(as_mask(mask, self.volume), label)

        def change(state: State) -> State:
            labels = labelling.assigned(state.labels, values, state.locked, erase)
            return logged(state, Manual(label, "brush strokes"), labels=labels)

        self._edit("Erase" if erase else "Paint", change)

    def update_segment(
        self,
        segment: SegmentKey,
        *,
        name: str | None = None,
        colour: str | None = None,
        opacity: float | None = None,
        visible: bool | None = None,
        locked: bool | None = None,
    ) -> Segment:
        """Change how a segment is described. `colour` is "#rrggbb"."""
        old = self._state.segment(segment)
        new = _described(
            old, name=name, colour=colour, opacity=opacity, visible=visible, locked=locked
        )

        def change(state: State) -> State:
            return replace(
                state, segments=tuple(new if s.label == new.label else s for s in state.segments)
            )

        self._edit("Change segment", change)
        return new

    def delete_segment(self, *segments: SegmentKey) -> None:
        """Delete segments, with their voxels and their marks."""
        self._relabel("Delete segment", segments, 0)

    def merge_segments(self, target: SegmentKey, *others: SegmentKey) -> None:
        """Give the voxels and marks of `others` to `target`, and delete those."""
        self._relabel("Merge segments", others, self._state.segment(target, to_change=True).label)

    def clean(self, segment: SegmentKey, operation: Operation, size: float | None = None) -> None:
        """Tidy a segment. It gains only voxels that belong to no other.

        "keep_largest" and "fill_holes" take no size. "drop_small" drops islands of fewer than
        `size` voxels (20). "grow", "shrink" and "smooth" take a length (the finest spacing).
        """
        label = self._state.segment(segment, to_change=True).label
        usual = _SMALL_ISLAND if operation == "drop_small" else finest(self.volume)
        cleanup = validated(
            Cleanup, {"operation": operation, "size": usual if size is None else size}
        )
        voxels = cleanup(self.labels == label, self.volume.spacing)
        self._reshape(operation.replace("_", " ").capitalize(), label, voxels, Tidy(label, cleanup))

    def keep_island(self, voxel: Sequence[int]) -> None:
        """Of the segment at an (i, j, k) index, keep only the island that holds it."""
        index = np.asarray(voxel)
        if (
            index.shape != (3,)
            or index.dtype.kind not in "iu"
            or (index < 0).any()
            or (index >= self.volume.shape).any()
        ):
            raise BadValue(f"{voxel!r} is no index in a volume of the shape {self.volume.shape}.")
        i, j, k = index.tolist()
        if not self.labels[i, j, k]:
            raise BadValue(f"No segment holds the voxel {i, j, k}.")
        label = self._state.segment(int(self.labels[i, j, k]), to_change=True).label
        island = island_at(self.labels == label, (i, j, k))
        self._reshape("Keep island", label, island, Manual(label, "the choice of an island"))

    def cluster(
        self,
        k: int,
        *,
        on: Literal["features", "layout"] = "features",
        progress: Progress | None = None,
    ) -> tuple[Segment, ...]:
        """Make `k` segments by k-means, numbered from dark to bright.

        They replace the unlocked segments within the mask.
        """
        if on not in ("features", "layout"):
            raise BadValue(f'on is "features" or "layout", not {on!r}.')
        progress, stage = progress or Progress(), self._state.stage
        space = stage.space
        space.require_values()
        points = stage.layout.positions
        if on == "features":
            points = space.table(progress) * space.model.cluster_weights(space.volume)
        progress.step("Clustering")
        weights = space.sizes() if space.kind in ("basins", "blocks") else None
        clusters = k_means(points, k, space.settings.random_state, weights)
        values = space.volume.data[0][np.unravel_index(space.homes(), space.inside.shape)]
        ranks = np.argsort(np.argsort(np.bincount(clusters, values) / np.bincount(clusters)))
        return self._segments_from("Cluster", ranks[clusters], progress)

    def groups_to_segments(self, *, progress: Progress | None = None) -> tuple[Segment, ...]:
        """With "plp", make a segment of each group, as `cluster` does of each cluster."""
        groups = self._state.stage.layout.extra.get("groups")
        if groups is None:
            raise BadValue(f'Only method="plp" has groups, not "{self.settings.method}".')
        return self._segments_from(
            "Group", np.unique(groups, return_inverse=True)[1], progress or Progress()
        )

    def import_segments(self, path: PathLike) -> tuple[Segment, ...]:
        """Add the segments of a label volume, a .seg.nrrd or a DICOM SEG. Taken labels are renumbered."""
        read = io.load_segmentation(path, self.volume)
        taken = {segment.label for segment in self.segments}
        spare = iter(labelling.free_labels((*self.segments, *read.segments), len(read.segments)))
        added = tuple(
            replace(s, label=next(spare)) if s.label in taken else s for s in read.segments
        )
        values = read.labels
        for old, new in zip(read.segments, added):
            if old.label != new.label:
                values = labelling.relabelled(values, (old.label,), new.label)

        def change(state: State) -> State:
            return assign(
                replace(state, segments=state.segments + added), values, spatial=True, finer=True
            )

        self._edit("Import segments", change)
        return added

    def _segments_from(
        self, name: str, groups: np.ndarray, progress: Progress
    ) -> tuple[Segment, ...]:
        space, count = self._state.stage.space, int(groups.max()) + 1
        ids = space.ids(progress)

        def change(state: State) -> State:
            state = without_covered(state, space.inside)
            labels = labelling.free_labels(state.segments, count)
            names = {label: f"{name} {number}" for number, label in enumerate(labels, 1)}
            values = spread(np.array(labels, label_type(labels[-1]))[groups], ids)
            return assign(
                replace(state, segments=labelling.with_new(state.segments, names)), values
            )

        self._edit(name, change, progress)
        return self.segments[-count:]

    def _with_selection(self, state: State, label: int, erases: bool, deselect: bool) -> State:
        chosen = state.selection
        values = labelling.painted(self._selection(state), label)
        state = assign(
            state, values, erases=erases, spatial=chosen.spatial, finer=chosen.voxels is not None
        )
        return replace(state, selection=Selection.none(chosen.rows.shape[0])) if deselect else state

    def _reshape(self, name: str, label: int, voxels: np.ndarray, step: Step) -> None:
        self._edit(
            name,
            lambda state: logged(
                state, step, labels=labelling.reshaped(state.labels, label, voxels)
            ),
        )

    def _relabel(self, name: str, segments: Sequence[SegmentKey], target: int) -> None:
        labels = {self._state.segment(segment, to_change=True).label for segment in segments} - {
            target
        }
        if not labels:
            raise BadValue("Name at least one other segment.")
        self._edit(name, lambda state: _without(state, tuple(sorted(labels)), target))


def logged(state: State, step: Step, **changes: Any) -> State:
    return replace(state, steps=(*state.steps, step), **changes)


def assign(
    state: State, values: np.ndarray, *, erases: bool = False, finer: bool = False, **details: Any
) -> State:
    root, *drilled = state.stage.trail
    settings = root.space.settings
    step = Assign(
        settings, Patch.of(values), state.locked, erases, finer=finer or bool(drilled), **details
    )
    return logged(
        state, step, labels=labelling.assigned(state.labels, values, state.locked, erases)
    )


def without_covered(state: State, region: np.ndarray, spared: Sequence[int] = ()) -> State:
    """Delete the unlocked segments that lie wholly in `region`, which is about to be labelled anew."""
    if not state.segments:
        return state
    outside, marked = labelling.present(state.labels * ~region), labelling.present(state.scribbles)
    covered = set(labelling.present(state.labels)).difference(outside, marked, state.locked, spared)
    return _without(state, tuple(sorted(covered)), 0) if covered else state


def _without(state: State, labels: tuple[int, ...], target: int) -> State:
    marks = state.scribbles
    return logged(
        state,
        Relabel(labels, target),
        labels=labelling.relabelled(state.labels, labels, target),
        scribbles=labelling.relabelled(marks, labels, target) if marks.any() else marks,
        segments=tuple(segment for segment in state.segments if segment.label not in labels),
    )


def _described(segment: Segment, **details: Any) -> Segment:
    new = replace(segment, **{name: value for name, value in details.items() if value is not None})
    if not isinstance(new.name, str) or not new.name.strip():
        raise BadValue("A segment's name must be some text.")
    if not isinstance(new.colour, str) or not re.fullmatch("#[0-9a-fA-F]{6}", new.colour):
        raise BadValue(f'A colour is written "#rrggbb", not {new.colour!r}.')
    if not 0 <= new.opacity <= 1:
        raise BadValue(f"An opacity lies between 0 and 1, not {new.opacity!r}.")
    name = new.name.encode(errors="replace").decode()  # half a surrogate pair could not be saved
    return Segment(
        new.label, name, new.colour.lower(), float(new.opacity), bool(new.visible), bool(new.locked)
    )
