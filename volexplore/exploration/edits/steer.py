"""Moving points within their layout."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from volexplore import projection
from volexplore.errors import BadValue
from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.series import stages
from volexplore.exploration.state import Stage, State
from volexplore.projection.layout import Layout
from volexplore.projection.tables import checked_rows


@dataclass(frozen=True, eq=False)
class Steer(Edit):
    name = "Steer"
    rows: ArrayLike
    offset: ArrayLike
    reach: float | None = None

    def basis(self, state: State) -> tuple[object, ...]:
        return (state.stage,)

    def prepare(self, context: Context) -> Change:
        stage = _stage_of_the_seen_points(context)
        if stage.shared is None:
            method = context.workspace.projection(stage)
            method.steer(self.rows, self.offset, reach=self.reach, progress=context.progress)
            steered = replace(stage, layout=_layout_of(method))
        else:
            rows = checked_rows(self.rows, len(stage.space), "The dragged rows")
            pooled = stages.pooled_rows(stage, rows)
            method = stage.shared.method()
            method.steer(pooled, self.offset, reach=self.reach, progress=context.progress)
            steered = stages.steered(context.state, _layout_of(method), context.progress)
        return lambda state: replace(state, stage=steered)


@dataclass(frozen=True, eq=False)
class ResetSteering(Edit):
    name = "Reset steering"

    def apply(self, state: State) -> State:
        stage = state.stage
        shared = stage.shared and stage.shared.unsteered
        return replace(state, stage=replace(stage, layout=stage.unsteered, shared=shared))


@dataclass(frozen=True, eq=False)
class PlaceMore(Edit):
    """The next batch of a progressive MDSteer, from these `bins` or from all."""

    name = "Place points"
    bins: ArrayLike | None = None

    def basis(self, state: State) -> tuple[object, ...]:
        return (state.stage,)

    def prepare(self, context: Context) -> Change:
        stage = _stage_of_the_seen_points(context)
        method = context.workspace.method(stage, projection.MDSteer)
        method.activate(self.bins)
        method.step(progress=context.progress)
        layout = _layout_of(method)
        return lambda state: replace(state, stage=replace(stage, layout=layout, unsteered=layout))


def _stage_of_the_seen_points(context: Context) -> Stage:
    if context.state.stage.space is not context.seen.stage.space:
        raise BadValue("The points changed while they were being moved. Try again.")
    return context.state.stage


def _layout_of(method: "projection.Projection") -> Layout:
    from volexplore.projection.base import layout_of  # not earlier, since it brings scikit-learn

    return layout_of(method)
