"""Splitting a segment into objects."""

from typing import ClassVar, Self

from pydantic import Field

from volexplore.recipes.steps.base import Draft, Entry, LogStep
from volexplore.recipes.steps.relabel import add_moves
from volexplore.recipes.steps.tidy import Tidy
from volexplore.records import Record
from volexplore.segmentation.cleanup import Cleanup
from volexplore.segmentation.objects.splitting import Splitting
from volexplore.storage.archive import Archive, Arrays
from volexplore.storage.segments import Label


class Split(Record, LogStep):
    """The segment `label`, which had this `name`, became the objects with the labels `objects`."""

    kind: ClassVar[str] = "split"
    label: Label
    name: str
    splitting: Splitting
    objects: tuple[Label, ...] = Field(min_length=1)

    def save(self, prefix: str, arrays: Arrays) -> Record:
        return self

    @classmethod
    def load(cls, entry: Entry, archive: Archive, prefix: str) -> Self:
        return cls.model_validate(entry)

    def replay(self, draft: Draft) -> None:
        if (
            self.splitting.min_size
        ):  # now, since later steps may take those voxels or merge the rest
            cleanup = Cleanup(operation="drop_small", size=self.splitting.min_size)
            Tidy(label=self.label, cleanup=cleanup).replay(draft)
        add_moves(draft, draft.objects.split(self.label, self.name, self.splitting, self.objects))

    @property
    def reads_neighbours(self) -> bool:
        return True
