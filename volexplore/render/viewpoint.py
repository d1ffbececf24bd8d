"""From the 3D view back to voxels. Screen points run from -1 to 1, so pixel ratios play no part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.segmentation.geometry import in_polygon

_FRAME_MARGIN = 1.08


def framing(
    points: np.ndarray, direction: np.ndarray, up: np.ndarray, angle: float, aspect: float
) -> tuple[np.ndarray, float]:
    """What a camera looks at, and from how far along `direction`, to just see all of the `points`.

    It sees `angle` degrees from bottom to top, and its picture is `aspect` times as wide as high.
    """
    towards = direction / np.linalg.norm(direction)
    right = np.cross(up, towards)
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(towards, right), towards])
    seen = points @ axes.T
    centre = (seen.min(axis=0) + seen.max(axis=0)) / 2
    seen -= centre
    slopes = np.tan(np.radians(angle) / 2) * np.array([aspect, 1]) / _FRAME_MARGIN
    return centre @ axes, float((np.abs(seen[:, :2]) / slopes + seen[:, 2:]).max())


@dataclass(frozen=True)
class Clip:
    """Keeps what lies on one `side`, 1 or -1, of an `index` along a grid axis."""

    axis: int | None = None
    index: float = 0.0
    side: int = 1

    def keeps(self, voxels: np.ndarray) -> np.ndarray:
        if self.axis is None:
            return np.ones(len(voxels), bool)
        return (voxels[:, self.axis] - self.index) * self.side >= 0


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """`matrix` takes a voxel's index to the screen."""

    matrix: np.ndarray
    clip: Clip

    def on_screen(self, voxels: np.ndarray) -> np.ndarray:
        """(n, 2). What lies behind the camera lands far off the screen."""
        seen = voxels @ self.matrix[:, :3].T + self.matrix[:, 3]
        return np.where(seen[:, 3:] > 0, seen[:, :2] / np.maximum(seen[:, 3:], 1e-9), 1e9)

    def ray(self, point: Sequence[float], shape: tuple[int, ...]) -> np.ndarray:
        """(n, 3): the visible voxels under a screen point, nearest first."""
        ends = np.linalg.solve(self.matrix, np.array([(*point, -1, 1), (*point, 1, 1)]).T).T
        near, far = ends[:, :3] / ends[:, 3:]
        heading = (far - near) / np.linalg.norm(far - near)
        middle, reach = (np.array(shape) / 2 - near) @ heading, np.linalg.norm(shape) / 2 + 1
        voxels = np.rint(
            near + np.arange(max(middle - reach, 0), middle + reach, 0.4)[:, None] * heading
        ).astype(int)
        return voxels[((voxels >= 0) & (voxels < shape)).all(axis=1) & self.clip.keeps(voxels)]

    def within(self, polygon: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """The visible voxels of `inside` that appear within a polygon on the screen."""
        behind = np.zeros_like(inside)
        for box in boxes.tiles(boxes.whole(inside.shape), 1_000_000):
            voxels = np.argwhere(inside[box]) + boxes.corner(box)
            behind[box][inside[box]] = in_polygon(
                self.on_screen(voxels), polygon
            ) & self.clip.keeps(voxels)
        return behind
