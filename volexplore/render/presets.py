"""The ways to draw a volume round the selection in 3D, and which suit it. Loads no VTK."""

from typing import NamedTuple

import numpy as np

from volexplore.exploration.snapshot import Snapshot
from volexplore.render.colour_maps import is_field
from volexplore.render.contrast import is_ct, sparse_grid, usual_window


class Shell(NamedTuple):
    """A surface at a `level` in Hounsfield units, or with None at one that suits the values."""

    level: float | None
    colour: tuple[int, int, int]
    opacity: float = 1.0


_BONE = Shell(200, (238, 228, 205))
_SKIN = Shell(-300, (222, 178, 155))
SHELLS = {
    "Bone": (_BONE,),
    "Skin": (_SKIN,),
    "Bone and skin": (_BONE, _SKIN._replace(opacity=0.2)),
    "Surface": (Shell(None, (214, 196, 188)),),
}
# Opacity over the grey level, for a ray that crosses a twentieth of the volume.
OPACITIES: dict[str, tuple[tuple[int, float], ...]] = {
    "Glass": ((0, 0), (25, 0), (110, 0.025), (255, 0.06)),
    "Solid": ((0, 0), (50, 0), (110, 0.97), (255, 1)),
    "Bright parts": ((0, 0), (165, 0), (225, 0.9), (255, 1)),
    "Maximum": ((0, 0), (255, 0.9)),
}
SHADED = ("Solid", "Bright parts")  # those of them that look like a surface
FIELD = "Colour map"
SLICES = "Slices"
_LEAST_BONE = 0.003  # of the volume
# With more of the volume's border above the level, a surface shows little but the cut. The second
# is for a part of a body, which has no air round it. Both are from the looks of public scans.
_MOST_OF_THE_BORDER = 0.3
_MOST_OF_THE_BORDER_WITHIN_A_BODY = 0.02


def presets_for(snapshot: Snapshot) -> list[str]:
    shells = [name for name in SHELLS if (name != "Surface") == is_ct(snapshot)]
    return [*shells, FIELD, SLICES, *OPACITIES, "Colours", "None"]


def first_preset(snapshot: Snapshot) -> str:
    if not snapshot.has_values:
        return "None"
    if is_field(snapshot.volume):
        return FIELD
    every = sparse_grid(snapshot)
    values = snapshot.volume.data[0][every]
    if is_ct(snapshot):
        return "Bone" if np.mean(values > _BONE.level) > _LEAST_BONE else "Skin"
    inside = snapshot.top_mask[every]
    within_a_body = snapshot.volume.anatomical and _share_of_the_border(inside) > 0.5
    most = _MOST_OF_THE_BORDER_WITHIN_A_BODY if within_a_body else _MOST_OF_THE_BORDER
    solid = inside & (values > surface_level(snapshot, 0))
    return "Surface" if _share_of_the_border(solid) < most else SLICES


def _share_of_the_border(mask: np.ndarray) -> float:
    return float(np.concatenate([mask.take([0, -1], axis).ravel() for axis in range(3)]).mean())


def shell_level(snapshot: Snapshot, shell: Shell, channel: int, setting: float) -> float:
    """A `setting` of a half gives the usual level, 0 one for much more, and 1 for much less."""
    if shell.level is not None:
        return shell.level + 800 * (setting - 0.5)
    low, high = usual_window(snapshot, channel)
    return surface_level(snapshot, channel) + (high - low) * (setting - 0.5)


def surface_level(snapshot: Snapshot, channel: int) -> float:
    """Otsu's threshold among the values in the mask."""
    every = sparse_grid(snapshot)
    values = snapshot.volume.data[channel][every][snapshot.top_mask[every]]
    low, high = usual_window(snapshot, channel)
    values = np.clip(values[np.isfinite(values)].astype(float), low, high)
    counts, edges = np.histogram(values, 128, (low, high))
    below = np.cumsum(counts) / max(len(values), 1)
    moment = np.cumsum(counts * np.arange(128)) / max(len(values), 1)
    parting = (moment[-1] * below - moment) ** 2 / np.maximum(below * (1 - below), 1e-9)
    best = np.flatnonzero(parting >= 0.999 * parting.max())
    return float(edges[best[len(best) // 2] + 1])


def field_opacities(some_levels: np.ndarray) -> tuple[tuple[float, float], ...]:
    """Clear at the field's most common level, and denser the further a value lies from that."""
    usual = 8 * np.bincount(some_levels[some_levels > 0] // 8, minlength=1).argmax() + 4
    levels = np.linspace(1, 255, 33)
    distances = np.abs(levels - usual) / max(usual, 255 - usual)
    shares = 0.8 * np.maximum(distances - 0.08, 0) ** 1.5
    return ((0, 0), *zip(levels.tolist(), shares.tolist()))
