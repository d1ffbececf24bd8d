"""Going through the frames of a series, and taking a picture of each."""

from collections.abc import Callable

import numpy as np
from PIL import Image
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressDialog, QWidget

from volexplore.gui.session import Session
from volexplore.gui.time.player import Player

MOST_PICTURES = 300
_LOOK_MILLISECONDS = 15


def record(
    window: QWidget, session: Session, player: Player, take: Callable[[], Image.Image]
) -> list[Image.Image]:
    """A picture of each frame that can be used, or none if the user stops it. The view is left as it was."""
    start = player.shown
    frames = np.unique(np.linspace(0, player.count - 1, MOST_PICTURES).round()).astype(int).tolist()
    pictures: list[Image.Image] = []
    dialog = QProgressDialog("Recording the frames", "Stop", 0, len(frames), window)
    dialog.setWindowTitle("volexplore")
    dialog.setWindowModality(Qt.WindowModality.WindowModal)
    dialog.setAutoReset(False)
    waiting = list(frames)

    def look() -> None:
        if player.wanted is not None or session.worker.busy or session.painter.busy:
            return
        frame = waiting.pop(0)
        if player.shown == frame:
            pictures.append(take())
        elif frame not in player.unusable:  # it has failed, and the window says why
            waiting.insert(0, frame)
            dialog.reject()
            return
        if waiting:
            player.go_to(waiting[0])
            dialog.setValue(len(frames) - len(waiting))
        else:
            dialog.accept()

    timer = QTimer(dialog, interval=_LOOK_MILLISECONDS)
    timer.timeout.connect(look)
    dialog.finished.connect(timer.stop)
    player.go_to(waiting[0])
    timer.start()
    dialog.exec()
    timer.stop()
    dialog.deleteLater()
    player.go_to(start)
    return [] if waiting else pictures
