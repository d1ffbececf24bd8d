"""Telling whether files have changed: inputs by their dates, outputs by their content."""

import hashlib
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from volexplore.files import ZARR_MARKERS

# As the last part of a path: the files in that folder, but not its folders.
ANY_FILE = "*"


def of_dates(paths: Iterable[Path], ignored: Collection[Path] = ()) -> str:
    """Changes when a file in or below `paths` is written, renamed, added or removed."""
    digest = hashlib.sha256()
    for path in sorted(set(paths)):
        for file in _files(path, ignored):
            digest.update(os.fsencode(file) + b"\0")
            with suppress(OSError):  # a missing file counts by its name alone
                stat = file.stat()
                # The second date also moves when a copy that keeps dates replaces the file.
                digest.update(f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}\0".encode())
    return digest.hexdigest()


def of_content(path: Path) -> str:
    """Stays the same when a file or store is copied or touched."""
    digest = hashlib.sha256()
    for file in _files(path, ()):
        digest.update(os.fsencode(file.relative_to(path).as_posix()) + b"\0")
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


def of_version_1(path: Path) -> str:
    """The size and the latest date, which is all that the first ledgers noted of an output."""
    stats = [
        file.stat() for file in (path.rglob("*") if path.is_dir() else [path]) if file.is_file()
    ]
    size = sum(stat.st_size for stat in stats)
    return f"{size}:{max((stat.st_mtime_ns for stat in stats), default=0)}"


def _files(path: Path, ignored: Collection[Path]) -> Iterator[Path]:
    if path.name == ANY_FILE and path.parent.is_dir():
        yield from (file for file in _children(path.parent, ignored) if not file.is_dir())
    elif not path.is_dir():
        yield path
    else:
        for child in _children(path, ignored):
            yield from _files(child, ignored)


def _children(folder: Path, ignored: Collection[Path]) -> Iterator[Path]:
    for child in sorted(folder.iterdir()):
        is_hidden = child.name.startswith(".") and child.name not in ZARR_MARKERS
        if not is_hidden and child not in ignored and not _leads_back(child):
            yield child


def _leads_back(link: Path) -> bool:
    return link.is_symlink() and link.is_dir() and any(map(link.samefile, link.parents))
