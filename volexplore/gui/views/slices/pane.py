"""The slices' place in the window, and the bar that sets how they are drawn."""

from functools import partial

from PySide6.QtWidgets import QWidget

from volexplore.gui.session import Session
from volexplore.gui.views.slices.view import SliceView
from volexplore.gui.widgets import Chooser, column, label, row, toggle
from volexplore.render.planes import planes_of
from volexplore.render.slices import CT_WINDOWS, usual_window


class Slices(QWidget):
    """Three slices, or one for a picture."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.views = [SliceView(session) for _ in range(3)]
        self.channel = Chooser("The channel on the slices and in 3D", {}, self._show_channel)
        windows = {name: name for name in ("Auto contrast", *CT_WINDOWS)}
        self.contrast = Chooser(
            "Window and level. Drag with the right button to adjust them", windows, self._set_window
        )
        self.contrast.setMinimumContentsLength(11)
        self.toggles = {
            name: toggle(symbol, tip, partial(self._switch, name), text)
            for name, symbol, text, tip in (
                (
                    "tint_slices",
                    "palette-outline",
                    "Colours",
                    "Show the scatter's colours on the slices (C)",
                ),
                ("outline", "vector-square", "Outline", "Draw outlines instead of filling (O)"),
                ("show_mask", "texture-box", "Mask", "Shade what the mask leaves out (M)"),
            )
        }
        self._title = label("Slices", "heading")
        bar = row(
            self._title,
            self.channel,
            self.contrast,
            *self.toggles.values(),
            None,
            margin=2,
            spacing=5,
        )
        self.setLayout(column(bar, row(*self.views, spacing=3), spacing=0))
        session.changed.connect(self._follow)

    def _follow(self, what: frozenset[str]) -> None:
        state, view_settings = self._session.state, self._session.view_settings
        if state is None:
            return
        if "volume" in what:
            volume = state.stage.space.volume
            planes = planes_of(volume)
            for number, view in enumerate(self.views):
                view.plane, view.fitted = planes[number] if number < len(planes) else None, True
                view.setVisible(view.plane is not None)
            self.channel.offer(dict(enumerate(volume.channel_names)))
            self.channel.setVisible(len(volume.channel_names) > 1)
            self._title.setText("Picture" if volume.is_picture else "Slices")
        if what & {"volume", "channel", "window", *self.toggles}:
            self.channel.choose(view_settings.channel)
            self.contrast.choose(
                next(
                    (name for name, window in CT_WINDOWS.items() if window == view_settings.window),
                    None,
                )
            )
            for name, widget in self.toggles.items():
                widget.setChecked(getattr(view_settings, name))

    def _switch(self, name: str, on: bool) -> None:
        self._session.set_view_settings(**{name: on})

    def _show_channel(self, channel: int) -> None:
        if self._session.state is not None:
            self._session.set_view_settings(
                channel=channel, window=usual_window(self._session.state, channel)
            )

    def _set_window(self, name: str) -> None:
        if name in CT_WINDOWS:
            self._session.set_view_settings(window=CT_WINDOWS[name])
        else:
            self._show_channel(self._session.view_settings.channel)
