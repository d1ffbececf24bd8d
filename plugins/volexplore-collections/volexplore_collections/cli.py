"""The `volexplore-collections` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from volexplore import Progress, VolexploreError, VolexploreWarning
from volexplore_collections.methods import TITLES

if TYPE_CHECKING:
    from volexplore_collections.opening import Request

_NAME = "volexplore-collections"


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0 when done, 1 for bad input, 2 for bad usage."""
    parser = _parser()
    given = parser.parse_args(arguments)
    writes = any((given.output, given.copies, given.links, given.playlists, given.save))
    if writes and given.source is None:
        parser.error("name the folder or table to read")
    if given.groups is not None and not 1 <= given.groups <= 50:
        parser.error("--groups takes a number from 1 to 50")
    try:
        # The collection's notices say the same.
        with warnings.catch_warnings(action="ignore", category=VolexploreWarning):
            return _write(given) if writes else _show(given)
    except VolexploreError as error:
        _say(f"{_NAME}: {error}")
    except MemoryError:
        _say(f"{_NAME}: out of memory.")
    except KeyboardInterrupt:
        return 130
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        _NAME, description="Organise pictures, build playlists or steer a table by dragging."
    )
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        type=Path,
        metavar="FOLDER",
        help="pictures or tracks; or a CSV table, or a saved .arrangement",
    )
    add(
        "--kind", choices=("pictures", "music"), help="by default, whichever the folder has more of"
    )
    add("--groups", type=int, metavar="N", help="how many automatic groups to start with")
    add(
        "--seed",
        action="append",
        default=[],
        metavar="NAME",
        help="an item that starts a playlist or group; repeat it for several",
    )
    add("--method", choices=TITLES, help="by default groups, and lamp for a table")
    add("--classes", metavar="COLUMN", help="a table's column of numbers that gives its groups")
    add = parser.add_argument_group("with any of these, no window opens").add_argument
    add("-o", "--output", type=Path, metavar="CSV", help="write each item's place and group")
    add("--copies", type=Path, metavar="FOLDER", help="write a folder of copies for each group")
    add("--links", type=Path, metavar="FOLDER", help="write a folder of links for each group")
    add("--playlists", type=Path, metavar="FOLDER", help="write an M3U8 file for each playlist")
    add("--save", type=Path, metavar="FILE", help="write the .arrangement")
    return parser


def _request(given: argparse.Namespace) -> "Request":
    from volexplore_collections.opening import Request

    return Request(
        given.source, given.kind, given.classes, given.method, given.groups, tuple(given.seed)
    )


def _show(given: argparse.Namespace) -> int:
    if given.source is not None and not os.path.exists(given.source):  # noqa: PTH110, which never raises
        raise VolexploreError(f"{given.source}: there is no such folder or file.")
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise VolexploreError("the window needs a display. -o layout.csv works without one.")
    from volexplore_collections.gui.app import run

    return run(None if given.source is None else _request(given))


def _write(given: argparse.Namespace) -> int:
    from volexplore_collections import exporting
    from volexplore_collections.opening import open_request

    for path in filter(
        None, (given.output, given.copies, given.links, given.playlists, given.save)
    ):
        if not path.parent.is_dir():  # better now than after the measuring
            raise VolexploreError(f"{path}: the folder {path.parent} does not exist.")
    progress = Progress(_show_step if sys.stderr.isatty() else None)
    collection, arrangement = open_request(_request(given), progress)
    for notice in collection.notices:
        _say(notice)
    for key, reason in collection.skipped:
        _say(f"Skipped {key}: {reason}.")
    if given.output:
        exporting.export_table(collection, arrangement, given.output)
    for folder, links in ((given.copies, False), (given.links, True)):
        if folder:
            exporting.export_folders(
                collection, arrangement, folder, links=links, progress=progress
            )
    if given.playlists:
        exporting.export_playlists(collection, arrangement, given.playlists)
    if given.save:
        from volexplore_collections.saving import save

        save(collection, arrangement, given.save)
    _say(f"Items: {len(collection):,}. Groups: {len(arrangement.groups)}.")
    return 0


def _show_step(stage: str, fraction: float) -> None:
    print(f"\r{stage}: {fraction:.0%}".ljust(60), end="\r", file=sys.stderr, flush=True)


def _say(text: str) -> None:
    """A file's name must not steer the terminal."""
    line = "".join(character if character.isprintable() else " " for character in text)
    print(line.ljust(60) if sys.stderr.isatty() else line, file=sys.stderr)
