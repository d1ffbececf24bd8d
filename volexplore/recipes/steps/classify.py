"""Labelling voxels by a rule on their features."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field

from volexplore.recipes.steps.base import Entry, RecipeStep, Scope
from volexplore.recipes.views import View
from volexplore.records import Record
from volexplore.segmentation import labelling
from volexplore.storage.archive import Archive, Arrays
from volexplore.storage.rules import Rule, RuleKind, fits_table, read_rule, rule_arrays
from volexplore.storage.segments import Label


class ClassifyRecord(Record):
    """`labels` gives each class of the rule its label, or 0 to leave its voxels alone.

    The `protected` labels lose no voxel. If `sealed` they gain none either, as from version 2 on.
    """

    view: int = Field(ge=0)
    rule: RuleKind
    labels: tuple[Label, ...] = Field(min_length=1)
    protected: tuple[Label, ...]
    sealed: bool
    erases: bool


@dataclass(frozen=True, eq=False)
class Classify(RecipeStep):
    kind = "classify"
    record: ClassifyRecord
    rule: Rule

    @property
    def scope(self) -> Scope:
        return "voxel"

    @property
    def largest_label(self) -> int:
        return max(self.record.labels)

    @property
    def view_number(self) -> int:
        return self.record.view

    def classify(self, rows: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return np.array(self.record.labels, dtype)[self.rule.classify(rows)]

    def apply(
        self, labels: np.ndarray, spacing: np.ndarray, values: np.ndarray | None
    ) -> np.ndarray:
        assert values is not None
        written = labelling.assigned(labels, values, erases=self.record.erases)
        return labelling.protecting(labels, written, self.record.protected, self.record.sealed)

    def check(self, views: Sequence[View]) -> None:
        if self.view_number >= len(views):
            raise ValueError("a step has no features")
        if not fits_table(self.rule, views[self.view_number].columns):
            raise ValueError("a rule does not match its features")

    def save(self, prefix: str, arrays: Arrays) -> Record:
        arrays |= rule_arrays(prefix, self.rule)
        return self.record

    @classmethod
    def load(cls, entry: Entry, archive: Archive, prefix: str) -> Self:
        record = ClassifyRecord.model_validate(entry)
        return cls(record, read_rule(record.rule, archive, prefix, len(record.labels)))
