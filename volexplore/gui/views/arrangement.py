"""Where the views lie, and which of them fills the room."""

from functools import partial

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QSplitter

from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.views.pane import Pane
from volexplore.gui.views.scatter.pane import ScatterPane
from volexplore.gui.views.slices.pane import Slices
from volexplore.gui.views.volume.pane import VolumePane

_TOP_SHARES = [5200, 4800]
_ROW_SHARES = [5300, 4700]
_PICTURE_SHARES = [4500, 0, 5500]


class Arrangement(QSplitter):
    """The scatter and the 3D view lie above the slices. A picture lies beside its scatter."""

    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._session = session
        self.scatter = ScatterPane(session, toolbox)
        self.volume = VolumePane(session, toolbox)
        self.slices = Slices(session, toolbox)
        self.panes: list[Pane] = [self.scatter, self.volume, *self.slices.panes]
        self.maximised: Pane | None = None
        self._picture = False
        self._top = QSplitter(childrenCollapsible=False)
        self._top.addWidget(self.scatter)
        self._top.addWidget(self.volume)
        self.addWidget(self._top)
        self.addWidget(self.slices)
        self._top.setSizes(_TOP_SHARES)
        self.setSizes(_ROW_SHARES)
        for pane in self.panes:
            pane.maximise_toggled.connect(partial(self.toggle, pane))
        session.changed.connect(self._follow)

    def toggle(self, pane: Pane | None = None) -> None:
        """Maximise a pane, or show all again. Without one, it is the one under the pointer."""
        if self.maximised is None:
            self.maximised = pane or self._pane_under_pointer()
        else:
            self.maximised = None
        self._show_panes()

    def fit(self) -> None:
        for view in (self.scatter.view, *self.slices.views):
            view.fit()
        if self.volume.view is not None:
            self.volume.view.look_from("Oblique")

    def shares(self) -> dict[str, QByteArray]:
        """For the next run. Nothing while the views are not in their usual places."""
        if self._picture or self.maximised is not None:
            return {}
        return {"top": self._top.saveState(), "rows": self.saveState()}

    def restore_shares(self, top: QByteArray, rows: QByteArray) -> None:
        self._top.restoreState(top)
        self.restoreState(rows)

    def _pane_under_pointer(self) -> Pane:
        for pane in self.panes:
            if pane.isVisible() and pane.rect().contains(pane.mapFromGlobal(QCursor.pos())):
                return pane
        return self.slices.panes[0]

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        if snapshot is None or Change.OPENED not in changes:
            return
        if snapshot.volume.is_picture != self._picture:
            self._picture = snapshot.volume.is_picture
            (self._top if self._picture else self).addWidget(self.slices)
            self._top.setSizes(_PICTURE_SHARES if self._picture else _TOP_SHARES)
            self.setSizes(_ROW_SHARES)
        self.maximised = None
        self._show_panes()
        self.scatter.view.setFocus()

    def _show_panes(self) -> None:
        usual = [self.scatter, self.slices.panes[0]] if self._picture else self.panes
        shown = usual if self.maximised is None else [self.maximised]
        for pane in self.panes:
            pane.setVisible(pane in shown)
            pane.show_maximised(pane is self.maximised)
        self.slices.setVisible(any(pane in shown for pane in self.slices.panes))
        self._top.setVisible(self._picture or self.scatter in shown or self.volume in shown)
