"""How far the layout can be trusted: the neighbourhood curve and a Shepard plot."""

from typing import Any

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.widgets import column, label
from volexplore.projection import neighbourhood_preservation, shepard_samples, stress

_SIZES = [1, 2, 5, 10, 20, 30, 50, 75, 100]


class QualityPanel(QWidget):
    """Measures only while it is in view."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._stale = True
        self.caption = label("", wrap=True)
        self.plots: list[Any] = []
        self._layout = column(self.caption, margin=6)
        self.setLayout(self._layout)
        session.changed.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _follow(self, changes: Change) -> None:
        if changes & (Change.LAYOUT | Change.THEME):
            self._stale = True
            self._refresh()

    def _refresh(self) -> None:
        snapshot = self._session.snapshot
        if self._stale and self.isVisible() and snapshot is not None:
            self._stale = False
            usable = len(snapshot.positions) > 2 and snapshot.has_values
            self.caption.setText("Measuring…" if usable else "There is nothing to measure.")
            if usable:
                self._session.painter.submit(
                    "Quality", lambda _: _measure(snapshot), self._show, latest=True
                )

    def _show(self, measured: tuple[np.ndarray, float, np.ndarray, np.ndarray]) -> None:
        import pyqtgraph

        kept, strain, high, low = measured
        self.caption.setText(
            f"Of 30 neighbours among 5,000 points, {kept[_SIZES.index(30)]:.0%} are kept. "
            f"Stress {strain:.3f}."
        )
        if not self.plots:
            self.plots = [pyqtgraph.PlotWidget(enableMenu=False) for _ in range(2)]
            for plot in self.plots:
                self._layout.addWidget(plot, 1)
                for side in ("left", "bottom"):  # before a label is set, or ticks may be scaled
                    plot.getAxis(side).enableAutoSIPrefix(False)
        colours = theme(self._session.light)
        for plot, titles in zip(
            self.plots, (("kept", "neighbours"), ("in layout", "distance in features"))
        ):
            plot.clear()
            plot.setMinimumHeight(80)
            plot.setBackground(colours.window)
            plot.setMouseEnabled(False, False)
            plot.hideButtons()
            for side, title in zip(("left", "bottom"), titles):
                plot.getAxis(side).setTextPen(colours.faint)
                plot.getAxis(side).setLabel(title)
        self.plots[0].plot(
            _SIZES, kept, pen=pyqtgraph.mkPen(colours.accent, width=2), antialias=True
        )
        self.plots[0].setYRange(0, 1)
        self.plots[1].plot(
            high,
            low,
            pen=None,
            symbol="o",
            symbolSize=2,
            symbolPen=None,
            symbolBrush=colours.accent,
        )


def _measure(snapshot: Snapshot) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    import pyqtgraph  # noqa: F401  (loaded here, so that the GUI thread need not wait for it)

    pair = snapshot.features(), snapshot.positions
    metric: Any = snapshot.settings.method_options.get("metric", "euclidean")
    kept = neighbourhood_preservation(*pair, _SIZES, metric=metric)
    return kept, stress(*pair, metric=metric), *shepard_samples(*pair, pairs=1500, metric=metric)
