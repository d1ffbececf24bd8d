"""The slices' place in the window, and the bar that sets how they are drawn."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QSlider, QWidget

from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.views.pane import Pane
from volexplore.gui.views.slices.view import SliceView
from volexplore.gui.widgets import (
    Chooser,
    column,
    label,
    row,
    set_quietly,
    slider,
    toggle,
    tool_button,
)
from volexplore.render.colour_maps import is_field
from volexplore.render.contrast import CT_WINDOWS, usual_window
from volexplore.render.names import channel_titles
from volexplore.render.planes import Plane, planes_of

_TOGGLES = (
    ("tint_slices", "palette-outline", "Colours", "Show the scatter's colours on the slices (C)"),
    ("outline", "vector-square", "Outline", "Draw outlines instead of filling (O)"),
    ("show_mask", "texture-box", "Mask", "Shade what the mask leaves out (M)"),
)
_ROOM_FOR_WORDS = 760  # pixels


class SlicePane(Pane):
    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__()
        self.view = SliceView(session, toolbox)
        self.title = label("", "faint")
        self.title.setIndent(4)
        self.position = QSlider(Qt.Orientation.Horizontal)
        self.position.setToolTip("The slice. The wheel and the arrow keys change it too")
        self.position.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.position.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.position.setMaximumWidth(360)
        self.position.valueChanged.connect(self.view.go_to)
        self.swap = tool_button("swap-horizontal", "Draw on this slice")
        self.build([self.title, None, self.position, self.swap], self.view, spacing=2)
        self._count = 1
        self._small = False

    def show_small(self, small: bool, swaps: bool) -> None:
        """A small pane has no room for its slider. If it `swaps`, it offers to become the large one."""
        self._small = small
        self.view.setMinimumHeight(60 if small else 100)
        self.swap.setVisible(small and swaps)
        self.maximise.setVisible(not (small and swaps))
        self.position.setVisible(self._count > 1 and not small)

    def show_plane(self, plane: Plane, count: int) -> None:
        self.view.show_plane(plane)
        self._count = count
        self.position.blockSignals(True)
        self.position.setRange(0, count - 1)
        self.position.blockSignals(False)
        self.position.setVisible(count > 1 and not self._small)

    def show_index(self) -> None:
        place = f"  {self.view.index + 1} / {self._count}" if self._count > 1 else ""
        self.title.setText(self.view.plane.name + place)
        set_quietly(self.position, self.view.index)


class Slices(QWidget):
    """Three slices, of which a picture uses one."""

    def __init__(self, session: Session, toolbox: Toolbox) -> None:
        super().__init__()
        self._session = session
        self.panes = [SlicePane(session, toolbox) for _ in range(3)]
        self.views = [pane.view for pane in self.panes]
        self.channel = Chooser("The channel on the slices and in 3D", {}, self._show_channel)
        windows = {name: name for name in ("Auto contrast", *CT_WINDOWS)}
        self.contrast = Chooser(
            "Window and level. Drag with the right button to adjust them", windows, self._set_window
        )
        self.contrast.setMinimumContentsLength(11)
        self.toggles = {
            name: toggle(symbol, tip, partial(self._switch, name), text)
            for name, symbol, text, tip in _TOGGLES
        }
        self._title = label("Slices", "heading")
        self.opacity = slider(
            "Opacity of the colours, segments and selection on the slices",
            lambda share: session.set_view_settings(overlay_opacity=share),
        )
        self.opacity.setMinimumWidth(40)
        self.opacity.setMaximumWidth(90)
        self.opacity.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.peek = tool_button("eye-off-outline", "Hold this, or H, to hide all overlays")
        self.peek.pressed.connect(lambda: session.hide_overlays(True))
        self.peek.released.connect(lambda: session.hide_overlays(False))
        volume = self._title, self.channel, self.contrast
        overlays = *self.toggles.values(), self.opacity, self.peek
        self.row = row(*self.panes, spacing=3)
        self.setLayout(column(row(*volume, None, *overlays, margin=2), self.row, spacing=0))
        self.setMinimumWidth(420)  # what the bar needs without its words
        session.changed.connect(self._follow)

    def resizeEvent(self, event: QResizeEvent) -> None:
        styles = Qt.ToolButtonStyle
        wide = self.width() >= _ROOM_FOR_WORDS
        for widget in self.toggles.values():
            widget.setToolButtonStyle(
                styles.ToolButtonTextBesideIcon if wide else styles.ToolButtonIconOnly
            )

    def _follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        if snapshot is None:
            return
        if Change.VOLUME in changes:
            volume = snapshot.volume
            for pane, plane in zip(self.panes, 3 * planes_of(volume)):
                pane.show_plane(plane, volume.shape[plane.axis])
            self.contrast.setVisible(not is_field(volume))
            self.channel.offer(dict(enumerate(channel_titles(volume))))
            self.channel.setVisible(len(volume.channel_names) > 1)
            self._title.setText("Picture" if volume.is_picture else "Slices")
        if changes & (Change.VOLUME | Change.CURSOR | Change.PROBE):
            for pane in self.panes:
                pane.show_index()
        if changes & (Change.VOLUME | Change.CONTRAST | Change.OVERLAYS):
            settings = self._session.view_settings
            names = {window: name for name, window in CT_WINDOWS.items()}
            self.channel.choose(settings.channel)
            self.contrast.choose(names.get(settings.window))
            set_quietly(self.opacity, round(100 * settings.overlay_opacity))
            for name, widget in self.toggles.items():
                widget.setChecked(getattr(settings, name))

    def _switch(self, name: str, on: bool) -> None:
        self._session.set_view_settings(**{name: on})

    def _show_channel(self, channel: int) -> None:
        if self._session.snapshot is not None:
            window = usual_window(self._session.snapshot, channel)
            self._session.set_view_settings(channel=channel, window=window)

    def _set_window(self, name: str) -> None:
        if name in CT_WINDOWS:
            self._session.set_view_settings(window=CT_WINDOWS[name])
        else:
            self._show_channel(self._session.view_settings.channel)
