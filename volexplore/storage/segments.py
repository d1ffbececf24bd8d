"""The saved form of a segment."""

from typing import Annotated

from pydantic import Field

from volexplore.records import Record
from volexplore.segments import Segment

Label = Annotated[int, Field(ge=0, lt=1 << 64)]


class SegmentRecord(Record):
    label: Label = Field(gt=0)
    name: str
    colour: str = Field(pattern="^#[0-9a-fA-F]{6}$")
    opacity: float = Field(ge=0, le=1)
    visible: bool
    locked: bool
    background: bool = False
    object_of: str = ""

    @classmethod
    def of(cls, segment: Segment) -> "SegmentRecord":
        return cls(**vars(segment))

    def segment(self) -> Segment:
        return Segment(**self.model_dump())
