"""From grey levels to colours."""

from functools import cache

import numpy as np

from volexplore.volume import Volume

AUTOMATIC = "Automatic"
GREY = "Grey"
# Evenly spaced stops. Magma and viridis are van der Walt and Smith's (CC0), the first without the
# end that would vanish on black. The last follows Moreland's map from cool to warm.
_STOPS = {
    GREY: "000000 ffffff",
    "Magma": "1c1044 4f127b 812581 b5367a e55064 fb8761 fec287 fcfdbf",
    "Viridis": "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725",
    "Blue to red": "3b4cc0 6282ea 8db0fe b8d0f9 dddcdc f5c4ac f4987a dd5f4b b40426",
}
NAMES = (AUTOMATIC, *_STOPS)


def is_field(volume: Volume) -> bool:
    """A scan in a simulation's file format gives itself away by its whole numbers."""
    return volume.simulation and volume.data.dtype.kind == "f"


def resolved(name: str, volume: Volume, window: tuple[float, float]) -> str:
    """Unless one is named, a scan is grey and a field is in colour, with white for 0 if it has a sign."""
    if name in _STOPS:
        return name
    return for_field(window) if is_field(volume) else GREY


def for_field(window: tuple[float, float]) -> str:
    low, high = window
    return "Blue to red" if abs(low + high) < 0.1 * (high - low) else "Magma"


@cache
def colours_of(name: str) -> np.ndarray:
    """(256, 4) uint8."""
    stops = np.frombuffer(bytes.fromhex(_STOPS[name]), np.uint8).reshape(-1, 3)
    places = np.linspace(0, 255, len(stops))
    parts = [np.interp(np.arange(256), places, part) for part in stops.T]
    return np.rint(np.column_stack([*parts, np.full(256, 255)])).astype(np.uint8)
