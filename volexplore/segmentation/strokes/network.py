"""A small U-shaped convolutional network that turns cues into the odds of lying in the structure.

It is written in the operations that NumPy and PyTorch share, so the code that was trained is the
code that runs. Arrays are (batch, i, j, k, channel).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from volexplore.segmentation.strokes.cues import CUES, MARK_CUES

Array = Any  # NumPy's or PyTorch's

_FULL, _HALF, _QUARTER, _EIGHTH = 8, 24, 48, 64

# For each layer: what it takes, what it gives, and whether it looks at 3 x 3 x 3 cells.
LAYERS = {
    "full/in": (len(CUES), _FULL, False),
    "half/in": (8 * len(CUES), _HALF, False),
    "half/down": (_HALF, _HALF, True),
    "half/like_inside": (_HALF, _HALF, False),
    "half/like_outside": (_HALF, _HALF, False),
    "quarter/in": (8 * _HALF, _QUARTER, False),
    "quarter/down1": (_QUARTER, _QUARTER, True),
    "quarter/down2": (_QUARTER, _QUARTER, True),
    "eighth/in": (8 * _QUARTER, _EIGHTH, False),
    "eighth/1": (_EIGHTH, _EIGHTH, True),
    "eighth/2": (_EIGHTH, _EIGHTH, True),
    "eighth/3": (_EIGHTH, _EIGHTH, True),
    "eighth/out": (_EIGHTH, 8 * _QUARTER, False),
    "quarter/up1": (_QUARTER, _QUARTER, True),
    "quarter/up2": (_QUARTER, _QUARTER, True),
    "quarter/out": (_QUARTER, 8 * _HALF, False),
    "half/up1": (_HALF, _HALF, True),
    "half/up2": (_HALF, _HALF, True),
    "half/out": (_HALF, 8 * _FULL, False),
    "full/up": (_FULL, _FULL, True),
    "full/out": (_FULL, 1, False),
}


@dataclass(frozen=True)
class Network:
    """`apply(x, weights, bias)` is a layer: weights are (in, out), or (3, 3, 3, in, out)."""

    weights: Mapping[str, Array]
    apply: Callable[[Array, Array, Array], Array]
    rectify: Callable[[Array], Array]

    def __call__(self, cues: Array) -> Array:
        """The logarithm of the odds, as (batch, i, j, k). Sides are multiples of 8."""
        half = self._residual(self._layer("half/in", _folded(cues)), "half/down")
        half = half + self._comparison(half, _folded(cues[..., MARK_CUES]))
        quarter = self._layer("quarter/in", _folded(self.rectify(half)))
        quarter = self._residual(quarter, "quarter/down1", "quarter/down2")
        eighth = self._layer("eighth/in", _folded(self.rectify(quarter)))
        eighth = self._residual(eighth, "eighth/1", "eighth/2", "eighth/3")
        quarter = quarter + self._rise("eighth/out", eighth)
        quarter = self._residual(quarter, "quarter/up1", "quarter/up2")
        half = self._residual(half + self._rise("quarter/out", quarter), "half/up1", "half/up2")
        full = self._layer("full/in", cues) + self._rise("half/out", half)
        return self._layer("full/out", self._residual(full, "full/up"))[..., 0]

    def _layer(self, name: str, values: Array) -> Array:
        return self.apply(values, self.weights[name], self.weights[f"{name}/bias"])

    def _residual(self, values: Array, *names: str) -> Array:
        for name in names:
            values = values + self._layer(name, self.rectify(values))
        return values

    def _rise(self, name: str, values: Array) -> Array:
        return _unfolded(self._layer(name, self.rectify(values)))

    def _comparison(self, values: Array, marks: Array) -> Array:
        """How each cell differs from the mean under each kind of mark, however far away that is."""
        result = 0
        for kind, name in enumerate(("half/like_inside", "half/like_outside")):
            weights = (marks[..., kind::2] ** 2).sum(-1).reshape(len(values), 1, -1)
            total = weights.sum(-1).reshape(-1, 1, 1, 1, 1)
            sums = weights @ values.reshape(len(values), -1, _HALF)
            mean = sums.reshape(-1, 1, 1, 1, _HALF) / (total + 1e-3)
            result = result + self._layer(name, abs(values - mean) * (total > 0))
        return result


def _folded(values: Array) -> Array:
    """Half the size, with each block of 2 x 2 x 2 cells as the channels of one."""
    batch, i, j, k, channels = values.shape
    blocks = values.reshape(batch, i // 2, 2, j // 2, 2, k // 2, 2 * channels)
    blocks = blocks.swapaxes(2, 3).swapaxes(4, 5).swapaxes(3, 4)
    return blocks.reshape(batch, i // 2, j // 2, k // 2, 8 * channels)


def _unfolded(values: Array) -> Array:
    batch, i, j, k, channels = values.shape
    blocks = values.reshape(batch, i, j, k, 2, 2, channels // 4)
    blocks = blocks.swapaxes(3, 4).swapaxes(4, 5).swapaxes(2, 3)
    return blocks.reshape(batch, 2 * i, 2 * j, 2 * k, channels // 8)
