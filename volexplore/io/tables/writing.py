"""Writing tables that a spreadsheet opens safely."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue
from volexplore.files import PathLike
from volexplore.io.exporting import write_whole
from volexplore.io.formats.numpy_file import write_array

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_ROWS_AT_ONCE = 10_000


@explains_arguments
def write_table(
    path: PathLike,
    columns: Mapping[str, Sequence[Any] | np.ndarray],
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write a table, whole or not at all. Text that a spreadsheet would run gets an apostrophe.

    Parameters
    ----------
    path : path
        Its ending chooses CSV or TSV, or .npy, which takes only the numeric columns.
    columns : mapping
        Each heading, and its numbers or texts.
    inputs : paths
        Files that must not be replaced.
    """
    ending = Path(path).suffix.lower()
    if ending != ".npy" and ending not in _DELIMITERS:
        raise BadValue(f"{path}: a table is written as .csv, .tsv or .npy.")
    arrays = {name: _column(values) for name, values in columns.items()}
    if len({array.shape for array in arrays.values()}) != 1:
        raise BadValue(f"{path}: a table needs columns of one length.")
    if ending == ".npy":
        numeric = [array for array in arrays.values() if array.dtype.kind != "O"]
        write_whole(path, lambda file: write_array(file, np.column_stack(numeric)), inputs)
    else:
        write_whole(path, lambda file: _write_text(file, arrays, _DELIMITERS[ending]), inputs)


def _column(values: Sequence[Any] | np.ndarray) -> np.ndarray:
    array = np.asarray(values)
    return array if array.dtype.kind in "biuf" else np.asarray(values, object)


def _cell(value: Any) -> str:
    if isinstance(value, int | float | np.number):
        return str(value)
    text = "" if value is None else str(value)
    # A spreadsheet would run text that starts like a formula.
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = "'" + text
    if any(special in text for special in ',;\t"\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text


def _write_text(file: Path, arrays: dict[str, np.ndarray], delimiter: str) -> None:
    columns = list(arrays.values())
    # Nine digits bring a float32 back exactly, and repr a float64.
    formats = {"b": "%d", "i": "%d", "u": "%d", "f": "%r", "O": "%s"}
    line = delimiter.join(
        "%.9g" if c.dtype == np.float32 else formats[c.dtype.kind] for c in columns
    )
    texts: list[Iterable[Any]] = [
        arrays,
        *(column for column in columns if column.dtype.kind == "O"),
    ]
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better without.
    plain = all(str(text).isascii() for group in texts for text in group)
    with file.open(
        "w", encoding="utf-8" if plain else "utf-8-sig", errors="replace", newline=""
    ) as out:
        out.write(delimiter.join(map(_cell, arrays)) + "\n")
        for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
            parts = (column[start : start + _ROWS_AT_ONCE] for column in columns)
            cells = [
                map(_cell, part) if part.dtype.kind == "O" else part.tolist() for part in parts
            ]
            out.write("\n".join([line % row for row in zip(*cells)]) + "\n")
