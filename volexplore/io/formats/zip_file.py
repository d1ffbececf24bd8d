"""A zip of a DICOM series, of slices, or of one volume with its companions."""

import shutil
import tempfile
import zipfile
from dataclasses import asdict, replace
from pathlib import Path

from volexplore import memory
from volexplore.errors import ChoiceNeeded, VolexploreError
from volexplore.io.detection import ZARR_MARKERS, format_by_ending, is_dicom
from volexplore.io.formats.slices import files_under
from volexplore.io.loading import read_one
from volexplore.io.options import Options, choose
from volexplore.volume import Volume

MOST_UNPACKED_BYTES = 8 << 30
_MOST_MEMBERS = 100_000
_DATA_ONLY = (".raw", ".img", ".img.gz")


def read(path: Path, options: Options) -> Volume:
    with tempfile.TemporaryDirectory(prefix="volexplore-") as scratch:
        folder = Path(scratch)
        unpack(path, folder)
        inner, rest = _content(folder, options)
        try:
            volume = read_one(inner, {k: v for k, v in asdict(rest).items() if v is not None})
        except VolexploreError as error:
            text = str(error).replace(f"{folder}: ", "").replace(str(folder), "").lstrip("/\\")
            if isinstance(error, ChoiceNeeded):
                raise ChoiceNeeded(text, error.option, error.choices) from None
            raise VolexploreError(text) from error
    volume.source = replace(volume.source, files=(path,))
    return volume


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


def _content(folder: Path, options: Options) -> tuple[Path, Options]:
    for store in (folder, *sorted(folder.iterdir())):
        if any((store / marker).is_file() for marker in ZARR_MARKERS):
            return store, options
    files = files_under(folder)
    formats = {
        file: name for file in files if (name := format_by_ending(file)) not in (None, "zip")
    }
    if any(map(is_dicom, files)) or (
        len(formats) != 1 and {*formats.values()} <= {"tiff", "picture"}
    ):
        return folder, options
    volumes = [file for file, name in formats.items() if name != "picture"] or list(formats)
    volumes = [file for file in volumes if not file.name.lower().endswith(_DATA_ONLY)] or volumes
    if len(volumes) == 1:
        return volumes[0], options
    choices = {file.relative_to(folder).as_posix(): "" for file in volumes}
    return folder / choose(options.series, choices, "series", "volumes"), replace(
        options, series=None
    )
