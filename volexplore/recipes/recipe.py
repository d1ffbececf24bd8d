"""A recipe as users meet it, and applying it to a volume in memory."""

from typing import Any

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.grouping import spread
from volexplore.elements.mask import make_mask
from volexplore.features.extraction import Extractor
from volexplore.features.model import survey
from volexplore.files import PathLike
from volexplore.io.in_memory import as_volume
from volexplore.progress import Progress
from volexplore.recipes.objects import with_objects
from volexplore.recipes.plan import Plan, Scaling, read_plan
from volexplore.segments import Segment, Segmentation
from volexplore.volume import Box, Volume


@explains_arguments
class Recipe:
    """How to segment other volumes. `Exploration.save_recipe` writes one, `open_recipe` reads it.

    Attributes
    ----------
    segments : tuple of Segment
        The segments that it makes. One that it splits into objects is listed whole.
    channel_names : list of str
        The channels that a volume needs.
    scaling : {"fixed", "per-volume"}
        Whether values are taken as they are, or scaled to each volume's own spread.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.segments: tuple[Segment, ...] = plan.segments
        self.channel_names: list[str] = list(plan.record.channel_names)
        self.scaling: Scaling = plan.record.scaling

    def apply(self, volume: Volume | Any, *, progress: Progress | None = None) -> Segmentation:
        """Segment a volume.

        Parameters
        ----------
        volume : Volume, or an image of nibabel, SimpleITK, xarray or PyVista
            It has the recipe's channels, in any order if their names are the same.
        progress : Progress, optional
            Follows or cancels the work.

        Returns
        -------
        Segmentation
            Its `labels` are (i, j, k), on the grid of `volume`.
        """
        volume = as_volume(volume, "apply")
        plan = self._plan
        progress = progress or Progress()
        volume = plan.matching(volume)
        values: dict[int, np.ndarray] = {}
        for view_number in range(len(plan.record.views)):
            values |= _classify(plan, view_number, volume, progress)
        labels = np.zeros(volume.shape, plan.label_type)
        for number, step in enumerate(plan.steps):
            progress.step("Applying the recipe", number / len(plan.steps))
            labels = step.apply(labels, plan.spacing(volume), values.pop(number, None))
        labels, segments = with_objects(
            plan.record.objects, labels, self.segments, plan.spacing(volume), progress
        )
        return Segmentation(volume, labels, segments)


@explains_arguments
def open_recipe(path: PathLike) -> Recipe:
    """Read a recipe, to segment other volumes with it.

    Parameters
    ----------
    path : str or Path
        A file that `Exploration.save_recipe` wrote, in this release or an earlier one.

    Returns
    -------
    Recipe
        Its `apply(volume)` gives the labels and segments of a volume.
    """
    return Recipe(read_plan(path))


def _classify(
    plan: Plan, view_number: int, volume: Volume, progress: Progress
) -> dict[int, np.ndarray]:
    """What each step that reads this view finds in the volume, by the step's number."""
    view = plan.record.views[view_number]
    inside = make_mask(volume, view.settings.mask)[0]
    model = plan.model_for(view, volume, survey(volume.data, inside))
    if not view.by_voxel:
        space = FeatureSpace.build(volume, view.settings, None, progress, model)
        of_rows = plan.classify_rows(view_number, space.table())
        return {number: spread(labels, space.ids()) for number, labels in of_rows.items()}
    values = {n: np.zeros(volume.shape, plan.label_type) for n in plan.steps_of(view_number)}

    def store(box: Box, raw: np.ndarray) -> None:
        for number, labels in plan.classify_rows(view_number, model.scaled(raw)).items():
            values[number][box][inside[box]] = labels

    Extractor(volume, inside, model).each_block(inside, store, progress, "Applying the recipe")
    return values
