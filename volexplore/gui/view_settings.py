"""How the window shows an exploration. Projects keep it."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

Vector = tuple[float, float, float]


class ViewSettings(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    cursor: tuple[int, int, int] = (0, 0, 0)
    channel: int = Field(default=0, ge=0)
    window: tuple[float, float] = (0, 1)
    colour_by: str = "layout"
    tint_slices: bool = True
    outline: bool = False
    show_mask: bool = False
    preset: str = "Glass"
    opacity: float = Field(default=0.5, ge=0, le=1)
    as_volume: bool = False
    slice_planes: bool = False
    clip_axis: Literal[0, 1, 2] | None = None
    clip_share: float = Field(default=0.5, ge=0, le=1)
    clip_flipped: bool = False
    camera: tuple[Vector, Vector, Vector] | None = None
    scatter: Vector | None = None  # the centre and the span of a view that was moved

    def restored(self, saved: dict[str, Any]) -> "ViewSettings":
        """With what is usable of a saved view."""
        view_settings = self
        for name in type(self).model_fields.keys() & saved.keys():
            try:
                view_settings = ViewSettings.model_validate(
                    {**dict(view_settings), name: saved[name]}
                )
            except ValidationError:
                continue
        return view_settings
