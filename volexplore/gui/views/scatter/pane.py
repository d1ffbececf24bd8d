"""The scatter's place in the window, and the bar above it."""

from volexplore.exploration import edits
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.views.pane import Pane
from volexplore.gui.views.scatter.switch import ViewSwitch
from volexplore.gui.views.scatter.view import ScatterView
from volexplore.gui.widgets import Chooser, label, tool_button
from volexplore.render.colouring import choices


class ScatterPane(Pane):
    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__()
        self._session = session
        self.view = ScatterView(session, toolbox)
        self.colour = Chooser(
            "What colours the points", {}, lambda key: session.set_view_settings(colour_by=key)
        )
        self.colour.setMinimumContentsLength(12)
        self.trail = Chooser(
            "The drill-downs so far. Choose one to go back to it", {}, self.go_back_to
        )
        self.trail.hide()
        self.drill = tool_button(
            "magnify-expand", "Project only the selection (D)", self.drill_down
        )
        fit = tool_button("fit-to-screen-outline", "Show all points (F)", self.view.fit)
        title = label("Scatter", "heading")
        self.build([title, self.colour, self.trail, None, self.drill, fit], self.view)
        self.switch = ViewSwitch(session)
        self.body.insertWidget(1, self.switch)
        session.changed.connect(self._follow)

    def drill_down(self) -> None:
        self._session.perform(edits.DrillDown(), self._session.show_colours, purpose=Purpose.LOOK)

    def go_back(self) -> None:
        self._session.perform(edits.GoBack(), purpose=Purpose.LOOK)

    def go_back_to(self, depth: int) -> None:
        self._session.perform_planned(
            "Go back",
            lambda now: edits.GoBack(now.depth - depth) if now.depth > depth else None,
            purpose=Purpose.LOOK,
        )

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        if snapshot is None:
            return
        if changes & (Change.POINTS | Change.SHOWN_SELECTION):
            self.drill.setEnabled(self._session.selected.any())
        if changes & (Change.POINTS | Change.UNCERTAINTY | Change.STROKES | Change.COLOUR_BY):
            self.colour.offer(choices(snapshot))
            self.colour.choose(self._session.view_settings.colour_by)
            levels = range(snapshot.depth + 1)
            self.trail.offer({n: f"Level {n}" if n else "Whole volume" for n in levels})
            self.trail.choose(snapshot.depth)
            self.trail.setVisible(snapshot.depth > 0)
