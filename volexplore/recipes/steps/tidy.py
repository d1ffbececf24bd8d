"""Cleaning up one segment's shape."""

from typing import ClassVar

import numpy as np

from volexplore.recipes.steps.base import Draft, PlainStep, Scope
from volexplore.segmentation import labelling
from volexplore.segmentation.cleanup import ISLAND_OPERATIONS, Cleanup
from volexplore.storage.segments import Label


class Tidy(PlainStep):
    kind: ClassVar[str] = "tidy"
    label: Label
    cleanup: Cleanup

    @property
    def scope(self) -> Scope:
        return "islands" if self.cleanup.operation in ISLAND_OPERATIONS else "nearby"

    @property
    def largest_label(self) -> int:
        return self.label

    def apply(
        self, labels: np.ndarray, spacing: np.ndarray, values: np.ndarray | None
    ) -> np.ndarray:
        return labelling.reshaped(labels, self.label, self.cleanup(labels == self.label, spacing))

    def replay(self, draft: Draft) -> None:
        if draft.objects.has(self.label):
            draft.objects.singled_out = True
        else:
            super().replay(draft)

    def margin(self, spacing: np.ndarray) -> np.ndarray:
        return self.cleanup.margin(spacing)

    def island_rule(self) -> tuple[int, Cleanup]:
        return self.label, self.cleanup
