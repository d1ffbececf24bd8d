"""Labels that were written from a selection, by clustering, by learning or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from volexplore import boxes
from volexplore.elements.mask import MaskRule
from volexplore.elements.settings import Settings
from volexplore.recipes.fitting import EXAMPLE_FEATURES, FittedRule, RuleFitter, voxel_features
from volexplore.recipes.steps.base import Draft, Entry, LogStep
from volexplore.recipes.steps.classify import Classify, ClassifyRecord
from volexplore.recipes.steps.relabel import add_moves
from volexplore.records import Record
from volexplore.storage.archive import Archive, Arrays
from volexplore.storage.packed import Patch
from volexplore.storage.rules import Learnt, LearntRecord, kind_of
from volexplore.storage.segments import Label

_SAVED_AS_THEY_ARE = (
    "settings", "protected", "sealed", "erases", "by_place", "per_voxel", "by_example", "fills_mask",
    "of_bodies",
)  # fmt: skip


class _AssignRecord(Record):
    settings: Settings
    corner: tuple[int, int, int]
    protected: tuple[Label, ...]
    sealed: bool
    erases: bool
    by_place: bool
    per_voxel: bool
    by_example: bool
    fills_mask: bool
    of_bodies: bool
    learnt: LearntRecord | None


@dataclass(frozen=True, eq=False)
class Assign(LogStep):
    """The non-zero `values` were written while the overview had these `settings`."""

    kind = "assign"
    settings: Settings
    values: Patch
    protected: tuple[int, ...] = ()  # labels that were locked, and so lost no voxel
    sealed: bool = True  # they gained none either; version 1 let them
    erases: bool = False  # `values` name the label that was removed there
    by_place: bool = False  # the voxels were picked in space, at least in part
    per_voxel: bool = False  # `values` can differ within one block, basin or cell of a sample
    by_example: bool = False  # they were learnt from marks
    fills_mask: bool = False  # every voxel in the mask got a label
    of_bodies: bool = False  # they were chosen among bodies
    learnt: Learnt | None = None  # the rule that gave them

    def replay(self, draft: Draft) -> None:
        if self.by_place:
            draft.caution(
                "Some voxels were picked by their place. Spatial choices cannot carry over: the "
                "recipe takes the voxels whose features are like theirs."
            )
        if self.of_bodies:
            draft.caution(
                "A body is known by its place, so it cannot carry over to another volume: the recipe "
                "takes the voxels that look like it, wherever they are."
            )
        if self.settings.mask.kind == "given" or self.settings.mask.crop:
            draft.caution(
                "This volume's own mask or crop box cannot carry over: the recipe finds a mask by "
                "itself."
            )
        fitted = self.fit(draft.fitter)
        objects = draft.objects
        if self.fills_mask:  # an object that was learnt as a class is a class from then on
            add_moves(draft, objects.relabel([*filter(objects.has, fitted.labels)], 0))
        record = ClassifyRecord(
            view=fitted.view,
            rule=kind_of(fitted.rule),
            labels=tuple(map(objects.stand_in, fitted.labels)),
            protected=objects.protected(self.protected),
            sealed=self.sealed,
            erases=self.erases,
        )
        draft.steps.append(Classify(record, fitted.rule))

    def fit(self, fitter: RuleFitter) -> FittedRule:
        values = self.values.expanded(fitter.volume.shape)
        mask = fitter.portable_mask(self.settings.mask, values)
        same_mask = mask == self.settings.mask
        settings = self.settings.model_copy(update={"mask": mask})
        if self.learnt and same_mask and fitter.can_reuse(self.learnt):
            return fitter.reuse(settings, self.learnt)
        if self.per_voxel or not same_mask:
            features = EXAMPLE_FEATURES if self.by_example else voxel_features(settings)
            settings = settings.changed(features=features, elements="auto")
        return fitter.cover(settings, values)

    def still_needed(self, earlier: list[LogStep]) -> list[LogStep]:
        """Of many `learn`s in a row, only the last counts."""
        if not self.fills_mask or self.protected:
            return earlier
        # A clean-up can carry labels out of the mask, so all that led up to one stays.
        start = max((n + 1 for n, step in enumerate(earlier) if step.reads_neighbours), default=0)
        mask = self.settings.mask
        return earlier[:start] + [step for step in earlier[start:] if not step.is_confined_to(mask)]

    def is_confined_to(self, mask: MaskRule) -> bool:
        return self.settings.mask == mask

    def under_locks(self, locked: tuple[int, ...]) -> Self:
        return replace(self, protected=locked)

    def on_other_channels(self) -> Self:
        return self if self.learnt is None else replace(self, learnt=None)

    def check_shape(self, shape: Sequence[int]) -> None:
        self.values.check_within(shape)

    def save(self, prefix: str, arrays: Arrays) -> Record:
        arrays[f"{prefix}/values"] = self.values.content.unpack()
        return _AssignRecord(
            corner=tuple(boxes.corner(self.values.box).tolist()),
            learnt=self.learnt.save(prefix, arrays) if self.learnt else None,
            **{name: getattr(self, name) for name in _SAVED_AS_THEY_ARE},
        )

    @classmethod
    def load(cls, entry: Entry, archive: Archive, prefix: str) -> Self:
        record = _AssignRecord.model_validate(entry)
        values = archive.array(f"{prefix}/values", "u", [None] * 3)
        return cls(
            values=Patch.from_corner(record.corner, values),
            learnt=Learnt.load(record.learnt, archive, prefix) if record.learnt else None,
            **{name: getattr(record, name) for name in _SAVED_AS_THEY_ARE},
        )
