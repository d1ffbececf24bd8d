"""The points of a scatter as an image, made again only as far as something has changed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PySide6.QtGui import QColor, QImage, QPainter

from volexplore.gui.views.surface import Surface, as_image
from volexplore.render.scatter import Raster, Viewport

_MOST_PIXELS = 1_500_000


class Points(NamedTuple):
    """`rows` says which points these are, when they are not all. See `Raster` for the rest."""

    positions: np.ndarray
    colours: np.ndarray | None
    rows: np.ndarray | None = None
    flat: bool = False
    spanning: np.ndarray | None = None  # what to frame in their place


class Cloud:
    """It asks for the `points` when it needs them, and frames them while the view is fitted."""

    def __init__(self, view: Surface, points: Callable[[], Points]) -> None:
        self._view = view
        self._points = points
        self._raster: Raster | None = None
        self._rows: np.ndarray | None = None
        self._image: QImage | None = None
        self._tinted: tuple[np.ndarray, QImage] | None = None  # a mask, and its image
        self._framed: tuple[int, int] | None = None  # the view's size at that time

    def forget_points(self) -> None:
        self._raster = None

    def forget_shading(self) -> None:
        """The selection or the backdrop has changed."""
        self._image = None

    def forget_frame(self) -> None:
        self._framed = None

    def draw(self, painter: QPainter, selected: np.ndarray | None) -> None:
        raster = self._counted()
        if self._image is None:
            shown = None if selected is None else self._shown(selected)
            self._image = as_image(raster.picture(shown, self._view.backdrop))
        painter.drawImage(self._view.rect(), self._image)

    def tint(self, painter: QPainter, mask: np.ndarray, colour: QColor) -> None:
        raster = self._counted()
        if self._tinted is None or self._tinted[0] is not mask:
            pixels = raster.covered(self._shown(mask)) * np.uint32(colour.rgba())
            height, width = pixels.shape
            image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32).copy()
            self._tinted = mask, image
        painter.drawImage(self._view.rect(), self._tinted[1])

    def _shown(self, mask: np.ndarray) -> np.ndarray:
        return mask if self._rows is None else mask[self._rows]

    def _counted(self) -> Raster:
        size = self._view.width(), self._view.height()
        unframed = self._view.fitted and self._framed != size
        if unframed or self._raster is None or self._raster.view != self._viewport():
            positions, colours, self._rows, flat, spanning = self._points()
            if unframed:
                self._view.frame(positions if spanning is None else spanning)
                self._framed = size
            self._raster = Raster(positions, colours, self._viewport(), flat=flat)
            self._image = self._tinted = None
        return self._raster

    def _viewport(self) -> Viewport:
        view = self._view
        ratio = min(view.devicePixelRatioF(), np.sqrt(_MOST_PIXELS / view.width() / view.height()))
        x, y = view.centre.tolist()
        size = round(view.width() * ratio), round(view.height() * ratio)
        return Viewport(x, y, float(view.scale * ratio), *size)
