"""What a tool may ask of the view that hands it an event."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter

from volexplore.gui.view_settings import Voxel
from volexplore.render.planes import Plane
from volexplore.render.viewpoint import Viewpoint

Test = Callable[[np.ndarray], np.ndarray]  # which of some (n, 2) points pass


class Flat(Protocol):
    """The scatter or a slice. Points are in the view's own units."""

    @property
    def scale(self) -> float:
        """Pixels to the unit."""

    def to_screen(self, point: np.ndarray) -> QPointF: ...

    def outline(self, painter: QPainter, polygon: np.ndarray, style: Qt.PenStyle = ...) -> None: ...

    def update(self) -> None: ...


class OnScatter(Flat, Protocol):
    @property
    def shows_layout(self) -> bool:
        """False while PNIELD is zoomed in, when the points are not where the layout has them."""

    def shown_rows(self, test: Test) -> Callable[[], np.ndarray]:
        """A function for any thread: the (n,) mask of the points, as now shown, that pass."""

    def displace(self, positions: np.ndarray | None) -> None:
        """Draw the points elsewhere for a while, or with None in their own places again."""

    def setCursor(self, shape: Qt.CursorShape, /) -> None: ...


class OnSlice(Flat, Protocol):
    @property
    def plane(self) -> Plane: ...

    @property
    def index(self) -> int: ...

    def voxel_at(self, point: np.ndarray) -> Voxel | None:
        """None beside the volume."""

    def move_cursor(self, point: np.ndarray) -> None: ...


class OnVolume(Protocol):
    """The 3D view. Points are in pixels."""

    def viewpoint(self) -> Viewpoint: ...

    def normalised(self, pixels: np.ndarray) -> np.ndarray:
        """The screen points of a `Viewpoint`."""

    def hits(self, pixels: np.ndarray, *, surfaces_only: bool = False) -> np.ndarray:
        """(n, 3): the voxel seen at each of the points, leaving out those that show none."""

    def pixels_per_unit(self, voxel: np.ndarray) -> float: ...
