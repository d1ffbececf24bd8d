"""A whole exploration in one picture, made without a display."""

from io import BytesIO

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from volexplore.exploration.snapshot import Snapshot
from volexplore.exploration.state import State
from volexplore.render.colouring import colour_by
from volexplore.render.contrast import first_window
from volexplore.render.planes import Plane, planes_of
from volexplore.render.scatter import Raster, Viewport
from volexplore.render.slices import Layers, draw_slice
from volexplore.volume import Box

_BACKGROUND, _TEXT, _SIZE = (14, 16, 20), (220, 224, 230), 660


def overview_png(state: State) -> bytes:
    """The scatter beside slices through the middle of the mask, in the same colours."""
    snapshot = Snapshot(state)
    positions = snapshot.positions
    colouring = colour_by(snapshot, "segment" if snapshot.segments else "layout")
    selected = snapshot.selected()
    planes = planes_of(snapshot.volume)
    side = _SIZE if len(planes) == 1 else _SIZE // 2
    sheet = Image.new("RGB", (2 * _SIZE, _SIZE), _BACKGROUND)
    scatter = Raster(
        positions,
        colouring.colours,
        Viewport.round(positions, _SIZE, _SIZE),
        flat=bool(colouring.islands),
    )
    sheet.paste(Image.fromarray(scatter.picture(selected.rows, _BACKGROUND)))
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    pen.text(
        (10, 8),
        f"{len(positions):,} points ({snapshot.elements}), {snapshot.settings.method}",
        _TEXT,
        font,
    )

    snapshot.place_voxels()
    box = snapshot.top_bounds
    layers = Layers(
        0,
        first_window(snapshot),
        None if snapshot.segments or selected.any() else colouring.colours,
        selected,
        islands=bool(colouring.islands),
    )
    for number, plane in enumerate(planes):
        index = (box[plane.axis].start + box[plane.axis].stop) // 2
        corner = _SIZE + number % 2 * side, number // 2 * side
        sheet.paste(_placed(draw_slice(snapshot, plane, index, layers), plane, box, side), corner)
        pen.text((corner[0] + 10, corner[1] + 8), plane.name, _TEXT, font)
    left, top = (_SIZE + side + 30, side + 30) if len(planes) > 1 else (10, 36)
    for row, (name, colour) in enumerate(colouring.swatches[:12]):
        pen.rectangle((left, top + 24 * row, left + 15, top + 24 * row + 15), colour)
        pen.text((left + 24, top + 24 * row), " ".join(name.split())[:32], _TEXT, font)
    stream = BytesIO()
    sheet.save(stream, "PNG")
    return stream.getvalue()


def _placed(image: np.ndarray, plane: Plane, box: Box, side: int) -> Image.Image:
    view = Viewport.round(plane.corners(box), side, side)
    # From a pixel of the result to one of the slice, whose centres lie at halves.
    linear = np.linalg.solve(plane.matrix, np.diag([1, -1]) / view.scale)
    offset = np.linalg.solve(plane.matrix, [view.x, view.y]) + 0.5 - linear @ [side / 2, side / 2]
    coefficients = np.column_stack([linear, offset]).ravel().tolist()
    return Image.fromarray(image).transform(
        (side, side), Image.Transform.AFFINE, coefficients, fillcolor=_BACKGROUND
    )
