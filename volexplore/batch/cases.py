"""From the inputs as they are given to the volumes that they stand for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from volexplore import io
from volexplore.files import PathLike, followed


@dataclass(frozen=True)
class Case:
    """One volume to segment.

    Attributes
    ----------
    name : str
        The input as it was given; for the files of a series, the first of them.
    paths : tuple of Path
        What `load` is given.
    key : tuple of str
        The same for this volume in every run, however it was reached.
    namesake : Path
        The file or folder after which the output is named.
    """

    name: str
    paths: tuple[Path, ...]
    key: tuple[str, ...]
    namesake: Path


def cases_of(inputs: Sequence[PathLike], channel_names: Sequence[str], legacy: bool) -> list[Case]:
    """A case for each input, but only one for the files of a DICOM series.

    For a `legacy` reading, in which each file stands for its whole series, only the first is given.
    """
    given = {str(name): _channel_files(Path(name), channel_names) for name in inputs}
    single = {paths[0]: name for name, paths in reversed(given.items()) if len(paths) == 1}
    series = {file: found for found in io.named_series(list(single)[::-1]) for file in found.files}
    cases = []
    for name, paths in given.items():
        found = series.get(paths[0]) if len(paths) == 1 else None
        if found is None or len(found.files) == 1:
            cases.append(Case(name, paths, tuple(map(_real, paths)), paths[0]))
        elif name == single[found.files[0]]:
            folder = paths[0].parent
            cases.append(
                Case(
                    name,
                    found.files[:1] if legacy else found.files,
                    (_real(folder), found.uid),
                    folder,
                )
            )
    return cases


def _real(path: Path) -> str:
    try:
        return str(followed(path))
    except (OSError, ValueError):  # reported when its turn comes
        return str(path)


def _channel_files(given: Path, names: Sequence[str]) -> tuple[Path, ...]:
    with suppress(OSError):
        if not given.exists() and "+" in str(given):
            return tuple(Path(part).absolute() for part in _joined_names(str(given)))
        if given.is_dir() and len(names) > 1:
            files = {io.stem(file): file.absolute() for file in sorted(given.iterdir())}
            if files.keys() >= set(names):
                return tuple(files[name] for name in names)
    return (given.absolute(),)


def _joined_names(text: str) -> list[str]:
    """The names in "a.nii+b.nii". One may hold a plus itself, as AFNI's "anat+orig.HEAD" does."""
    names = [""]
    for part in text.split("+"):
        names[-1] += f"+{part}" if names[-1] else part
        if Path(names[-1]).exists():
            names.append("")
    return text.split("+") if names[-1] else names[:-1]
