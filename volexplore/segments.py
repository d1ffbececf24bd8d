"""Named, coloured labels on a volume's grid."""

import colorsys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.errors import BadArgument
from volexplore.volume import Volume

# Mostly Okabe and Ito's colours, which stay apart for colour-blind readers.
# Yellow is kept for the selection.
_PALETTE = (
    "#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#785ef0",
    "#d55e00", "#0072b2", "#44aa99", "#999933", "#882255",
)  # fmt: skip


@explains_arguments
@dataclass(frozen=True)
class Segment:
    """The description of one label value. `Exploration.update_segment` changes it.

    Parameters
    ----------
    label : int
        Its value in the labels, from 1.
    name : str
        What users call it.
    colour : str
        As "#rrggbb".
    opacity : float
        From 0, transparent, to 1.
    visible : bool
        Whether it is drawn.
    locked : bool
        A locked segment neither loses nor gains a voxel.
    background : bool
        A background class has marks for `Exploration.learn`, but no voxels.
    object_of : str
        For an object from `Exploration.split_objects`, the name of the segment that was split.
    """

    label: int
    name: str
    colour: str
    opacity: float = 1.0
    visible: bool = True
    locked: bool = False
    background: bool = False
    object_of: str = ""

    @property
    def rgb(self) -> tuple[int, int, int]:
        """The colour's red, green and blue, each from 0 to 255."""
        try:
            red, green, blue = bytes.fromhex(self.colour[1:])
        except (LookupError, TypeError, ValueError):
            raise BadArgument(f'A colour is written "#rrggbb", not {self.colour!r}.') from None
        return red, green, blue


@explains_arguments
@dataclass(frozen=True)
class Segmentation:
    """Labels on a volume's grid, as a recipe gives them and an exporter takes them.

    Parameters
    ----------
    volume : Volume
        What was segmented.
    labels : (i, j, k) array of unsigned int
        Each voxel's segment, or 0 for none.
    segments : tuple of Segment
        The description of each label.
    files : tuple of Path
        The files that the labels were read from. No export of them replaces one.
    """

    volume: Volume
    labels: np.ndarray
    segments: tuple[Segment, ...]
    files: tuple[Path, ...] = field(default=(), compare=False)


def default_colour(position: int) -> str:
    """The colour of the segment at `position`, counted from 0."""
    if position < len(_PALETTE):
        return _PALETTE[position]
    golden_turn = position * 0.618034 % 1
    rgb = colorsys.hls_to_rgb(golden_turn, 0.45 + 0.1 * (position % 3), 0.7)
    return "#" + bytes(round(255 * part) for part in rgb).hex()


def label_type(largest: int) -> np.dtype:
    """The narrowest unsigned type that holds every label up to `largest`."""
    return np.min_scalar_type(max(int(largest), 0))
