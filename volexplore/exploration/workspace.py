"""What an exploration keeps only so that the next edit is quick. Undo and projects ignore it."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

from volexplore.elements.settings import Settings
from volexplore.errors import BadValue
from volexplore.exploration.state import Stage, State
from volexplore.projection.layout import Layout
from volexplore.segmentation.hills import Hills, hills_of

if TYPE_CHECKING:
    from volexplore.projection import PNIELD, Projection

Value = TypeVar("Value")
Method = TypeVar("Method", bound="Projection")


class Workspace:
    def __init__(self) -> None:
        self._remembered: dict[str, tuple[tuple[object, ...], Any]] = {}
        self._makers: dict[str, threading.RLock] = {}
        self._estimator: tuple[Settings, Projection] | None = None
        self._hills: WeakKeyDictionary[Stage, Hills] = WeakKeyDictionary()
        self.views: dict[tuple[int, str], Stage] = {}
        """The stage that was last shown of bodies and of tissues, at each depth."""
        self.next_frame: tuple[State, State] | None = None
        """A state, and the same on the frame that was last prepared."""

    def remember(self, name: str, causes: tuple[object, ...], make: Callable[[], Value]) -> Value:
        """`make()`, kept for as long as `causes` are the same objects."""
        with self._makers.setdefault(name, threading.RLock()):
            known = self._remembered.get(name)
            if known is None or not same_objects(known[0], causes):
                known = self._remembered[name] = causes, make()
            return known[1]

    def hills(self, stage: Stage) -> Hills:
        """The islands and lobes of the stage's layout."""
        if (hills := self._hills.get(stage)) is None:
            hills = self._hills[stage] = hills_of(stage.space, stage.layout.positions)
        return hills

    def projection(self, stage: Stage) -> "Projection":
        """The stage's method, fitted to its layout."""
        from volexplore.projection.base import resume

        settings = stage.space.settings
        if self._estimator is None or self._estimator[0] is not settings:
            self._estimator = settings, settings.projection()
        layout = self.remember("layout of the method", (stage.layout,), lambda: _copy(stage.layout))
        return resume(self._estimator[1], stage.space.table(), layout)

    def method(self, stage: Stage, kind: type[Method]) -> Method:
        """The stage's method, for work that only this `kind` can do."""
        method = self.projection(stage)
        if not isinstance(method, kind):
            wanted = kind.__name__.lower()
            raise BadValue(f'This needs method="{wanted}", not "{stage.space.settings.method}".')
        return method

    def zoomed(self, stage: Stage) -> "PNIELD | None":
        """The method, while it shows only a part of the stage's points."""
        if self._estimator is None:
            return None
        from volexplore.projection import PNIELD

        method = self._estimator[1]
        if isinstance(method, PNIELD) and self.projection(stage) is method and method.depth_:
            return method
        return None


def _copy(layout: Layout) -> Layout:
    """The method hands out these arrays, and its user may write to them."""
    return replace(
        layout, positions=layout.positions.copy(), control_positions=layout.control_positions.copy()
    )


def same_objects(these: tuple[object, ...], those: tuple[object, ...]) -> bool:
    return len(these) == len(those) and all(a is b for a, b in zip(these, those))
