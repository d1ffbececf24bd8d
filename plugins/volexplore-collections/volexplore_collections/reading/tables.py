"""A table's rows as a collection."""

from pathlib import Path

import numpy as np

from volexplore import VolexploreError
from volexplore.io import read_table
from volexplore_collections.collection import Collection, readable
from volexplore_collections.reading.aspects import standardised

_MOST_CLASSES = 60
_CLASS_HEADINGS = ("class", "label", "target")


def read_rows(file: Path, class_column: str | None) -> Collection:
    """Classes come from a column of text that repeats, or from the numbers of `class_column`."""
    table = read_table(file)
    values = table.values
    names = table.row_names or ()
    distinct = len(set(names))
    classes = names if 1 < distinct <= min(_MOST_CLASSES, len(names) / 2) else ()
    notices = list(table.notices)

    if class_column is not None and class_column not in table.columns:
        raise VolexploreError(
            f"{file}: no column of numbers is named {class_column!r}. "
            "A first column of text gives the classes by itself."
        )
    named = [name for name in table.columns if name.lower() in _CLASS_HEADINGS and not classes]
    for column in [class_column] if class_column else named[:1]:
        at = table.columns.index(column)
        if len(np.unique(values[:, at])) <= _MOST_CLASSES and len(table.columns) > 1:
            classes = tuple(f"{column} {value:.12g}" for value in values[:, at])
            values = np.delete(values, at, axis=1)
            notices.append(f"The column {column!r} gives the groups, and is no feature.")
        elif class_column:
            raise VolexploreError(
                f"{file}: {column!r} must have at most {_MOST_CLASSES} values, "
                "and other numbers beside it."
            )

    numbers = [f"row {number}" for number in range(1, len(values) + 1)]
    keys = names if distinct == len(values) else numbers
    return Collection(
        file,
        "table",
        keys,
        [readable(name) for name in keys] if keys is names else numbers,
        [(standardised(values) / np.sqrt(values.shape[1])).astype(np.float32)],
        classes=classes,
        class_column=class_column,
        notices=notices,
    )
