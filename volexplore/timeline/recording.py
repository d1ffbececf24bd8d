"""From the edits made on one frame to a script that holds for all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.mask import MaskRule
from volexplore.errors import Cancelled, VolexploreError, warn
from volexplore.progress import Progress
from volexplore.recipes.building import still_in_effect
from volexplore.recipes.fitting import RuleFitter
from volexplore.recipes.steps.assign import Assign
from volexplore.recipes.steps.base import LogStep
from volexplore.recipes.steps.classify import Classify, ClassifyRecord
from volexplore.recipes.steps.manual import OUTLINED, Manual
from volexplore.recipes.steps.relabel import Relabel
from volexplore.recipes.steps.split import Split
from volexplore.recipes.steps.tidy import Tidy
from volexplore.recipes.views import View
from volexplore.segmentation import labelling
from volexplore.segments import Segment
from volexplore.storage.packed import Packed, Patch
from volexplore.storage.rules import kind_of
from volexplore.timeline.carry import Carry
from volexplore.timeline.script import EditedFrame, Family, Move, Script

_HIGHEST_FAMILY_LABEL = 65535


@dataclass(frozen=True)
class Visit:
    """What became of a `frame`: the segments `at_first`, the `steps` made there, and their result."""

    frame: int
    space: FeatureSpace
    at_first: Sequence[Segment]
    steps: Sequence[LogStep]
    labels: np.ndarray
    marks: np.ndarray
    segments: tuple[Segment, ...]


class SeriesFitter(RuleFitter):
    """Its rules read single voxels, and keep a crop box, since all frames lie on one grid."""

    def __init__(self, root: FeatureSpace, views: Sequence[View], progress: Progress) -> None:
        super().__init__(root, progress)
        self.views = list(views)

    def portable_mask(self, rule: MaskRule, values: np.ndarray) -> MaskRule:
        return super().portable_mask(rule, values) if rule.kind == "given" else rule

    def classifier(self, step: Assign) -> Classify:
        settings = step.settings
        grouped = settings.describes_groups or settings.elements not in ("auto", "voxels", "sample")
        fitted = replace(step, per_voxel=step.per_voxel or grouped).fit(self)
        record = ClassifyRecord(
            view=fitted.view,
            rule=kind_of(fitted.rule),
            labels=fitted.labels,
            protected=step.protected,
            sealed=step.sealed,
            erases=step.erases,
        )
        return Classify(record, fitted.rule)


def recorded(script: Script, visit: Visit, frame_count: int, progress: Progress) -> Script:
    """`script`, with what was done during the visit."""
    if not visit.steps and not script.families:
        return replace(script, segments=visit.segments)
    recorder = _Recorder(script, visit, frame_count, progress)
    for step in still_in_effect(visit.steps):
        recorder.take(step)
    recorder.end_families()
    recorder.carry_outlines()
    return recorder.script()


class _Recorder:
    """A step that adds nothing here is a correction, which the edited frame alone keeps."""

    def __init__(self, script: Script, visit: Visit, frame_count: int, progress: Progress) -> None:
        self._frame_count = frame_count
        self._earlier = script
        self._visit = visit
        self._fitter = SeriesFitter(visit.space, script.views, progress)
        self._steps: list[Move] = list(script.steps)
        self._families = {family.name: family for family in script.families}
        self._family_of = self._families_of(visit.at_first)
        self._heirs: dict[int, int] = {}  # for a family that lost objects, where the last one went
        self._outlined: dict[int, None] = {}
        self._corrected = script.corrected

    def take(self, step: LogStep) -> None:
        if isinstance(step, Assign):
            self._assign(step)
        elif isinstance(step, Manual):
            self._by_hand(step.label, outlined=step.what in OUTLINED)
        elif isinstance(step, Relabel):
            self._relabel(step)
        elif isinstance(step, Split):
            self._split(step)
        elif isinstance(step, Tidy) and step.label not in self._family_of:
            self._steps.append(step)

    def end_families(self) -> None:
        """One whose objects on this frame were all deleted or merged away ends on all frames."""
        left = {segment.object_of for segment in self._visit.segments}
        for name, family in list(self._families.items()):
            if family.label in self._heirs and name not in left:
                self._steps.append(
                    Relabel(labels=(family.label,), target=self._heirs[family.label])
                )
                del self._families[name]

    def carry_outlines(self) -> None:
        for label in self._outlined:
            self._carry(label, self._visit.labels == label)

    def script(self) -> Script:
        visit = self._visit
        family_of = self._families_of(visit.segments)
        labels = visit.labels
        for family in set(family_of.values()):
            own = [label for label in family_of if family_of[label] == family]
            labels = labelling.relabelled(labels, own, family)
        objects = None
        if family_of:
            objects = Packed.of(visit.labels * labelling.among(visit.labels, family_of))
        edited = EditedFrame(len(self._steps), Packed.of(labels), Packed.of(visit.marks), objects)
        return Script(
            tuple(self._steps),
            tuple(self._fitter.views),
            {**self._earlier.edited, visit.frame: edited},
            tuple(self._families.values()),
            visit.segments,
            visit.frame,
            self._corrected,
        )

    def _assign(self, step: Assign) -> None:
        written = (
            labelling.present(step.values.content.unpack()) if not step.values.is_empty else []
        )
        touches_up = step.by_place and all(map(self._follows, written))
        if step.of_bodies or touches_up or self._visit.space.missing:
            for label in written:
                self._by_hand(label, outlined=step.of_bodies)
        elif set(written) - self._family_of.keys():
            try:
                classify = self._fitter.classifier(step)
            except Cancelled:
                raise
            except VolexploreError as error:  # the work must still be kept, and saved
                warn(f"An edit stays on frame {self._visit.frame}, and does not follow: {error}")
                self._corrected = True
                return
            labels = tuple(self._family_of.get(label, label) for label in classify.record.labels)
            locked = {self._family_of.get(label, label) for label in step.protected}
            changes = {"labels": labels, "protected": tuple(sorted(locked))}
            self._steps.append(Classify(classify.record.model_copy(update=changes), classify.rule))

    def _by_hand(self, label: int, outlined: bool) -> None:
        self._corrected |= bool(label)
        if not label or label in self._family_of:
            return
        if self._outlines(label) or (outlined and not self._follows(label)):
            self._outlined[label] = None

    def _relabel(self, step: Relabel) -> None:
        still_objects = {s.label for s in self._visit.segments if s.object_of}
        target = self._family_of.get(step.target, step.target)
        plain = tuple(label for label in step.labels if label not in self._family_of)
        for label in set(step.labels).difference(plain):
            self._corrected = True
            self._heirs[self._family_of[label]] = target
            if label not in still_objects:
                del self._family_of[label]
        for label in plain:
            if label in self._outlined:
                del self._outlined[label]
                self._by_hand(step.target, outlined=True)
        if plain:
            self._steps.append(Relabel(labels=plain, target=target))

    def _split(self, step: Split) -> None:
        if (family := self._family_of.get(step.label)) is None:
            known = self._families.get(step.name)
            family = known.label if known else self._free_family_label()
            self._families[step.name] = Family(
                name=step.name, label=family, splitting=step.splitting
            )
            if step.label in self._outlined:
                del self._outlined[step.label]
                voxels = labelling.among(self._visit.labels, step.objects)
                self._carry(step.label, voxels)
            self._steps.append(Relabel(labels=(step.label,), target=family))
        self._family_of |= dict.fromkeys(step.objects, family)

    def _carry(self, label: int, voxels: np.ndarray) -> None:
        """A first outline goes both ways. A later one goes on away from it, as far as the next."""
        frame = self._visit.frame
        keys = [step.frame for step in self._outlines(label)]
        origin = keys[0] if keys else frame
        first = max((key + 1 for key in keys if key < frame), default=0)
        end = min((key for key in keys if key > frame), default=self._frame_count)
        reach = range(first if frame <= origin else frame, end if frame >= origin else frame + 1)
        locked = tuple(s.label for s in self._visit.segments if s.locked and s.label != label)
        self._steps.append(Carry(label, frame, Patch.of(voxels), reach, locked))

    def _since_it_began(self, label: int) -> list[Move]:
        """The steps after the last one that did away with this label."""
        ends = [
            number + 1
            for number, step in enumerate(self._steps)
            if isinstance(step, Relabel) and label in step.labels
        ]
        return self._steps[max(ends, default=0) :]

    def _outlines(self, label: int) -> list[Carry]:
        return [s for s in self._since_it_began(label) if isinstance(s, Carry) and s.label == label]

    def _follows(self, label: int) -> bool:
        """Whether anything gives the segment voxels on other frames."""
        return (
            label in self._outlined
            or label in self._family_of
            or any(
                (isinstance(step, Classify) and label in step.record.labels)
                or (isinstance(step, Relabel) and step.target == label)
                or (isinstance(step, Carry) and step.label == label)
                for step in self._since_it_began(label)
            )
        )

    def _families_of(self, segments: Sequence[Segment]) -> dict[int, int]:
        return {
            segment.label: self._families[segment.object_of].label
            for segment in segments
            if segment.object_of in self._families
        }

    def _free_family_label(self) -> int:
        taken = {family.label for family in self._families.values()}
        taken |= {s.label for s in self._visit.segments if not s.object_of}
        return next(n for n in range(_HIGHEST_FAMILY_LABEL, 0, -1) if n not in taken)
