"""Asking how a segment is to be split into objects."""

from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QSpinBox, QWidget

from volexplore.exploration import edits
from volexplore.gui.panels.segment_list import size_in_words
from volexplore.gui.widgets import column, form, label, row
from volexplore.segmentation.objects.splitting import USUAL_NECK
from volexplore.segments import Segment
from volexplore.volume import Volume

_SPECK_VOXELS = 10


class SplitDialog(QDialog):
    """It is kept, so that a second try starts from the first."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Split into objects")
        self.setMinimumWidth(430)
        self._volume: Volume | None = None
        self._question = label(wrap=True)
        self._size = label("", "faint")
        self.min_size = QSpinBox(minimum=0, maximum=2_000_000_000, value=_SPECK_VOXELS)
        self.min_size.setSuffix(" voxels")
        self.min_size.setToolTip("Smaller objects are dropped")
        self.min_size.valueChanged.connect(self._show_size)
        self.neck = QSpinBox(minimum=5, maximum=100, singleStep=5, value=round(100 * USUAL_NECK))
        self.neck.setSuffix(" % of their width")
        self.neck.setToolTip("Raise it if objects stay together, and lower it if they fall apart")
        self.parts = QCheckBox("Part objects that touch")
        self.parts.setChecked(True)
        self.parts.toggled.connect(self.neck.setEnabled)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Split", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        sizes = form({"Drop objects under": row(self.min_size, self._size, None, spacing=8)})
        necks = form({"where they narrow to": row(self.neck, None)})
        necks.setContentsMargins(20, 0, 0, 0)
        self.setLayout(
            column(self._question, sizes, self.parts, necks, buttons, margin=12, spacing=9)
        )

    def answer(self, segment: Segment, volume: Volume) -> edits.SplitObjects | None:
        self._volume = volume
        self._question.setText(f"Each object of “{segment.name}” becomes a segment of its own.")
        self._show_size()
        accepted = self.exec()
        self._volume = None
        neck = self.neck.value() / 100 if self.parts.isChecked() else 0.0
        return edits.SplitObjects(segment.label, self.min_size.value(), neck) if accepted else None

    def _show_size(self) -> None:
        volume = self._volume
        size = size_in_words(self.min_size.value(), volume) if volume and volume.unit else ""
        self._size.setText(size)
