"""Reading tables of numbers: CSV and TSV as spreadsheets save them, and 2D .npy."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

import numpy as np

from volexplore import memory
from volexplore.errors import VolexploreError, warn
from volexplore.files import PathLike
from volexplore.io.failures import blaming
from volexplore.io.names import distinct
from volexplore.io.numpy_file import array_header, read_array
from volexplore.io.table_numbers import MISSING, decimal_marks, is_number, parse_number
from volexplore.io.text import decode

_TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt")
_SAMPLED_ROWS = 200
_NAME_HEADINGS = ("", "id", "index", "name", "unnamed: 0")
Row = tuple[int, list[str]]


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


def read_table(path: PathLike) -> Table:
    """The numeric columns of a table. An empty or non-numeric cell among them is an error."""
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
    rows, delimiter = _split(text.rstrip("\x1a"))
    headings, rows = _headings(rows, notices)
    lines, columns = [line for line, _ in rows], list(zip(*(cells for _, cells in rows)))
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


def _rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]


def _split(text: str) -> tuple[list[Row], str]:
    if stated := re.match(r'"?sep=(.)"?[^\r\n]*', text):
        return _rows(text[stated.end() :], stated[1]), stated[1]

    def evenness(delimiter: str) -> float:
        rows = _rows(text[: 1 << 18], delimiter)[:_SAMPLED_ROWS]
        width, count = max(
            Counter(len(cells) for _, cells in rows).items(), key=lambda i: i[::-1], default=(0, 0)
        )
        has_numbers = any(is_number(cell) for _, cells in rows[-3:] for cell in cells)
        return count / len(rows) if width > 1 and has_numbers else 0

    # A comma may be a decimal mark and a space part of a name, so the others come first.
    scores = {delimiter: evenness(delimiter) for delimiter in "\t;|, "}
    delimiter = next(
        (d for d, score in scores.items() if score >= 0.5), max(scores, key=scores.__getitem__)
    )
    return _rows(text, delimiter), delimiter


def _filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _headings(rows: list[Row], notices: list[str]) -> tuple[list[str], list[Row]]:
    """The headings, "" where there is none, and the rows of data, all of one width."""
    if not rows:
        raise VolexploreError("it holds no rows.")
    usual = Counter(_filled(cells) for _, cells in rows[-_SAMPLED_ROWS:][::-1]).most_common(1)[0][0]
    rows = _without_titles(rows, usual, notices)
    first, body = [cell.strip() for cell in rows[0][1]], rows[1:]
    if (
        body
        and len(first) + 1 == len(body[0][1])
        and body[0][1][-1].strip()
        and not is_number(first[0])
    ):
        first.insert(0, "")  # R leaves the column of row names out of the header
    if not _is_header(first, body):
        first, body = [""] * len(first), rows
    if not body:
        raise VolexploreError("it has a header and no rows.")
    first[0] = first[0].lstrip("# ")
    width = (
        max(usual, *(n + 1 for n, cell in enumerate(first) if cell)) if any(first) else len(first)
    )
    for line, cells in body:
        if len(cells) != width:
            if _filled(cells[width:]):
                raise VolexploreError(
                    f"line {line} has {len(cells)} cells where the table has {width} columns."
                )
            cells[:] = (cells + [""] * width)[:width]
    return (first + [""] * width)[:width], body


def _without_titles(rows: list[Row], usual: int, notices: list[str]) -> list[Row]:
    def is_title(number: int) -> bool:
        cells, below = rows[number][1], rows[number + 1][1]
        if not any(map(is_number, below)) and _filled(below) > _filled(cells):
            return True
        short = _filled(cells) < usual - 1 or (
            _filled(cells) == 1 < usual and cells[0].strip() != ""
        )
        return short and not any(map(is_number, cells))

    start = 0
    while start < len(rows) - 1 and is_title(start):
        start += 1
    if start:
        notices.append(f"The text above line {rows[start][0]} was taken as a title.")
    return rows[start:]


def _is_header(first: list[str], body: list[Row]) -> bool:
    if not any(map(is_number, first)):
        return True
    if [cell for cell in first if cell] == [str(n) for n in range(_filled(first))] and len(
        first
    ) > 1:
        return True  # as pandas names the columns of an array
    below = body[0][1] if body else first
    if first[0].lower() in _NAME_HEADINGS and below[0].strip():
        return True
    return any(
        is_number(under) and not is_number(cell) and cell.lower() not in MISSING
        for cell, under in zip(first, below)
    )


def _roles(
    headings: list[str], columns: list[tuple[str, ...]], notices: list[str]
) -> tuple[int | None, list[int]]:
    """The column of row names, and the numeric columns."""
    texts, numeric = [], []
    for number, cells in enumerate(columns):
        sample = cells[:: max(len(cells) // _SAMPLED_ROWS, 1)]
        given = [cell for cell in sample if cell.strip().lower() not in MISSING]
        given = given or [cell for cell in cells if cell.strip().lower() not in MISSING]
        is_key = number == 0 and any(headings) and headings[0].lower() in _NAME_HEADINGS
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
