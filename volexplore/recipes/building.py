"""Turning the log of an exploration into a recipe."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.errors import BadValue, warn
from volexplore.progress import Progress
from volexplore.recipes.fitting import RuleFitter
from volexplore.recipes.objects import ObjectRule
from volexplore.recipes.plan import Plan, RecipeRecord, Scaling
from volexplore.recipes.recipe import Recipe
from volexplore.recipes.steps.base import Draft, LogStep
from volexplore.recipes.views import View
from volexplore.segmentation import labelling
from volexplore.segments import Segment, Segmentation
from volexplore.storage.segments import SegmentRecord
from volexplore.volume import Volume

# A forest overrules a few marks, and a sample's rule is coarser than its voxels. Less is a fault.
LEAST_DICE = 0.98


def build_plan(
    root: FeatureSpace,
    log: Sequence[LogStep],
    result: Segmentation,
    scaling: Scaling | Literal["auto"],
    progress: Progress,
) -> Plan:
    """The recipe that repeats `log`. It warns unless it gives `result` back on the same volume."""
    root.require_values()
    _check_scaling(scaling)
    draft = Draft(RuleFitter(root, progress))
    for step in still_in_effect(log):
        step.replay(draft)
    if draft.objects.singled_out:
        draft.left_out.add("what was done to single objects")
    left_out = " and ".join(sorted(draft.left_out))
    if not draft.fitter.views:
        raise BadValue(
            "A recipe needs a segment made from a selection, by clustering or by learning."
            + (f" It cannot repeat {left_out} on another volume." if left_out else "")
        )
    volume = root.volume
    segments = draft.objects.unsplit(result.segments)
    record = record_for(volume, scaling, segments, draft.fitter.views, draft.objects.rules)
    plan = Plan(record, tuple(draft.steps))
    if left_out:
        warn(
            f"Spatial edits cannot carry over to another volume: the recipe leaves out {left_out}."
        )
    for sentence in draft.cautions:
        warn(sentence)
    if not left_out and not draft.cautions:
        check_plan(plan, volume, result, progress)
    return plan


def check_plan(plan: Plan, volume: Volume, result: Segmentation, progress: Progress) -> None:
    """Warn unless it gives `result` on the volume that it was made on."""
    repeated = Recipe(plan).apply(volume, progress=progress)
    _warn_of_differences(_rejoined(repeated, result).labels, _rejoined(result, result))
    _warn_of_other_objects(repeated, result)


def record_for(
    volume: Volume,
    scaling: Scaling | Literal["auto"],
    segments: Sequence[Segment],
    views: Sequence[View],
    objects: Sequence[ObjectRule],
) -> RecipeRecord:
    _check_scaling(scaling)
    reading = volume.source.options.get("reading")
    return RecipeRecord(
        channel_names=tuple(volume.channel_names),
        unit=volume.unit,
        picture=volume.is_picture,
        scaling=usual_scaling(volume) if scaling == "auto" else scaling,
        load_options={} if reading is None else {"reading": reading},
        segments=tuple(map(SegmentRecord.of, segments)),
        views=tuple(views),
        objects=tuple(objects),
    )


def _check_scaling(scaling: object) -> None:
    if scaling not in ("auto", "fixed", "per-volume"):
        raise BadValue(f'scaling is "auto", "fixed" or "per-volume", not {scaling!r}.')


def usual_scaling(volume: Volume) -> Scaling:
    """Fixed where values have a unit: a simulation's, or a CT's, which holds air near -1000."""
    if volume.simulation or volume.source.header.get("modality") == "CT":
        return "fixed"
    # As floats, since NumPy 2.0 crashes on comparing strided bytes with a number beyond their range.
    values = volume.data[0, ::3, ::3, ::3].astype(float)
    return "fixed" if ((values > -1030) & (values < -950)).mean() > 0.03 else "per-volume"


def still_in_effect(log: Sequence[LogStep]) -> list[LogStep]:
    kept: list[LogStep] = []
    for step in log:
        kept = step.still_needed(kept)
        kept.append(step)
    return kept


def _rejoined(segmentation: Segmentation, like: Segmentation) -> Segmentation:
    """With the objects of each kind as one segment, since a voxel more can renumber them all.

    That segment has the label of the kind's first object in `like`.
    """
    firsts = {s.object_of: s for s in reversed(like.segments) if s.object_of}
    labels = segmentation.labels
    for kind, first in firsts.items():
        own = [s.label for s in segmentation.segments if s.object_of == kind]
        voxels = labelling.among(segmentation.labels, own)
        labels = labelling.assigned(labels, labelling.painted(voxels, first.label))
    wholes = (replace(first, name=kind) for kind, first in firsts.items())
    segments = (*(s for s in segmentation.segments if not s.object_of), *wholes)
    return replace(segmentation, labels=labels, segments=segments)


def _warn_of_other_objects(repeated: Segmentation, result: Segmentation) -> None:
    found = Counter(s.object_of for s in repeated.segments)
    for kind, count in Counter(s.object_of for s in result.segments if s.object_of).items():
        if found[kind] != count:
            warn(
                f"Even on this volume, the recipe finds {found[kind]:,} objects in {kind!r}, where "
                f"there are {count:,}. A minimum size keeps stray voxels from counting."
            )


def _warn_of_differences(repeated: np.ndarray, result: Segmentation) -> None:
    differs = repeated != result.labels
    lost = _counts(result.labels[differs])
    gained = _counts(repeated[differs])
    poor = []
    for segment in result.segments:
        missed = lost.get(segment.label, 0)
        wrong = missed + gained.get(segment.label, 0)
        if wrong:
            shared = np.count_nonzero(result.labels == segment.label) - missed
            if (dice := 2 * shared / (2 * shared + wrong)) < LEAST_DICE:
                poor.append(f"{segment.name!r} (Dice {dice:.2f})")
    if poor:
        warn(
            f"Even on this volume, the recipe differs from {', '.join(poor[:5])}"
            f"{' and others' * (len(poor) > 5)}: features alone do not tell all of those voxels "
            "from the rest."
        )


def _counts(labels: np.ndarray) -> dict[int, int]:
    values, counts = np.unique(labels, return_counts=True)
    return dict(zip(values.tolist(), counts.tolist()))
