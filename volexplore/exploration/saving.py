"""An exploration's project file: where it is, and whether it is up to date."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from volexplore.exploration.project import Project, write_project
from volexplore.exploration.series.stepping import up_to_date
from volexplore.exploration.state import State
from volexplore.exploration.workspace import Workspace, same_objects
from volexplore.files import PathLike
from volexplore.io.series_files import files_of
from volexplore.progress import Progress
from volexplore.segments import Segment
from volexplore.storage.sources import checksum_of
from volexplore.volume import Volume


class SavedWork:
    """`state` was saved last, or is None if the work counts as unsaved whatever it is."""

    def __init__(self, state: State, workspace: Workspace) -> None:
        self._workspace = workspace
        self.state: State | None = state
        self.path: Path | None = None
        self._embeds = False
        self._checksum: tuple[Volume, str] | None = None

    def opened_from(self, path: PathLike, project: Project) -> None:
        self.path = Path(path).absolute()
        self._embeds = project.embedded
        if project.state.stage.space.missing:  # the sum of the values that are not there
            self._checksum = project.state.volume, project.checksum

    def differs_from(self, state: State) -> bool:
        saved = self.state
        if saved is None or _segments(state) != _segments(saved) or state.steps != saved.steps:
            return True
        return not same_objects(_handiwork(state), _handiwork(saved))

    def save(self, path: PathLike, state: State, view: dict[str, Any], embed: bool | None) -> None:
        embeds = self._embeds if embed is None else embed
        self._write(path, state, view, embeds)
        self.state = state
        self.path = Path(path).absolute()
        self._embeds = embeds

    def save_copy(self, path: PathLike, state: State, view: dict[str, Any]) -> None:
        self._write(path, state, view, self._embeds)

    def inputs(self, state: State) -> tuple[Path, ...]:
        """All that the work was read from, the project included. No export may replace it."""
        return (*_sources(state), *filter(None, [self.path]))

    def _write(self, path: PathLike, state: State, view: dict[str, Any], embeds: bool) -> None:
        volume = state.volume
        embeds = embeds or not volume.source.paths
        if embeds:
            state.stage.space.require_values()
        known = self._checksum
        if known is None or known[0] is not volume:
            known = self._checksum = volume, checksum_of(volume)
        if state.timeline is not None:
            state = replace(state, timeline=up_to_date(state, self._workspace, Progress()))
        write_project(path, Project(state, view, known[1], embeds), _sources(state))


def _sources(state: State) -> tuple[Path, ...]:
    source = state.volume.source
    files = state.timeline and files_of(state.timeline.frames.series)
    of_frames = files.inputs if files else ()
    return tuple(dict.fromkeys((*source.paths, *source.files, *of_frames, *state.inputs)))


def _segments(state: State) -> tuple[Segment, ...]:
    """As they were last edited. That objects come and go from frame to frame is no edit."""
    timeline = state.timeline
    if timeline is not None and state.segments is timeline.arrived:
        return timeline.script.segments
    return state.segments


def _handiwork(state: State) -> tuple[object, ...]:
    """The strokes, and the layouts that the user has had a hand in. Projecting makes neither again."""
    layouts = [
        (stage.shared or stage).layout
        for stage in state.stage.trail
        if stage.layout is not stage.unsteered
        or stage.space.settings.method_options.get("progressive")
    ]
    followed = state.selection.followed
    return followed[1].structure if followed else state.structure, *layouts
