"""Splitting into objects, as a recipe does it.

Another volume has other objects, so no step can name one. Through all steps the objects of a segment
share one label, and they are split only at the end.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np
from pydantic import Field

from volexplore.progress import Progress
from volexplore.records import Record
from volexplore.segmentation.objects.naming import object_segments, with_labels
from volexplore.segmentation.objects.splitting import Splitting
from volexplore.segments import Segment
from volexplore.storage.segments import Label

Move = tuple[tuple[int, ...], int]  # some labels, and the one that gets their voxels


class ObjectRule(Record):
    """The segment with the first of `labels` is split. Its objects get those, and then free ones."""

    splitting: Splitting
    labels: tuple[Label, ...] = Field(min_length=1)


def with_objects(
    rules: Sequence[ObjectRule],
    labels: np.ndarray,
    segments: Sequence[Segment],
    spacing: np.ndarray,
    progress: Progress | None = None,
) -> tuple[np.ndarray, tuple[Segment, ...]]:
    """The labels and segments that a recipe's steps gave, after its splits."""
    taken = {s.label for s in segments}.union(*(rule.labels for rule in rules))
    spare = (label for label in count(1) if label not in taken)
    own_labels = {}
    for rule in rules:
        whole = rule.labels[0]
        objects = rule.splitting(labels == whole, spacing, progress)
        found = int(objects.max())
        own = [*rule.labels[:found], *islice(spare, max(found - len(rule.labels), 0))]
        labels = with_labels(labels, whole, objects, own)
        own_labels[whole] = own
    result: list[Segment] = []
    for segment in segments:
        is_split = segment.label in own_labels
        result += object_segments(segment, own_labels[segment.label]) if is_split else [segment]
    return labels, tuple(result)


@dataclass
class _Family:
    name: str
    splitting: Splitting
    labels: list[int]  # of the objects that still exist. The first stands for all


class Families:
    """The objects of each split, while a log is replayed into a recipe.

    `singled_out` says that something was done to only some of them, which cannot be repeated.
    """

    def __init__(self) -> None:
        self._families: list[_Family] = []
        self.singled_out = False

    @property
    def rules(self) -> tuple[ObjectRule, ...]:
        return tuple(
            ObjectRule(splitting=f.splitting, labels=tuple(f.labels)) for f in self._families
        )

    def has(self, label: int) -> bool:
        return self._family_of(label) is not None

    def split(
        self, label: int, name: str, splitting: Splitting, labels: Sequence[int]
    ) -> list[Move]:
        family = self._family_of(label)
        if family is None:
            self._families.append(_Family(name, splitting, list(labels)))
            return [] if label == labels[0] else [((label,), labels[0])]
        return self._keep(family, [*(own for own in family.labels if own != label), *labels])

    def relabel(self, labels: Collection[int], target: int) -> list[Move]:
        """What is left of merging `labels` into `target`, or with 0 of deleting them."""
        sources = set(labels)
        moves = []
        for family in list(self._families):
            rest = [label for label in family.labels if label not in sources]
            loses = len(rest) < len(family.labels)
            sources.difference_update(family.labels)
            if not rest or (loses and rest == [target]):
                sources.add(family.labels[0])
                self._families.remove(family)
            elif loses:
                moves += self._keep(family, rest)
        return [*moves, (tuple(sorted(sources)), self.stand_in(target))] if sources else moves

    def stand_in(self, label: int) -> int:
        """The label that is written in place of this one."""
        if (family := self._family_of(label)) is None:
            return label
        self.singled_out = True
        return family.labels[0]

    def protected(self, locked: Collection[int]) -> tuple[int, ...]:
        """Objects are protected only if all of them are locked."""
        kept = set(locked)
        for family in self._families:
            all_locked = kept.issuperset(family.labels)
            kept.difference_update(family.labels[1:] if all_locked else family.labels)
        return tuple(label for label in locked if label in kept)

    def unsplit(self, segments: Sequence[Segment]) -> tuple[Segment, ...]:
        """With one segment in the place of each split's objects."""
        names = {family.labels[0]: family.name for family in self._families}
        others = {label for family in self._families for label in family.labels[1:]}
        return tuple(
            replace(s, name=names[s.label], object_of="") if s.label in names else s
            for s in segments
            if s.label not in others
        )

    def _family_of(self, label: int) -> _Family | None:
        return next((family for family in self._families if label in family.labels), None)

    def _keep(self, family: _Family, labels: list[int]) -> list[Move]:
        self.singled_out = True
        first = family.labels[0]
        family.labels = labels
        return [] if first == labels[0] else [((first,), labels[0])]
