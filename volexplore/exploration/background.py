"""A background class has marks and takes part in learning, but its voxels get no label."""

from volexplore.exploration.edits.logged import logged
from volexplore.exploration.state import State
from volexplore.recipes.steps.relabel import Relabel
from volexplore.segmentation import labelling


def emptied(before: State, after: State) -> State:
    """`after`, without the voxels that the edit which led to it left in a background class."""
    classes = _classes(after)
    if not classes or (after.labels is before.labels and set(classes) <= set(_classes(before))):
        return after
    # Logged even if this volume has no such voxels, since a recipe's rule may find some in another.
    labels = labelling.relabelled(after.labels, classes, 0)
    return logged(after, Relabel(labels=classes, target=0), labels=labels)


def _classes(state: State) -> tuple[int, ...]:
    return tuple(segment.label for segment in state.segments if segment.background)
