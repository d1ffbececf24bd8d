"""The saved form of the log of steps."""

from typing import Any, Literal

import numpy as np

from volexplore import boxes
from volexplore.elements.settings import Settings
from volexplore.exploration.archive import Archive
from volexplore.exploration.packed import Packed, Patch
from volexplore.exploration.records import Label, read_forest, rule_arrays
from volexplore.exploration.steps import Assign, Learnt, Manual, Relabel, Step, Tidy
from volexplore.features.model import FeatureModel
from volexplore.records import Record
from volexplore.segmentation.cleanup import Cleanup
from volexplore.volume import Volume

Arrays = dict[str, np.ndarray]


class AssignRecord(Record):
    step: Literal["assign"] = "assign"
    settings: Settings
    corner: tuple[int, int, int]
    protected: tuple[Label, ...]
    erases: bool
    spatial: bool
    finer: bool
    learnt_model: FeatureModel | None
    learnt_labels: tuple[Label, ...]


class TidyRecord(Record):
    step: Literal["tidy"] = "tidy"
    label: Label
    cleanup: Cleanup


class RelabelRecord(Record):
    step: Literal["relabel"] = "relabel"
    labels: tuple[Label, ...]
    target: Label


class ManualRecord(Record):
    step: Literal["manual"] = "manual"
    label: Label
    what: str


def write_step(prefix: str, step: Step, arrays: Arrays) -> Any:
    if not isinstance(step, Assign):
        return {Tidy: TidyRecord, Relabel: RelabelRecord, Manual: ManualRecord}[type(step)](
            **vars(step)
        )
    arrays[f"{prefix}/values"] = step.values.content.unpack()
    if step.learnt is not None:
        arrays |= rule_arrays(prefix, step.learnt.forest)
    return AssignRecord(
        settings=step.settings,
        corner=tuple(boxes.corner(step.values.box).tolist()),
        protected=step.protected,
        erases=step.erases,
        spatial=step.spatial,
        finer=step.finer,
        learnt_model=step.learnt.model if step.learnt else None,
        learnt_labels=step.learnt.labels if step.learnt else (),
    )


def read_step(archive: Archive, prefix: str, saved: Record, volume: Volume) -> Step:
    if not isinstance(saved, AssignRecord):
        kinds: dict[type, Any] = {TidyRecord: Tidy, RelabelRecord: Relabel, ManualRecord: Manual}
        return kinds[type(saved)](**{name: value for name, value in saved if name != "step"})
    values = archive.array(f"{prefix}/values", "u", [None] * 3)
    end = [start + size for start, size in zip(saved.corner, values.shape)]
    if min(saved.corner) < 0 or any(stop > size for stop, size in zip(end, volume.shape)):
        raise ValueError(f"{prefix} lies outside the volume")
    learnt = None
    if saved.learnt_model is not None:
        columns = len(saved.learnt_model.names(volume))
        forest = read_forest(archive, prefix, len(saved.learnt_labels), columns)
        learnt = Learnt(saved.learnt_model, forest, saved.learnt_labels)
    patch = Patch(boxes.box_of(saved.corner, end), Packed.of(values))
    return Assign(
        saved.settings, patch, saved.protected, saved.erases, saved.spatial, saved.finer, learnt
    )
