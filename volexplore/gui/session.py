"""What the widgets of one window share: the exploration, how it is shown, and the workers."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal

from volexplore.errors import VolexploreError
from volexplore.exploration.backstage import hills_in, perform, state_of
from volexplore.exploration.edits import Edit
from volexplore.exploration.exploration import Exploration
from volexplore.exploration.snapshot import Selected, Snapshot
from volexplore.gui.changes import Change, changes_between, is_step_in_time
from volexplore.gui.jobs import Job, Purpose, Worker
from volexplore.gui.view_settings import ViewSettings, Voxel
from volexplore.progress import Progress
from volexplore.render.colouring import Colouring, by_position, colour_by, is_by_position, plain
from volexplore.render.slices import Disc, Layers, Preview
from volexplore.segments import Segment
from volexplore.volume import Box

Work = Callable[[Exploration, Progress], Any]

# The library's messages name arguments, where the window has menus.
_ADVICE = {
    "spacing= or --spacing": "File > Set voxel spacing",
    "Say where it is now with sources=.": "Open the project again to look for it.",
}
_NO_SELECTION = Selected(np.zeros(0, bool))
# What else a colouring depends on, beside the points and their layout.
_COLOURED_FROM = {
    "segment": Change.LABELS | Change.SCRIBBLES | Change.SEGMENTS,
    "chance": Change.STROKES | Change.PLACED,
    "uncertainty": Change.UNCERTAINTY,
}


def snapshot_of(exploration: Exploration) -> Snapshot:
    state = state_of(exploration)
    return Snapshot(state, lambda: hills_in(exploration, state))


class Session(QObject):
    """Widgets read its attributes, follow `changed`, and send what the user does through `perform`.

    Edits are applied by `worker`, strictly in the order in which they were made. `painter` prepares
    what the views draw, and `background` does long work that no edit should have to wait for.
    `preparer` gets ahead with what a later edit would otherwise do, and is not shown.
    """

    changed = Signal(Change)
    told = Signal(str, bool)  # a message, and whether it is an error
    hinted = Signal(str)
    _edited = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.painter = Worker(self)
        self.background = Worker(self)
        self.preparer = Worker(self)
        self.exploration: Exploration | None = None
        self.snapshot: Snapshot | None = None
        self.view_settings = ViewSettings()
        self.light = False
        self.colouring: Colouring | None = None
        self.selected = _NO_SELECTION  # as it is shown, which can be ahead of the exploration
        self.probe: Disc | Preview | None = None
        self.hovered: Voxel | None = None
        self.active_label: int | None = None
        self.highlighted: frozenset[int] = frozenset()  # the active segment, and any others
        self.focus: Box | None = None  # what the views were last sent to
        self.overlays_hidden = False
        self._applied = _NO_SELECTION
        self._foreseen: Selected | None = None
        self._placed = False
        self._placing: Job | None = None
        self._guided: set[str] = set()  # view settings that have left their first value
        self._edited.connect(self.catch_up, Qt.ConnectionType.QueuedConnection)
        for worker in self.workers:
            worker.failed.connect(self.complain)

    @property
    def workers(self) -> tuple[Worker, ...]:
        return self.worker, self.painter, self.background, self.preparer

    @property
    def active_segment(self) -> Segment | None:
        """The one that is highlighted in the list."""
        return None if self.snapshot is None else self.snapshot.segment(self.active_label)

    @property
    def unsaved(self) -> bool:
        """Whether closing would lose work, counting edits that still wait."""
        if self.exploration is None:
            return False
        return self.exploration.modified or bool(self.waiting(Purpose.EDIT))

    @property
    def shown_cursor(self) -> Voxel:
        """The crosshair, unless the slices have gone to an island under the pointer."""
        elsewhere = self.probe.cursor if isinstance(self.probe, Preview) else None
        return elsewhere or self.view_settings.cursor

    @property
    def layers(self) -> Layers:
        """What a slice shows."""
        settings = self.view_settings
        tints = settings.tint_slices and settings.colour_by != "segment"  # those are drawn anyway
        colouring = self.colouring if tints and self.colouring and self.colouring.title else None
        if self.overlays_hidden:
            return Layers(
                settings.channel, settings.window, colour_map=settings.colour_map, bare=True
            )
        return Layers(
            channel=settings.channel,
            window=settings.window,
            colours=colouring.colours if colouring else None,
            islands=bool(colouring and colouring.islands),
            selected=self.selected,
            probe=self.probe,
            outline=settings.outline,
            show_mask=settings.show_mask,
            opacity=settings.overlay_opacity,
            colour_map="Grey"
            if colouring
            else settings.colour_map,  # colours on colours say nothing
        )

    def waiting(self, purpose: Purpose) -> list[Job]:
        return [job for job in self.worker.jobs if job.purpose is purpose]

    def show(self, exploration: Exploration | None) -> None:
        if self.exploration is not None:
            self.exploration.changed.disconnect(self._note_edit)
        for worker in (self.painter, self.background, self.preparer):
            worker.cancel_all()
        self.exploration = exploration
        self.snapshot = self.colouring = self._foreseen = None
        self.probe = self.hovered = self.active_label = self.focus = None
        self.selected = self._applied = _NO_SELECTION
        if exploration is None:
            self.changed.emit(Change.CLOSED)
            return
        self._guided = {"tint_slices", "colour_by"} if exploration.view else set()
        exploration.changed.connect(self._note_edit)
        self.view_settings = ViewSettings.first(snapshot_of(exploration)).restored(exploration.view)
        self.catch_up()

    def catch_up(self) -> None:
        """Bring the views to the exploration's present state."""
        if self.exploration is None:
            return
        snapshot = snapshot_of(self.exploration)
        changes = changes_between(self.snapshot, snapshot)
        if self.snapshot is None or not snapshot.same_rows(self.snapshot):
            self._foreseen = None
        self.snapshot = snapshot
        if changes & (Change.POINTS | Change.LAYOUT) and self.probe is not None:
            self.probe = None
            changes |= Change.PROBE
        if changes & (Change.SELECTION | Change.POINTS):
            self._applied = snapshot.selected()
            changes |= self._choose_selection()
        if Change.VOLUME in changes:
            self.view_settings = self.view_settings.fitted_to(snapshot)
        if Change.SEGMENTS in changes:
            self._keep_highlights(snapshot)
        changes |= self._guide(snapshot, changes)
        changes |= self._recolour(snapshot, changes)
        changes |= self._place_voxels(snapshot, Change.POINTS in changes)
        self.changed.emit(changes)

    def perform(
        self,
        edit: Edit,
        done: Callable[[], object] | None = None,
        *,
        purpose: Purpose = Purpose.EDIT,
        foreseen: Selected | None = None,
    ) -> Job | None:
        """Apply an edit in its turn. See `edit`."""
        return self.edit(
            edit.name,
            lambda exploration, progress: perform(exploration, edit, progress),
            lambda _: done and done(),
            purpose=purpose,
            foreseen=foreseen,
        )

    def perform_planned(
        self,
        name: str,
        plan: Callable[[Snapshot], Edit | None],
        *,
        purpose: Purpose = Purpose.EDIT,
        ended: Callable[[], object] | None = None,
    ) -> Job | None:
        """For an edit that is slow to make, or depends on the outcome of those before it."""

        def work(exploration: Exploration, progress: Progress) -> None:
            if (edit := plan(snapshot_of(exploration))) is not None:
                perform(exploration, edit, progress)

        return self.edit(name, work, purpose=purpose, ended=ended)

    def edit(
        self,
        name: str,
        work: Work,
        done: Callable[[Any], object] | None = None,
        failed: Callable[[Exception], object] | None = None,
        *,
        purpose: Purpose = Purpose.EDIT,
        foreseen: Selected | None = None,
        ended: Callable[[], object] | None = None,
    ) -> Job | None:
        """Work on the exploration, after all that the user did before.

        `work` may run much later, so it must hold its inputs and not read them from a widget or
        from this session. `foreseen` is the selection that it will leave, which is shown meanwhile.
        """
        exploration = self.exploration
        if exploration is None:
            return None
        if self.waiting(Purpose.OPEN):
            self.tell("Another volume is being opened. Cancel that to go on with this.")
            self.foresee(None)
            return None

        def finish(result: Any) -> None:
            self.catch_up()
            if done is not None:
                done(result)

        def end() -> None:
            if foreseen is not None and self._foreseen is foreseen:
                self.foresee(None)
            if ended is not None:
                ended()

        if foreseen is not None:
            self.foresee(foreseen)
        return self.worker.submit(
            name,
            lambda progress: work(exploration, progress),
            finish,
            failed,
            ended=end,
            purpose=purpose,
        )

    def restyle(self, edit: Edit) -> None:
        """Change a name or a colour. That need not wait for a layout, but passes no other edit."""
        if self.exploration is None or any(j.purpose is not Purpose.LOOK for j in self.worker.jobs):
            self.perform(edit)
            return
        try:
            perform(self.exploration, edit)
        except VolexploreError as error:
            self.complain(str(error))
        self.catch_up()

    def foresee(self, selected: Selected | None) -> None:
        """Show a selection that the exploration does not have yet, or with None its own again."""
        self._foreseen = selected
        if changes := self._choose_selection():
            self.changed.emit(changes)

    def set_view_settings(self, **values: Any) -> None:
        old = self.view_settings
        self.view_settings = old.model_copy(update=values)
        self._guided |= values.keys()
        changes = self.view_settings.changes_since(old)
        if self.snapshot is not None:
            changes |= self._recolour(self.snapshot, changes)
        if changes:
            self.changed.emit(changes)

    def show_colours(self) -> None:
        """Show a new layout's colours on the slices, until the next selection."""
        has_bodies = self.snapshot is not None and self.snapshot.has_bodies
        if has_bodies and self.view_settings.colour_by == "segment":
            self.set_view_settings(colour_by="layout")
        self.set_view_settings(tint_slices=True)
        self._guided.discard("tint_slices")

    def activate(self, label: int, others: Iterable[int] = ()) -> None:
        self.active_label = label
        self.highlighted = frozenset((label, *others))
        self.changed.emit(Change.ACTIVE_SEGMENT)

    def focus_on(self, box: Box) -> None:
        self.focus = box
        self.changed.emit(Change.FOCUS)

    def hide_overlays(self, hidden: bool) -> None:
        """Show the volume alone for a moment."""
        if hidden != self.overlays_hidden:
            self.overlays_hidden = hidden
            self.changed.emit(Change.OVERLAYS | Change.HIDING)

    def hover(self, voxel: Voxel | None) -> None:
        if voxel != self.hovered:
            self.hovered = voxel
            self.changed.emit(Change.HOVERED)

    def set_probe(self, probe: Disc | Preview | None) -> None:
        """Light up the voxels of the points under the pointer."""
        if probe != self.probe:
            self.probe = probe
            self.changed.emit(Change.PROBE)

    def set_light(self, light: bool) -> None:
        self.light = light
        self.changed.emit(Change.THEME)

    def tell(self, message: str, *, error: bool = False) -> None:
        for advice, in_the_window in _ADVICE.items():
            message = message.replace(advice, in_the_window)
        self.told.emit(message, error)

    def complain(self, message: str) -> None:
        self.tell(message, error=True)

    def _note_edit(self) -> None:
        self._edited.emit()

    def _keep_highlights(self, snapshot: Snapshot) -> None:
        labels = {segment.label for segment in snapshot.segments}
        if self.active_label in labels:
            self.highlighted &= labels
            return
        self.active_label = snapshot.segments[-1].label if labels else None
        self.highlighted = frozenset(labels & {self.active_label})

    def _choose_selection(self) -> Change:
        wanted = self._foreseen or self._applied
        if wanted.same_as(self.selected):
            return Change.NOTHING
        self.selected = wanted
        return Change.SHOWN_SELECTION

    def _guide(self, snapshot: Snapshot, changes: Change) -> Change:
        """The first selection clears the slices' colours, and the first segment colours the scatter.

        Bodies keep their colours, which say more.
        """
        values: dict[str, Any] = {}
        selects = changes & (Change.SELECTION | Change.SEGMENTS)
        if (
            "tint_slices" not in self._guided
            and selects
            and (snapshot.segments or self.selected.any())
        ):
            values["tint_slices"] = False
        keeps = Change.SEGMENTS in changes and snapshot.segments
        if "colour_by" not in self._guided and keeps and not snapshot.has_bodies:
            values["colour_by"] = "segment"
        old = self.view_settings
        self.view_settings = old.model_copy(update=values)
        self._guided |= values.keys()
        return self.view_settings.changes_since(old)

    def _recolour(self, snapshot: Snapshot, changes: Change) -> Change:
        key = self.view_settings.colour_by
        causes = Change.POINTS | Change.LAYOUT | Change.COLOUR_BY
        if not changes & (causes | _COLOURED_FROM.get(key, Change.NOTHING)):
            return Change.NOTHING

        def take(colouring: Colouring) -> None:
            current = self.snapshot is not None and self.snapshot.same_points(snapshot)
            if current and self.view_settings.colour_by == key:
                self.colouring = colouring
                self.changed.emit(Change.COLOURING)

        if is_by_position(snapshot, key):
            self.colouring = by_position(snapshot.positions, snapshot.all_positions)
            return Change.COLOURING
        self.painter.submit("Colouring", lambda _: colour_by(snapshot, key), take, latest=True)
        colours = self.colouring.colours if self.colouring else None
        fits = colours is None or len(colours) == len(snapshot.positions)
        if Change.POINTS not in changes or (is_step_in_time(changes) and fits):
            return Change.NOTHING  # grey between two frames would flicker
        self.colouring = plain(len(snapshot.positions))  # until the colours have come
        return Change.COLOURING

    def _place_voxels(self, snapshot: Snapshot, other_points: bool) -> Change:
        """Link the slices to the points. If that is cancelled, the next edit takes it up again."""
        if other_points and self._placing is not None:
            self.background.cancel(self._placing)
        was_placed = self._placed and not other_points
        self._placed = snapshot.ids is not None
        if not self._placed and self._placing is None:
            self._placing = self.background.submit(
                "Placing the other voxels",
                snapshot.place_voxels,
                lambda _: self.catch_up(),
                ended=self._end_placing,
            )
        return Change.PLACED if self._placed and not was_placed else Change.NOTHING

    def _end_placing(self) -> None:
        self._placing = None
