"""The recipe of a series: the steps of its script that need no particular frame."""

from dataclasses import replace
from typing import Literal

from volexplore.errors import BadValue, warn
from volexplore.recipes.building import record_for
from volexplore.recipes.objects import ObjectRule
from volexplore.recipes.plan import Plan, Scaling
from volexplore.recipes.steps.base import RecipeStep
from volexplore.recipes.steps.relabel import Relabel
from volexplore.segmentation import labelling
from volexplore.segmentation.objects.naming import object_colour
from volexplore.segments import Segment
from volexplore.timeline.script import Script
from volexplore.volume import Volume


def plan_of(script: Script, volume: Volume, scaling: Scaling | Literal["auto"]) -> Plan:
    """Unless told otherwise it keeps the series' one scaling, and so gives the same labels."""
    steps: list[RecipeStep] = [step for step in script.steps if isinstance(step, RecipeStep)]
    if not script.views:
        raise BadValue(
            "A recipe needs a segment made from a selection, by clustering or by learning. One that "
            "is carried from its outline is written with export, for all frames."
        )
    if len(steps) < len(script.steps) or script.corrected:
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
    return Plan(record_for(volume, chosen, whole, script.views, rules), tuple(steps))
