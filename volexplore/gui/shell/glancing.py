"""The new volume on the slices' place, from when it is read until its points are laid out."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.start.glance import Glance
from volexplore.progress import Progress
from volexplore.volume import Volume


class Glancing(QObject):
    def __init__(self, session: Session, place: QWidget) -> None:
        super().__init__(place)
        self._session = session
        self._place = place
        self.glance: Glance | None = None
        session.worker.busy_changed.connect(self._end_unless_opening)

    def show(self, volume: Volume, opening: Progress) -> None:
        if not opening.cancelled and (self.glance is None or self.glance.volume is not volume):
            self.adopt(Glance(volume))

    def adopt(self, glance: Glance) -> None:
        self._remove()
        self.glance = glance
        glance.cover(self._place)

    def hand_over(self) -> None:
        """The slices of the exploration go on from where the user has browsed to."""
        if self.glance is not None and self.glance.browsed:
            self._session.set_view_settings(cursor=tuple(self.glance.voxel.tolist()))
        self._remove()

    def _end_unless_opening(self) -> None:
        if not self._session.waiting(Purpose.OPEN):
            self._remove()

    def _remove(self) -> None:
        if self.glance is not None:
            self.glance.hide()
            self.glance.deleteLater()
            self.glance = None
