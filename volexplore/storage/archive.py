"""The container of projects and recipes: a zip of one JSON document and .npy arrays."""

import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import prod
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from volexplore import memory
from volexplore.errors import BadValue, VolexploreError
from volexplore.features.choices import PINNED
from volexplore.files import PathLike, atomic
from volexplore.records import Model, explain
from volexplore.storage.migrations import VERSION, migrated
from volexplore.storage.packed import Packed

Arrays = dict[str, np.ndarray | Packed]
_DOCUMENT = "volexplore.json"
_MOST_DOCUMENT_BYTES = 64 << 20
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OverflowError,
    SyntaxError, TokenError,
)  # fmt: skip


def as_json(record: BaseModel) -> dict[str, Any]:
    """As it is saved: with the defaults and the version of every feature set in it."""
    return record.model_dump(mode="json", context=PINNED)


def write_archive(
    path: PathLike,
    kind: str,
    document: BaseModel,
    arrays: Mapping[str, np.ndarray | Packed],
    inputs: Iterable[PathLike],
) -> None:
    text = json.dumps({"kind": kind, "version": VERSION, kind: as_json(document)}, indent=1)
    with atomic(path, inputs) as scratch, zipfile.ZipFile(scratch, "w", compresslevel=1) as archive:
        archive.writestr(_DOCUMENT, text, zipfile.ZIP_DEFLATED)
        for name, given in arrays.items():
            array = given.unpack() if isinstance(given, Packed) else given  # one at a time
            noisy = array.dtype.kind == "f" and array.ndim == 2  # layouts do not compress
            archive.compression = zipfile.ZIP_STORED if noisy else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


class Archive:
    """Checks all that it hands out, since kernels index with these arrays unguarded."""

    def __init__(self, members: zipfile.ZipFile, kind: str) -> None:
        self._members = members
        self._kind = kind

    def document(self, model: type[Model]) -> Model:
        if self._members.getinfo(_DOCUMENT).file_size > _MOST_DOCUMENT_BYTES:
            raise ValueError("its description is too large")
        content = json.loads(self._members.read(_DOCUMENT))
        if not isinstance(content, dict) or not isinstance(content.get("version"), int):
            raise ValueError("it names no version")
        if content["version"] < 1:
            raise ValueError(f"there is no format version {content['version']}")
        if content["kind"] != self._kind:
            raise VolexploreError(f"this is a {content['kind']!s:.20}, not a {self._kind}.")
        if content["version"] > VERSION:
            raise VolexploreError(
                f"a newer volexplore wrote this (format version {content['version']}; this one "
                f"reads up to {VERSION}). Upgrade volexplore to open it."
            )
        return model.model_validate(migrated(self._kind, content["version"], content[self._kind]))

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._members.namelist()

    def array(
        self,
        name: str,
        dtype: Any,
        shape: Sequence[int | None],
        bounds: tuple[float, float] | None = None,
    ) -> np.ndarray:
        """`dtype` is a type, or a string of kinds. None in `shape` is any size. `bounds` are inclusive."""
        with self._members.open(f"{name}.npy") as member:
            if np.lib.format.read_magic(member) != (1, 0):
                raise ValueError(f"{name} has an unknown array format")
            found, _, stored = np.lib.format.read_array_header_1_0(member)
            size = prod(found) * stored.itemsize
            right_type = stored.kind in dtype if isinstance(dtype, str) else stored == dtype
            fits = len(found) == len(shape) and all(
                want in (None, got) for want, got in zip(shape, found)
            )
            if not (
                right_type and fits and 0 <= size <= self._members.getinfo(f"{name}.npy").file_size
            ):
                raise ValueError(f"{name} is {stored} of the shape {found}")
            memory.require(size, f"its array {name}", "Close other programs.")
            member.seek(0)
            array = np.lib.format.read_array(member, allow_pickle=False)
        if bounds and array.size and not bounds[0] <= array.min() <= array.max() <= bounds[1]:
            raise ValueError(f"{name} holds values out of range")
        return np.ascontiguousarray(array)


@contextmanager
def read_archive(path: PathLike, kind: str) -> Iterator[Archive]:
    """Whatever goes wrong inside becomes one error that names the file."""
    try:
        with zipfile.ZipFile(path) as members:
            yield Archive(members, kind)
    except BadValue as error:
        raise VolexploreError(f"{path}: {error}") from error
    except VolexploreError as error:
        raise type(error)(f"{path}: {error}") from error
    except ValidationError as error:
        raise VolexploreError(f"{path}: the {kind} is damaged: {explain(error)}") from error
    except OSError as error:
        raise VolexploreError(f"{path}: cannot read: {error.strerror or error}.") from error
    except _DAMAGE as error:
        cause = (
            "the file is empty"
            if not Path(path).stat().st_size
            else " ".join(str(error).split())[:200]
        )
        raise VolexploreError(
            f"{path}: not a volexplore {kind}, or a damaged one: {cause}."
        ) from error
