"""Which files of a folder are pictures, and which are tracks."""

import os
import re
from pathlib import Path

from volexplore_collections.collection import Kind

ENDINGS: dict[Kind, tuple[str, ...]] = {
    "pictures": (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".avif"),
    "music": (".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff"),
}
# The user will miss these, so they are listed as skipped.
UNREAD_ENDINGS: dict[Kind, tuple[str, ...]] = {
    "pictures": (".heic", ".heif", ".jxl", ".dng", ".cr2", ".cr3", ".nef", ".arw", ".psd"),
    "music": (".m4a", ".aac", ".wma", ".ape", ".wv"),
}


def files_in(folder: Path) -> tuple[dict[Kind, list[str]], list[tuple[str, str]]]:
    """Paths within `folder` by kind, and the folders that cannot be read with the reason.

    Hidden files and folders are left out, and links to folders are not followed.
    """
    by_kind: dict[Kind, list[str]] = {kind: [] for kind in ENDINGS}
    closed = []

    def note(error: OSError) -> None:
        closed.append((os.path.relpath(error.filename, folder), str(error.strerror)))

    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = [name for name in folders if not name.startswith(".")]
        within = Path(parent).relative_to(folder)
        for kind, keys in by_kind.items():
            endings = ENDINGS[kind] + UNREAD_ENDINGS[kind]
            keys += [
                (within / name).as_posix()
                for name in names
                if name.lower().endswith(endings) and not name.startswith(".")
            ]
    return {kind: sorted(keys, key=_by_numbers) for kind, keys in by_kind.items()}, closed


def _by_numbers(key: str) -> tuple[str, str]:
    """Track 2 before track 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), key.casefold()), key
