"""Air as version 1 of the mask rule finds it. Saved work depends on every detail of this."""

import numpy as np
from scipy import ndimage

from volexplore.elements.background.zones import (
    DROP,
    Background,
    dilated,
    grid_edges,
    open_to_the_border,
)


def find_dark_air(data: np.ndarray, known: np.ndarray, stride: int) -> Background | None:
    """A wide, even and dark region that wraps one large body."""
    if known.sum() < 1000:
        return None
    size = float(np.abs(data[:, known].astype(float)).max()) or 1.0
    data = np.where(known, data, 0) / np.float64(size)
    weight = np.maximum(ndimage.uniform_filter(known.astype(float), 3), 1e-6)
    smooth = ndimage.uniform_filter(data, 3, axes=(1, 2, 3)) / weight
    rim = known & (grid_edges(known.shape) | dilated(~known))
    if not rim.any():
        return None
    level = np.percentile(smooth[:, rim], 35, axis=1)
    contrast = np.percentile(smooth[:, known], 97, axis=1) - level
    if (contrast <= 0).any():
        return None
    offsets = (smooth - level[:, None, None, None]) / contrast[:, None, None, None]
    dark = known & (np.abs(offsets) < 0.12).all(axis=0)
    air = dark & open_to_the_border(dark | ~known)
    deep = air & ~dilated(dilated(known & ~air))
    bodies = np.bincount(ndimage.label(known & ~air)[0].ravel())[1:]
    if (
        air[rim].mean() < 0.6
        or deep.sum() < 0.03 * known.sum()
        or bodies.max(initial=0) < 0.05 * known.sum()
    ):
        return None
    noise = np.abs(data - smooth)[:, deep].mean(axis=1)
    drift = np.abs(smooth[:, deep] - np.median(smooth[:, deep], axis=1, keepdims=True)).mean(axis=1)
    skin = known & ~dilated(air) & dilated(dilated(air))
    sharp = skin.any() and np.median(offsets[:, skin], axis=1).max() > 0.3
    if not sharp and (noise <= 0.5 * drift).all():
        return None  # a smooth field that fades out
    zones = np.where(air & ~dilated(known & ~air) | ~known & dilated(deep), DROP, dilated(air))
    reach = np.maximum(0.12 * contrast, 3 * noise)
    limits = (level - 2 * reach) * size, (level + reach) * size
    return Background("air round the body", zones.astype(np.uint8), stride, *limits)
