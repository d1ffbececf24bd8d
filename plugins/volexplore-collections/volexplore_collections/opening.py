"""Whatever the user names, as a collection and its first arrangement."""

import os
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import numpy as np

from volexplore import Progress, VolexploreError
from volexplore_collections import edits
from volexplore_collections.arrangement import Arrangement, Group
from volexplore_collections.collection import Collection, Kind
from volexplore_collections.files import ARRANGEMENT_ENDING
from volexplore_collections.methods import ISLANDS
from volexplore_collections.reading.cache import Cache, digest
from volexplore_collections.reading.folders import read_folder
from volexplore_collections.reading.listing import ENDINGS


@dataclass(frozen=True)
class Request:
    """`path` is a folder, a table or a saved arrangement. The rest are the command's options."""

    path: Path
    kind: Kind | None = None
    class_column: str | None = None
    method: str | None = None
    groups: int | None = None
    seeds: tuple[str, ...] = ()

    @property
    def is_arrangement(self) -> bool:
        return self.path.suffix.lower() == ARRANGEMENT_ENDING and not self.path.is_dir()


def open_request(request: Request, progress: Progress) -> tuple[Collection, Arrangement]:
    if request.is_arrangement:
        from volexplore_collections import saving  # only this needs pydantic

        saved = saving.read_saved(request.path)
        source = saved.source_beside(request.path)
        collection = read(source, saved.kind, saved.class_column, progress)
        arrangement = saving.restore(collection, saved, progress)
        collection = saving.with_notices(collection, saved)
        if request.method not in (None, arrangement.method):
            arrangement = edits.lay_out(collection, arrangement, str(request.method), progress)
    else:
        collection = read(request.path, request.kind, request.class_column, progress)
        progress.step("Laying out")
        arrangement = _first_arrangement(collection, request, progress)
    seeds = [collection.row_named(name) for name in request.seeds]
    return collection, edits.add_seeds(collection, arrangement, seeds)


def _first_arrangement(collection: Collection, request: Request, progress: Progress) -> Arrangement:
    """A folder's islands are cached, since PLP takes longer to load than all else."""
    if collection.kind == "table" or request.method not in (None, ISLANDS):
        return edits.start(collection, request.method, request.groups, progress)
    cache = Cache(collection.source, f"islands of {collection.kind}")
    key = digest(sha256(collection.table.tobytes()).hexdigest(), request.groups)
    if (kept := cache.get(key)) is not None:
        names = zip(kept["numbers"].tolist(), kept["names"].tolist())
        groups = {number: Group(name, automatic=True) for number, name in names}
        return Arrangement(
            kept["positions"], kept["membership"], kept["examples"], kept["placed"], groups
        )
    first = edits.start(collection, ISLANDS, request.groups, progress)
    arrays = {
        name: getattr(first, name) for name in ("positions", "membership", "examples", "placed")
    }
    arrays["numbers"] = np.array(list(first.groups))
    arrays["names"] = np.array([group.name for group in first.groups.values()])
    cache.put(key, arrays)
    cache.keep_only([key])
    return first


def read(path: Path, kind: Kind | None, class_column: str | None, progress: Progress) -> Collection:
    source = Path(os.path.realpath(path))
    if not os.path.exists(source):  # noqa: PTH110, which never raises
        raise VolexploreError(f"{path}: there is no such folder or file.")
    if source.is_dir() and kind != "table":
        return read_folder(source, kind, progress)
    if any(source.suffix.lower() in endings for endings in ENDINGS.values()):
        raise VolexploreError(f"{path}: give the folder that holds it, not one picture or track.")
    from volexplore_collections.reading.tables import read_rows  # which loads all formats' readers

    progress.step("Reading the table")
    return read_rows(source, class_column)
