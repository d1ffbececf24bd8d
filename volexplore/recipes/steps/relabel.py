"""Merging and deleting segments."""

from typing import ClassVar

import numpy as np

from volexplore.recipes.steps.base import LogStep, PlainStep, Scope
from volexplore.segmentation import labelling
from volexplore.storage.segments import Label


class Relabel(PlainStep):
    """The voxels of `labels` go to `target`. With 0, that is a deletion."""

    kind: ClassVar[str] = "relabel"
    labels: tuple[Label, ...]
    target: Label

    @property
    def scope(self) -> Scope:
        return "voxel"

    @property
    def largest_label(self) -> int:
        return self.target

    def apply(
        self, labels: np.ndarray, spacing: np.ndarray, values: np.ndarray | None
    ) -> np.ndarray:
        return labelling.relabelled(labels, self.labels, self.target)

    def still_needed(self, earlier: list[LogStep]) -> list[LogStep]:
        if self.target:
            return earlier
        return [step for step in earlier if not step.is_note_on(self.labels)]
