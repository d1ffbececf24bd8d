"""The window's scatter as a Qt widget for other programs. Importing this loads PySide6."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QVBoxLayout, QWidget

from volexplore.arguments import explains_arguments, require
from volexplore.errors import BadValue
from volexplore.gui.views.scatter.board import Board
from volexplore.gui.views.scatter.cards import Cards
from volexplore.projection.tables import checked_point, checked_rows, checked_table
from volexplore.render.colouring import by_position

__all__ = ["SteerableScatter"]


@explains_arguments
class SteerableScatter(QWidget):
    """Shows a layout, and says what the user drags. Its owner answers with the next layout.

    A drag from a point moves it, or the selection if it is selected. A drag from empty space is a
    lasso, and so is one with Shift, which adds, or Ctrl, which subtracts. The wheel zooms, the right
    and middle buttons pan, and Escape drops a gesture or the selection.

    Parameters
    ----------
    parent : QWidget, optional
        As for any widget.

    Attributes
    ----------
    dragged, dropped : Signal(rows, offset)
        While points are moved, and when they are let go: the arguments of `Projection.steer`. The
        row under the pointer comes first, and the offset counts from where the drag began.
    drag_cancelled : Signal()
        A drag has ended without a drop.
    clicked, hovered : Signal(row)
        A point was clicked, or is under the pointer. `hovered` gives -1 when none is any longer.
    selected : Signal(rows)
        The user has changed the selection.
    """

    dragged = Signal(object, object)
    dropped = Signal(object, object)
    drag_cancelled = Signal()
    clicked = Signal(int)
    hovered = Signal(int)
    selected = Signal(object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        board = self._board = Board()
        board.dragged.connect(self.dragged)
        board.dropped.connect(self.dropped)
        board.drag_cancelled.connect(self.drag_cancelled)
        board.clicked.connect(self.clicked)
        board.hovered.connect(self.hovered)
        board.selected.connect(self.selected)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(board)
        self.setFocusProxy(board)

    def show_points(
        self,
        positions: ArrayLike,
        colours: ArrayLike | None = None,
        *,
        captions: Iterable[tuple[str, ArrayLike]] = (),
    ) -> None:
        """Show a layout. If it has as many points as the last, they glide there and stay selected.

        Points that are being dragged stay with the pointer, so this may answer `dragged` too.

        Parameters
        ----------
        positions : (n, 2) array
            Up is positive.
        colours : (n, 3) array, optional
            Red, green and blue from 0 to 255. By default the points are coloured by position.
        captions : pairs of text and (x, y)
            Each is written just above its place.
        """
        points = np.array(checked_table(positions, "layout"), np.float32, order="C")
        if points.shape[1] != 2:
            raise BadValue(f"A layout has two columns, not {points.shape[1]}.")
        if colours is None:
            inks = np.asarray(by_position(points).colours)
        else:
            given = checked_table(colours, "array of colours")
            if given.shape != (len(points), 3) or given.min() < 0 or given.max() > 255:
                raise BadValue(f"colours must be {len(points)} x 3 numbers from 0 to 255.")
            inks = np.zeros((len(points), 4), np.uint8)
            inks[:, :3] = given
        placed = [(text, checked_point(at, "place of a caption")) for text, at in captions]
        self._board.show_points(points, inks, placed)

    def show_cards(self, card_of: Callable[[int], QImage | str | None] | None) -> None:
        """Put a picture or a name on as many points as have room, and on more when zoomed in.

        Parameters
        ----------
        card_of : function or None
            Gives a row's picture or name, or None for no card. It is asked only as cards come
            into view, and must not mix pictures and names. None removes the cards.
        """
        require("card_of", card_of, Callable | None)
        self._board.cards = None if card_of is None else Cards(self._board, card_of)
        self._board.update()

    @property
    def selection(self) -> np.ndarray:
        """The selected rows. Assign row numbers or a mask to change them, with no signal."""
        return np.flatnonzero(self._board.selection)

    @selection.setter
    @explains_arguments
    def selection(self, rows: ArrayLike) -> None:
        given = np.asarray(rows)
        mask = np.zeros(len(self._board.positions), bool)
        if given.any() if given.dtype == bool else given.size:
            mask[checked_rows(given, len(mask), "The selection")] = True
        self._board.select(mask)

    def fit(self, rows: ArrayLike | None = None) -> None:
        """Bring points into view.

        Parameters
        ----------
        rows : row numbers or a mask, optional
            By default all, which are then kept in view until the user pans or zooms.
        """
        if rows is None:
            self._board.fit()
        else:
            self._board.fit_rows(checked_rows(rows, len(self._board.positions), "rows"))

    def locate(self, point: ArrayLike) -> QPointF:
        """Find where a place of the layout lies in the widget, as it was last painted.

        Parameters
        ----------
        point : (x, y)
            In the layout's coordinates.

        Returns
        -------
        QPointF
            In the widget's pixels.
        """
        return self._board.to_screen(checked_point(point, "point"))
