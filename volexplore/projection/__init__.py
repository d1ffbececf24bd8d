"""Tables to 2D layouts, and measures of how good a layout is. Knows nothing of volumes."""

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
from volexplore.registry import projections as _projections

for _method in (PLSP, LSP, PLP, LAMP, PLMP, KELP, SEF, MDSteer, PNIELD):
    _projections.register(_method.__name__.lower(), _method)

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
