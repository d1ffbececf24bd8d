"""Reading an exploration, and the one way in which it changes."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from psygnal import Signal

from volexplore.elements.grouping import spread
from volexplore.elements.settings import Settings
from volexplore.exploration.history import History
from volexplore.exploration.state import State
from volexplore.progress import Progress
from volexplore.segments import Segment
from volexplore.volume import Volume


class Core:
    changed = Signal()
    """Emitted after every edit, undo and redo, on the thread that made it."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._saved: State | None = state
        self._history, self._lock = History(), threading.RLock()
        self._remembered: dict[str, tuple[tuple[object, ...], Any]] = {}

    @property
    def volume(self) -> Volume:
        return self._state.stage.space.volume

    @property
    def settings(self) -> Settings:
        """The options in force, for reading. `reproject` changes them."""
        return self._state.stage.space.settings

    @property
    def summary(self) -> str:
        """What the mask left out, and what the points are."""
        return self._state.stage.space.summary

    @property
    def elements(self) -> str:
        """What a point is: "voxels", "sample", "blocks" or "basins"."""
        return self._state.stage.space.kind

    @property
    def mask(self) -> np.ndarray:
        """(i, j, k) bool: the voxels that take part."""
        return self._state.stage.space.inside

    @property
    def element_ids(self) -> np.ndarray:
        """(i, j, k) int32: each voxel's row, or -1 outside the mask."""
        return self._state.stage.space.ids()

    @property
    def features(self) -> np.ndarray:
        """(n, d) float32, as projected."""
        return self._state.stage.space.table()

    @property
    def feature_names(self) -> list[str]:
        space = self._state.stage.space
        return space.model.names(space.volume)

    @property
    def layout(self) -> np.ndarray:
        """(n, 2) float32."""
        return self._state.stage.layout.positions

    @property
    def selected(self) -> np.ndarray:
        """(n,) bool: the selected points."""
        return self._selected(self._state)

    @property
    def selection(self) -> np.ndarray:
        """(i, j, k) bool: the selected voxels."""
        return self._selection(self._state)

    @property
    def labels(self) -> np.ndarray:
        """(i, j, k) unsigned and read-only: each voxel's segment, or 0."""
        return self._state.labels

    @property
    def segments(self) -> tuple[Segment, ...]:
        return self._state.segments

    @property
    def scribbles(self) -> np.ndarray:
        """(i, j, k) unsigned and read-only: the examples marked for `learn`, or 0."""
        return self._state.scribbles

    @property
    def uncertainty(self) -> np.ndarray | None:
        """(i, j, k) float32 from 0 to 1: how unsure the last `learn` was. None before any."""
        packed = self._state.uncertainty
        return None if packed is None else packed.unpack() / np.float32(255)

    @property
    def modified(self) -> bool:
        """Whether segments, marks or steering have changed since the last `save`."""
        now, then = self._state, self._saved
        if then is None:
            return True
        steered = now.stage.layout is not now.stage.unsteered and now.stage is not then.stage
        return steered or now.segments != then.segments or now.steps != then.steps

    def undo(self) -> bool:
        """Take back the last edit. False when there is none."""
        return self._travel(self._history.undo)

    def redo(self) -> bool:
        """Repeat the last edit that was undone. False when there is none."""
        return self._travel(self._history.redo)

    def _travel(self, move: Callable[[State], State | None]) -> bool:
        with self._lock:
            reached = move(self._state)
            self._state = reached or self._state
        if reached is not None:
            self.changed.emit()
        return reached is not None

    def _edit(
        self, name: str, change: Callable[[State], State], progress: Progress | None = None
    ) -> None:
        """Long work comes before this call, so that another thread can select in the meantime."""
        with self._lock:
            before = self._state
            after = change(before)
            if progress is not None:
                progress.step(name, 1.0)
            self._history.record(name, before, after)
            self._state = after
        self.changed.emit()

    def _selected(self, state: State) -> np.ndarray:
        return self._remember("selected", (state.selection,), state.selection.rows.unpack)

    def _selection(self, state: State) -> np.ndarray:
        def voxels() -> np.ndarray:
            exact, rows = state.selection.voxels, self._selected(state)
            if exact is not None:
                return exact.expanded(state.labels.shape)
            return (
                spread(rows, state.stage.space.ids())
                if rows.any()
                else np.zeros(state.labels.shape, bool)
            )

        return self._remember("selection", (state.selection,), voxels)

    def _remember(self, name: str, causes: tuple[object, ...], make: Callable[[], Any]) -> Any:
        """`make()`, kept for as long as `causes` are the same objects."""
        known = self._remembered.get(name)
        if known is None or any(old is not new for old, new in zip(known[0], causes)):
            known = self._remembered[name] = causes, make()
        return known[1]


def state_of(found: Core) -> State:
    """All of an exploration at one instant, for views that draw while another thread edits."""
    return found._state


def undo_names(found: Core) -> tuple[str | None, str | None]:
    return found._history.names
