"""From strokes to structures, by a small network that was trained on generated volumes.

docs/strokes.md tells how it works, and `training` makes the weights.
"""

from volexplore.segmentation.strokes.alike import AlikeFinder, AlikeRule
from volexplore.segmentation.strokes.chances import Chances
from volexplore.segmentation.strokes.structure import find_structure, label_neighbours, warm_up

__all__ = ["AlikeFinder", "AlikeRule", "Chances", "find_structure", "label_neighbours", "warm_up"]
