"""The volume's facts, and its mask."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtWidgets import QLineEdit, QWidget

from volexplore.exploration import edits
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session
from volexplore.gui.widgets import (
    Chooser,
    button,
    column,
    form,
    holder,
    label,
    row,
)
from volexplore.volume import Volume

_LEAST_TILT = 0.45  # degrees; gantries tilt in halves


def facts_of(volume: Volume) -> str:
    """The last step is that between the slices, which on a sheared grid is not the voxel's edge."""
    axes = [axis for axis in range(3) if volume.shape[axis] > 1] or [0]
    steps = volume.spacing
    across = volume.voxel_volume / np.linalg.norm(np.cross(*volume.affine[:3, :2].T))
    tilt = np.degrees(np.arccos(min(across / steps[2], 1)))
    is_tilted = tilt > _LEAST_TILT and not volume.is_picture
    if is_tilted:
        steps[2] = across
    lines = [
        f"{' × '.join(str(volume.shape[axis]) for axis in axes)} voxels",
        f"{' × '.join(f'{steps[axis]:.4g}' for axis in axes)} {volume.unit}",
    ]
    if is_tilted:
        lines.append(f"Slices tilted by {tilt:.1f}°")
    if len(volume.data) > 1:
        lines.append(f"{len(volume.data)} channels")
    return "\n".join(lines)


class DataSection(QWidget):
    def __init__(
        self, session: Session, add_channel: Callable[[], None], load_mask: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session = session
        self.facts = label(wrap=True)
        self.note = label("", "faint", wrap=True)
        self.masking = Chooser(
            "Which voxels take part",
            {},
            lambda kind: load_mask() if kind == "given" else self._change(mask=kind),
        )
        self.masking.offer({"auto": "Automatic", "none": "Keep all", "given": "From a file…"})
        self.limits = QLineEdit(), QLineEdit()
        for edit, hint in zip(self.limits, ("from", "to")):
            edit.setPlaceholderText(hint)
            edit.setToolTip("Keep only voxels whose first channel lies in this range. Press Enter")
            edit.returnPressed.connect(self._threshold)
        self.uncrop = button(
            "Undo crop", "Take the whole volume again", lambda: self._change(crop=None)
        )
        add = button("Add channel…", "Add a volume on the same grid", add_channel, "layers-plus")
        self.threshold = holder(form({"Mask to": row(*self.limits)}))  # shown under Advanced
        fields = form({"Mask": self.masking})
        self.setLayout(column(self.facts, fields, self.note, row(add, self.uncrop)))

    def show_snapshot(self, snapshot: Snapshot) -> None:
        rule = snapshot.top_settings.mask
        self.facts.setText(facts_of(snapshot.volume))
        self.note.setText(snapshot.summary)
        self.masking.choose(rule.kind)
        for edit, limit in zip(self.limits, rule.threshold or (None, None)):
            edit.setText("" if limit is None else f"{limit:g}")
        self.uncrop.setVisible(rule.crop is not None)

    def _threshold(self) -> None:
        try:
            limits = [
                float(edit.text().replace(",", ".")) if edit.text().strip() else None
                for edit in self.limits
            ]
        except ValueError:
            self._session.complain(
                "The range of values takes two numbers; either may be left empty."
            )
            return
        self._change(threshold=None if limits == [None, None] else limits)

    def _change(self, **options: Any) -> None:
        self._session.set_view_settings(show_mask=True)
        self._session.perform(edits.Reproject(options), purpose=Purpose.LOOK)
