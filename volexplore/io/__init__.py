"""Files to volumes, and segmentations to files."""

from volexplore.io.exporting import export as export
from volexplore.io.exporting import exporter_for as exporter_for
from volexplore.io.exporting import save_volume
from volexplore.io.formats import Exporter, Reader
from volexplore.io.loading import load
from volexplore.io.loading import open_chunked as open_chunked
from volexplore.io.names import safe_file_name as safe_file_name
from volexplore.io.names import stem as stem
from volexplore.io.summary import describe as describe

__all__ = ["Exporter", "Reader", "load", "save_volume"]
