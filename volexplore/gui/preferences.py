"""What is remembered from one run to the next."""

import json
from pathlib import Path

from platformdirs import user_config_path
from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QWidget

_MOST_RECENT = 8


class Preferences:
    def __init__(self) -> None:
        self._settings = QSettings(
            str(user_config_path("volexplore") / "window.ini"), QSettings.Format.IniFormat
        )

    @property
    def light(self) -> bool:
        return self._settings.value("theme") == "light"

    @light.setter
    def light(self, light: bool) -> None:
        self._settings.setValue("theme", "light" if light else "dark")

    @property
    def folder(self) -> Path:
        return Path(str(self._settings.value("folder", str(Path.cwd()))))

    @folder.setter
    def folder(self, folder: Path) -> None:
        self._settings.setValue("folder", str(folder.absolute()))

    @property
    def recent(self) -> list[list[str]]:
        try:
            return [
                paths
                for paths in json.loads(str(self._settings.value("recent", "[]")))
                if Path(paths[0]).exists()
            ]
        except (ValueError, TypeError, IndexError, OSError):
            return []

    def add_recent(self, paths: list[Path]) -> None:
        names = [str(path.absolute()) for path in paths]
        self._settings.setValue(
            "recent",
            json.dumps([names, *(old for old in self.recent if old != names)][:_MOST_RECENT]),
        )
        self.folder = paths[0].parent

    def arrangement(self, name: str) -> QByteArray:
        saved = self._settings.value(f"arrangement/{name}")
        return saved if isinstance(saved, QByteArray) else QByteArray()

    def restore_geometry(self, window: QWidget) -> None:
        if not window.restoreGeometry(self.arrangement("geometry")):
            room = window.screen().availableGeometry()
            window.resize(min(1560, room.width()), min(940, room.height() - 30))

    def keep_arrangement(self, parts: dict[str, QByteArray]) -> None:
        for name, state in parts.items():
            self._settings.setValue(f"arrangement/{name}", state)
        self._settings.sync()
