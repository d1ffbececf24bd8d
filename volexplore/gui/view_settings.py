"""How the window shows an exploration. Projects keep it."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.render import colour_maps
from volexplore.render.contrast import first_window, usual_window
from volexplore.render.presets import SLICES, first_preset

Voxel = tuple[int, int, int]
Vector = tuple[float, float, float]


class ViewSettings(BaseModel):
    """Each field names the change by which the views hear of it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    cursor: Annotated[Voxel, Change.CURSOR] = (0, 0, 0)
    channel: Annotated[int, Change.CONTRAST] = Field(default=0, ge=0)
    window: Annotated[tuple[float, float], Change.CONTRAST] = (0, 1)
    colour_map: Annotated[str, Change.CONTRAST] = colour_maps.AUTOMATIC
    colour_by: Annotated[str, Change.COLOUR_BY] = "layout"
    overlay_opacity: Annotated[float, Change.OVERLAYS] = Field(default=0.5, ge=0, le=1)
    tint_slices: Annotated[bool, Change.OVERLAYS] = True
    outline: Annotated[bool, Change.OVERLAYS] = False
    show_mask: Annotated[bool, Change.OVERLAYS] = False
    preset: Annotated[str, Change.PRESET] = "Glass"
    surface_level: Annotated[float, Change.PRESET] = Field(default=0.5, ge=0, le=1)
    opacity: Annotated[float, Change.OPACITY] = Field(default=0.5, ge=0, le=1)
    show_box: Annotated[bool, Change.BOX] = False
    as_volume: Annotated[bool, Change.AS_VOLUME] = False
    slice_planes: Annotated[bool, Change.SLICE_PLANES] = False
    clip_axis: Annotated[Literal[0, 1, 2] | None, Change.CLIP] = None
    clip_share: Annotated[float, Change.CLIP] = Field(default=0.5, ge=0, le=1)
    clip_flipped: Annotated[bool, Change.CLIP] = False
    camera: Annotated[tuple[Vector, Vector, Vector] | None, Change.CAMERA] = None
    # The centre and the span of a scatter that was moved.
    scatter: Annotated[Vector | None, Change.CAMERA] = None

    @classmethod
    def first(cls, snapshot: Snapshot) -> "ViewSettings":
        i, j, k = ((side.start + side.stop) // 2 for side in snapshot.top_bounds)
        preset = first_preset(snapshot)
        return cls(
            cursor=(i, j, k),
            window=first_window(snapshot),
            tint_slices=not colour_maps.is_field(snapshot.volume),  # which has its own colours
            preset=preset,
            show_box=preset == SLICES or not snapshot.volume.anatomical,
        )

    def restored(self, saved: dict[str, Any]) -> "ViewSettings":
        """With what is usable of a saved view."""
        restored = self
        for name in ViewSettings.model_fields.keys() & saved.keys():
            try:
                restored = ViewSettings.model_validate({**dict(restored), name: saved[name]})
            except ValidationError:
                continue
        return restored

    def fitted_to(self, snapshot: Snapshot) -> "ViewSettings":
        """With a crosshair and a channel that the volume has."""
        cursor = np.clip(self.cursor, 0, np.array(snapshot.shape) - 1)
        update: dict[str, Any] = {"cursor": tuple(cursor.tolist())}
        if self.channel >= len(snapshot.volume.data) or self.window[0] >= self.window[1]:
            update |= {"channel": 0, "window": usual_window(snapshot, 0)}
        return self.model_copy(update=update)

    def changes_since(self, old: "ViewSettings") -> Change:
        changes = Change.NOTHING
        for name, field in ViewSettings.model_fields.items():
            if getattr(self, name) != getattr(old, name):
                changes |= next(note for note in field.metadata if isinstance(note, Change))
        return changes
