"""The window: items on the left, the scatter in the middle, groups on the right."""

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QProgressBar, QSplitter, QStackedWidget, QWidget

from volexplore.qt import SteerableScatter
from volexplore_collections import edits
from volexplore_collections.collection import readable
from volexplore_collections.gui.dialogs import Files
from volexplore_collections.gui.group_list import GroupList
from volexplore_collections.gui.item_list import ItemList
from volexplore_collections.gui.item_view import ItemView
from volexplore_collections.gui.menus import Menus
from volexplore_collections.gui.parts import Notice, button, label, stack
from volexplore_collections.gui.session import Session
from volexplore_collections.gui.steering import Steering
from volexplore_collections.methods import ISLANDS

_WELCOME = "Open a folder of pictures or tracks, or a table."
_MOUSE = "Shift-drag is a lasso; the wheel zooms."
_MOST_SEEDS_AT_ONCE = 20


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        session = self.session = Session(self)
        self.files = Files(self, session)
        self.scatter = SteerableScatter()
        self.items = ItemList(session)
        self.groups = GroupList(session)
        self.item = ItemView(session)
        self.notice = Notice()
        self._steering = Steering(session, self.scatter)
        self.menus = Menus(self)
        self._build_middle()
        self._build_status_bar()

        self.scatter.selected.connect(self._show_selection)
        self.scatter.hovered.connect(self.item.show_item)
        self.scatter.clicked.connect(self.item.play)
        self.items.picked.connect(self._select)
        self.items.clicked.connect(self.item.play)
        self.items.seeds_wanted.connect(self.seed_selection)
        self.groups.chosen.connect(self._choose_group)
        self.groups.new_group_wanted.connect(lambda: self.put_selection(None))
        session.opened.connect(self._start)
        session.changed.connect(self._refresh)
        session.failed.connect(self.notice.tell)
        session.stepped.connect(self._show_step)
        session.idle.connect(self._rest)
        self.menus.refresh()
        self.setWindowTitle("volexplore-collections")
        self.resize(1280, 780)

    def put_selection(self, group: int | None) -> None:
        """Into that group, or with None into a new one."""
        if len(rows := self._selection()):
            name = "New group" if group is None else "Move"
            self.session.edit(name, lambda items, now, _: edits.put(items, now, rows, group))

    def seed_selection(self) -> None:
        rows = self._selection()
        if len(rows) > _MOST_SEEDS_AT_ONCE:
            self.notice.tell(f"Each seed starts a group. Select at most {_MOST_SEEDS_AT_ONCE}.")
        elif len(rows):
            self.session.edit("Seeds", lambda items, now, _: edits.add_seeds(items, now, rows))

    def zoom_to_selection(self) -> None:
        if len(rows := self._selection()):
            self.scatter.fit(rows)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.files.may_discard(lambda: QTimer.singleShot(0, self.close)):
            self.item.stop()
            self._steering.stop()
            self.session.stop()
        else:
            event.ignore()

    def _build_middle(self) -> None:
        right = QWidget()
        stack(right, self.groups, self.item, margin=0).setStretch(0, 1)
        self._splitter = QSplitter(childrenCollapsible=False)
        for part in (self.items, self.scatter, right):
            self._splitter.addWidget(part)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setSizes([200, 800, 280])
        self._waiting = label(_WELCOME)
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedWidget()
        self._pages.addWidget(self._waiting)
        self._pages.addWidget(self._splitter)
        middle = QWidget()
        stack(middle, self.notice, self._pages, margin=0).setStretch(1, 1)
        self.setCentralWidget(middle)

    def _build_status_bar(self) -> None:
        self._advice = label()
        self._advice.setWordWrap(False)
        self.progress = QProgressBar()
        self.progress.setFixedWidth(380)
        self.cancel = button("Cancel", "Stop what is being computed", self.session.cancel)
        self.statusBar().addWidget(self._advice, 1)
        self.statusBar().addPermanentWidget(self.progress)
        self.statusBar().addPermanentWidget(self.cancel)
        self.statusBar().setMinimumHeight(self.cancel.sizeHint().height() + 6)
        # Quick work shows no bar.
        self._slow = QTimer(self, singleShot=True, interval=300)
        self._slow.timeout.connect(self.progress.show)
        self._slow.timeout.connect(self.cancel.show)
        self._rest()

    def _show_step(self, stage: str, fraction: float) -> None:
        self.progress.setFormat(stage)
        self.progress.setValue(round(100 * fraction))
        self._waiting.setText(f"{stage}…")
        if self.session.busy and not self._slow.isActive():
            self._slow.start()

    def _rest(self) -> None:
        self._slow.stop()
        self.progress.hide()
        self.cancel.hide()
        self._waiting.setText(_WELCOME)

    def _start(self) -> None:
        collection = self.session.collection
        self._pages.setCurrentWidget(self._splitter)
        self.setWindowTitle(f"{readable(collection.source.name)}[*] - volexplore-collections")
        notices = list(collection.notices)
        if collection.skipped:
            notices.append(
                f"Files that could not be read, and are skipped: {len(collection.skipped):,}."
            )
        details = "\n".join(readable(f"{key}: {reason}.") for key, reason in collection.skipped)
        self.notice.tell(" ".join(notices), details)
        self.notice.setVisible(bool(notices))

    def _refresh(self) -> None:
        now = self.session.now
        self.setWindowModified(self.session.history.modified)
        if now.method != ISLANDS:
            advice = "Drag a point or the selection, and the layout follows."
        elif self.session.collection.kind == "music" and not any(
            g.playlist for g in now.groups.values()
        ):
            advice = "Pick a track for each playlist from the list, and use them as seeds."
        else:
            advice = "Drag items to the group where they belong, or into the open for a new group."
        self._advice.setText(f" {advice} {_MOUSE}")

    def _selection(self) -> np.ndarray:
        rows = self.scatter.selection
        if not len(rows):
            self.statusBar().showMessage("Select some items first.", 4000)
        return rows

    def _select(self, rows: np.ndarray) -> None:
        self.scatter.selection = rows
        if len(rows):
            self.item.show_item(int(rows[-1]))

    def _show_selection(self, rows: np.ndarray) -> None:
        self.items.show_selection(rows)
        if len(rows) > 1:
            self.statusBar().showMessage(f"{len(rows):,} selected. Drag one, and all move.", 4000)

    def _choose_group(self, group: int | None) -> None:
        self.items.show_group(group)
        self.scatter.selection = [] if group is None else self.session.now.members(group)
