"""Files to volumes, and segmentations to files."""

from volexplore.io.catalogue import Exporter, Reader
from volexplore.io.exporting import export as export
from volexplore.io.exporting import exporter_for as exporter_for
from volexplore.io.exporting import save_volume
from volexplore.io.formats.zarr.label_store import create_label_store as create_label_store
from volexplore.io.formats.zarr.label_store import open_label_store as open_label_store
from volexplore.io.labels import load_segmentation
from volexplore.io.loading import load
from volexplore.io.loading import open_chunked as open_chunked
from volexplore.io.named_series import named_series as named_series
from volexplore.io.names import safe_file_name as safe_file_name
from volexplore.io.names import stem as stem
from volexplore.io.summary import describe as describe
from volexplore.io.tables.reading import Table as Table
from volexplore.io.tables.reading import is_table as is_table
from volexplore.io.tables.reading import read_table
from volexplore.io.tables.writing import write_table

__all__ = [
    "Exporter",
    "Reader",
    "load",
    "load_segmentation",
    "read_table",
    "save_volume",
    "write_table",
]
