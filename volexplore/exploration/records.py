"""Saved forms that projects and recipes share."""

from dataclasses import asdict
from typing import Annotated

import numpy as np
from pydantic import Field

from volexplore.exploration.archive import Archive
from volexplore.records import Record
from volexplore.segmentation.coverage import Coverage
from volexplore.segmentation.forest import Forest
from volexplore.segments import Segment

Label = Annotated[int, Field(ge=0, lt=1 << 32)]
FINITE = (-3.4e38, 3.4e38)


class SegmentRecord(Record):
    label: Label = Field(gt=0)
    name: str
    colour: str = Field(pattern="^#[0-9a-fA-F]{6}$")
    opacity: float = Field(ge=0, le=1)
    visible: bool
    locked: bool

    @classmethod
    def of(cls, segment: Segment) -> "SegmentRecord":
        return cls(**asdict(segment))

    def segment(self) -> Segment:
        return Segment(**self.model_dump())


def rule_arrays(prefix: str, rule: Forest | Coverage) -> dict[str, np.ndarray]:
    return {f"{prefix}/{name}": array for name, array in vars(rule).items()}


def read_forest(archive: Archive, prefix: str, classes: int, columns: int) -> Forest:
    splits = archive.array(f"{prefix}/columns", np.int32, [None], (0, columns - 1))
    thresholds = archive.array(f"{prefix}/thresholds", np.float32, splits.shape)
    children, roots = _links(archive, prefix, len(splits), classes)
    return Forest(
        roots,
        splits,
        thresholds,
        children,
        archive.array(f"{prefix}/bias", np.float32, [classes], (1e-6, 1)),
    )


def read_coverage(archive: Archive, prefix: str, classes: int, columns: int) -> Coverage:
    planes = archive.array(f"{prefix}/planes", np.float32, [None, columns + 1])
    return Coverage(planes, *_links(archive, prefix, len(planes), classes))


def _links(
    archive: Archive, prefix: str, nodes: int, classes: int
) -> tuple[np.ndarray, np.ndarray]:
    children = archive.array(f"{prefix}/children", np.int32, [nodes, 2], (-classes, nodes - 1))
    roots = archive.array(f"{prefix}/roots", np.int32, [None], (-classes, nodes - 1))
    if not len(roots) or ((children >= 0) & (children <= np.arange(nodes)[:, None])).any():
        raise ValueError(f"the tree of {prefix} has a loop or no root")
    return children, roots
