"""Bringing volumes, projects, channels, masks and segments into the window."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import (
    QFileDialog,
    QWidget,
)

from volexplore import samples
from volexplore.errors import ChoiceNeeded
from volexplore.exploration.channels import with_channels
from volexplore.exploration.exploration import Exploration, explore, open_copy, open_project
from volexplore.files import PathLike
from volexplore.gui.jobs import Purpose, message_for
from volexplore.gui.preferences import Preferences
from volexplore.gui.session import Session
from volexplore.gui.shell.dialogs import ChoiceDialog, file_filters
from volexplore.gui.time import readings
from volexplore.gui.widgets import ask
from volexplore.io.series import Series
from volexplore.progress import Progress
from volexplore.registry import readers
from volexplore.render.colouring import by_position
from volexplore.render.scatter import Raster, Viewport
from volexplore.segmentation.geometry import in_polygon
from volexplore.volume import Volume

Options = Mapping[str, Any]


class Opening(QObject):
    """`may_discard` is asked before the present exploration gives way to another."""

    started = Signal(str)
    opened = Signal(object)  # the project's path, or None
    recovered = Signal(Path)
    mask_declined = Signal()
    frames_found = Signal(readings.Offer)

    def __init__(
        self,
        window: QWidget,
        session: Session,
        preferences: Preferences,
        may_discard: Callable[[], bool],
    ) -> None:
        super().__init__(window)
        self._window = window
        self._session = session
        self._preferences = preferences
        self._may_discard = may_discard

    def choose_files(self) -> None:
        if paths := self._ask_for_files("Open volumes or a project", projects=True):
            self.open(paths)

    def choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self._window, "Open a folder", str(self._preferences.folder)
        ):
            self.open([Path(folder)])

    def open(
        self,
        given: Sequence[PathLike],
        reading: Options | None = None,
        exploring: Options | None = None,
        as_time: bool | None = None,
    ) -> None:
        if not self._may_discard():
            return
        paths = [Path(path) for path in given]
        if paths[0].suffix.lower() == ".volx":
            self.open_project(paths[0])
            return

        def start(options: Options) -> None:
            offer = readings.Offer()

            def work(progress: Progress) -> Exploration:
                nonlocal offer
                found, offer = readings.read(paths, options, as_time)
                return explore_for_window(found, exploring or {}, progress)

            def done(_: Exploration) -> None:
                self._preferences.add_recent(paths)
                self.frames_found.emit(offer)

            self._start(paths[0].name, work, done, self._asking(start, options))

        start(reading or {})

    def read_as(self, as_time: bool) -> None:
        """Open the same files again, with their frames as time or as channels."""
        exploration = self._session.exploration
        if exploration is not None and as_time != (exploration.series is not None):
            self.open(*readings.inputs_for(exploration, as_time), as_time=as_time)

    def open_sample(self, name: str) -> None:
        if self._may_discard():
            credit = samples.BRAIN_CREDIT if name == "brain" else ""
            self._start(
                name,
                lambda progress: explore_for_window(_sample(name), {}, progress),
                lambda _: self._session.hinted.emit(credit) if credit else None,
            )

    def open_project(
        self, path: Path, sources: list[Path] | None = None, recovered: bool = False
    ) -> None:
        def check(exploration: Exploration) -> None:
            self.opened.emit(None if recovered else path)
            self.frames_found.emit(readings.offer_for(exploration))
            if recovered:
                self.recovered.emit(path)
            else:
                self._preferences.add_recent([path])
            if exploration.has_source:
                return
            names = ", ".join(source.name for source in exploration.volume.source.paths)
            question = (
                f"The project's volume ({names}) is not where it was. "
                "Its segments can be viewed and exported without it."
            )
            if ask(self._window, question, "Find it…", "Go on without it") == "Find it…" and (
                moved := self._ask_for_files(f"Where is {names}?")
            ):
                whole_folder = all(not source.suffix for source in exploration.volume.source.paths)
                self.open_project(
                    path,
                    [moved[0].parent] if whole_folder and len(moved) == 1 else moved,
                    recovered,
                )

        self._start(
            path.name,
            lambda _: (open_copy if recovered else open_project)(path, sources=sources),
            check,
        )

    def add_channel(self, paths: Sequence[Path] = ()) -> None:
        paths = paths or self._ask_for_files("Add channels")

        def start(options: Options) -> None:
            def work(exploration: Exploration, progress: Progress) -> None:
                volume = with_channels(exploration.volume, paths, options)
                exploration.reproject(volume=volume, progress=progress)

            failed = self._asking(start, options)
            self._session.edit("Adding channels", work, failed=failed, purpose=Purpose.LOOK)

        if paths:
            start({})

    def load_mask(self, paths: Sequence[Path] = ()) -> None:
        def work(exploration: Exploration, progress: Progress) -> None:
            exploration.reproject(mask=paths[0], progress=progress)

        if paths := paths or self._ask_for_files("Use as the mask"):
            self._session.set_view_settings(show_mask=True)
            self._session.edit("Masking", work, purpose=Purpose.LOOK)
        else:
            self.mask_declined.emit()

    def import_segments(self, paths: Sequence[Path] = ()) -> None:
        if paths := paths or self._ask_for_files("Import segments"):
            self._session.edit(
                "Importing", lambda exploration, _: list(map(exploration.import_segments, paths))
            )

    def import_folder(self) -> None:
        title = "Import a folder with a mask for each structure"
        if folder := QFileDialog.getExistingDirectory(
            self._window, title, str(self._preferences.folder)
        ):
            self.import_segments([Path(folder)])

    def set_spacing(self) -> None:
        exploration = self._session.exploration
        if exploration is None or not exploration.volume.source.paths:
            self._session.complain(
                "Only a volume that was read from a file can be given another spacing."
            )
            return
        now = ", ".join(f"{step:g}" for step in exploration.volume.spacing)
        text = (
            f"The distance between voxels along i, j and k (now {now}). The volume is opened anew."
        )
        if (spacing := ChoiceDialog(self._window, text, {}).answer()) is not None:
            as_time = exploration.series is not None
            paths, options = readings.inputs_for(exploration, as_time)
            self.open(paths, {**options, "spacing": spacing}, as_time=as_time)

    def drop(self, paths: list[Path]) -> None:
        uses: dict[str, Callable[[list[Path]], None]] = {"Open": self.open}
        if self._session.exploration is not None and paths[0].suffix.lower() != ".volx":
            uses |= {
                "Add as channel": self.add_channel,
                "Use as mask": self.load_mask,
                "Import segments": self.import_segments,
            }
        answer = (
            "Open"
            if len(uses) == 1
            else ask(self._window, f"What shall be done with {paths[0].name}?", *uses)
        )
        if answer is not None:
            uses[answer](paths)

    def _start(
        self,
        name: str,
        work: Callable[[Progress], Exploration],
        done: Callable[[Exploration], object],
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """The present exploration stays until the new one is there, so a failure loses nothing."""

        def prepare(progress: Progress) -> Exploration:
            compile_view_kernels()
            return work(progress)

        def show(exploration: Exploration) -> None:
            self._window.setWindowTitle(f"{name.replace('[*]', '')}[*] — volexplore")
            self._session.show(exploration)
            self.opened.emit(None)
            done(exploration)

        self._session.worker.cancel_all()
        self._session.worker.submit(f"Opening {name}", prepare, show, failed, purpose=Purpose.OPEN)
        self.started.emit(name)

    def _asking(
        self, again: Callable[[Options], None], options: Options
    ) -> Callable[[Exception], None]:
        def failed(error: Exception) -> None:
            if not isinstance(error, ChoiceNeeded):
                self._session.complain(message_for(error))
                return
            question = (
                f"Choose the {error.option}."
                if error.choices and error.option != "resample"
                else str(error)
            )
            if (
                answer := ChoiceDialog(
                    self._window, question, error.choices, error.option == "variables"
                ).answer()
            ) is not None:
                again({**options, error.option: answer})

        return failed

    def _ask_for_files(self, title: str, projects: bool = False) -> list[Path]:
        formats = {
            getattr(readers.get(n), "title", n): readers.get(n).suffixes for n in readers.names()
        }
        filters = ["All files (*)", *(["Projects (*.volx)"] * projects), *file_filters(formats)]
        names = QFileDialog.getOpenFileNames(
            self._window, title, str(self._preferences.folder), ";;".join(filters)
        )[0]
        return [Path(name) for name in names]


def _sample(name: str) -> Volume | Series:
    return samples.front_series() if name == "front" else samples.by_name(name)


def explore_for_window(
    volume: Volume | Series, options: Options, progress: Progress
) -> Exploration:
    """A scan opens as bodies, and a simulation, whose fields have no edges, as tissues.

    So does a scan for which the points or the method are given, since those describe voxels, and a
    series, since bodies cannot share a layout.
    """
    as_tissues = (
        isinstance(volume, Series) or volume.simulation or options.keys() & {"elements", "method"}
    )
    view = {"features": "tissues" if as_tissues else "bodies"}
    return explore(volume, progress=progress, **{**view, **options})


def compile_view_kernels() -> None:
    """The GUI thread calls these, and must never wait for a compiler."""
    points = np.array([(0, 0), (1, 0), (0, 1)], np.float32)
    Raster(points, by_position(points).colours, Viewport.round(points, 64, 64)).picture(
        in_polygon(points, 2 * points - 0.1), (0, 0, 0)
    )
