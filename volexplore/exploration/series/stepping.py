"""Going to another frame."""

from dataclasses import replace

from volexplore.errors import BadValue
from volexplore.exploration.series import following, stages
from volexplore.exploration.state import State
from volexplore.exploration.workspace import Workspace
from volexplore.io.series import frame_number
from volexplore.progress import Progress
from volexplore.timeline.frames import Frame
from volexplore.timeline.recording import Visit, recorded
from volexplore.timeline.timeline import Timeline


def timeline_of(state: State) -> Timeline:
    if state.timeline is None:
        raise BadValue("This is one volume, with no frames. Explore what load_series gives.")
    return state.timeline


def up_to_date(state: State, workspace: Workspace, progress: Progress) -> Timeline:
    """The state's timeline, with the edits made on the present frame in its script."""
    timeline = timeline_of(state)
    if len(state.steps) == timeline.recorded and state.segments is timeline.arrived:
        return timeline

    def record() -> Timeline:
        visit = Visit(
            timeline.frame,
            state.overview.space,
            timeline.arrived,
            state.steps[timeline.recorded :],
            state.labels,
            state.scribbles,
            state.segments,
        )
        script = recorded(timeline.script, visit, len(timeline.frames), progress)
        return replace(timeline, script=script, recorded=len(state.steps), arrived=state.segments)

    return workspace.remember("script", (timeline, state.steps, state.segments), record)


def on_frame(state: State, number: int, workspace: Workspace, progress: Progress) -> State:
    """The state as it is on another frame. What that takes is kept, so a second time is quick."""
    frames = timeline_of(state).frames
    number = frame_number(frames.series, number)
    if number == state.frame:
        return state
    timeline = up_to_date(state, workspace, progress)
    with frames.turn(number):
        prepared = workspace.next_frame
        if prepared is None or prepared[0] is not state or prepared[1].frame != number:
            reached = _arrived(state, timeline, Frame(frames, number), workspace, progress)
            prepared = workspace.next_frame = state, reached
    return prepared[1]


def _arrived(
    state: State, timeline: Timeline, frame: Frame, workspace: Workspace, progress: Progress
) -> State:
    stage = stages.stage_like(state.overview, frame, workspace, progress)
    labels, segments = timeline.labeller.labelled(timeline.script, frame, progress)
    selection = following.selection_on(state, stage, frame, workspace, progress)
    if segments == state.segments:
        segments = state.segments
    return replace(
        state,
        stage=stage,
        selection=selection,
        labels=labels,
        scribbles=timeline.script.marks_on(frame),
        segments=segments,
        uncertainty=None,
        timeline=replace(timeline, frame=frame.number, arrived=segments),
    )
