"""Arrays put aside on disk, so that a frame comes back quickly and costs no memory meanwhile."""

import shutil
import tempfile
import threading
import weakref
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
from platformdirs import user_cache_path

_MOST_BYTES = 16 << 30
_SHARE_OF_THE_FREE_DISK = 0.25


@dataclass(frozen=True)
class _Entry:
    """Each array has its shape as it lies in memory, the turn that undoes that, and its type."""

    start: int
    end: int
    forms: tuple[tuple[tuple[int, ...], tuple[int, ...], np.dtype], ...]


class Shelf:
    """One file without a name, which goes with the process. When it is full, the oldest give way.

    A disk that is full or cannot be written only means that nothing is kept.
    """

    def __init__(self, most_bytes: int = _MOST_BYTES) -> None:
        self._room = most_bytes
        self._file: IO[bytes] | None = None
        self._entries: dict[Hashable, _Entry] = {}
        self._end = 0
        self._lock = threading.Lock()

    def put(self, key: Hashable, arrays: Sequence[np.ndarray]) -> None:
        size = sum(array.nbytes for array in arrays)
        with self._lock:
            try:
                file = self._opened()
                if size <= self._room:
                    self._entries[key] = _written(file, self._cleared(size), arrays)
            except OSError:
                self._room = self._end

    def get(self, key: Hashable) -> list[np.ndarray] | None:
        with self._lock:
            entry = self._entries.get(key)
            if entry is None or self._file is None:
                return None
            arrays = []
            try:
                self._file.seek(entry.start)
                for shape, turn, dtype in entry.forms:
                    array = np.empty(shape, dtype)
                    self._file.readinto(array.reshape(-1).view(np.uint8))  # type: ignore[attr-defined]
                    arrays.append(array.transpose(turn))
            except OSError:
                return None
            return arrays

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            # Not the system's folder for scratch files, which often lies in memory.
            folder = user_cache_path("volexplore", ensure_exists=True)
            free = shutil.disk_usage(folder).free
            self._room = min(self._room, int(_SHARE_OF_THE_FREE_DISK * free))
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        return self._file

    def _cleared(self, size: int) -> int:
        """Where so many bytes may now be written."""
        start = self._end if self._end + size <= self._room else 0
        self._end = start + size
        self._entries = {
            key: entry
            for key, entry in self._entries.items()
            if entry.end <= start or entry.start >= self._end
        }
        return start


def _written(file: IO[bytes], start: int, arrays: Sequence[np.ndarray]) -> _Entry:
    file.seek(start)
    forms = []
    for array in arrays:
        order = np.argsort([-abs(stride) for stride in array.strides], kind="stable")
        stored = np.ascontiguousarray(array.transpose(order))
        file.write(stored.reshape(-1).view(np.uint8).data)
        forms.append((stored.shape, tuple(np.argsort(order).tolist()), array.dtype))
    file.flush()
    return _Entry(start, file.tell(), tuple(forms))
