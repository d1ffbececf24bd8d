"""One item, larger: a picture, or a track that can be played."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QLabel, QWidget

from volexplore import VolexploreError
from volexplore_collections.gui.parts import button, label, stack
from volexplore_collections.gui.player import NoSoundDevice, Player
from volexplore_collections.gui.session import Session

_PICTURE_HEIGHT = 196


class ItemView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.player = Player()
        self.picture = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.picture.setFixedHeight(_PICTURE_HEIGHT)
        self.text = label()
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.text.setFixedHeight(4 * self.fontMetrics().lineSpacing())
        self.sound = label()
        self.stop_button = button("Stop", "Stop playing", self.stop)
        stack(self, self.picture, self.text, self.sound, self.stop_button)
        self._watch = QTimer(self, interval=500)
        self._watch.timeout.connect(self._stop_at_the_end)
        session.opened.connect(self._start)

    def show_item(self, row: int) -> None:
        if row < 0:
            return
        collection = self._session.collection
        now = self._session.now
        group = now.groups[int(now.membership[row])]
        how = (
            "the seed of" if group.seed == row else "placed by you in" if now.placed[row] else "in"
        )
        facts = f"{how} {group.name}"
        if collection.seconds:
            minutes, seconds = divmod(max(1, round(collection.seconds[row])), 60)
            facts = f"{minutes}:{seconds:02}, {facts}"
        self.text.setText(f"{collection.titles[row]}\n{facts[0].upper()}{facts[1:]}")
        if collection.thumbnails:
            self.picture.setPixmap(QPixmap.fromImage(QImage.fromData(collection.thumbnails[row])))

    def play(self, row: int) -> None:
        collection = self._session.collection
        if collection.kind != "music":
            return
        self.stop()
        try:
            self.player.play(collection.source / collection.keys[row])
        except NoSoundDevice as error:
            self.sound.setText(str(error))
        except VolexploreError as error:
            self._session.failed.emit(str(error))
        else:
            self.sound.setText(f"Playing {collection.titles[row]}")
            self.stop_button.setEnabled(True)
            self._watch.start()

    def stop(self) -> None:
        self._watch.stop()
        self.player.stop()
        self.sound.setText("A click on a track plays it.")
        self.stop_button.setEnabled(False)

    def _stop_at_the_end(self) -> None:
        if not self.player.playing:
            self._watch.stop()
            self.stop_button.setEnabled(False)  # the device stays, to play what it still holds
            self.sound.setText("A click on a track plays it.")

    def _start(self) -> None:
        kind = self._session.collection.kind
        self.stop()
        self.text.clear()
        self.picture.clear()
        self.picture.setVisible(kind == "pictures")
        self.sound.setVisible(kind == "music")
        self.stop_button.setVisible(kind == "music")
