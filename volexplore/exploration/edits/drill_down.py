"""Projecting only the selection, and coming back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.errors import BadValue
from volexplore.exploration import selections
from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.state import Selection, Stage, State
from volexplore.recipes.fitting import voxel_features
from volexplore.segmentation.cleanup import Cleanup


@dataclass(frozen=True, eq=False)
class DrillDown(Edit):
    """`options` are those of `explore`, and `margin` is a rim of voxels round the selection."""

    name = "Drill down"
    options: Mapping[str, Any] = field(default_factory=dict)
    margin: int | None = None

    def basis(self, state: State) -> tuple[object, ...]:
        return (state.stage.space,)

    def prepare(self, context: Context) -> Change:
        old = context.state.stage.space
        old.require_values()
        chosen = selections.voxels_of(context.seen.selection, context.seen.stage.space)
        if not chosen.any():
            raise BadValue("Select something to drill down into.")
        grouped = old.kind in ("basins", "blocks")
        if rim := (int(grouped) if self.margin is None else self.margin):
            chosen |= Cleanup(operation="grow", size=max(rim, 0))(chosen, np.ones(3)) & old.inside
        defaults: dict[str, Any] = {"features": voxel_features(old.settings), "elements": "auto"}
        if old.bodies is not None:  # a body falls into its parts
            defaults |= {"features": old.settings.features, "merge": 0}
        mask = {"mask": "given", "threshold": None, "crop": None}
        settings = old.settings.changed(**{**defaults, **self.options, **mask})
        space = FeatureSpace.build(old.volume, settings, chosen, context.progress, parts=True)
        space.note = f"Drilled down into {np.count_nonzero(space.inside):,} voxels."
        layout = space.lay_out(context.progress)
        return lambda state: replace(
            state,
            stage=Stage(space, layout, layout, state.stage),
            selection=Selection.none(len(space)),
        )


@dataclass(frozen=True, eq=False)
class GoBack(Edit):
    name = "Go back"
    steps: int = 1

    def basis(self, state: State) -> tuple[object, ...]:
        return (state.stage.parent,)

    def prepare(self, context: Context) -> Change:
        trail = context.state.stage.trail
        if self.steps not in range(1, len(trail)):
            raise BadValue(f"Cannot go back {self.steps} from a depth of {len(trail) - 1}.")
        return showing(trail[-1 - int(self.steps)], context)


def showing(stage: Stage, context: Context) -> Change:
    """The switch to another stage, which finds the selected voxels among its points."""
    if not context.state.selection.is_empty:
        stage.space.ids(context.progress)  # the slow part, done while it can be cancelled

    def change(state: State) -> State:
        selection = selections.carried(state.selection, state.stage.space, stage.space)
        return replace(state, stage=stage, selection=selection)

    return change
