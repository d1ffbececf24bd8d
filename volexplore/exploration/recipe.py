"""Recipes: how to segment another volume in the same way. docs/projects.md describes the format."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.grouping import spread
from volexplore.elements.mask import make_mask
from volexplore.elements.settings import Settings
from volexplore.errors import BadValue
from volexplore.exploration import labelling
from volexplore.exploration.archive import read_archive, write_archive
from volexplore.exploration.records import (
    Label,
    SegmentRecord,
    read_coverage,
    read_forest,
    rule_arrays,
)
from volexplore.exploration.step_records import RelabelRecord, TidyRecord
from volexplore.features.extraction import Extractor
from volexplore.features.model import FeatureModel, finest, survey
from volexplore.files import PathLike
from volexplore.progress import Progress
from volexplore.records import Record
from volexplore.segmentation.coverage import Coverage
from volexplore.segmentation.forest import Forest
from volexplore.segments import Segment, Segmentation, label_type
from volexplore.volume import Box, Volume

Scaling = Literal["fixed", "per-volume"]


class View(Record):
    """One way of turning a volume into rows. Several steps can share it."""

    settings: Settings
    model: FeatureModel
    columns: int = Field(gt=0)

    @property
    def by_voxel(self) -> bool:
        return self.settings.elements not in ("blocks", "basins")


class ClassifyRecord(Record):
    """A rule gives each row a class, and `labels` each class its label, or 0 to leave it alone."""

    step: Literal["classify"] = "classify"
    view: int = Field(ge=0)
    rule: Literal["coverage", "forest"]
    labels: tuple[Label, ...] = Field(min_length=1)
    protected: tuple[Label, ...]
    erases: bool


class RecipeRecord(Record):
    channel_names: tuple[str, ...] = Field(min_length=1)
    unit: str
    picture: bool
    scaling: Scaling
    segments: tuple[SegmentRecord, ...]
    views: tuple[View, ...]
    steps: tuple[
        Annotated[ClassifyRecord | TidyRecord | RelabelRecord, Field(discriminator="step")], ...
    ] = Field(min_length=1)


class Recipe:
    """Made by `Exploration.save_recipe`, and read by `open_recipe`."""

    def __init__(self, plan: "Plan") -> None:
        self._plan = plan
        self.segments: tuple[Segment, ...] = plan.segments
        self.channel_names: list[str] = list(plan.record.channel_names)
        self.scaling: Scaling = plan.record.scaling

    def apply(self, volume: Volume, *, progress: Progress | None = None) -> Segmentation:
        """Segment a volume that has the recipe's channels."""
        plan, progress = self._plan, progress or Progress()
        volume = plan.matching(volume)
        found: dict[int, np.ndarray] = {}
        for number in range(len(plan.record.views)):
            found |= plan.classify_volume(number, volume, progress)
        labels = np.zeros(volume.shape, plan.label_type)
        for number, step in enumerate(plan.record.steps):
            progress.step("Applying the recipe", number / len(plan.record.steps))
            if isinstance(step, TidyRecord):
                labels = labelling.tidied(labels, step.label, step.cleanup, plan.spacing(volume))
            else:
                labels = voxelwise(step, labels, found.pop(number, None))
        return Segmentation(volume, labels, self.segments)


@dataclass(frozen=True)
class Plan:
    """A recipe's content, and the parts of applying it that work in memory and in chunks alike."""

    record: RecipeRecord
    rules: Mapping[int, Coverage | Forest]  # by the number of their step

    @property
    def segments(self) -> tuple[Segment, ...]:
        return tuple(segment.segment() for segment in self.record.segments)

    @property
    def label_type(self) -> np.dtype:
        used = [
            max(step.labels, default=0)
            for step in self.record.steps
            if not isinstance(step, TidyRecord)
        ]
        return label_type(max([*used, *(segment.label for segment in self.record.segments), 0]))

    def matching(self, volume: Volume) -> Volume:
        """The volume, with its channels in the recipe's order where their names tell it."""
        wanted, names = list(self.record.channel_names), volume.channel_names
        if volume.is_picture != self.record.picture:
            raise BadValue(
                f"The recipe is for a {'picture' if self.record.picture else 'volume'}, and this is not one."
            )
        if (
            names != wanted
            and len(set(wanted)) == len(wanted) > 1
            and set(wanted) <= set(names)
            and isinstance(volume.data, np.ndarray)
        ):
            order = [names.index(name) for name in wanted]
            fields = {
                n: [order.index(c) for c in cs]
                for n, cs in volume.fields.items()
                if set(cs) <= set(order)
            }
            return Volume(
                volume.data[order], volume.affine, unit=volume.unit, channel_names=wanted,
                anatomical=volume.anatomical, simulation=volume.simulation, fields=fields,
                source=volume.source,
            )  # fmt: skip
        # A simulation's names say what a field is; a scan's are only those of its files.
        other_fields = (
            volume.simulation
            and len(wanted) > 1
            and set(wanted) != set(names)
            and set(wanted) & set(names)
        )
        if len(names) != len(wanted) or other_fields:
            raise BadValue(
                f"The recipe needs {len(wanted)} channel(s) ({', '.join(wanted)}), "
                f"but this volume has {len(names)} ({', '.join(names)})."
            )
        return volume

    def spacing(self, volume: Volume) -> np.ndarray:
        """In the recipe's unit. Where the units differ, a voxel counts as the recipe's voxel."""
        if volume.unit == self.record.unit or not self.record.views:
            return volume.spacing
        return volume.spacing * self.record.views[0].model.length / finest(volume)

    def model_for(
        self, view: View, volume: Volume, samples: tuple[np.ndarray, np.ndarray]
    ) -> FeatureModel:
        model = view.model.rescaled(*samples) if self.record.scaling == "per-volume" else view.model
        if volume.unit != self.record.unit:
            model = model.model_copy(update={"length": finest(volume)})
        if len(model.names(volume)) != view.columns:
            raise BadValue(
                f"The recipe needs {view.columns} features, and this volume gives other ones."
            )
        return model

    def steps_of(self, view: int) -> dict[int, ClassifyRecord]:
        steps = enumerate(self.record.steps)
        return {
            n: step for n, step in steps if isinstance(step, ClassifyRecord) and step.view == view
        }

    def classify_rows(self, view: int, rows: np.ndarray) -> dict[int, np.ndarray]:
        return {
            number: np.array(step.labels, self.label_type)[self.rules[number].classify(rows)]
            for number, step in self.steps_of(view).items()
        }

    def classify_volume(
        self, number: int, volume: Volume, progress: Progress
    ) -> dict[int, np.ndarray]:
        view = self.record.views[number]
        inside = make_mask(volume, view.settings.mask)[0]
        model = self.model_for(view, volume, survey(volume.data, inside))
        if not view.by_voxel:
            space = FeatureSpace.build(volume, view.settings, None, progress, model)
            return {
                n: spread(row, space.ids())
                for n, row in self.classify_rows(number, space.table()).items()
            }
        found = {step: np.zeros(volume.shape, self.label_type) for step in self.steps_of(number)}

        def store(box: Box, raw: np.ndarray) -> None:
            for step, values in self.classify_rows(number, model.scaled(raw)).items():
                found[step][box][inside[box]] = values

        Extractor(volume, inside, model).each_block(inside, store, progress, "Applying the recipe")
        return found


def voxelwise(
    step: ClassifyRecord | RelabelRecord, labels: np.ndarray, values: np.ndarray | None
) -> np.ndarray:
    """A step that treats every voxel on its own. `values` is what its rule found."""
    if isinstance(step, RelabelRecord):
        return labelling.relabelled(labels, step.labels, step.target)
    assert values is not None
    return labelling.assigned(labels, values, step.protected, step.erases)


def write_recipe(path: PathLike, plan: Plan, inputs: Iterable[PathLike]) -> None:
    arrays = {
        k: v for n, rule in plan.rules.items() for k, v in rule_arrays(f"step{n}", rule).items()
    }
    write_archive(path, "recipe", plan.record, arrays, inputs)


def open_recipe(path: PathLike) -> Recipe:
    """Read a recipe, whose `apply(volume)` gives the labels and segments of another volume."""
    return Recipe(read_plan(path))


def read_plan(path: PathLike) -> Plan:
    with read_archive(path, "recipe") as archive:
        record, rules = archive.document(RecipeRecord), {}
        for view in record.views:
            if len(view.model.scales) != len(record.channel_names) or len(
                view.model.factors
            ) not in (0, view.columns):
                raise ValueError("its features do not match its channels")
        for number, step in enumerate(record.steps):
            if isinstance(step, ClassifyRecord):
                if step.view >= len(record.views):
                    raise ValueError(f"step {number} has no features")
                read = read_forest if step.rule == "forest" else read_coverage
                rules[number] = read(
                    archive, f"step{number}", len(step.labels), record.views[step.view].columns
                )
        return Plan(record, rules)
