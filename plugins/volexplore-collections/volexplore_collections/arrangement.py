"""Where the items lie and which groups they are in. An edit makes a new one, so undo keeps the old."""

import colorsys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from volexplore_collections.methods import ISLANDS

if TYPE_CHECKING:
    from volexplore.projection import Projection

NO_GROUP = -1

# No yellow, which marks the selection.
_COLOURS = (
    (0, 114, 178), (230, 130, 0), (0, 158, 115), (204, 90, 160), (120, 94, 240), (200, 40, 40),
    (70, 180, 225), (130, 150, 30), (140, 86, 60), (20, 90, 90), (245, 140, 140), (90, 40, 130),
)  # fmt: skip
_UNWANTED = (140, 146, 156)


@dataclass(frozen=True)
class Group:
    """It is `automatic` until the user names it or puts an item in. `seed` is a row."""

    name: str
    automatic: bool = False
    playlist: bool = False
    seed: int | None = None


class Drag(NamedTuple):
    """The row under the pointer comes first."""

    rows: np.ndarray
    offset: np.ndarray


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Each array has an entry an item. Groups are known by numbers, which need not be consecutive.

    Attributes
    ----------
    membership : (n,) int
        Each item's group.
    examples : (n,) int
        The group that an item is an example of, or `NO_GROUP`.
    placed : (n,) bool
        The examples that the user gave. They stay in their groups; automatic ones are only hints.
    projection, drags
        With any method but `ISLANDS`: as it was fitted and then steered, and by what.
    """

    positions: np.ndarray
    membership: np.ndarray
    examples: np.ndarray
    placed: np.ndarray
    groups: Mapping[int, Group]
    method: str = ISLANDS
    projection: "Projection | None" = None
    drags: tuple[Drag, ...] = ()

    def members(self, group: int) -> np.ndarray:
        return np.flatnonzero(self.membership == group)

    def colour_of(self, group: int) -> tuple[int, int, int]:
        """Beside playlists, the other groups are grey."""
        if not self.groups[group].playlist and any(one.playlist for one in self.groups.values()):
            return _UNWANTED
        if group < len(_COLOURS):
            return _COLOURS[group]
        red, green, blue = (
            round(255 * part) for part in colorsys.hsv_to_rgb(group * 0.382 % 1, 0.6, 0.8)
        )
        return red, green, blue

    def colours(self) -> np.ndarray:
        """(n, 3) uint8."""
        numbers = sorted(self.groups)
        palette = np.array([self.colour_of(number) for number in numbers], np.uint8)
        return palette[np.searchsorted(numbers, self.membership)]
