"""Projecting again, with other options or channels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.settings import Settings
from volexplore.errors import BadValue
from volexplore.exploration import views
from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.edits.drill_down import showing
from volexplore.exploration.masks import MaskChoice
from volexplore.exploration.series import stages
from volexplore.exploration.state import Stage, State
from volexplore.features.model import finest
from volexplore.progress import Progress
from volexplore.projection.layout import Layout, procrustes
from volexplore.projection.tables import spaced
from volexplore.timeline.shared_layout import Pool, SharedLayout
from volexplore.volume import Volume

_MASK_OPTIONS = {"mask", "threshold", "crop"}
_ALIGNED_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Reproject(Edit):
    """`options` are those of `explore`. A new mask or `volume` leaves any drill-down.

    Between the two views, bodies and tissues, it returns to the stage that was left.
    """

    name = "Project again"
    options: Mapping[str, Any] = field(default_factory=dict)
    volume: Volume | None = None

    def basis(self, state: State) -> tuple[object, ...]:
        return (state.stage.space,)

    def prepare(self, context: Context) -> Change:
        if self.volume is not None:
            _check_grid(self.volume, context.state.volume)
            if context.state.timeline is not None:
                raise BadValue("A series cannot change its channels. Open its files together.")
        leaves = self.volume is not None or _MASK_OPTIONS & self.options.keys()
        old = context.state.overview if leaves else context.state.stage
        options = dict(self.options)
        mask = MaskChoice(old.space.settings.mask.kind, old.space.given)
        if "mask" in options:
            mask = MaskChoice.of(options["mask"], context.state.volume)
            options["mask"] = mask.kind
        same_voxels = self.volume is None and mask.voxels is old.space.given
        stage = views.left_before(old, options, context.workspace) if same_voxels else None
        if stage is None:
            settings = views.settings_for(old.space.settings, options)
            settings.check_method()
            if context.state.timeline and old.parent is None and not settings.finds_bodies:
                stage = _for_all_frames(settings, mask, context)
            else:
                space = old.space.with_settings(settings) if same_voxels else None
                if space is None:
                    space = self._build(old, settings, mask, context.progress)
                layout = space.lay_out(context.progress)
                if turn := _turn(layout, space, context.state.stage, context.progress):
                    layout = layout.mapped(*turn)
                stage = Stage(space, layout, layout, old.parent)
        show = showing(stage, context)

        def change(state: State) -> State:
            views.note_switch(state.stage, stage, context.workspace)
            if stage.space.volume is not state.volume:
                state = _leaving_its_channels(state)
            return show(replace(state, inputs=state.inputs_with(*mask.files)))

        return change

    def _build(
        self, old: Stage, settings: Settings, mask: MaskChoice, progress: Progress
    ) -> FeatureSpace:
        if self.volume is None:
            old.space.require_values()
        volume = self.volume or old.space.volume
        return FeatureSpace.build(
            volume, settings, mask.voxels, progress, parts=old.parent is not None
        )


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


def _for_all_frames(settings: Settings, mask: MaskChoice, context: Context) -> Stage:
    progress = context.progress
    frame = stages.present_frame(context.state)
    shared = SharedLayout.fit(Pool.gather(frame.frames, settings, mask.voxels, progress), progress)
    stage = stages.placed(shared, frame, progress)
    turn = _turn(stage.layout, stage.space, context.state.stage, progress)
    if turn is None or shared.layout.rectangles is not None:
        return stage
    turned = SharedLayout(shared.pool, shared.layout.mapped(*turn))
    return stages.placed(turned, frame, progress, stage.space)


def _turn(
    layout: Layout, space: FeatureSpace, old: Stage, progress: Progress
) -> tuple[np.ndarray, np.ndarray] | None:
    """What makes voxels lie as nearly as they can where they did in the `old` stage."""
    if layout.rectangles is not None:  # MDSteer's bins cannot turn
        return None
    if (space.bodies is None) != (old.space.bodies is None):  # such layouts have nothing in common
        return None
    rows = spaced(np.arange(len(space)), _ALIGNED_ROWS)
    same_sample = (
        space.sampled is not None
        and old.space.sampled is not None
        and np.array_equal(space.sampled, old.space.sampled)
    )
    old_rows = rows if same_sample else old.space.ids(progress).ravel()[space.homes()[rows]]
    shared = old_rows >= 0
    if shared.sum() < 3:
        return None
    return procrustes(layout.positions[rows[shared]], old.layout.positions[old_rows[shared]])
