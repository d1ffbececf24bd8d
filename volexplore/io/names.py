"""File names: endings, order, safety and companions."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from volexplore.errors import VolexploreError
from volexplore.files import PathLike

_ENDING = re.compile(r"(\.ome|\.seg)?\.[a-z][a-z0-9]{0,7}(\.gz|\.bz2)?$", re.IGNORECASE)
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def stem(path: PathLike) -> str:
    """The name without its format's ending, such as .nii.gz or .seg.nrrd."""
    name = Path(path).name or Path(path).absolute().name
    return _ENDING.sub("", name) or name


def safe_file_name(text: str) -> str:
    """`text` as one part of a path that every common system accepts."""
    name = re.sub(r"[^\w.+ ()-]+|\.{2,}", "_", text).encode()[:120].decode(errors="ignore")
    name = name.strip(" ._-") or "unnamed"
    return "_" + name if _RESERVED_ON_WINDOWS.match(name) else name


def ending_length(path: Path, suffixes: Iterable[str]) -> int:
    """The length of the longest of `suffixes` that ends the name, or 0."""
    name = path.name.lower()
    return max((len(suffix) for suffix in suffixes if name.endswith(suffix.lower())), default=0)


def natural_key(path: PathLike) -> list[str | int]:
    """Sorts 1, 2, 10 in that order."""
    parts = re.split(r"([0-9]+)", str(path).lower())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def distinct(names: Sequence[str]) -> list[str]:
    """The same names, with repeated ones numbered."""
    counts, taken, result = Counter(names), set(names), []
    for name in names:
        unique, number = name, 0
        while counts[name] > 1 and unique in taken:
            number += 1
            unique = f"{name} {number}"
        taken.add(unique)
        result.append(unique)
    return result


def beside(path: Path, *names: str) -> Path | None:
    """The first of `names` that is a file next to `path`, in any letter case."""
    for name in names:
        if (path.parent / name).is_file():
            return path.parent / name
    # Headers written on Windows, or in another folder, still name the file itself rightly.
    wanted = [name.replace("\\", "/").rpartition("/")[2].lower() for name in names]
    found = {file.name.lower(): file for file in path.parent.iterdir()}
    file = next((found[name] for name in wanted if name in found and found[name].is_file()), None)
    return beside(path.resolve(), *names) if file is None and path.is_symlink() else file


def companion(path: Path, *names: str) -> Path:
    if (file := beside(path, *names)) is None:
        raise VolexploreError(f"its companion file {names[0]} is missing.")
    return file


def listed_files(header: Path, spec: str, following: Sequence[str]) -> list[Path]:
    """The data files of a NRRD or MetaImage header: one name, a LIST, or "%d first last step"."""
    if re.fullmatch(r"LIST(\s+\dD?)?", spec, re.IGNORECASE):
        return [companion(header, line.strip()) for line in following if line.strip()]
    pattern = re.fullmatch(
        r"(.*%\d{0,2}[di].*?)\s+(-?\d+)\s+(-?\d+)(?:\s+(-?\d+))?(?:\s+\d)?", spec
    )
    if pattern is None:
        return [companion(header, spec.strip('"'))]
    first, last, step = int(pattern[2]), int(pattern[3]), int(pattern[4] or 1)
    return [companion(header, pattern[1] % n) for n in range(first, last + (step > 0 or -1), step)]
