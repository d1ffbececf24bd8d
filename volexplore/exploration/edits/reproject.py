"""Projecting again, with other options or channels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.errors import BadValue
from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.edits.drill_down import showing
from volexplore.exploration.masks import MaskChoice
from volexplore.exploration.state import Stage, State
from volexplore.features.model import finest
from volexplore.progress import Progress
from volexplore.projection.base import layout_of
from volexplore.projection.layout import Layout, procrustes
from volexplore.projection.tables import spaced
from volexplore.volume import Volume

_MASK_OPTIONS = {"mask", "threshold", "crop"}
_ALIGNED_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Reproject(Edit):
    """`options` are those of `explore`. A new mask or `volume` leaves any drill-down."""

    name = "Project again"
    options: Mapping[str, Any] = field(default_factory=dict)
    volume: Volume | None = None

    def basis(self, state: State) -> tuple[object, ...]:
        return (state.stage.space,)

    def prepare(self, context: Context) -> Change:
        current = context.state.stage
        progress = context.progress
        if self.volume is not None:
            _check_grid(self.volume, context.state.volume)
        leaves = self.volume is not None or _MASK_OPTIONS & self.options.keys()
        old = context.state.overview if leaves else current
        options = dict(self.options)
        mask = MaskChoice(old.space.settings.mask.kind, old.space.given)
        if "mask" in options:
            mask = MaskChoice.of(options["mask"], context.state.volume)
            options["mask"] = mask.kind
        settings = old.space.settings.changed(**options)
        method = settings.projection()
        space = None
        if self.volume is None and mask.voxels is old.space.given:
            space = old.space.with_settings(settings)
        if space is None:
            if self.volume is None:
                old.space.require_values()
            space = FeatureSpace.build(
                self.volume or old.space.volume, settings, mask.voxels, progress
            )
        layout = layout_of(method.fit(space.table(progress), progress=progress))
        layout = _aligned(layout, space, current, progress)
        show = showing(Stage(space, layout, layout, old.parent), context)

        def change(state: State) -> State:
            if space.volume is not state.volume:
                state = _leaving_its_channels(state)
            return show(replace(state, inputs=state.inputs_with(*mask.files)))

        return change


def _check_grid(new: Volume, old: Volume) -> None:
    if not isinstance(new, Volume):
        raise BadValue(f"volume is a Volume, not a {type(new).__name__}.")
    if new.shape != old.shape or not np.allclose(new.affine, old.affine, atol=1e-3 * finest(new)):
        raise BadValue("The new volume lies on another grid, so the segments cannot be kept.")


def _leaving_its_channels(state: State) -> State:
    source = state.volume.source
    structure = state.structure and replace(state.structure, learnt=None)
    return replace(
        state,
        steps=tuple(step.on_other_channels() for step in state.steps),
        selection=replace(state.selection, learnt=None, structure=structure),
        inputs=state.inputs_with(*source.paths, *source.files),
    )


def _aligned(layout: Layout, space: FeatureSpace, old: Stage, progress: Progress) -> Layout:
    """Turned, so that voxels lie as nearly as they can where they did in the `old` stage."""
    if layout.rectangles is not None:  # MDSteer's bins cannot turn
        return layout
    rows = spaced(np.arange(len(space)), _ALIGNED_ROWS)
    same_sample = (
        space.sampled is not None
        and old.space.sampled is not None
        and np.array_equal(space.sampled, old.space.sampled)
    )
    old_rows = rows if same_sample else old.space.ids(progress).ravel()[space.homes()[rows]]
    shared = old_rows >= 0
    if shared.sum() < 3:
        return layout
    return layout.mapped(
        *procrustes(layout.positions[rows[shared]], old.layout.positions[old_rows[shared]])
    )
