"""Opening, saving and exporting, with their dialogs."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMessageBox

from volexplore import Progress
from volexplore_collections import exporting
from volexplore_collections.arrangement import Arrangement
from volexplore_collections.collection import Collection
from volexplore_collections.files import ARRANGEMENT_ENDING
from volexplore_collections.gui.session import Session, Work
from volexplore_collections.opening import Request

_BUTTON = QMessageBox.StandardButton


class Files:
    def __init__(self, window: QMainWindow, session: Session) -> None:
        self._window = window
        self._session = session

    def open_folder(self) -> None:
        self._open(QFileDialog.getExistingDirectory(self._window, "Open pictures or tracks"))

    def open_file(self) -> None:
        kinds = f"Tables and arrangements (*.csv *.tsv *.txt *.npy *{ARRANGEMENT_ENDING})"
        self._open(QFileDialog.getOpenFileName(self._window, "Open", "", kinds)[0])

    def save(self, then: Callable[[], object] | None = None, *, ask: bool = False) -> None:
        path = None if ask else self._session.file
        path = path or self._file_to_write("Save the arrangement", "", ARRANGEMENT_ENDING)
        if path is None:
            return

        def write(collection: Collection, now: Arrangement, _: Progress) -> Arrangement:
            from volexplore_collections.saving import save  # only this needs pydantic

            save(collection, now, path)
            return now

        def done(saved: Arrangement) -> None:
            self._session.file = path
            self._session.history.saved = saved
            self._session.changed.emit()
            self._report(f"Saved {path}")
            if then is not None:
                then()

        self._session.run("Saving", write, done)

    def export_table(self) -> None:
        if path := self._file_to_write("Export a table", "-groups", ".csv"):
            self._export(path, lambda items, now, _: exporting.export_table(items, now, path))

    def export_folders(self, links: bool) -> None:
        if folder := self._folder_to_write("Choose a new or an empty folder"):
            self._export(
                folder,
                lambda items, now, progress: exporting.export_folders(
                    items, now, folder, links=links, progress=progress
                ),
            )

    def export_playlists(self) -> None:
        if folder := self._folder_to_write("Choose a folder for the playlists"):
            self._export(
                folder, lambda items, now, _: exporting.export_playlists(items, now, folder)
            )

    def may_discard(self, once_saved: Callable[[], object]) -> bool:
        """If the user would rather save first, the answer is no, and `once_saved` comes later."""
        if not self._session.is_open or not self._session.history.modified:
            return True
        box = QMessageBox(parent=self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText("The arrangement has changed. Save it?")
        box.setStandardButtons(_BUTTON.Save | _BUTTON.Discard | _BUTTON.Cancel)
        answer = box.exec()
        if answer == _BUTTON.Save:
            self.save(once_saved)
        return answer == _BUTTON.Discard

    def _open(self, name: str) -> None:
        if name and self.may_discard(lambda: self._open(name)):
            self._session.open(Request(Path(name)))

    def _export(self, place: Path, work: Work) -> None:
        self._session.run("Exporting", work, lambda _: self._report(f"Exported to {place}"))

    def _report(self, text: str) -> None:
        self._window.statusBar().showMessage(text, 10_000)

    def _file_to_write(self, title: str, addition: str, ending: str) -> Path | None:
        source = self._session.collection.source
        offer = str(source.parent / f"{source.stem}{addition}{ending}")
        name = QFileDialog.getSaveFileName(self._window, title, offer, f"*{ending}")[0]
        if not name or name.lower().endswith(ending):
            return Path(name) if name else None
        path = Path(name + ending)
        if path.exists():  # the dialog has not asked about this one
            self._session.failed.emit(f"{path}: it exists. Give its whole name to replace it.")
            return None
        return path

    def _folder_to_write(self, title: str) -> Path | None:
        start = str(self._session.collection.source.parent)
        name = QFileDialog.getExistingDirectory(self._window, title, start)
        return Path(name) if name else None
