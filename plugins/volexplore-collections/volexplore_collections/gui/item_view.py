"""One item, larger: a picture, or a track that can be played."""

from PySide6.QtCore import QPoint, QRect, QSize, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from volexplore import VolexploreError
from volexplore_collections.gui.parts import button, label, stack
from volexplore_collections.gui.player import NoSoundDevice, Player
from volexplore_collections.gui.session import Session

_PICTURE_HEIGHT = 196


class _Picture(QWidget):
    """It shrinks in a low window."""

    def __init__(self) -> None:
        super().__init__()
        self._image = QImage()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    def show_image(self, image: QImage) -> None:
        self._image = image
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(_PICTURE_HEIGHT, _PICTURE_HEIGHT)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = QRect(
            QPoint(), self._image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        )
        area.moveCenter(self.rect().center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(area, self._image)


class ItemView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.player = Player()
        self._row = -1
        self.picture = _Picture()
        self.text = label()
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.text.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self.sound = label()
        self.stop_button = button("Stop", "Stop playing", self.stop)
        stack(self, self.picture, self.text, self.sound, self.stop_button)
        self._watch = QTimer(self, interval=500)
        self._watch.timeout.connect(self._stop_at_the_end)
        session.opened.connect(self._start)
        session.changed.connect(lambda: self.show_item(self._row))

    def show_item(self, row: int) -> None:
        if row < 0:
            return
        self._row = row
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
            self.picture.show_image(QImage.fromData(collection.thumbnails[row]))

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
        self._row = -1
        self.picture.show_image(QImage())
        self.picture.setVisible(kind == "pictures")
        self.sound.setVisible(kind == "music")
        self.stop_button.setVisible(kind == "music")
