"""What an output folder already holds, so that a second run skips it and nothing is overwritten."""

import json
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from volexplore import io
from volexplore.files import atomic
from volexplore.records import Record

_NAME = ".volexplore-done.json"


class Entry(Record):
    """`stamp` changes with the recipe, the options, the input or the output; it is empty until done."""

    inputs: tuple[str, ...]
    stamp: str = ""
    records: tuple[dict[str, Any], ...] = ()


class Ledger:
    def __init__(self, folder: Path, purpose: str, all_inputs: Sequence[Path]) -> None:
        self._folder, self._purpose = folder, purpose
        self._inputs = {path.resolve() for path in all_inputs}
        try:
            self._entries = TypeAdapter(dict[str, Entry]).validate_python(
                json.loads((folder / _NAME).read_bytes())
            )
        except (OSError, ValueError, ValidationError):  # without it, all is done again
            self._entries = {}

    def claim(self, paths: Sequence[Path], ending: str) -> Path:
        """The output for an input: its name, or a longer one where another file has that."""
        key = tuple(str(path.resolve()) for path in paths)
        for name in _names(paths[0], ending):
            target, entry = self._folder / name, self._entries.get(name)
            # Some file systems take upper and lower case for the same.
            unclaimed = name.casefold() not in map(str.casefold, self._entries)
            if target.resolve() not in self._inputs and (
                entry.inputs == key if entry else unclaimed and not target.exists()
            ):
                self._entries.setdefault(name, Entry(inputs=key))
                return target
        raise AssertionError("there is always another number")

    def finished(self, target: Path) -> tuple[dict[str, Any], ...] | None:
        """The statistics of an output that is there and up to date."""
        entry = self._entries[target.name]
        return entry.records if entry.stamp == self._stamp(target) else None

    def record(self, target: Path, records: Sequence[dict[str, Any]]) -> None:
        done = {"stamp": self._stamp(target), "records": tuple(records)}
        self._entries[target.name] = self._entries[target.name].model_copy(update=done)
        self.save()

    def save(self) -> None:
        with atomic(self._folder / _NAME) as scratch:
            scratch.write_text(
                json.dumps({name: dict(entry) for name, entry in self._entries.items()})
            )

    def _stamp(self, target: Path) -> str:
        paths = [*map(Path, self._entries[target.name].inputs), target]
        return " ".join([self._purpose, *map(_fingerprint, paths)])


def _names(path: Path, ending: str) -> Iterator[str]:
    whole = path.resolve()
    stem = io.stem(path if path.name else whole)
    yield stem + ending
    yield f"{whole.parent.name}_{stem}{ending}"
    yield from (f"{whole.parent.name}_{stem}_{number}{ending}" for number in count(2))


def _fingerprint(path: Path) -> str:
    try:
        stats = [
            file.stat()
            for file in (path.rglob("*") if path.is_dir() else [path])
            if not file.is_dir()
        ]
    except OSError:
        return "missing"
    return f"{sum(stat.st_size for stat in stats)}:{max((stat.st_mtime_ns for stat in stats), default=0)}"
