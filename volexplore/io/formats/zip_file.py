"""A zip of a DICOM series, of slices, or of one volume with its companions."""

import tempfile
from dataclasses import replace
from pathlib import Path

from volexplore.errors import ChoiceNeeded, VolexploreError
from volexplore.files import is_store
from volexplore.io.detection import format_by_ending, is_dicom, is_volume_file
from volexplore.io.folders import files_under, unpack
from volexplore.io.options import Options, choose
from volexplore.io.reading import read_one
from volexplore.volume import Volume

_DATA_ONLY = (".raw", ".img", ".img.gz", ".brik", ".brik.gz")
# Each of these lists other files, which are no volumes of their own.
_LISTING = ("pvd", "vtm", "xdmf", "parrec")


def read(path: Path, options: Options) -> Volume:
    with tempfile.TemporaryDirectory(prefix="volexplore-") as scratch:
        folder = Path(scratch)
        unpack(path, folder)
        inner, rest = _content(folder, options)
        try:
            volume = read_one(inner, rest.given())
        except VolexploreError as error:
            text = str(error).replace(f"{folder}: ", "").replace(str(folder), "").lstrip("/\\")
            if isinstance(error, ChoiceNeeded):
                raise ChoiceNeeded(text, error.option, error.choices) from None
            raise VolexploreError(text) from error
    volume.source = replace(volume.source, files=(path,))
    return volume


def _content(folder: Path, options: Options) -> tuple[Path, Options]:
    for store in (folder, *sorted(folder.iterdir())):
        if is_store(store):
            return store, options
    files = files_under(folder)
    formats = {
        file: format_by_ending(file) for file in files if is_volume_file(file, options.legacy)
    }
    if any(map(is_dicom, files)) or (
        len(formats) != 1 and {*formats.values()} <= {"tiff", "picture"}
    ):
        return folder, options
    volumes = [file for file, name in formats.items() if name != "picture"] or list(formats)
    volumes = [file for file in volumes if not file.name.lower().endswith(_DATA_ONLY)] or volumes
    for kind in _LISTING if options.series is None else ():
        if listing := [file for file in volumes if formats[file] == kind]:
            volumes = listing
            break
    if len(volumes) == 1:
        return volumes[0], options
    choices = {file.relative_to(folder).as_posix(): "" for file in volumes}
    return folder / choose(options.series, choices, "series", "volumes"), replace(
        options, series=None
    )
