"""Text as editors and spreadsheets save it."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from volexplore import memory
from volexplore.errors import VolexploreError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_HEADER = 1 << 24


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a byte-order mark or by where the zero bytes are."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else None


def decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    if encoding := wide_encoding(content):
        return content.decode(encoding), False
    try:
        return content.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace"), True


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def xml_root(path: Path) -> ElementTree.Element:
    """Whatever the encoding, and whichever one the file declares."""
    memory.require(20 * path.stat().st_size, "its XML", "Keep the values in HDF5 files.")
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(path.read_bytes())[0]).rstrip("\0\x1a \r\n")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise VolexploreError(f"it is cut off, or is not XML: {error}.") from None


def header_lines(stream: IO[bytes], last: bytes | None = None) -> list[str]:
    """Lines up to the first that matches `last`, leaving `stream` just after it."""
    wide = wide_encoding(stream.read(64))
    stream.seek(0)
    if wide:
        return split_lines(decode(stream.read(_LONGEST_HEADER))[0])
    lines = []
    while line := stream.readline(_LONGEST_HEADER):
        if stream.tell() >= _LONGEST_HEADER:
            raise VolexploreError("its header does not end.")
        lines += split_lines(decode(line.rstrip(b"\r\n"))[0])
        if last and re.match(last, line, re.IGNORECASE):
            break
    return lines


def numbers(text: str, key: str, count: int | None = None) -> list[float]:
    """The numbers of a header field. Spaces part them, so a comma within one is a decimal mark."""
    words = text.replace("−", "-").split()
    words = [w.rstrip(",").replace(",", ".") for w in words] if len(words) > 1 else text.split(",")
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if not values or (count is not None and len(values) != count):
        expected = "numbers" if count is None else f"{count} number{'s' * (count > 1)}"
        raise VolexploreError(f"its header's {key} must be {expected}, not {text[:60]!r}.")
    return values


def whole_numbers(text: str, key: str, count: int | None = None) -> list[int]:
    values = numbers(text, key, count)
    if not all(value.is_integer() for value in values):
        raise VolexploreError(f"its header's {key} must be whole numbers, not {text[:60]!r}.")
    return [int(value) for value in values]


def number_text(values: Iterable[float], separator: str = " ") -> str:
    """Numbers with every digit that reading them back needs."""
    return separator.join(repr(float(value) + 0.0) for value in values)
