"""Turning the log of steps into a recipe."""

from typing import Literal

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.mask import MaskRule, make_mask
from volexplore.elements.settings import Settings
from volexplore.errors import BadValue, warn
from volexplore.exploration import learner
from volexplore.exploration.recipe import ClassifyRecord, Plan, RecipeRecord, Scaling, View
from volexplore.exploration.records import SegmentRecord
from volexplore.exploration.state import State
from volexplore.exploration.step_records import RelabelRecord, TidyRecord
from volexplore.exploration.steps import Assign, Manual, Relabel, Step, Tidy
from volexplore.progress import Progress
from volexplore.segmentation.coverage import Coverage
from volexplore.segmentation.forest import Forest
from volexplore.volume import Volume


def distil(state: State, scaling: Scaling | Literal["auto"], progress: Progress) -> Plan:
    root = state.stage.trail[0].space
    root.require_values()
    if scaling not in ("auto", "fixed", "per-volume"):
        raise BadValue(f'scaling is "auto", "fixed" or "per-volume", not {scaling!r}.')
    steps = _still_in_effect(state)
    if not any(isinstance(step, Assign) for step in steps):
        raise BadValue(
            "A recipe needs a segment made from a selection, by clustering or by learning."
        )
    _tell_of_spatial_edits(steps)
    records: list[ClassifyRecord | TidyRecord | RelabelRecord] = []
    rules, fitter = {}, _RuleFitter(root, progress)
    for step in (step for step in steps if not isinstance(step, Manual)):
        record: ClassifyRecord | TidyRecord | RelabelRecord
        if isinstance(step, Assign):
            record, rules[len(records)] = fitter.fit(step)
        else:
            record = (TidyRecord if isinstance(step, Tidy) else RelabelRecord)(**vars(step))
        records.append(record)
    volume = root.volume
    described = RecipeRecord(
        channel_names=tuple(volume.channel_names),
        unit=volume.unit,
        picture=volume.is_picture,
        scaling=usual_scaling(volume) if scaling == "auto" else scaling,
        segments=tuple(map(SegmentRecord.of, state.segments)),
        views=tuple(fitter.views),
        steps=tuple(records),
    )
    return Plan(described, rules)


def usual_scaling(volume: Volume) -> Scaling:
    """Fixed where values have a unit: a simulation's, or a CT's, which holds air near -1000."""
    if volume.simulation or volume.source.header.get("modality") == "CT":
        return "fixed"
    values = volume.data[0, ::3, ::3, ::3]
    return "fixed" if ((values > -1030) & (values < -950)).mean() > 0.03 else "per-volume"


class _RuleFitter:
    def __init__(self, root: FeatureSpace, progress: Progress) -> None:
        self._root, self._last, self._progress = root, root, progress
        self.views: list[View] = []

    def fit(self, step: Assign) -> tuple[ClassifyRecord, Coverage | Forest]:
        volume = self._root.volume
        values = step.values.expanded(volume.shape)
        mask = self._portable(step.settings.mask, values)
        settings, learnt = step.settings.model_copy(update={"mask": mask}), step.learnt
        rule: Coverage | Forest
        if learnt and mask == step.settings.mask and len(learnt.model.scales) == len(volume.data):
            settings = settings.changed(features=learner.FEATURES, elements="auto")
            model, rule, labels = learnt.model, learnt.forest, learnt.labels
        else:
            if step.finer or mask != step.settings.mask:
                per_voxel = [c for c in settings.features if not hasattr(c.build(), "summarise")]
                features = learner.FEATURES if learnt else per_voxel or "multiscale"
                settings = settings.changed(features=features, elements="auto")
            space = self._space(settings)
            found, classes = np.unique(values.ravel()[space.homes()], return_inverse=True)
            self._progress.step("Fitting the recipe")
            if space.kind == "sample":
                tree, row_of_cells = space.cells(self._progress)
                rule = Coverage.of_tree(tree, classes[row_of_cells])
            else:
                rule = Coverage.fit(space.table(), classes)
            settings, model, labels = (
                settings.changed(elements=space.kind),
                space.model,
                tuple(found.tolist()),
            )
        plain = settings.changed(method="plsp").changed(
            method_options={}
        )  # the layout plays no part
        view = View(settings=plain, model=model, columns=len(model.names(volume)))
        if view not in self.views:
            self.views.append(view)
        kind = "forest" if isinstance(rule, Forest) else "coverage"
        details = {"labels": labels, "protected": step.protected, "erases": step.erases}
        return ClassifyRecord.model_validate(
            {"view": self.views.index(view), "rule": kind, **details}
        ), rule

    def _portable(self, rule: MaskRule, values: np.ndarray) -> MaskRule:
        """A mask or a box of this volume's own cannot go along; the rule then has to do its work."""
        if rule.kind != "given":
            return rule.model_copy(update={"crop": None})
        automatic = MaskRule(kind="auto", threshold=rule.threshold)
        lost = np.count_nonzero(values[~make_mask(self._root.volume, automatic)[0]])
        return (
            automatic
            if lost <= 1e-3 * np.count_nonzero(values)
            else MaskRule(kind="none", threshold=rule.threshold)
        )

    def _space(self, settings: Settings) -> FeatureSpace:
        for known in (self._root, self._last):
            if known.settings.same_points(settings):
                return known
        self._last = FeatureSpace.build(self._root.volume, settings, None, self._progress)
        return self._last


def _still_in_effect(state: State) -> list[Step]:
    """Leave out what a later step replaced whole, such as all but the last of many `learn`s."""
    kept: list[Step] = []
    for step in state.steps:
        if isinstance(step, Assign) and step.learnt and not step.protected:
            kept = [
                s
                for s in kept
                if not (isinstance(s, Assign) and s.settings.mask == step.settings.mask)
            ]
        if isinstance(step, Relabel) and not step.target:
            kept = [s for s in kept if not (isinstance(s, Manual) and s.label in step.labels)]
        kept.append(step)
    return kept


def _tell_of_spatial_edits(steps: list[Step]) -> None:
    assigns = [step for step in steps if isinstance(step, Assign)]
    if manual := {step.what for step in steps if isinstance(step, Manual) and step.label}:
        warn(
            "Spatial edits cannot carry over to another volume: "
            f"the recipe leaves out {' and '.join(sorted(manual))}."
        )
    if any(step.spatial for step in assigns):
        warn(
            "Some voxels were picked by their place. Spatial choices cannot carry over: the recipe "
            "takes the voxels whose features are like theirs."
        )
    if any(step.settings.mask.kind == "given" or step.settings.mask.crop for step in assigns):
        warn(
            "This volume's own mask or crop box cannot carry over: the recipe finds a mask by itself."
        )
