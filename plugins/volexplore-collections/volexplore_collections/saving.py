"""An arrangement as a JSON file. It names items by key, so it outlives changes to the folder."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, ValidationError, model_validator

from volexplore import Progress, VolexploreError
from volexplore_collections import edits
from volexplore_collections.arrangement import NO_GROUP, Arrangement, Drag, Group
from volexplore_collections.collection import Collection, Kind, readable
from volexplore_collections.files import ARRANGEMENT_ENDING, write_text
from volexplore_collections.methods import ISLANDS, TITLES

_FORMAT = "volexplore-collections"
_VERSION = 1

Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
GroupNumber = Annotated[int, Field(ge=0, lt=edits.MOST_GROUPS)]


class SavedGroup(BaseModel):
    name: str
    automatic: bool
    playlist: bool
    seed: str | None


class SavedItem(BaseModel):
    x: Coordinate
    y: Coordinate
    group: GroupNumber
    example_of: GroupNumber | None = None
    placed: bool = False


class SavedDrag(BaseModel):
    items: list[str]
    offset: tuple[Coordinate, Coordinate]


class Saved(BaseModel):
    """`source` is relative to the file, and `absolute_source` is tried when that is gone."""

    format: Literal["volexplore-collections"]
    version: Literal[1]
    source: str
    absolute_source: str
    kind: Kind
    class_column: str | None
    method: str
    groups: dict[GroupNumber, SavedGroup]
    items: dict[str, SavedItem]
    drags: list[SavedDrag]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method not in TITLES:
            raise ValueError(f"there is no method {self.method!r:.40}")
        for item in self.items.values():
            if not {item.group, item.example_of} <= {None, *self.groups}:
                raise ValueError("an item is in a group that is not listed")
            if item.placed and item.example_of != item.group:
                raise ValueError("an item that was placed by hand is not in its group")
        return self

    def source_beside(self, path: Path) -> Path:
        near = Path(os.path.normpath(path.resolve().parent / self.source))
        return near if near.exists() else Path(self.absolute_source)


def save(collection: Collection, arrangement: Arrangement, path: Path) -> None:
    if path.suffix.lower() != ARRANGEMENT_ENDING:
        raise VolexploreError(f"{path}: an arrangement's name ends in {ARRANGEMENT_ENDING}.")
    keys = collection.keys
    try:
        source = Path(os.path.relpath(collection.source, path.resolve().parent))
    except ValueError:  # on another drive
        source = collection.source
    items = zip(
        keys,
        arrangement.positions.tolist(),
        arrangement.membership.tolist(),
        arrangement.examples.tolist(),
        arrangement.placed.tolist(),
    )
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "source": source.as_posix(),
        "absolute_source": str(collection.source),
        "kind": collection.kind,
        "class_column": collection.class_column,
        "method": arrangement.method,
        "groups": {
            number: vars(group) | {"seed": None if group.seed is None else keys[group.seed]}
            for number, group in arrangement.groups.items()
        },
        "items": {
            key: {"x": x, "y": y, "group": group}
            | ({} if example == NO_GROUP else {"example_of": example, "placed": placed})
            for key, (x, y), group, example, placed in items
        },
        "drags": [
            {"items": [keys[row] for row in rows], "offset": np.asarray(offset).tolist()}
            for rows, offset in arrangement.drags
        ],
    }
    write_text(path, json.dumps(document, indent=1) + "\n")


def read_saved(path: Path) -> Saved:
    try:
        document = json.loads(path.read_bytes())
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise ValueError("it is another kind of JSON")
        if isinstance(version := document.get("version"), int) and version > _VERSION:
            raise VolexploreError(f"{path}: a newer volexplore-collections wrote this. Upgrade it.")
        return Saved.model_validate(document)
    except OSError as error:
        raise VolexploreError(f"{path}: cannot read: {error.strerror}.") from error
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join(map(str, [*first["loc"], first["msg"]]))
        raise VolexploreError(f"{path}: the arrangement is damaged: {cause}.") from error
    except (ValueError, RecursionError) as error:
        raise VolexploreError(f"{path}: not an arrangement, or a damaged one: {error}.") from error


def restore(collection: Collection, saved: Saved, progress: Progress) -> Arrangement:
    """Items that have gone are left out, and new ones join the groups that they are most like."""
    rows = {key: row for row, key in enumerate(collection.keys)}
    known = {rows[key]: item for key, item in saved.items.items() if key in rows}
    if not known:
        raise VolexploreError(f"{collection.source}: it holds none of the arrangement's items.")
    positions = np.zeros((len(collection), 2), np.float32)
    membership = np.full(len(collection), NO_GROUP, np.int32)
    examples = membership.copy()
    placed = np.zeros(len(collection), bool)
    for row, item in known.items():
        positions[row] = item.x, item.y
        membership[row] = item.group
        examples[row] = NO_GROUP if item.example_of is None else item.example_of
        placed[row] = item.placed
    groups = {
        number: Group(
            readable(group.name) or "unnamed",
            group.automatic,
            group.playlist,
            None if group.seed is None else rows.get(group.seed),
        )
        for number, group in saved.groups.items()
    }
    for number in groups.keys() - set(examples.tolist()):  # its examples have gone
        examples[(membership == number) & (examples == NO_GROUP)] = number

    arrangement = Arrangement(positions, membership, examples, placed, groups, saved.method)
    arrangement = edits.take_in(collection, arrangement)
    if saved.method == ISLANDS:
        return arrangement
    # A projection's inner state is not for keeping, but the same drags bring it back.
    arrangement = edits.lay_out(collection, arrangement, saved.method, progress)
    for drag in saved.drags:
        if dragged := [rows[key] for key in drag.items if key in rows]:
            again = Drag(np.array(dragged), np.array(drag.offset))
            arrangement = edits.drop(collection, arrangement, again, progress)
    return arrangement


def with_notices(collection: Collection, saved: Saved) -> Collection:
    """Say what has changed since the arrangement was saved."""
    new = sum(key not in saved.items for key in collection.keys)
    gone = len(saved.items) - (len(collection) - new)
    if not new and not gone:
        return collection
    notice = f"Since the arrangement was saved, items have changed: {new:,} new, {gone:,} gone."
    return replace(collection, notices=[*collection.notices, notice])
