"""Writing whole or not at all, under names that every system takes."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from volexplore import VolexploreError

ARRANGEMENT_ENDING = ".arrangement"

_DEVICES = re.compile(r"(aux|com\d|con|lpt\d|nul|prn)(\..*)?", re.IGNORECASE)
_LONGEST_NAME = 150  # bytes


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path for a file or a folder, which takes the place of `path` if all goes well."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".collections-{secrets.token_hex(6)}"
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        if scratch.is_dir() and target.is_dir():
            target.rmdir()  # refused unless it is empty
        scratch.replace(target)
    except OSError as error:
        raise VolexploreError(f"{path}: cannot write: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch, scratch.open("wb") as stream:
        stream.write(text.encode())
        stream.flush()
        os.fsync(stream.fileno())


def file_name_for(title: str) -> str:
    name = "".join(c if c.isprintable() and c not in '<>:"/\\|?*' else "_" for c in title)
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore").strip(" .") or "unnamed"
    return f"_{name}" if _DEVICES.fullmatch(name) else name


def unused_name(stem: str, ending: str, taken: set[str]) -> str:
    """Numbered if need be, and added to `taken`, which holds names in folded case."""
    name = stem + ending
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem} ({number}){ending}"
    taken.add(name.casefold())
    return name
