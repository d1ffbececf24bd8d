"""Numbers as spreadsheets write them."""

import re
from collections.abc import Iterable

MISSING = frozenset(("", "na", "n/a", "nan", "null", "none", "-", "?", "#n/a", "."))
_TIDY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def parse_number(cell: str, mark: str) -> float | None:
    """The value of `cell` when `mark` is the decimal mark, or None if it is no such number."""
    text = cell.translate(_TIDY).strip()
    scale = 0.01 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return (
        float(re.sub(r"[ ']", "", text).replace("." if mark == "," else ",", "").replace(",", "."))
        * scale
    )


def is_number(cell: str) -> bool:
    return any(parse_number(cell, mark) is not None for mark in ".,")


def decimal_marks(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that some cell proves, and a cell whose value depends on the mark."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ",", None
            if point != comma:
                doubtful = doubtful or cell
    return None, doubtful
