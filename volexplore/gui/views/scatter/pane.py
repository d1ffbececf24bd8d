"""The scatter's place in the window, and the bar above it."""

from PySide6.QtWidgets import QWidget

from volexplore.gui.session import Session
from volexplore.gui.views.scatter.view import ScatterView
from volexplore.gui.widgets import Chooser, column, label, row, tool_button
from volexplore.render.colouring import choices


class Scatter(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.view = session, ScatterView(session)
        self.colour = Chooser(
            "What colours the points", {}, lambda key: session.set_view_settings(colour_by=key)
        )
        self.colour.setMinimumContentsLength(12)
        self.trail = Chooser(
            "The drill-downs so far. Choose one to go back to it", {}, self._go_back_to
        )
        self.trail.hide()
        self.drill = tool_button(
            "magnify-expand", "Project only the selection (D)", self.drill_down
        )
        fit = tool_button("fit-to-screen-outline", "Show all points (F)", self.view.fit)
        bar = row(
            label("Scatter", "heading"),
            self.colour,
            self.trail,
            None,
            self.drill,
            fit,
            margin=2,
            spacing=5,
        )
        self.setLayout(column(bar, self.view, spacing=0))
        session.changed.connect(self._follow)

    def drill_down(self) -> None:
        self._session.edit(
            "Drilling down", lambda found, progress: found.drill_down(progress=progress)
        )

    def _go_back_to(self, depth: int) -> None:
        if self._session.found is not None and (steps := self._session.found.depth - depth) > 0:
            self._session.edit("Going back", lambda found, _: found.go_back(steps))

    def _follow(self, what: frozenset[str]) -> None:
        state = self._session.state
        if state is None or not what & {"space", "uncertainty", "colour_by", "selection"}:
            return
        self.drill.setEnabled(
            self._session.selected is not None and bool(self._session.selected.any())
        )
        if what & {"space", "uncertainty", "colour_by"}:
            self.colour.offer(choices(state))
            self.colour.choose(self._session.view_settings.colour_by)
            depth = len(state.stage.trail) - 1
            self.trail.offer(
                {level: f"Level {level}" if level else "Whole volume" for level in range(depth + 1)}
            )
            self.trail.choose(depth)
            self.trail.setVisible(depth > 0)
