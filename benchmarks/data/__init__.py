"""The public evaluation data: which files there are, where they come from and where they lie.

This package needs only the standard library, so that `make data` installs nothing.
"""

import csv
import tomllib
from dataclasses import dataclass
from pathlib import Path

_HERE = Path(__file__).resolve().parent
_CHECKOUT = _HERE.parents[1]
FETCHED = _CHECKOUT / "evaluation-data"
_BESIDE = _CHECKOUT.parent / "shared" / "data"
DATA = _BESIDE if _BESIDE.is_dir() else FETCHED


class Unavailable(Exception):
    """A benchmark lacks something that it needs."""


@dataclass(frozen=True)
class Source:
    repository: str
    commit: str
    licence: str
    credit: str


@dataclass(frozen=True)
class PublicFile:
    name: str  # its path in DATA
    source: Source
    path: str  # its path in the repository
    sha256: str


def public_files():
    sources = tomllib.loads((_HERE / "sources.toml").read_text("utf-8"))
    with (_HERE / "files.tsv").open(encoding="utf-8", newline="") as table:
        return [
            PublicFile(row["file"], Source(**sources[row["source"]]), row["path"], row["sha256"])
            for row in csv.DictReader(table, delimiter="\t")
        ]


def is_complete(start=""):
    """Whether DATA holds every file whose name starts so."""
    wanted = [file.name for file in public_files() if file.name.startswith(start)]
    return bool(wanted) and all((DATA / name).is_file() for name in wanted)


def located(name):
    """The path of one of the files, or of a folder of them."""
    if not is_complete(name):
        raise Unavailable(f"it needs {DATA / name}, which `make data` fetches")
    return DATA / name
