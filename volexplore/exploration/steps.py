"""The log of how the segments came about, from which a recipe is made."""

from dataclasses import dataclass

from volexplore.elements.settings import Settings
from volexplore.exploration.packed import Patch
from volexplore.features.model import FeatureModel
from volexplore.segmentation.cleanup import Cleanup
from volexplore.segmentation.forest import Forest


@dataclass(frozen=True, eq=False)
class Learnt:
    model: FeatureModel
    forest: Forest
    labels: tuple[int, ...]  # of the forest's classes


@dataclass(frozen=True, eq=False)
class Assign:
    """The non-zero `values` were written, except over the `protected` labels.

    With `erases`, they name the label that was removed there. `spatial` says that they were
    chosen by place, and `finer` that they do not follow the elements of `settings`.
    """

    settings: Settings
    values: Patch
    protected: tuple[int, ...] = ()
    erases: bool = False
    spatial: bool = False
    finer: bool = False
    learnt: Learnt | None = None


@dataclass(frozen=True)
class Tidy:
    label: int
    cleanup: Cleanup


@dataclass(frozen=True)
class Relabel:
    """A merge, or with `target` 0 a deletion."""

    labels: tuple[int, ...]
    target: int


@dataclass(frozen=True)
class Manual:
    """An edit by place alone, which no recipe can repeat."""

    label: int
    what: str


Step = Assign | Tidy | Relabel | Manual
