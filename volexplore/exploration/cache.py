"""The first layouts of volumes that were opened lately, so that opening one again is quick.

An entry is named by all that it depends on, so it cannot go stale. It holds the mask, the
supervoxels and the layout, and no voxel's value.
"""

import hashlib
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from volexplore.errors import VolexploreError, warn
from volexplore.exploration.state import Stage
from volexplore.parallel import each
from volexplore.storage.archive import Arrays, read_archive, write_archive
from volexplore.storage.spaces import (
    SpaceRecord,
    read_layout,
    read_space,
    write_layout,
    write_space,
)
from volexplore.volume import Volume

SIZE_VARIABLE = "VOLEXPLORE_CACHE_MB"
_USUAL_MEGABYTES = 500
_KIND = "first layout"
_SUFFIX = ".layout"
_MAKERS = ("elements", "features", "projection")
_PLANES_A_JOB = 16
_LONGEST_WRITE = 3600  # seconds


class LayoutCache:
    """Whatever goes wrong with it only costs time. The entries used longest ago go first."""

    def __init__(self) -> None:
        self.folder = user_cache_path("volexplore") / "layouts"
        self.most_bytes = int(_megabytes() * 1e6)

    def entry_for(self, volume: Volume, features: str) -> Path:
        facts = (
            features, volume.data.shape, volume.data.dtype.str, volume.affine.tolist(),
            volume.channel_names, volume.fields, volume.simulation, _code_digest(),
        )  # fmt: skip
        digest = hashlib.sha256(repr(facts).encode())
        slabs = [
            channel[start : start + _PLANES_A_JOB]
            for channel in volume.data
            for start in range(0, len(channel), _PLANES_A_JOB)
        ]
        for part in each(lambda slab: hashlib.sha256(np.ascontiguousarray(slab).data), slabs):
            digest.update(part.digest())
        return self.folder / f"{digest.hexdigest()}{_SUFFIX}"

    def read(self, entry: Path, volume: Volume) -> Stage | None:
        try:
            with read_archive(entry, _KIND) as archive:
                space = read_space(archive, "space", archive.document(SpaceRecord), volume, "")
                layout = read_layout(archive, "layout", len(space))
        except VolexploreError:
            return None
        with suppress(OSError):
            os.utime(entry)
        return Stage(space, layout, layout)

    def write(self, entry: Path, stage: Stage) -> None:
        arrays: Arrays = {}
        write_layout("layout", stage.layout, arrays)
        record = write_space("space", stage.space, arrays)
        with suppress(OSError, VolexploreError):
            self.folder.mkdir(0o700, parents=True, exist_ok=True)  # outlines can identify a patient
            write_archive(entry, _KIND, record, arrays, ())
        self.trim(self.most_bytes)

    def trim(self, most_bytes: int) -> None:
        entries = []
        for path in self.folder.glob(f"*{_SUFFIX}"):
            with suppress(OSError):  # another window may be trimming too
                entries.append((path.stat().st_mtime_ns, path.stat().st_size, path))
        for _, size, path in sorted(entries, reverse=True):
            most_bytes -= size
            if most_bytes < 0:
                with suppress(OSError):
                    path.unlink()
        for folder in self.folder.glob(".volexplore-*"):  # of a window that closed while writing
            with suppress(OSError):
                if time.time() - folder.stat().st_mtime > _LONGEST_WRITE:
                    shutil.rmtree(folder)


def _megabytes() -> float:
    given = os.environ.get(SIZE_VARIABLE, "").strip()
    if given.isdecimal():
        return int(given)
    if given:
        warn(f"{SIZE_VARIABLE} is {given!r} and no whole number, so {_USUAL_MEGABYTES} is used.")
    return _USUAL_MEGABYTES


def _code_digest() -> str:
    """Of the code that makes layouts. A version would say too little in a checkout."""
    digest = hashlib.sha256()
    for name in _MAKERS:
        for path in sorted((Path(__file__).parents[1] / name).rglob("*")):
            if path.suffix in (".py", ".npz"):
                digest.update(path.read_bytes())
    return digest.hexdigest()
