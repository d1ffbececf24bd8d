"""Explore volumes through their feature space.

Names are imported on first use, so that `volexplore --help` does not wait for them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from volexplore.errors import Cancelled, ChoiceNeeded, VolexploreError, VolexploreWarning
from volexplore.progress import Progress

if TYPE_CHECKING:
    from volexplore.io import load
    from volexplore.segments import Segment
    from volexplore.volume import Volume

_HOMES = {"load": "io", "Segment": "segments", "Volume": "volume"}

__all__ = [
    "Cancelled",
    "ChoiceNeeded",
    "Progress",
    "Segment",
    "VolexploreError",
    "VolexploreWarning",
    "Volume",
    "load",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'volexplore' has no attribute {name!r}")
    return getattr(import_module(f"volexplore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
