"""What stands in for the window while the libraries load. It shows the volume as soon as it is read."""

import threading
from importlib import import_module

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication, QLabel, QMainWindow

from volexplore.gui.preferences import Preferences
from volexplore.gui.start.glance import Glance
from volexplore.gui.start.reading import Reading
from volexplore.gui.theme import apply_theme

# Imports hold the interpreter, so a volume that is quickly read has it to itself.
_READING_ALONE = 1.0  # seconds
_LOOK_MILLISECONDS = 10


class FirstWindow(QMainWindow):
    def __init__(self, reading: Reading | None) -> None:
        super().__init__()
        self._reading = reading
        self.glance: Glance | None = None
        preferences = Preferences()
        apply_theme(preferences.light)
        preferences.restore_geometry(self)
        self.setWindowTitle("volexplore")
        notice = QLabel(f"Opening {reading.name}…" if reading else "Starting…")
        notice.setTextFormat(Qt.TextFormat.PlainText)
        notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        notice.setProperty("role", "waiting")
        self.setCentralWidget(notice)

    def load(self, module: str) -> bool:
        """Import `module` on another thread, and answer the user meanwhile. False if they close."""
        self.show()
        QApplication.processEvents()
        if self._reading is not None:
            self._reading.begin()
        importing = threading.Thread(target=self._import, args=[module], daemon=True)
        importing.start()
        loop = QEventLoop()

        def look() -> None:
            self._show_volume()
            dragging = QApplication.mouseButtons() != Qt.MouseButton.NoButton
            if not self.isVisible() or not (importing.is_alive() or dragging):
                loop.quit()

        timer = QTimer(self, interval=_LOOK_MILLISECONDS)
        timer.timeout.connect(look)
        timer.start()
        loop.exec()
        timer.stop()
        return self.isVisible()

    def _import(self, module: str) -> None:
        if self._reading is not None:
            self._reading.wait(_READING_ALONE)
        try:
            import_module(module)
        except Exception:
            return  # the GUI thread imports it again, and reports the error

    def _show_volume(self) -> None:
        volume = self._reading.shown if self._reading else None
        if self.glance is None and volume is not None:
            self.glance = Glance(volume)
            self.setCentralWidget(self.glance)
            self.statusBar().showMessage(
                "Loading the tools. The wheel browses the slices meanwhile."
            )
