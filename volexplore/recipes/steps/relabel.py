"""Merging and deleting segments."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from volexplore.recipes.objects import Move
from volexplore.recipes.steps.base import Draft, LogStep, PlainStep, Scope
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

    def replay(self, draft: Draft) -> None:
        add_moves(draft, draft.objects.relabel(self.labels, self.target))

    def still_needed(self, earlier: list[LogStep]) -> list[LogStep]:
        if self.target:
            return earlier
        return [step for step in earlier if not step.is_note_on(self.labels)]


def add_moves(draft: Draft, moves: Iterable[Move]) -> None:
    draft.steps += [Relabel(labels=labels, target=target) for labels, target in moves]
