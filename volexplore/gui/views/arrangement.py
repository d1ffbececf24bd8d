"""Where the views lie, and which of them fills the room."""

import json
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError
from PySide6.QtCore import QByteArray, Qt, Signal
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QBoxLayout, QSplitter

from volexplore import boxes
from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.views.pane import Pane
from volexplore.gui.views.scatter.pane import ScatterPane
from volexplore.gui.views.slices.pane import SlicePane, Slices
from volexplore.gui.views.slices.peeking import Peeking
from volexplore.gui.views.volume.pane import VolumePane
from volexplore.gui.widgets import Switch, holder, row

_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
_Sizes = list[Annotated[int, Field(ge=0, le=100_000)]]
_Shares = dict[str, tuple[_Sizes, _Sizes]]
TITLES = {
    "explore": ("Explore", "The scatter and the 3D view above the slices (1)"),
    "draw": ("Draw", "One large slice to draw on (2)"),
    "3d": ("3D", "A large 3D view (3)"),
}


@dataclass(frozen=True)
class _Plan:
    """The outer splitter parts the inner from the slices. That holds scatter, 3D and small slices."""

    outer: Qt.Orientation
    outer_shares: list[int]
    inner: Qt.Orientation
    inner_shares: list[int]


_PLANS = {
    "explore": _Plan(_DOWN, [5200, 4800], _ACROSS, [5200, 4800, 0]),
    "draw": _Plan(_ACROSS, [3300, 6700], _DOWN, [0, 5700, 4300]),
    "3d": _Plan(_ACROSS, [10000, 0], _ACROSS, [0, 7800, 2200]),
    "picture": _Plan(_ACROSS, [4500, 5500], _ACROSS, [10000, 0, 0]),
}


class Arrangement(QSplitter):
    """Only slices ever change their parent: the 3D view's native window would not survive that."""

    arranged = Signal(str)

    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__(_DOWN, childrenCollapsible=False)
        self._session = session
        self.scatter = ScatterPane(session, toolbox)
        self.volume = VolumePane(session, toolbox)
        self.slices = Slices(session, toolbox)
        self.panes: list[Pane] = [self.scatter, self.volume, *self.slices.panes]
        self.switch = Switch(TITLES, self.arrange)
        self.name = "explore"
        self.maximised: Pane | None = None
        self._large = self.slices.panes[0]
        self._picture = False
        self._shares: _Shares = {}  # as the user left each plan
        self._small = row(spacing=3)
        self._side = holder(self._small)
        self._top = QSplitter(childrenCollapsible=False)
        for widget in (self.scatter, self.volume, self._side):
            self._top.addWidget(widget)
        self.addWidget(self._top)
        self.addWidget(self.slices)
        self._follow_plan()
        for pane in self.panes:
            pane.maximise_toggled.connect(partial(self.toggle, pane))
        for pane in self.slices.panes:
            pane.swap.clicked.connect(partial(self._make_large, pane))
        self.splitterMoved.connect(self._note_shares)
        self._top.splitterMoved.connect(self._note_shares)
        Peeking(session, self)
        session.changed.connect(self._follow)

    def arrange(self, name: str) -> None:
        """By one of `TITLES`. A picture has no 3D view."""
        if not (self._picture and name == "3d"):
            self.name = name
            self.maximised = None
        self._follow_plan()
        self.arranged.emit(self.name)

    def toggle(self, pane: Pane | None = None) -> None:
        """Maximise a pane, or show all again. Without one, it is the one under the pointer."""
        if self.maximised is None:
            self.maximised = pane or self._pane_under_pointer()
        else:
            self.maximised = None
        self._follow_plan()

    def fit(self) -> None:
        for view in (self.scatter.view, *self.slices.views):
            view.fit()
        if self.volume.view is not None:
            self.volume.view.look_from("Oblique")

    def shares(self) -> QByteArray:
        """Where the user has put the splitters, for the next run."""
        return QByteArray(json.dumps(self._shares).encode())

    def restore_shares(self, saved: QByteArray) -> None:
        with suppress(ValidationError):
            self._shares = TypeAdapter(_Shares).validate_json(bytes(saved.data()))
            self._follow_plan()

    @property
    def _plan_name(self) -> str:
        return "picture" if self._picture else self.name

    def _pane_under_pointer(self) -> Pane:
        for pane in self.panes:
            if pane.isVisible() and pane.rect().contains(pane.mapFromGlobal(QCursor.pos())):
                return pane
        return self._large

    def _make_large(self, pane: SlicePane) -> None:
        self._large = pane
        self._follow_plan()

    def _note_shares(self) -> None:
        if self.maximised is None:
            self._shares[self._plan_name] = self.sizes(), self._top.sizes()

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        if snapshot is None:
            return
        if Change.OPENED in changes:
            self._picture = snapshot.volume.is_picture
            self.switch.buttons["3d"].setEnabled(not self._picture)
            # The plane in which it was scanned has the finest pixels.
            thickness = [snapshot.volume.spacing[view.plane.axis] for view in self.slices.views]
            self._large = self.slices.panes[int(np.argmax(thickness > 0.8 * np.max(thickness)))]
            self.arrange("explore")
            self.scatter.view.setFocus()
        if Change.FOCUS in changes:
            self._show_focus()

    def _show_focus(self) -> None:
        snapshot = self._session.snapshot
        box = self._session.focus
        if snapshot is None or box is None:
            return
        size = (snapshot.volume.spacing * boxes.shape_of(box)).max()
        for view in self.slices.views:
            view.close_in_on(box, size)
        scatter = self.scatter.view
        cursor = self._session.view_settings.cursor
        if snapshot.ids is not None and snapshot.ids[cursor] >= 0 and not scatter.fitted:
            scatter.centre = snapshot.positions[snapshot.ids[cursor]].astype(float)
            scatter.moved()

    def _follow_plan(self) -> None:
        plan = _PLANS[self._plan_name]
        shown, small = self._shown_panes()
        large = [pane for pane in self.slices.panes if pane in shown and pane not in small]
        for pane in self.slices.panes:
            self._small.removeWidget(pane)
            self.slices.row.removeWidget(pane)
            (self._small if pane in small else self.slices.row).addWidget(pane, 1)
            pane.show_small(pane in small, swaps=self.name == "draw")
            pane.view.has_colour_bar = [pane] == (large or small)[:1]
        for each in self.panes:
            each.setVisible(each in shown)
            each.show_maximised(each is self.maximised)
        directions = QBoxLayout.Direction
        stacked = plan.inner == _ACROSS
        self._small.setDirection(directions.TopToBottom if stacked else directions.LeftToRight)
        self._side.setVisible(bool(small))
        self.slices.setVisible(bool(large))
        self._top.setVisible(self.scatter in shown or self.volume in shown)
        self.setOrientation(plan.outer)
        self._top.setOrientation(plan.inner)
        outer, inner = self._shares.get(self._plan_name, (plan.outer_shares, plan.inner_shares))
        self.setSizes(outer)
        self._top.setSizes(inner)
        self.switch.choose(self.name)

    def _shown_panes(self) -> tuple[list[Pane], list[SlicePane]]:
        """All that are shown, and those among them that lie small beside the 3D view."""
        slices = self.slices.panes
        if self.maximised is not None:
            return [self.maximised], []
        if self._picture:
            return [slices[0]] if self.name == "draw" else [self.scatter, slices[0]], []
        if self.name == "explore":
            return self.panes, []
        small = [pane for pane in slices if self.name == "3d" or pane is not self._large]
        return [self.volume, *slices], small
