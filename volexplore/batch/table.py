"""The table of statistics in a folder of results."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from volexplore import io

NAME = "statistics.csv"


def names() -> Iterator[str]:
    """The usual name, then those for when it is taken."""
    yield NAME
    yield from (f"statistics_{number}.csv" for number in count(2))


def write(path: Path, rows: Sequence[Mapping[str, Any]], inputs: Sequence[Path]) -> None:
    columns = dict.fromkeys(["input", "output", *(name for row in rows for name in row)])
    io.write_table(path, {name: [row.get(name, "") for row in rows] for name in columns}, inputs)


def inputs_by_output(path: Path) -> dict[str, str]:
    """What an earlier table says; nothing, if it is missing or another kind of table."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            return {row["output"]: row["input"] or "" for row in csv.DictReader(stream)}
    except (OSError, ValueError, KeyError, csv.Error):
        return {}
