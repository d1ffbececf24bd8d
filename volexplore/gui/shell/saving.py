"""Writing projects, recipes, exports and pictures from the window."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog, QWidget

from volexplore import io
from volexplore.errors import VolexploreError
from volexplore.exploration.backstage import inputs_of
from volexplore.exploration.exploration import Exploration
from volexplore.exploration.exporting import as_columns
from volexplore.files import atomic
from volexplore.gui.jobs import Job, Purpose
from volexplore.gui.preferences import Preferences
from volexplore.gui.session import Session
from volexplore.gui.shell.dialogs import file_filters, wait_for
from volexplore.gui.widgets import ask
from volexplore.progress import Progress
from volexplore.registry import exporters


class Saving(QObject):
    saved = Signal()

    def __init__(self, window: QWidget, session: Session, preferences: Preferences) -> None:
        super().__init__(window)
        self._window = window
        self._session = session
        self._preferences = preferences
        self.project: Path | None = None
        self.held_by_caller: Exploration | None = None  # it outlives the window, so nothing is lost

    def save(self, *, ask_for_path: bool = False, embed: bool | None = None) -> Job | None:
        path = self.project
        if path is None or ask_for_path:
            path = self.path_from_user("Save the project", {"Projects": [".volx"]})
        if path is None:
            return None
        view = self._session.view_settings.model_dump(mode="json")

        def work(exploration: Exploration, _: Progress) -> None:
            exploration.view = view
            exploration.save(path, embed=embed)

        def done(_: None) -> None:
            self.project = path
            self._preferences.add_recent([path])
            self._window.setWindowTitle(f"{path.name.replace('[*]', '')}[*] — volexplore")
            self._session.hinted.emit(f"Saved {path}")
            self.saved.emit()

        return self._session.edit("Saving", work, done, purpose=Purpose.WRITE)

    def may_discard(self) -> bool:
        """Let files be finished, and ask about unsaved work. Saving waits for the edits before it."""
        if not self._finish(self._session.waiting(Purpose.WRITE)):
            return False
        held = self.held_by_caller
        if held is not None and held is self._session.exploration:
            held.view = self._session.view_settings.model_dump(mode="json")
            edits = [job for job in self._session.worker.jobs if job.purpose is not Purpose.OPEN]
            return wait_for(self._window, self._session.worker, edits)
        if not self._session.unsaved:
            return True
        answer = ask(
            self._window, "There are changes that are not saved in a project.", "Save", "Discard"
        )
        if answer != "Save":
            return answer == "Discard"
        self._session.worker.cancel(*self._session.waiting(Purpose.OPEN))
        job = self.save()
        return job is not None and self._finish([job]) and not self._session.unsaved

    def _finish(self, jobs: list[Job]) -> bool:
        """False if one failed, so that its message can be read, or the user would not wait."""
        return wait_for(self._window, self._session.worker, jobs) and all(j.succeeded for j in jobs)

    def export(self, *, only_active: bool = False) -> None:
        segment = self._session.active_segment
        if segment is None and (only_active or not self._session.waiting(Purpose.EDIT)):
            self._session.complain("There are no segments yet. Select some points and press Enter.")
            return
        formats = {
            getattr(exporters.get(n), "title", n): exporters.get(n).suffixes
            for n in exporters.names()
        }
        suffix = f"-{io.safe_file_name(segment.name)}" if segment and only_active else "-labels"
        if path := self.path_from_user(
            "Export", formats | {"Statistics": [".csv", ".tsv"]}, suffix
        ):
            chosen = segment.label if segment and only_active else None
            self._session.edit(
                "Exporting",
                lambda exploration, _: exploration.export(path, segment=chosen),
                lambda _: self.wrote(path),
                purpose=Purpose.WRITE,
            )

    def export_measures(self) -> None:
        path = self.path_from_user("Export the table", {"Table": [".csv", ".tsv"]}, "-measures")
        if path is None:
            return

        def work(exploration: Exploration, _: Progress) -> None:
            columns = as_columns(exploration.statistics(shapes=True))
            if not columns:
                raise VolexploreError("There are no segments to measure yet.")
            io.write_table(path, columns, inputs_of(exploration))

        self._session.edit("Exporting", work, lambda _: self.wrote(path), purpose=Purpose.WRITE)

    def export_table(self) -> None:
        if path := self.path_from_user(
            "Export the layout and features", {"Table": [".csv", ".tsv", ".npy"]}, "-points"
        ):
            self._session.edit(
                "Exporting",
                lambda exploration, _: exploration.export_table(path),
                lambda _: self.wrote(path),
                purpose=Purpose.WRITE,
            )

    def save_recipe(self) -> None:
        question = (
            "Do values mean the same in every volume (CT, a simulation's time steps), "
            "or does each need its own scaling (MR)?"
        )
        scalings: dict[str, Any] = {
            "Automatic": "auto",
            "The same": "fixed",
            "Each its own": "per-volume",
        }
        answer = ask(self._window, question, *scalings)
        if answer and (path := self.path_from_user("Save a recipe", {"Recipes": [".recipe"]})):
            self._session.edit(
                "Saving the recipe",
                lambda exploration, progress: exploration.save_recipe(
                    path, scaling=scalings[answer], progress=progress
                ),
                lambda _: self.wrote(path),
                purpose=Purpose.WRITE,
            )

    def save_picture(self, picture: QImage, name: str) -> None:
        exploration = self._session.exploration
        path = self.path_from_user("Save a picture", {"PNG": [".png"]}, f"-{name}")
        if exploration is not None and path is not None:
            try:
                with atomic(path, inputs_of(exploration)) as scratch:
                    if not picture.save(str(scratch)):
                        raise VolexploreError(
                            f"{path}: cannot write the picture. Is the disk full?"
                        )
                self.wrote(path)
            except VolexploreError as error:
                self._session.complain(str(error))

    def wrote(self, path: Path) -> None:
        self._session.hinted.emit(f"Wrote {path}")

    def path_from_user(
        self, title: str, formats: Mapping[str, Sequence[str]], suffix: str = ""
    ) -> Path | None:
        """A name without a known ending gets that of the chosen format."""
        if self._session.exploration is None:
            return None
        sources, filters = self._session.exploration.volume.source.paths, file_filters(formats)
        start = self._preferences.folder / f"{io.stem(sources[0]) if sources else 'volume'}{suffix}"
        name, chosen = QFileDialog.getSaveFileName(
            self._window, title, str(start), ";;".join(filters)
        )
        if not name:
            return None
        endings = [list(suffixes) for suffixes in formats.values() if suffixes]
        if not name.lower().endswith(tuple(ending for group in endings for ending in group)):
            name += endings[filters.index(chosen) if chosen in filters else 0][0]
            if (
                Path(name).exists()
                and ask(self._window, f"{name} exists already.", "Replace") is None
            ):
                return None
        self._preferences.folder = Path(name).parent
        return Path(name)
