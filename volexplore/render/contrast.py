"""From a channel's values to grey levels."""

from typing import Protocol

import numpy as np

from volexplore.render.colour_maps import is_field
from volexplore.volume import Volume

CT_WINDOWS = {  # Hounsfield units: low, high
    "CT brain": (0.0, 80.0),
    "CT soft tissue": (-160.0, 240.0),
    "CT lung": (-1350.0, 150.0),
    "CT bone": (-500.0, 1300.0),
}


class Masked(Protocol):
    """A snapshot, or what stands in for one while the volume is being opened."""

    @property
    def volume(self) -> Volume: ...

    @property
    def top_mask(self) -> np.ndarray: ...


def usual_window(snapshot: Masked, channel: int) -> tuple[float, float]:
    """Black and white for a channel, from the values in the mask."""
    values = some_values(snapshot, channel)
    low, high = np.percentile(values, [0.5, 99.7]) if len(values) else (0.0, 1.0)
    if is_field(snapshot.volume) and min(-low, high) > 0.2 * max(-low, high):
        high = max(-low, high)  # so that 0 has the middle of the colour map
        low = -high
    if 0 < low < 0.6 * high and not snapshot.volume.simulation:
        low, high = 0.0, 1.1 * high  # with room above, so that colours show on the brightest tissue
    return (
        (float(low), float(high))
        if high > low
        else (float(low) - (abs(low) or 1), float(low) + (abs(low) or 1))
    )


def first_window(snapshot: Masked) -> tuple[float, float]:
    """For a CT that of soft tissue, since a window from air to bone shows all organs in one grey."""
    if is_ct(snapshot):
        values = some_values(snapshot, 0)
        low, high = CT_WINDOWS["CT soft tissue"]
        soft = values[(values > low) & (values < high)]
        if len(soft) > 0.3 * len(values) and soft.std() > 10:
            return low, high
    return usual_window(snapshot, 0)


def is_ct(snapshot: Masked) -> bool:
    """Whether the first channel is in Hounsfield units: its file says so, or it has air and water."""
    volume = snapshot.volume
    if volume.source.header.get("modality") == "CT":
        return True
    if is_field(volume):
        return False
    values = volume.data[0][sparse_grid(snapshot)]
    values = values[np.isfinite(values)]
    has_water = np.count_nonzero(np.abs(values) < 250) > 0.02 * len(values)
    return bool(has_water and -3100 < values.min() < -800)


def grey_levels(values: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """From 0 to 255, and 0 for NaN."""
    low, high = window
    with np.errstate(over="ignore", invalid="ignore"):
        levels = (values - np.float64(low)) * (255 / (high - low))
    return np.fmin(np.fmax(levels, 0), 255).astype(np.uint8, order="C")


def sparse_grid(snapshot: Masked) -> tuple[slice, ...]:
    return tuple(slice(None, None, max(1, size // 48)) for size in snapshot.volume.shape)


def some_values(snapshot: Masked, channel: int) -> np.ndarray:
    """Finite values from all over the mask."""
    every = sparse_grid(snapshot)
    values = snapshot.volume.data[channel][every]
    mask = snapshot.top_mask[every]
    values = values[mask] if mask.any() else values.ravel()
    return values[np.isfinite(values)].astype(float)
