"""Files whose names differ only in their numbers, as the steps of a simulation do."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from volexplore.io.detection import format_by_ending
from volexplore.io.names import natural_key, stem

# These hold only the voxels of a header beside them, or are slices.
_NO_STEPS = (".img", ".img.gz", ".brik", ".brik.gz", ".dcm", ".ima", ".dicom")


def groups_of(paths: Iterable[Path]) -> list[list[Path]]:
    """Those that share a folder and a pattern of name, each group in the order of its numbers."""
    groups = defaultdict(list)
    for path in dict.fromkeys(paths):
        groups[_pattern(path)].append(path)
    return [sorted(group, key=natural_key) for group in groups.values()]


def are_numbered(paths: Sequence[Path]) -> bool:
    return len(set(paths)) > 1 and len(groups_of(paths)) == 1 and _may_be_a_step(paths[0])


def siblings_of(path: Path) -> list[Path]:
    """`path` and the files beside it that are named like it."""
    if not _may_be_a_step(path) or not path.exists():
        return [path]
    pattern = _pattern(path)
    return groups_of(file for file in path.parent.iterdir() if _pattern(file) == pattern)[0]


def groups_in(folder: Path) -> list[list[Path]]:
    """The numbered series of volumes in a folder."""
    files = [file for file in folder.iterdir() if not file.name.startswith(".")]
    groups = [group for group in groups_of(sorted(files)) if are_numbered(group)]
    with_header = [group for group in groups if format_by_ending(group[0]) != "raw"]
    return with_header or groups


def with_gaps(files: Sequence[Path]) -> dict[Path, float]:
    """Each file with its number. Where the numbers go evenly, also the files that are missing."""
    parts = [_parts(file) for file in files]
    varying = [n for n, texts in enumerate(zip(*parts)) if len(set(texts)) > 1]
    if len(varying) != 1:
        return _by_decimals(files, parts, varying)
    (place,) = varying
    by_number = {int(own[place]): file for own, file in zip(parts, files)}
    if len(by_number) < len(files):
        return {file: n for n, file in enumerate(files)}
    gaps = [later - earlier for earlier, later in pairwise(by_number)]
    step = min(gaps)
    even = 2 * Counter(gaps)[step] >= len(gaps) and not any(gap % step for gap in gaps)
    if not even or sum(gaps) // step > 2 * len(gaps):
        return {file: number for number, file in by_number.items()}

    def name_for(number: int) -> Path:
        texts = list(parts[0])
        texts[place] = str(number).zfill(len(texts[place]))
        return files[0].with_name("".join(texts) + _ending(files[0]))

    numbers = range(min(by_number), max(by_number) + 1, step)
    return {by_number.get(number) or name_for(number): number for number in numbers}


def common_name(files: Sequence[Path]) -> str:
    """What the names start with, such as "step" for step_001.vti; or else the folder's name."""
    parts = [_parts(file) for file in files]
    shared = next((n for n, texts in enumerate(zip(*parts)) if len(set(texts)) > 1), None)
    return "".join(parts[0][:shared]).rstrip("_-. ") or files[0].absolute().parent.name or "series"


def _by_decimals(
    files: Sequence[Path], parts: list[list[str]], varying: list[int]
) -> dict[Path, float]:
    """Times such as the 0.25 and 1.5 of t0.25.vti and t1.5.vti; other files are only counted."""
    first = varying[0] if varying else 0
    if varying == [first, first + 2] and parts[0][first + 1] == ".":
        times = {file: float("".join(own[first : first + 3])) for file, own in zip(files, parts)}
        if len(set(times.values())) == len(files):
            return dict(sorted(times.items(), key=lambda item: item[1]))
    return {file: n for n, file in enumerate(files)}


def _may_be_a_step(path: Path) -> bool:
    return format_by_ending(path) is not None and not path.name.lower().endswith(_NO_STEPS)


def _parts(path: Path) -> list[str]:
    """Words and numbers in turn."""
    return re.split(r"([0-9]+)", stem(path))


def _ending(path: Path) -> str:
    return path.name[len(stem(path)) :]


def _pattern(path: Path) -> tuple[object, ...]:
    return path.absolute().parent, *_parts(path)[::2], _ending(path)
