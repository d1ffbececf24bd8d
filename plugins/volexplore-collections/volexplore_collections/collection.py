"""What is known of the items before anyone has arranged them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from volexplore import VolexploreError

Kind = Literal["pictures", "music", "table"]


@dataclass(frozen=True, eq=False)
class Collection:
    """A folder's pictures or tracks, or a table's rows. Every sequence has an entry an item.

    Attributes
    ----------
    source : Path
        The folder or the table, as an absolute path.
    keys : sequence of str
        What tells items apart from one day to the next: a file's path within the folder.
    titles : sequence of str
        What the user is shown.
    aspects : sequence of (n, d) arrays
        The features, in sets that a user may care for more or less, such as shape and colour.
    thumbnails : sequence of bytes
        JPEG, for pictures.
    seconds : sequence of float
        How long each track is.
    classes : sequence of str
        A table's own classes, if it has any. `class_column` names a numeric column that gave them.
    skipped : pairs of str
        Each file that could not be read, and why.
    """

    source: Path
    kind: Kind
    keys: Sequence[str]
    titles: Sequence[str]
    aspects: Sequence[np.ndarray]
    thumbnails: Sequence[bytes] = ()
    seconds: Sequence[float] = ()
    classes: Sequence[str] = ()
    class_column: str | None = None
    skipped: Sequence[tuple[str, str]] = ()
    notices: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def table(self) -> np.ndarray:
        return np.hstack(self.aspects, dtype=np.float32)

    @property
    def files(self) -> list[Path]:
        """All that it was read from."""
        return [self.source] if self.kind == "table" else [self.source / key for key in self.keys]

    def row_named(self, name: str) -> int:
        """By key or title, or by file name with or without its ending."""
        wanted = Path(name).absolute()
        if name in self.keys:
            return self.keys.index(name)
        rows = [
            row
            for row, (key, title) in enumerate(zip(self.keys, self.titles))
            if name in (title, Path(key).name, Path(key).stem) or self.source / key == wanted
        ]
        if len(rows) != 1:
            problem = f"{len(rows)} items have" if rows else "no item has"
            raise VolexploreError(f"{self.source}: {problem} the name {name!r}.")
        return rows[0]


def readable(text: str) -> str:
    """On one line, and without what a file name may hold that is not text."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
