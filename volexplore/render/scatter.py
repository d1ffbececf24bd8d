"""Every point of a layout as a picture: density where they crowd, and dots where they do not."""

from dataclasses import dataclass

import numpy as np

from volexplore.parallel import kernel
from volexplore.projection.tables import spaced
from volexplore.render.colouring import SELECTION, ramp

Colour = tuple[int, int, int]
_NO_COLOURS = _NO_RAMP = np.zeros((0, 4), np.uint8)
_LARGEST_DOT = 4
_FEW_PIXELS = 300
_RUN = 1024
_MOST_LARGE_DOTS = 100_000


@dataclass(frozen=True)
class Viewport:
    """A picture of `width` x `height` pixels round (`x`, `y`), with `scale` pixels to the unit."""

    x: float
    y: float
    scale: float
    width: int
    height: int

    @classmethod
    def round(cls, positions: np.ndarray, width: int, height: int) -> "Viewport":
        """Fit the cloud with its small islands, though not its last stragglers."""
        sample = spaced(positions, 100_000)
        if len(sample) > 20_000:
            low, high = np.percentile(sample, [0.01, 99.99], axis=0).astype(float)
        else:
            low, high = sample.min(axis=0).astype(float), sample.max(axis=0).astype(float)
        longest = (high - low).max() or 1.0
        scale = 0.9 * min(np.array([width, height]) / np.maximum(high - low, 1e-3 * longest))
        x, y = (low + high) / 2
        return cls(float(x), float(y), float(scale), width, height)


class Raster:
    """The points counted into pixels. It can be shaded for any selection without counting again."""

    def __init__(
        self,
        positions: np.ndarray,
        colours: np.ndarray | None,
        view: Viewport,
        *,
        flat: bool = False,
    ) -> None:
        """With `flat`, sparse parts are hardly fainter than dense ones, so small islands show."""
        self.view = view
        self._by_density = colours is None
        self._faintest = 0.75 if flat else 0.3
        self._pixels = np.empty(len(positions), np.uint32)
        # One pixel past the picture takes the points outside it.
        sums = np.zeros((view.height * view.width + 1, 4), np.uint32)
        left, top = view.x - view.width / 2 / view.scale, view.y + view.height / 2 / view.scale
        _locate(positions, left, top, view.scale, view.width, view.height, self._pixels)
        words = np.ascontiguousarray(_NO_COLOURS if colours is None else colours).view(np.uint32)
        _accumulate(self._pixels, words.ravel(), sums.view(np.uint64))
        self._sums = sums[:-1].reshape(view.height, view.width, 4)
        self._radius = self._dot_radius(len(positions) - int(sums[-1, 3]))
        if flat and len(positions) < _MOST_LARGE_DOTS:
            self._radius = max(self._radius, 2)
        self._sums = _as_dots(self._sums, self._radius)
        counts = self._sums[::3, ::3, 3]
        usual, high = np.percentile(counts[counts > 0], [60, 98]) if counts.any() else (1, 1)
        self._crowded = float(min(high, 4 * usual))  # a few heaps must not darken all the rest

    def picture(self, selected: np.ndarray | None, background: Colour) -> np.ndarray:
        """(height, width, 4) uint8."""
        height, width = self.view.height, self.view.width
        chosen = np.zeros(height * width + 1, np.uint32)
        dims = selected is not None and bool(selected.any())
        if dims:
            _count_selected(self._pixels, selected, chosen)
        image = np.empty((height, width, 4), np.uint8)
        counts = chosen[:-1].reshape(height, width, 1)
        few = (
            dims and 0 < np.count_nonzero(counts) < _FEW_PIXELS
        )  # or they would be lost in the cloud
        if dims:
            counts = _as_dots(counts * np.uint32(1 + 99 * few), max(self._radius, 2 if few else 0))
        light = sum(background) > 380
        _shade(
            self._sums, counts, self._crowded, self._faintest, dims,
            ramp() if self._by_density else _NO_RAMP, 0.78 if light else 1.0,
            np.array([background, SELECTION], np.float32), image,
        )  # fmt: skip
        return image

    def covered(self, rows: np.ndarray) -> np.ndarray:
        """(height, width) bool: where the points of a mask are drawn."""
        counts = np.zeros(self.view.height * self.view.width + 1, np.uint32)
        _count_selected(self._pixels, rows, counts)
        pixels = counts[:-1].reshape(self.view.height, self.view.width, 1)
        return _as_dots(pixels, max(self._radius, 1))[..., 0] > 0

    def _dot_radius(self, visible: int) -> int:
        """As large as lets the dots just begin to fill the area that the points cover."""
        counts = self._sums[..., 3]
        height, width = (size // 16 * 16 for size in counts.shape)
        covered = (
            counts[:height, :width].reshape(height // 16, 16, width // 16, 16).any(axis=(1, 3))
        )
        room = max(256.0 * int(np.count_nonzero(covered)), counts.size / 8) / max(visible, 1)
        return int(min(np.sqrt(room / 1.2), _LARGEST_DOT * max(1, min(counts.shape) / 700)))


def _as_dots(sums: np.ndarray, radius: int) -> np.ndarray:
    if not radius:
        return sums
    spread = np.zeros_like(sums)
    _stamp(sums, int(radius), spread)
    return spread


@kernel
def _locate(
    positions: np.ndarray,
    left: float,
    top: float,
    scale: float,
    width: int,
    height: int,
    pixels: np.ndarray,
) -> None:
    flat = positions.reshape(-1)
    for point in range(len(pixels)):
        x, y = (flat[2 * point] - left) * scale, (top - flat[2 * point + 1]) * scale
        visible = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        pixels[point] = np.int32(y) * np.int32(width) + np.int32(x) if visible else width * height


@kernel
def _accumulate(pixels: np.ndarray, colours: np.ndarray, sums: np.ndarray) -> None:
    """Two sums to a word, which halves the writes: red with green, and blue with the count."""
    for point in range(len(pixels)):
        pixel, colour = pixels[point], np.int64(colours[point]) if len(colours) else 0
        sums[pixel, 0] += np.uint64((colour & 0xFF) | (colour & 0xFF00) << 24)
        sums[pixel, 1] += np.uint64((colour >> 16 & 0xFF) | 1 << 32)


@kernel
def _count_selected(pixels: np.ndarray, selected: np.ndarray, counts: np.ndarray) -> None:
    """The selected pixels of a run are gathered first, since a branch for each point is slower."""
    gathered = np.empty(_RUN, np.uint32)
    for start in range(0, len(pixels), _RUN):
        run, chosen = pixels[start : start + _RUN], selected[start : start + _RUN]
        count = np.uint64(0)
        for point in range(len(run)):
            gathered[count] = run[point]
            count += np.uint64(chosen[point])
        for pixel in gathered[:count]:
            counts[pixel] += 1


@kernel
def _stamp(sums: np.ndarray, radius: int, out: np.ndarray) -> None:
    height, width, parts = sums.shape
    for y in range(height):
        for x in range(width):
            if sums[y, x, parts - 1]:
                for near_y in range(max(y - radius, 0), min(y + radius + 1, height)):
                    for near_x in range(max(x - radius, 0), min(x + radius + 1, width)):
                        if (near_x - x) ** 2 + (near_y - y) ** 2 < radius * radius + radius:
                            for part in range(parts):
                                out[near_y, near_x, part] += sums[y, x, part]


@kernel
def _shade(
    sums: np.ndarray,
    chosen: np.ndarray,
    crowded: float,
    faintest: float,
    dims: bool,
    ramp: np.ndarray,
    depth: float,
    inks: np.ndarray,
    image: np.ndarray,
) -> None:
    """`inks` holds the background and the selection's colour."""
    for y in range(len(image)):
        for x in range(image.shape[1]):
            count, picked = np.float32(sums[y, x, 3]), np.float32(chosen[y, x, 0])
            image[y, x, 3] = 255
            if count + picked == 0:
                for part in range(3):
                    image[y, x, part] = inks[0, part]
                continue
            count = max(count, picked)
            density = min(count / np.float32(crowded), np.float32(1))
            share = np.sqrt(picked / count)  # a few selected points still show among many
            cover = (
                np.float32(1)
                if len(ramp)
                else np.float32(faintest) + np.float32(1 - faintest) * density
            )
            if dims:
                cover = (
                    share * (np.float32(0.4) + np.float32(0.6) * cover)
                    + (1 - share) * np.float32(0.6) * cover
                )
            for part in range(3):
                own = (
                    np.float32(ramp[int(255 * density), part])
                    if len(ramp)
                    else sums[y, x, part] / count
                )
                ink = np.float32(depth) * (own + share * (inks[1, part] - own))
                image[y, x, part] = inks[0, part] + cover * (ink - inks[0, part])
