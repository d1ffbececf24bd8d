"""A folder's pictures or tracks, measured once and then taken from the cache."""

import stat
from contextlib import closing
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from volexplore import Progress, VolexploreError
from volexplore_collections.collection import Collection, Kind, readable
from volexplore_collections.reading.cache import Arrays, Cache, digest
from volexplore_collections.reading.listing import ENDINGS, UNREAD_ENDINGS, files_in
from volexplore_collections.reading.measuring import outcomes_of

_NOUNS = {"pictures": "pictures", "music": "tracks"}


def read_folder(folder: Path, kind: Kind | None, progress: Progress) -> Collection:
    """Without `kind`, it is whichever the folder has more of."""
    progress.step("Looking for files")
    by_kind, skipped = files_in(folder)
    wanted = _NOUNS[kind] if kind else "pictures or tracks"
    kind = kind or max(by_kind, key=lambda kind: (len(by_kind[kind]), kind == "music"))
    stamps = _stamps(folder, by_kind.pop(kind), kind, skipped)
    summary = _Reader(folder, kind, stamps, skipped, progress).summary()
    if summary is None:
        reason = "".join(f" {key}: {why}." for key, why in skipped[:1])
        raise VolexploreError(f"{folder}: it holds no {wanted} that can be read.{reason}")

    keys = list(stamps)
    tags = summary["titles"].tolist() if kind == "music" else [""] * len(keys)
    packed = summary["thumbnails"].tobytes() if kind == "pictures" else b""
    return Collection(
        folder,
        kind,
        keys,
        [
            readable(tag or (Path(key).stem if kind == "music" else key))
            for key, tag in zip(keys, tags)
        ],
        [summary[name] for name in sorted(summary) if name.startswith("aspect")],
        thumbnails=[packed[start:end] for start, end in pairwise(summary.get("offsets", ()))],
        seconds=summary["seconds"].tolist() if kind == "music" else (),
        skipped=sorted(skipped),
        notices=[
            f"The folder's {_NOUNS[other]} ({len(left):,}) are left out. --kind {other} opens them."
            for other, left in by_kind.items()
            if left
        ],
    )


def _stamps(
    folder: Path, keys: list[str], kind: Kind, skipped: list[tuple[str, str]]
) -> dict[str, str]:
    """For each file worth trying, a name that changes when the file does."""
    stamps = {}
    for key in keys:
        try:
            status = (folder / key).stat()
        except OSError as error:
            skipped.append((key, str(error.strerror)))
            continue
        if key.lower().endswith(UNREAD_ENDINGS[kind]):
            skipped.append((key, f"only {', '.join(ENDINGS[kind])} files are read"))
        elif not stat.S_ISREG(status.st_mode):
            skipped.append((key, "it is not an ordinary file"))
        elif not status.st_size:
            skipped.append((key, "it is empty"))
        else:
            stamps[key] = digest(key, status.st_size, status.st_mtime_ns)
    return stamps


class _Reader:
    """Moves the files that cannot be read from `stamps` to `skipped`."""

    def __init__(
        self,
        folder: Path,
        kind: Kind,
        stamps: dict[str, str],
        skipped: list[tuple[str, str]],
        progress: Progress,
    ) -> None:
        self._folder = folder
        self._kind = kind
        self._stamps = stamps
        self._skipped = skipped
        self._progress = progress
        self._measured: dict[str, Arrays] = {}

    @property
    def _medium(self) -> Any:
        """The module with `measure` and `summarise`. A cached folder never loads its libraries."""
        return import_module(f"volexplore_collections.reading.{self._kind}")

    def summary(self) -> Arrays | None:
        """The arrays of all readable files together, or None if there is none."""
        if not self._stamps:
            return None
        cache = Cache(self._folder, self._kind)
        self._measure([key for key, stamp in self._stamps.items() if stamp not in cache], cache)
        if (summary := cache.get(digest(*self._stamps.values()))) is not None:
            return summary

        for done, (key, stamp) in enumerate(self._stamps.items()):
            self._progress.step("Reading the cache", done / len(self._stamps))
            if key not in self._measured and (arrays := cache.get(stamp)) is not None:
                self._measured[key] = arrays
        self._measure([key for key in self._stamps if key not in self._measured], cache)
        if not self._stamps:
            return None
        summarise = self._medium.summarise
        with threadpool_limits(1):  # more gain little, and lose much on a busy machine
            summary = summarise([self._measured[key] for key in self._stamps], self._progress)
        name = digest(*self._stamps.values())
        cache.put(name, summary)
        cache.keep_only([name, *self._stamps.values()])
        return summary

    def _measure(self, keys: list[str], cache: Cache) -> None:
        """Each result is cached at once, so a cancelled run is not lost."""
        if not keys:
            return
        stage = f"Measuring {len(keys):,} {_NOUNS[self._kind]}"
        self._progress.step(stage)
        files = [self._folder / key for key in keys]
        with closing(outcomes_of(self._medium.measure, files)) as outcomes:
            for done, (key, outcome) in enumerate(zip(keys, outcomes), 1):
                if isinstance(outcome, str):
                    self._skipped.append((key, outcome))
                    del self._stamps[key]
                else:
                    self._measured[key] = outcome
                    cache.put(self._stamps[key], outcome)
                self._progress.step(stage, done / len(keys))
