"""Working from examples: marks, and the layout and labels that follow from them."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from volexplore.elements.mask import as_mask, on_grid
from volexplore.errors import BadValue, warn
from volexplore.exploration import labelling
from volexplore.exploration.learner import Learner
from volexplore.exploration.packed import Packed
from volexplore.exploration.segmenting import Segmenting, assign, logged, without_covered
from volexplore.exploration.state import SegmentKey, State
from volexplore.exploration.steps import Manual
from volexplore.progress import Progress
from volexplore.projection.steering import parting_shifts
from volexplore.projection.tables import spaced
from volexplore.segmentation.forest import Forest
from volexplore.segments import label_type

_MOST_CLASSES = 255


class Teaching(Segmenting):
    def mark(self, segment: SegmentKey | None, mask: ArrayLike) -> None:
        """Mark the voxels of `mask` as examples of a segment. With None, remove their marks."""
        voxels = as_mask(mask, self.volume)
        label = 0 if segment is None else self._state.segment(segment).label

        def change(state: State) -> State:
            marks = state.scribbles.astype(
                np.promote_types(state.scribbles.dtype, label_type(label))
            )
            marks[voxels] = label
            return logged(state, Manual(0, "marks"), scribbles=marks)

        self._edit("Mark examples", change)

    def learn(
        self, scribbles: ArrayLike | None = None, *, progress: Progress | None = None
    ) -> None:
        """Label every voxel in the mask from examples, except those of locked segments.

        `scribbles` is (i, j, k) with 0 for unmarked, and the labels keep its values. Without it,
        the current marks are used. See `uncertainty` for where to mark next.
        """
        progress, space = progress or Progress(), self._state.stage.trail[0].space
        marks = self._checked_marks(scribbles, space.inside)
        learner = self._remember("learner", (space.inside, space.volume), lambda: Learner(space))
        labels, doubt, learnt = learner.learn(marks, space.settings.random_state, progress)
        uncertainty = Packed.of(doubt)

        def change(state: State) -> State:
            state = without_covered(_with_marks(state, marks), space.inside)
            return replace(
                assign(state, labels, finer=True, learnt=learnt), uncertainty=uncertainty
            )

        self._edit("Learn", change, progress)

    def separate(
        self, scribbles: ArrayLike | None = None, *, progress: Progress | None = None
    ) -> None:
        """Pull the marked classes apart in the layout. The other points go with those they resemble."""
        progress, stage = progress or Progress(), self._state.stage
        marks, table = (
            self._checked_marks(scribbles, stage.space.inside),
            stage.space.table(progress),
        )
        marked = (marks > 0) & stage.space.inside
        rows, classes = (
            stage.space.ids(progress)[marked],
            np.unique(marks[marked], return_inverse=True)[1],
        )
        forest = Forest.fit(table[rows], classes, spaced(table), stage.space.settings.random_state)
        chances = forest.chances(table, progress) ** 3  # only the truly doubtful stay between
        chances /= chances.sum(axis=1, keepdims=True)
        chances[rows] = np.eye(chances.shape[1], dtype=np.float32)[classes]
        moved = replace(
            stage, layout=stage.layout.shifted(parting_shifts(stage.layout.positions, chances))
        )
        self._edit(
            "Separate", lambda state: replace(_with_marks(state, marks), stage=moved), progress
        )

    def _checked_marks(self, scribbles: ArrayLike | None, inside: np.ndarray) -> np.ndarray:
        marks = (
            self.scribbles
            if scribbles is None
            else _whole_numbers(on_grid(scribbles, self.volume, "scribbles"))
        )
        where = marks > 0
        everywhere, usable = np.unique(marks[where]), np.unique(marks[where & inside])
        if lost := np.setdiff1d(everywhere, usable).tolist():
            raise BadValue(
                f"All marks of class {', '.join(map(str, lost))} lie outside the mask. "
                "Mark inside it, or explore without a mask."
            )
        if not 2 <= len(usable) <= _MOST_CLASSES:
            raise BadValue(
                f"Mark examples of at least two classes (at most {_MOST_CLASSES}), such as the "
                f"structure and its surroundings. There are marks of {len(usable)}."
            )
        if outside := np.count_nonzero(where & ~inside):
            warn(f"{outside:,} marks lie outside the mask, and teach nothing.")
        return marks


def _whole_numbers(values: np.ndarray) -> np.ndarray:
    rounded = np.rint(values) if values.dtype.kind == "f" else values
    near = values.dtype.kind != "f" or (
        np.isfinite(values).all() and (np.abs(values - rounded) < 1e-3).all()
    )
    if not (near and rounded.min() >= 0 and int(rounded.max()) < 1 << 32):
        raise BadValue("Scribbles are whole numbers, with 0 for unmarked and none below that.")
    return rounded.astype(label_type(rounded.max()), order="C")


def _with_marks(state: State, marks: np.ndarray) -> State:
    names = {label: f"Class {label}" for label in labelling.present(marks)}
    return replace(state, scribbles=marks, segments=labelling.with_new(state.segments, names))
