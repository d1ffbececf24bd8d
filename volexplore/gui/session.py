"""What the widgets of one window share: the exploration, how it is shown, and the workers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal

from volexplore.errors import VolexploreError
from volexplore.exploration.core import state_of
from volexplore.exploration.exploration import Exploration
from volexplore.exploration.selecting import Mode
from volexplore.exploration.state import State
from volexplore.gui.jobs import Worker
from volexplore.gui.view_settings import ViewSettings
from volexplore.progress import Progress
from volexplore.render.colouring import Colouring, by_position, colour_by
from volexplore.render.slices import usual_window
from volexplore.segments import Segment

Edit = Callable[[Exploration, Progress], Any]


class Session(QObject):
    """`changed` carries the names of what changed: parts of the state, of the view settings, or of this."""

    changed = Signal(frozenset)
    told = Signal(str, bool)  # a message, and whether it is an error
    hinted = Signal(str)
    _edited = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker, self.painter = Worker(self), Worker(self)  # for edits; for what views draw
        self.found: Exploration | None = None
        self.state: State | None = None
        self.view_settings, self.light = ViewSettings(), False
        self.colouring: Colouring | None = None
        self.selected: np.ndarray | None = None
        self.voxels: np.ndarray | None = None  # the exact selection, where it has one
        self.probe: tuple[float, float, float] | None = None
        self.hovered: tuple[int, int, int] | None = None
        self.tool, self.target, self.brush, self.reach = "lasso", "selection", 10, 0.03
        self.active: int | None = None
        self._guided: set[str] = set()
        self._edited.connect(self.catch_up, Qt.ConnectionType.QueuedConnection)
        for worker in (self.worker, self.painter):
            worker.failed.connect(self.complain)

    def show(self, found: Exploration | None) -> None:
        if self.found is not None:
            self.found.changed.disconnect(self._note_edit)
        self.painter.cancel()
        self.found, self.state, self.colouring, self.selected, self.voxels = (
            found,
            None,
            None,
            None,
            None,
        )
        self.probe = self.hovered = self.active = None
        self.target, self._guided = (
            "selection",
            {"tint", "colour"} if found and found.view else set(),
        )
        if found is None:
            self.changed.emit(frozenset({"closed"}))
            return
        found.changed.connect(self._note_edit)
        self.view_settings = first_view_settings(state_of(found)).restored(found.view)
        self.catch_up()

    def catch_up(self) -> None:
        """Bring the views to the exploration's present state."""
        if self.found is None:
            return
        old, new = self.state, state_of(self.found)
        what = _differences(old, new)
        self.state = new
        if what & {"selection", "space"}:
            self._take_selection(new)
        if what & {"volume"}:
            self.view_settings = self._within(new)
        if self.active not in {segment.label for segment in new.segments}:
            self.active = new.segments[-1].label if new.segments else None
        what |= self._guide(new)
        if what & {"space", "layout", "colour_by"} or (
            what & {"labels", "segments", "uncertainty"}
            and self.view_settings.colour_by in ("segment", "uncertainty")
        ):
            what |= self._recolour(new, "space" in what)
        if not new.stage.space.has_ids and "space" in what:
            self.worker.submit(
                "Placing the other voxels",
                new.stage.space.ids,
                lambda _: self.changed.emit(frozenset({"ids"})),
            )
        self.changed.emit(frozenset(what))

    def set_view_settings(self, **changes: Any) -> None:
        what = {
            name for name, value in changes.items() if getattr(self.view_settings, name) != value
        }
        self.view_settings = self.view_settings.model_copy(update=changes)
        if "colour_by" in what and self.state is not None:
            self._guided.add("colour")
            what |= self._recolour(self.state, False)
        if "tint_slices" in what:
            self._guided.add("tint")
        if what:
            self.changed.emit(frozenset(what))

    def set(self, **changes: Any) -> None:
        """Change what is not saved: the tool, the hovered voxel, a selection being dragged."""
        for name, value in changes.items():
            setattr(self, name, value)
        self.changed.emit(frozenset(changes))

    def edit(self, name: str, work: Edit, done: Callable[[Any], object] | None = None) -> None:
        """Change the exploration on the worker."""

        def finish(result: Any) -> None:
            self.catch_up()
            if done is not None:
                done(result)

        if (found := self.found) is not None:
            self.worker.submit(name, lambda progress: work(found, progress), finish)

    def edit_now(self, work: Callable[[Exploration], object]) -> None:
        """A change that takes milliseconds, and so need not wait behind a computation."""
        if self.found is not None:
            try:
                work(self.found)
            except VolexploreError as error:
                self.complain(str(error))
            self.catch_up()

    def apply_to_voxels(self, make: Callable[[], np.ndarray], mode: Mode, brush: bool) -> None:
        """Select voxels, or with the brush do to them what its `target` says."""
        label, erase, target = (
            self.active,
            mode == "subtract",
            self.target if brush else "selection",
        )
        if target == "selection":
            self.edit("Selecting", lambda found, _: found.select_voxels(make(), mode))
        elif label is None:
            self.complain("Add a segment first: the brush works on the highlighted one.")
        elif target == "segment":
            self.edit("Painting", lambda found, _: found.paint(label, make(), erase=erase))
        else:
            self.edit(
                "Marking",
                lambda found, _: found.mark(
                    None if erase else label, make() & (erase | found.mask)
                ),
            )

    @property
    def segment(self) -> Segment | None:
        segments = self.state.segments if self.state else ()
        return next((segment for segment in segments if segment.label == self.active), None)

    def complain(self, message: str) -> None:
        self.told.emit(message, True)

    def _note_edit(self) -> None:
        self._edited.emit()

    def _take_selection(self, state: State) -> None:
        exact = state.selection.voxels
        self.selected = state.selection.rows.unpack()
        self.voxels = None if exact is None else exact.expanded(state.labels.shape)

    def _within(self, state: State) -> ViewSettings:
        volume, view_settings = state.stage.space.volume, self.view_settings
        cursor = tuple(np.clip(view_settings.cursor, 0, np.array(volume.shape) - 1).tolist())
        if (
            view_settings.channel >= len(volume.data)
            or view_settings.window[0] >= view_settings.window[1]
        ):
            view_settings = view_settings.model_copy(
                update={"channel": 0, "window": usual_window(state, 0)}
            )
        return view_settings.model_copy(update={"cursor": cursor})

    def _guide(self, state: State) -> "frozenset[str]":
        """The first selection clears the slices' colours, and the first segment colours the scatter."""
        changes: dict[str, Any] = {}
        if "tint" not in self._guided and (
            state.segments or (self.selected is not None and self.selected.any())
        ):
            self._guided.add("tint")
            changes["tint_slices"] = False
        if "colour" not in self._guided and state.segments:
            self._guided.add("colour")
            changes["colour_by"] = "segment"
        self.view_settings = self.view_settings.model_copy(update=changes)
        return frozenset(changes)

    def _recolour(self, state: State, other_points: bool) -> "frozenset[str]":
        key, positions = self.view_settings.colour_by, state.stage.layout.positions

        def take(colouring: Colouring) -> None:
            if (
                self.state is not None
                and self.state.stage.space is state.stage.space
                and self.view_settings.colour_by == key
            ):
                self.set(colouring=colouring)

        if key != "layout":
            self.painter.submit("Colouring", lambda _: colour_by(state, key), take, latest=True)
        if key == "layout" or other_points:
            self.colouring = by_position(positions)
            return frozenset({"colouring"})
        return frozenset()


def first_view_settings(state: State) -> ViewSettings:
    i, j, k = ((side.start + side.stop) // 2 for side in state.stage.space.bounds)
    return ViewSettings(cursor=(i, j, k), window=usual_window(state, 0))


def _differences(old: State | None, new: State) -> set[str]:
    def parts(state: State) -> dict[str, object]:
        stage = state.stage
        own = {
            name: getattr(state, name)
            for name in ("selection", "labels", "scribbles", "segments", "uncertainty")
        }
        return {"volume": stage.space.volume, "space": stage.space, "layout": stage.layout, **own}

    before, after = {} if old is None else parts(old), parts(new)
    changed = {name for name, part in after.items() if old is None or before[name] is not part}
    return changed | ({"opened"} if old is None else set()) | {"state"}
