"""The recipe of a series: the steps of its script that need no particular frame."""

from dataclasses import replace
from typing import Literal

from volexplore.errors import BadValue, warn
from volexplore.progress import Progress
from volexplore.recipes.building import check_plan, record_for
from volexplore.recipes.objects import ObjectRule
from volexplore.recipes.plan import Plan, Scaling
from volexplore.recipes.steps.base import RecipeStep
from volexplore.recipes.steps.relabel import Relabel
from volexplore.segmentation import labelling
from volexplore.segmentation.objects.naming import object_colour
from volexplore.segments import Segment, Segmentation
from volexplore.timeline.script import Script


def plan_of(
    script: Script, shown: Segmentation, scaling: Scaling | Literal["auto"], progress: Progress
) -> Plan:
    """Unless told otherwise it keeps the series' one scaling. It warns unless it gives `shown` back."""
    steps: list[RecipeStep] = [step for step in script.steps if isinstance(step, RecipeStep)]
    if not script.views:
        raise BadValue(
            "A recipe needs a segment made from a selection, by clustering or by learning. One that "
            "is carried from its outline is written with export, for all frames."
        )
    leaves_out = len(steps) < len(script.steps) or script.corrected
    if leaves_out:
        warn(
            "Spatial edits cannot carry over to another volume: the recipe leaves out what is "
            "carried from its outline, and the corrections of single frames."
        )
    names = {family.name for family in script.families}
    segments = [segment for segment in script.segments if segment.object_of not in names]
    rules = []
    for family, label in zip(script.families, labelling.free_labels(segments, len(names))):
        steps.append(Relabel(labels=(family.label,), target=label))
        segments.append(Segment(label, family.name, object_colour(label)))
        rules.append(ObjectRule(splitting=family.splitting, labels=(label,)))
    whole = [replace(segment, object_of="") for segment in segments]
    chosen = "fixed" if scaling == "auto" else scaling
    plan = Plan(record_for(shown.volume, chosen, whole, script.views, rules), tuple(steps))
    if not leaves_out:
        check_plan(plan, shown.volume, shown, progress)
    return plan
