"""The files in a folder or a zip archive."""

import os
import shutil
import zipfile
from pathlib import Path

from volexplore import memory
from volexplore.errors import VolexploreError
from volexplore.io.names import natural_key

MOST_UNPACKED_BYTES = 8 << 30
_MOST_MEMBERS = 100_000
_MOST_FILES = 200_000


def files_under(folder: Path) -> list[Path]:
    """The files in and below `folder` that are not hidden, in natural order."""
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        files += [Path(parent, name) for name in names if not name.startswith(".")]
        if len(files) > _MOST_FILES:
            raise VolexploreError(f"it holds over {_MOST_FILES:,} files. Open a folder inside it.")
    return sorted(filter(Path.is_file, files), key=natural_key)


def files_beside(path: Path) -> list[Path]:
    """The other files in the folder of `path` that are not hidden, in natural order."""
    others = (
        file for file in path.parent.iterdir() if file.name[0] != "." and file.name != path.name
    )
    return sorted(filter(Path.is_file, others), key=natural_key)


def unpack(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        limit = min(MOST_UNPACKED_BYTES, memory.free_bytes(), shutil.disk_usage(folder).free)
        if size > limit or len(members) > _MOST_MEMBERS:
            raise VolexploreError(
                f"it unpacks to {memory.in_words(size)} in {len(members):,} files, past the limit "
                f"of {memory.in_words(limit)} in {_MOST_MEMBERS:,}. Unpack it and open the folder."
            )
        # zipfile keeps every member inside the folder and within its stated size.
        archive.extractall(folder)
