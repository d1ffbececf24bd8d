"""Measurements that are kept between runs. A cache that fails only costs time."""

import hashlib
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from volexplore import VolexploreError
from volexplore_collections.files import replacing

Arrays = dict[str, np.ndarray]

_VERSION = "1"  # raise it when a feature or the first layout comes to have other values
_MOST_BYTES = 2 << 30


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii((_VERSION, *parts)).encode()).hexdigest()[:32]


class Cache:
    """One collection's share of the user's cache folder: a file of arrays for each key."""

    def __init__(self, source: Path, kind: str) -> None:
        self._folder = user_cache_path("volexplore-collections") / digest(str(source), kind)
        with suppress(OSError):
            # Thumbnails are as private as their pictures.
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            os.utime(self._folder)

    def __contains__(self, key: str) -> bool:
        with suppress(OSError):
            return (self._folder / key).is_file()
        return False

    def get(self, key: str) -> Arrays | None:
        try:
            with (self._folder / key).open("rb") as stream:
                return dict(np.load(stream, allow_pickle=False))
        except Exception:  # damage shows as many kinds of error
            return None

    def put(self, key: str, arrays: Arrays) -> None:
        with (
            suppress(VolexploreError),
            replacing(self._folder / key) as scratch,
            scratch.open("wb") as stream,
        ):
            np.savez(stream, **arrays)  # type: ignore[arg-type]

    def keep_only(self, keys: Iterable[str]) -> None:
        """Other collections go too, the longest unused first, while the whole is too large."""
        wanted = set(keys)
        with suppress(OSError):
            for file in self._folder.iterdir():
                if file.name not in wanted:
                    file.unlink()
            folders = [folder for folder in self._folder.parent.iterdir() if folder.is_dir()]
            total = 0
            for folder in sorted(folders, key=lambda folder: -folder.stat().st_mtime):
                total += sum(file.stat().st_size for file in folder.iterdir())
                if total > _MOST_BYTES and folder != self._folder:
                    shutil.rmtree(folder)
