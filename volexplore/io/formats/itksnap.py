"""ITK-SNAP's label descriptions."""

from pathlib import Path

from volexplore.errors import BadValue
from volexplore.io.failures import one_line
from volexplore.segments import Segmentation

_LARGEST_LABEL = 65535
_HEAD = (
    "################################################",
    "# ITK-SnAP Label Description File",
    "# IDX  R  G  B  A  VIS  MSH  LABEL",
    "################################################",
    '0 0 0 0 0 0 0 "Clear Label"',
)


def write(path: Path, segmentation: Segmentation) -> None:
    lines = list(_HEAD)
    for segment in segmentation.segments:
        if segment.label > _LARGEST_LABEL:
            raise BadValue(f"ITK-SNAP takes labels up to {_LARGEST_LABEL}, not {segment.label}.")
        # The format has no way to escape a quote.
        name = one_line(segment.name).replace('"', "'") or f"Label {segment.label}"
        shown = int(segment.visible)
        row = segment.label, *segment.rgb, f"{segment.opacity:.2f}", shown, shown, f'"{name}"'
        lines.append(" ".join(map(str, row)))
    path.write_bytes("\n".join([*lines, ""]).encode())
