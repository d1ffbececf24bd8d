"""All that was done to a series, in a form that gives the labels of any of its frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from volexplore.progress import Progress
from volexplore.recipes.steps.base import RecipeStep
from volexplore.recipes.steps.relabel import Relabel
from volexplore.recipes.views import View
from volexplore.records import Record
from volexplore.segmentation import labelling
from volexplore.segmentation.objects.splitting import Splitting
from volexplore.segments import Segment, label_type
from volexplore.storage.packed import Packed
from volexplore.storage.segments import Label
from volexplore.timeline.carry import Carry
from volexplore.timeline.frames import EmptyFrame, Frame
from volexplore.volume import Box

Move = RecipeStep | Carry


class Family(Record):
    """The objects of the segment `name`. All through the steps they share the one `label`."""

    name: str
    label: Label
    splitting: Splitting


@dataclass(frozen=True, eq=False)
class EditedFrame:
    """A frame just as the user left it, when the script had so many `steps`.

    In `labels` the objects are not yet split. `objects` has each one's own label, if there are any.
    """

    steps: int
    labels: Packed
    marks: Packed
    objects: Packed | None = None


@dataclass(frozen=True, eq=False)
class Script:
    """`steps` are repeated on each frame; on an `edited` one, only those that came later.

    `segments` are those of `last_edited`, the frame from which objects take their numbers.
    """

    steps: tuple[Move, ...] = ()
    views: tuple[View, ...] = ()
    edited: Mapping[int, EditedFrame] = field(default_factory=dict)
    families: tuple[Family, ...] = ()
    segments: tuple[Segment, ...] = ()
    last_edited: int = 0
    corrected: bool = False  # whether any frame has had an edit that no step repeats

    def repeat(
        self, labels: np.ndarray, start: int, frame: Frame, progress: Progress
    ) -> np.ndarray:
        """`labels` after the steps from `start` on."""
        for number, step in enumerate(self.steps[start:], start):
            progress.step("Following the segments")
            if not isinstance(step, Carry):
                values = None
                if step.view_number is not None:
                    values = classified(step, self.views[step.view_number], frame, progress)
                labels = step.apply(labels, frame.frames.grid.blank.spacing, values)
            elif frame.number in step.reach and not self._is_replaced(number, frame.number):
                labels = step.apply(labels, frame, progress)
        return labels

    def marks_on(self, frame: Frame) -> np.ndarray:
        blank = frame.frames.grid.blank
        edited = self.edited.get(frame.number)
        if edited is None:
            return np.zeros(blank.shape, np.uint8)
        marks = edited.marks.unpack()
        # A background class loses its voxels, and a split segment gives them away. Both keep marks.
        classes = {segment.label for segment in self.segments if segment.background}
        families = {family.label for family in self.families}
        for step in self.steps[edited.steps :]:
            if isinstance(step, Relabel) and step.target not in families:
                marks = labelling.relabelled(marks, set(step.labels) - classes, step.target)
        return marks * labelling.among(marks, [segment.label for segment in self.segments])

    def _is_replaced(self, number: int, frame: int) -> bool:
        """Whether a later outline of the same segment reaches the frame."""
        own = self.steps[number]
        assert isinstance(own, Carry)
        for step in self.steps[number + 1 :]:
            if isinstance(step, Relabel) and own.label in step.labels:
                return not step.target
            if isinstance(step, Carry) and step.label == own.label and frame in step.reach:
                return True
        return False


def classified(step: RecipeStep, view: View, frame: Frame, progress: Progress) -> np.ndarray:
    """The label that the step's rule gives each voxel of the frame."""
    values = np.zeros(frame.volume.shape, label_type(step.largest_label))
    try:
        inside = frame.mask(view.settings.mask)[0]
    except EmptyFrame:
        return values

    def store(box: Box, rows: np.ndarray) -> None:
        values[box][inside[box]] = step.classify(rows, values.dtype)

    frame.each_block(inside, view.model, store, progress)
    return values


def starts_with(steps: Sequence[Move], earlier: Sequence[Move]) -> bool:
    return len(earlier) <= len(steps) and all(a is b for a, b in zip(steps, earlier))
