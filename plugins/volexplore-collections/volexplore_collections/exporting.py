"""A table, folders or playlists of the groups. No original is moved, changed or replaced."""

import os
import shutil
from pathlib import Path

import numpy as np

from volexplore import Progress, VolexploreError
from volexplore_collections.arrangement import Arrangement
from volexplore_collections.collection import Collection, readable
from volexplore_collections.files import file_name_for, replacing, unused_name, write_text

_PLAYLIST_HEAD = "#EXTM3U\n# Made by volexplore-collections\n"


def export_table(collection: Collection, arrangement: Arrangement, path: Path) -> None:
    """A header, and a row for each item."""
    from volexplore.io import write_table  # which loads the readers of all formats

    columns = {
        "item": collection.keys,
        "x": arrangement.positions[:, 0],
        "y": arrangement.positions[:, 1],
        "group": [arrangement.groups[number].name for number in arrangement.membership.tolist()],
        "placed_by_hand": arrangement.placed,
    }
    write_table(path, columns, collection.files)  # type: ignore[arg-type]


def export_folders(
    collection: Collection,
    arrangement: Arrangement,
    folder: Path,
    *,
    links: bool = False,
    progress: Progress | None = None,
) -> None:
    """A folder of copies or symbolic links for each group, in a new or empty `folder`."""
    if collection.kind == "table":
        raise VolexploreError(
            f"{collection.source}: a table's rows are no files to put in folders."
        )
    if Path(os.path.realpath(folder)).is_relative_to(os.path.realpath(collection.source)):
        raise VolexploreError(f"{folder}: it lies within the collection. Choose a folder outside.")
    files = collection.files
    progress = progress or Progress()
    with replacing(folder) as scratch:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise VolexploreError(f"{folder}: choose a new or an empty folder.")
        scratch.mkdir()
        folder_names: set[str] = set()
        done = 0
        for number, group in arrangement.groups.items():
            inner = scratch / unused_name(file_name_for(group.name), "", folder_names)
            inner.mkdir()
            file_names: set[str] = set()
            for row in arrangement.members(number):
                progress.step("Linking" if links else "Copying", done / len(files))
                file = files[row]
                if not file.is_file():
                    raise VolexploreError(f"{file}: it is no longer there. Nothing was exported.")
                place = inner / unused_name(file.stem, file.suffix, file_names)
                if links:
                    place.symlink_to(file)
                else:
                    shutil.copy2(file, place)
                done += 1


def playlist_of(collection: Collection, arrangement: Arrangement, group: int) -> np.ndarray:
    """A group's rows: its seed or else its most typical item, then the others by likeness to it."""
    members = arrangement.members(group)
    seed = arrangement.groups[group].seed
    rows = collection.table[members]
    gaps = np.linalg.norm(
        rows - (rows.mean(axis=0) if seed is None else collection.table[seed]), axis=1
    )
    return members[np.lexsort((gaps, members != seed))]


def export_playlists(collection: Collection, arrangement: Arrangement, folder: Path) -> list[Path]:
    """An M3U8 file for each playlist. Only files that were made in this way are replaced."""
    if collection.kind != "music":
        raise VolexploreError(f"{collection.source}: only tracks make playlists.")
    wanted = {number: group for number, group in arrangement.groups.items() if group.playlist}
    if not wanted:
        raise VolexploreError("There is no playlist yet. Choose a seed track for each.")
    try:
        folder.mkdir(exist_ok=True)
        taken = {file.name.casefold() for file in folder.iterdir() if not _is_own_playlist(file)}
    except OSError as error:
        raise VolexploreError(f"{folder}: cannot write: {error.strerror}.") from error
    written = []
    for number, group in wanted.items():
        lines = [f"#PLAYLIST:{readable(group.name)}"]
        for row in playlist_of(collection, arrangement, number):
            seconds = max(1, round(collection.seconds[row]))
            lines.append(f"#EXTINF:{seconds},{readable(collection.titles[row])}")
            lines.append(_location(collection.source / collection.keys[row], folder))
        path = folder / unused_name(file_name_for(group.name), ".m3u8", taken)
        write_text(path, _PLAYLIST_HEAD + "\n".join(lines) + "\n")
        written.append(path)
    return written


def _is_own_playlist(file: Path) -> bool:
    if file.suffix != ".m3u8" or not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(len(_PLAYLIST_HEAD)) == _PLAYLIST_HEAD.encode()


def _location(track: Path, folder: Path) -> str:
    """Relative, so that music and playlists can move together; a URL where a line cannot hold it."""
    try:
        path = os.path.relpath(track.parent.resolve() / track.name, folder.resolve())
    except ValueError:  # on another drive
        path = str(track)
    if not path.isprintable():
        return track.as_uri()
    return os.curdir + os.sep + path if path.startswith(("#", " ")) else path
