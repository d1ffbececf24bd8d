"""Which of many named files are one DICOM series, as a wildcard names them."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from volexplore.io.detection import is_dicom
from volexplore.io.failures import hushed


@dataclass(frozen=True)
class NamedSeries:
    uid: str
    files: tuple[Path, ...]


def named_series(paths: Sequence[Path]) -> list[NamedSeries]:
    """The DICOM images among `paths`, by folder and series, in the order in which they come.

    The folder counts because anonymisers may give the series of many patients one UID.
    """
    groups = defaultdict(list)
    for path in dict.fromkeys(paths) if len(paths) > 1 else ():
        if (uid := _series_of(path)) is not None:
            groups[path.absolute().parent, uid].append(path)
    return [NamedSeries(uid, tuple(files)) for (_, uid), files in groups.items()]


def _series_of(path: Path) -> str | None:
    # What is wrong with a file is reported when it is read.
    with suppress(Exception), hushed():
        if path.is_file() and is_dicom(path):
            from volexplore.io.formats.dicom.series import read_header, series_uid

            dataset = read_header(path, ("SeriesInstanceUID", "SeriesNumber", "Rows"))
            return series_uid(dataset) if "Rows" in dataset else None
    return None
