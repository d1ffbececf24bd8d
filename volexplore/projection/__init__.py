"""Tables to 2D layouts, and measures of how good a layout is. Knows nothing of volumes.

Names are imported on first use, since the methods bring scikit-learn, which takes a second.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from volexplore import registry as _registry

if TYPE_CHECKING:
    from volexplore.projection.base import Projection
    from volexplore.projection.kelp import KELP
    from volexplore.projection.lamp import LAMP
    from volexplore.projection.lsp import LSP
    from volexplore.projection.mdsteer import MDSteer
    from volexplore.projection.plmp import PLMP
    from volexplore.projection.plp import PLP
    from volexplore.projection.plsp import PLSP
    from volexplore.projection.pnield import PNIELD
    from volexplore.projection.quality import (
        neighbour_error,
        neighbourhood_preservation,
        shepard_samples,
        silhouette,
        stress,
    )
    from volexplore.projection.sef import SEF

_METHODS = ("PLSP", "LSP", "PLP", "LAMP", "PLMP", "KELP", "SEF", "MDSteer", "PNIELD")
_HOMES = {"Projection": "base", **{name: name.lower() for name in _METHODS}}

for _name in _METHODS:
    _registry.projections.register(_name.lower(), f"{__name__}:{_name}")
for _name in ("neighbours", "stress", "force", "mds", "pca", "isomap"):
    _registry.control_layouts.register(_name, f"{__name__}.control_layouts:{_name}")

__all__ = [
    "KELP",
    "LAMP",
    "LSP",
    "PLMP",
    "PLP",
    "PLSP",
    "PNIELD",
    "SEF",
    "MDSteer",
    "Projection",
    "neighbour_error",
    "neighbourhood_preservation",
    "shepard_samples",
    "silhouette",
    "stress",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name(f"{__name__}.{_HOMES.get(name, 'quality')}:{name}")


def __dir__() -> list[str]:
    return __all__
