"""What a step is. Its methods are abstract, so one that leaves a case out cannot be made."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np

from volexplore.elements.mask import MaskRule
from volexplore.recipes.fitting import RuleFitter
from volexplore.recipes.objects import Families
from volexplore.recipes.views import View
from volexplore.records import Record
from volexplore.segmentation.cleanup import Cleanup
from volexplore.storage.archive import Archive, Arrays, as_json

Entry = Mapping[str, Any]
Scope = Literal["voxel", "nearby", "islands"]
_KINDS: dict[str, type["Step"]] = {}


class Step(ABC):
    """Something that is saved as one JSON entry, under its `kind`, with any arrays beside it."""

    kind: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "kind" in vars(cls) and _KINDS.setdefault(cls.kind, cls) is not cls:
            raise TypeError(f"Two steps are of the kind {cls.kind!r}.")

    @abstractmethod
    def save(self, prefix: str, arrays: Arrays) -> Record:
        """Its description. Arrays go into `arrays`, with names that start with `prefix`."""

    @classmethod
    @abstractmethod
    def load(cls, entry: Entry, archive: Archive, prefix: str) -> Self:
        """What `save` wrote. Raises ValueError if that is damaged."""


class RecipeStep(Step):
    """A step that can be applied to any volume.

    Its `scope` says what a voxel's new label depends on, and so how a volume on disk can be cut
    up for it: the "voxel" alone, those "nearby" within `margin`, or whole "islands".
    """

    @property
    @abstractmethod
    def scope(self) -> Scope: ...

    @property
    @abstractmethod
    def largest_label(self) -> int:
        """The largest label that it can write."""

    @abstractmethod
    def apply(
        self, labels: np.ndarray, spacing: np.ndarray, values: np.ndarray | None
    ) -> np.ndarray:
        """The new labels. `values` is what `classify` found, for a step that reads a view."""

    def margin(self, spacing: np.ndarray) -> np.ndarray:
        """How far, in voxels along each axis, a change can be from its cause."""
        return np.zeros(3, int)

    @property
    def view_number(self) -> int | None:
        """The view whose features it reads, if any."""
        return None

    def classify(self, rows: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """A label for each row of its view."""
        raise NotImplementedError

    def island_rule(self) -> tuple[int, Cleanup]:
        """For the scope "islands": whose islands it judges, and by which clean-up."""
        raise NotImplementedError

    def check(self, views: Sequence[View]) -> None:
        """Raise ValueError if it does not fit the views of its recipe."""


@dataclass
class Draft:
    """A recipe while the log is replayed into it."""

    fitter: RuleFitter
    steps: list[RecipeStep] = field(default_factory=list)
    objects: Families = field(default_factory=Families)
    left_out: set[str] = field(default_factory=set)  # edits that cannot carry over, as nouns
    cautions: dict[str, None] = field(default_factory=dict)  # whole sentences, in order

    def caution(self, sentence: str) -> None:
        self.cautions[sentence] = None


class LogStep(Step):
    """An entry in the log of how an exploration's segments came about."""

    @abstractmethod
    def replay(self, draft: Draft) -> None:
        """Add the steps that repeat it on another volume, or tell why none can."""

    @property
    def reads_neighbours(self) -> bool:
        """Whether its recipe's result at one voxel depends on the labels of others."""
        return False

    def still_needed(self, earlier: list["LogStep"]) -> list["LogStep"]:
        """Those of the `earlier` steps that this one does not make pointless."""
        return earlier

    def is_confined_to(self, mask: MaskRule) -> bool:
        """Whether its recipe only writes within this mask."""
        return False

    def is_note_on(self, labels: Sequence[int]) -> bool:
        """Whether it only tells of something that was done to one of these segments."""
        return False

    def under_locks(self, locked: tuple[int, ...]) -> Self:
        """As it took effect while these labels were locked."""
        return self

    def on_other_channels(self) -> Self:
        """Without what holds only for the channels that it was made on."""
        return self

    def check_shape(self, shape: Sequence[int]) -> None:
        """Raise ValueError if it does not fit a volume of this shape."""


class PlainStep(Record, LogStep, RecipeStep):
    """A step of JSON fields alone, which goes into a recipe just as it was logged."""

    def save(self, prefix: str, arrays: Arrays) -> Record:
        return self

    @classmethod
    def load(cls, entry: Entry, archive: Archive, prefix: str) -> Self:
        return cls.model_validate(entry)

    def replay(self, draft: Draft) -> None:
        draft.steps.append(self)

    @property
    def reads_neighbours(self) -> bool:
        return self.scope != "voxel"


Role = TypeVar("Role", bound=Step)


def write_steps(
    steps: Sequence[Step], arrays: Arrays, folder: str = ""
) -> tuple[dict[str, Any], ...]:
    return tuple(
        {"step": step.kind, **as_json(step.save(f"{folder}step{number}", arrays))}
        for number, step in enumerate(steps)
    )


def read_steps(
    entries: Sequence[Entry], archive: Archive, role: type[Role], folder: str = ""
) -> tuple[Role, ...]:
    """The steps of a log or of a recipe, as `role` says. An unknown one is an error."""
    steps = []
    for number, entry in enumerate(entries):
        fields = dict(entry)
        name = fields.pop("step")
        kind = _KINDS.get(str(name))
        if kind is None or not issubclass(kind, role):
            raise ValueError(f"its step {name!r:.40} is unknown")
        steps.append(kind.load(fields, archive, f"{folder}step{number}"))
    return tuple(steps)
