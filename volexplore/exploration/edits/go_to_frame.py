"""Showing another frame of a series."""

from dataclasses import dataclass, replace

from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.series.stepping import on_frame
from volexplore.exploration.state import State


@dataclass(frozen=True, eq=False)
class GoToFrame(Edit):
    """It leaves any drill-down. Undo goes back to the frame of the edit before."""

    name = "Go to frame"
    continuous = True
    frame: int

    def basis(self, state: State) -> tuple[object, ...]:
        return state.stage, state.selection, state.steps, state.segments, state.timeline

    def prepare(self, context: Context) -> Change:
        reached = on_frame(context.state, self.frame, context.workspace, context.progress)
        stays = reached is context.state
        return lambda state: state if stays else replace(reached, inputs=state.inputs)
