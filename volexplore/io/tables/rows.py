"""Finding the header and the rows of data in delimited text."""

import csv
import re
from collections import Counter
from io import StringIO
from itertools import pairwise

from volexplore.errors import VolexploreError
from volexplore.io.tables.numbers import MISSING, is_number

SAMPLED_ROWS = 200
_TOTALS = ("total", "totals", "grand total", "sum")
NAME_HEADINGS = ("", "id", "index", "name", "unnamed: 0")
Row = tuple[int, list[str]]


def _rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]


def split_rows(text: str) -> tuple[list[Row], str]:
    if stated := re.match(r'"?sep=(.)"?[^\r\n]*', text):
        return _rows(text[stated.end() :], stated[1]), stated[1]

    def evenness(delimiter: str) -> float:
        rows = _rows(text[: 1 << 18], delimiter)[:SAMPLED_ROWS]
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


def headings_and_rows(rows: list[Row], notices: list[str]) -> tuple[list[str], list[Row]]:
    """The headings, "" where there is none, and the rows of data, all of one width."""
    if not rows:
        raise VolexploreError("it holds no rows.")
    usual = Counter(_filled(cells) for _, cells in rows[-SAMPLED_ROWS:][::-1]).most_common(1)[0][0]
    rows = _without_titles(rows, usual, notices)
    first, body = [cell.strip() for cell in rows[0][1]], rows[1:]
    if (
        body
        and len(first) + 1 == len(body[0][1])
        and body[0][1][-1].strip()
        and not is_number(first[0])
    ):
        first.insert(0, "")  # R leaves the column of row names out of the header
    is_header, numbers = _is_header(first, body), [cell for cell in first if is_number(cell)]
    counts_up = len(numbers) > 1 and all(map(str.isdecimal, numbers)) and _counts_up(numbers)
    if counts_up and body:  # years or column numbers, or just as well a row of data
        role = (
            "the header" if is_header else "data; head its first column 'name' if it is the header"
        )
        notices.append(f"Line {rows[0][0]} ({', '.join(first[:4])}) was taken as {role}.")
    if not is_header:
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


def without_units_and_totals(rows: list[Row], notices: list[str]) -> list[Row]:
    if len(rows) < 3:
        return rows
    (line, first), (last_line, last) = rows[0], rows[-1]
    if not any(map(is_number, first)) and sum(map(is_number, rows[1][1])) > 1:
        notices.append(f"Line {line} holds no numbers and was taken as units.")
        rows = rows[1:]
    if any(cell.strip(" :").lower() in _TOTALS for cell in last):
        notices.append(f"Line {last_line} was taken as totals and left out.")
        rows = rows[:-1]
    return rows


def _counts_up(numbers: list[str]) -> bool:
    return all(len(b) < 10 and len(a) < 10 and int(b) == int(a) + 1 for a, b in pairwise(numbers))


def _is_header(first: list[str], body: list[Row]) -> bool:
    if not any(map(is_number, first)):
        return True
    if [cell for cell in first if cell] == [str(n) for n in range(_filled(first))] and len(
        first
    ) > 1:
        return True  # as pandas names the columns of an array
    below = body[0][1] if body else first
    if first[0].lower() in NAME_HEADINGS and below[0].strip():
        return True
    return any(
        is_number(under) and not is_number(cell) and cell.lower() not in MISSING
        for cell, under in zip(first, below)
    )
