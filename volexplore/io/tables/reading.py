"""Reading tables of numbers: CSV and TSV as spreadsheets save them, and 2D .npy."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from volexplore import memory
from volexplore.arguments import explains_arguments
from volexplore.errors import VolexploreError, warn
from volexplore.files import PathLike
from volexplore.io.failures import blaming
from volexplore.io.formats.numpy_file import array_header, read_array
from volexplore.io.names import distinct
from volexplore.io.tables.numbers import MISSING, decimal_marks, is_number, parse_number
from volexplore.io.tables.rows import (
    NAME_HEADINGS,
    SAMPLED_ROWS,
    headings_and_rows,
    split_rows,
    without_units_and_totals,
)
from volexplore.io.text import decode

_TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt")


@dataclass(frozen=True)
class Table:
    """`values` is (rows, columns) and finite. `row_names` comes from the first column of text."""

    values: np.ndarray
    columns: tuple[str, ...]
    row_names: tuple[str, ...] | None = None
    notices: tuple[str, ...] = ()


def is_table(path: PathLike) -> bool:
    """Whether `path` is delimited text or a 2D .npy."""
    file = Path(path)
    if file.suffix.lower() != ".npy":
        return file.suffix.lower() in _TEXT_ENDINGS
    with blaming(file), file.open("rb") as stream:
        return len(array_header(stream)[0]) == 2


@explains_arguments
def read_table(path: PathLike) -> Table:
    """Read the numeric columns of a table. An empty or non-numeric cell among them is an error.

    Parameters
    ----------
    path : str or Path
        Delimited text, such as .csv or .tsv, or a 2D .npy.

    Returns
    -------
    Table
        It has `values`, a finite (rows, columns) array; `columns`, their headings; and `row_names`,
        the first column of text, or None.
    """
    file = Path(path)
    with blaming(file):
        table = _from_array(file) if file.suffix.lower() == ".npy" else _from_text(file)
    for notice in table.notices:
        warn(f"{file.name}: {notice}")
    return table


def _from_array(file: Path) -> Table:
    values = read_array(file)
    if values.ndim != 2 or values.dtype.kind == "c":
        raise VolexploreError(
            f"a table is a 2D array of real numbers, not {values.shape} {values.dtype}."
        )
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0] + 1
        raise VolexploreError(f"row {row}, column {column} is NaN or infinite.")
    return Table(values.astype(float), tuple(f"column {n + 1}" for n in range(values.shape[1])))


def _from_text(file: Path) -> Table:
    memory.require(20 * file.stat().st_size, "this table", "Save it as .npy.")
    text, guessed = decode(file.read_bytes())
    if "\0" in text:
        raise VolexploreError("it is not text. Save the sheet as CSV.")
    notices = ["It is not UTF-8; names were read as Windows-1252."] * guessed
    rows, delimiter = split_rows(text.rstrip("\x1a"))
    headings, rows = headings_and_rows(rows, notices)
    rows = without_units_and_totals(rows, notices)
    lines = [line for line, _ in rows]
    columns = list(zip(*(cells for _, cells in rows)))
    names, numeric = _roles(headings, columns, notices)
    mark = _decimal_mark([columns[n] for n in numeric], delimiter, notices)
    labels = [heading or f"column {n + 1}" for n, heading in enumerate(headings)]
    values = [
        _values(columns[n], mark, lines, f"column {n + 1} ({headings[n] or 'unnamed'})")
        for n in numeric
    ]
    return Table(
        np.column_stack(values),
        tuple(distinct([labels[n] for n in numeric])),
        None if names is None else tuple(cell.strip() for cell in columns[names]),
        tuple(notices),
    )


def _roles(
    headings: list[str], columns: list[tuple[str, ...]], notices: list[str]
) -> tuple[int | None, list[int]]:
    """The column of row names, and the numeric columns."""
    texts = []
    numeric = []
    for number, cells in enumerate(columns):
        sample = cells[:: max(len(cells) // SAMPLED_ROWS, 1)]
        given = [cell for cell in sample if cell.strip().lower() not in MISSING]
        given = given or [cell for cell in cells if cell.strip().lower() not in MISSING]
        is_key = number == 0 and any(headings) and headings[0].lower() in NAME_HEADINGS
        if given and (
            2 * sum(map(is_number, given)) < len(given) or (is_key and len({*cells}) == len(cells))
        ):
            texts.append(number)
        elif given:
            numeric.append(number)
    if not numeric:
        raise VolexploreError("it has no column of numbers.")
    left_out = [
        headings[n] or f"column {n + 1}"
        for n in range(len(columns))
        if n not in (*numeric, *texts[:1]) and (headings[n] or n in texts)
    ]
    if left_out:
        notices.append(f"Columns without numbers were left out: {', '.join(left_out)}.")
    return texts[0] if texts else None, numeric


def _decimal_mark(columns: list[tuple[str, ...]], delimiter: str, notices: list[str]) -> str:
    mark, doubtful = decimal_marks(cell for cells in columns for cell in cells)
    if mark or not doubtful:
        return mark or "."
    if "," in doubtful and delimiter != ";":
        raise VolexploreError(
            f"{doubtful!r} may have a decimal comma or a thousands separator. "
            "Save the table with decimal points."
        )
    mark = "," if "," in doubtful else "."
    if delimiter == ";":
        notices.append(f"The {mark!r} in values such as {doubtful} was read as the decimal mark.")
    return mark


def _values(cells: tuple[str, ...], mark: str, lines: list[int], column: str) -> np.ndarray:
    values = None
    if mark == ".":
        with suppress(ValueError):  # plain numbers convert much faster in one call
            values = np.array(cells, float)
    if values is None:
        values = np.array([parse_number(cell, mark) for cell in cells], float)
    if not np.isfinite(values).all():
        row = int(np.isfinite(values).argmin())
        cell = cells[row].strip()
        problem = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
        raise VolexploreError(
            f"line {lines[row]}, {column}: {problem}. Correct it or remove the row."
        )
    return values
