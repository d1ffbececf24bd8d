"""Writing files whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from volexplore.errors import VolexploreError

PathLike = str | os.PathLike[str]


def check_target(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that cannot be written or that would replace one of `inputs`."""
    target = Path(path)
    try:
        if not target.absolute().parent.is_dir():
            raise VolexploreError(f"{target}: the folder {target.parent} does not exist.")
        if target.exists() and any(Path(p).exists() and target.samefile(p) for p in inputs):
            raise VolexploreError(f"{target}: this is an input. Choose another name.")
    except (OSError, ValueError) as error:
        raise _cannot_write(target, error) from error
    return target


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a scratch path with the same name; what is written there replaces `path` on success.

    Companion files written beside the scratch path move too, before the main file. The scratch
    path may be made a folder, as Zarr stores are.
    """
    inputs = list(inputs)
    target = check_target(path, inputs)
    folder = target.absolute().parent
    try:
        with tempfile.TemporaryDirectory(prefix=".volexplore-", dir=folder) as scratch:
            yield Path(scratch, target.name)
            written = sorted(Path(scratch).iterdir(), key=lambda file: file.name == target.name)
            for file in written:
                check_target(folder / file.name, inputs)
                _flush(file)
            for file in written:
                _replace(file, folder / file.name)
    except OSError as error:
        raise _cannot_write(target, error) from error


def _flush(file: Path) -> None:
    if file.is_file():
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())


def _replace(new: Path, old: Path) -> None:
    if new.is_dir() and old.is_dir():
        if any(old.iterdir()) and not any((old / n).exists() for n in ("zarr.json", ".zgroup")):
            raise VolexploreError(f"{old}: this folder holds other files. Choose another name.")
        # A folder cannot be renamed over another, so the old one steps aside first.
        aside = old.rename(new.with_name(new.name + ".replaced"))
        try:
            new.rename(old)
        except OSError:
            aside.rename(old)
            raise
        return
    if old.is_file():
        shutil.copymode(old, new)
    new.replace(old)


def _cannot_write(target: Path, error: Exception) -> VolexploreError:
    return VolexploreError(f"{target}: cannot write: {getattr(error, 'strerror', None) or error}.")
