"""From strokes to structures, by a small network that was trained on generated volumes.

docs/strokes.md tells how it works, and `training` makes the weights.
"""

from volexplore.segmentation.strokes.alike import AlikeFinder
from volexplore.segmentation.strokes.chances import Chances, size_logit
from volexplore.segmentation.strokes.structure import StructureFinder, label_neighbours, warm_up

__all__ = ["AlikeFinder", "Chances", "StructureFinder", "label_neighbours", "size_logit", "warm_up"]
