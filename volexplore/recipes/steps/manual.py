"""Edits by place alone, which no recipe can repeat."""

from collections.abc import Sequence
from typing import ClassVar, Self

from volexplore.recipes.steps.base import Draft, Entry, LogStep
from volexplore.records import Record
from volexplore.storage.archive import Archive, Arrays
from volexplore.storage.segments import Label

ONE_STRUCTURE = 'what was selected as "this one" with strokes'
NEIGHBOURS = "the structures learnt as neighbours"
OUTLINED = (ONE_STRUCTURE, NEIGHBOURS)
"""What strokes have outlined. In a series, that is carried from frame to frame."""


class Manual(Record, LogStep):
    """`what` was done to the segment `label`. With 0 no segment changed, and no warning is due."""

    kind: ClassVar[str] = "manual"
    label: Label
    what: str

    def save(self, prefix: str, arrays: Arrays) -> Record:
        return self

    @classmethod
    def load(cls, entry: Entry, archive: Archive, prefix: str) -> Self:
        return cls.model_validate(entry)

    def replay(self, draft: Draft) -> None:
        if self.label:
            draft.left_out.add(self.what)

    def is_note_on(self, labels: Sequence[int]) -> bool:
        return self.label in labels
