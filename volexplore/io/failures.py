"""Turning whatever goes wrong in a library into one line that names the file."""

import dis
import math
import re
import struct
import threading
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from volexplore import memory
from volexplore.errors import BadValue, Cancelled, ChoiceNeeded, VolexploreError, VolexploreWarning

_FILTERS_LOCK = threading.RLock()
_LISTED_CHOICES = 40
_TRIPPING = (
    ValueError,
    TypeError,
    IndexError,
    AttributeError,
    ArithmeticError,
    AssertionError,
    NameError,
    StopIteration,
    struct.error,
)
# Deflate cannot pack tighter than this, so a header that claims more is wrong.
_GZIP_RATIO = 1040


def one_line(text: object, limit: int = 2000) -> str:
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= limit else line[:limit] + "..."


@contextmanager
def blaming(path: Path, action: str = "cannot be read") -> Iterator[None]:
    """Start every error with `path`."""

    def named(text: object) -> str:
        cause = str(text).removeprefix(f"{path}: ").removeprefix(f"{path.name}: ")
        return one_line(f"{path}: {cause}")

    try:
        yield
    except Cancelled:
        raise
    except ChoiceNeeded as choice:
        raise ChoiceNeeded(named(choice), choice.option, choice.choices) from None
    except VolexploreError as error:
        kind = BadValue if isinstance(error, BadValue) else VolexploreError
        raise kind(named(error)) from error
    except Exception as error:
        raise VolexploreError(named(f"{action}: {_cause(error, action)}.")) from error


@contextmanager
def hushed() -> Iterator[None]:
    """Hide the libraries' warnings. The filters are global, so threads take turns."""
    with _FILTERS_LOCK, warnings.catch_warnings():
        for category in (UserWarning, RuntimeWarning, DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)
        warnings.simplefilter("always", VolexploreWarning)
        yield


def _cause(error: Exception, action: str) -> str:
    if isinstance(error, MemoryError):
        return "it does not fit in memory"
    if isinstance(error, EOFError | zlib.error):
        return "it is cut off or damaged"
    if isinstance(error, KeyError):
        return f"it lacks {one_line(error, 100)}"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f" ({Path(str(error.filename)).name})" if error.filename else "")
    if hdf5 := re.match(
        r"(?:Unable to|Can't) .*?\(([^:,()]*)", str(error)
    ):  # the rest is addresses
        return f"it is cut off, damaged or in use ({hdf5[1]})"
    if not _was_put_into_words(error):
        if "write" in action:
            return f"this format cannot hold it ({type(error).__name__}); try .seg.nrrd"
        return "it is cut off or damaged, or of a kind that is not supported; try saving it again"
    text = re.sub(
        r"<[^<>]* at 0x[0-9a-fA-F]+>|,? ?(\w+ = |at )?\(?\b0x[0-9a-fA-F]{8,}\)?", "", str(error)
    )
    return one_line(text, 300).rstrip(".") or type(error).__name__


def _was_put_into_words(error: Exception) -> bool:
    """False when a reader merely tripped, as on an array that cannot take the header's shape."""
    if not isinstance(error, _TRIPPING):
        return True
    trace = error.__traceback__
    while trace is not None and trace.tb_next is not None:
        trace = trace.tb_next
    if trace is None or str(trace.tb_frame.f_globals.get("__name__")).startswith(
        ("numpy", "scipy")
    ):
        return False
    code = trace.tb_frame.f_code.co_code
    return (
        0 <= trace.tb_lasti < len(code)
        and dis.opname[code[trace.tb_lasti]] == "RAISE_VARARGS"
        and bool(str(error))
    )


def optional_library(name: str, extra: str, title: str) -> ModuleType:
    """The module `name`, or an error that says how to install it."""
    try:
        return import_module(name)
    except ImportError as error:
        advice = f"pip install 'volexplore[{extra}]'"
        raise VolexploreError(f"{title} needs the extra '{extra}': {advice}") from error


def require_room_for_frames(one_frame: Sequence[int], itemsize: float, count: int) -> None:
    """Ask for one frame when all `count` of them do not fit."""
    if require_room(one_frame, itemsize) * count > memory.free_bytes():
        choices = {str(time): "" for time in range(min(count, 100_000))}
        raise choice_needed(f"its {count} frames do not fit in memory together.", "frame", choices)


def choice_needed(problem: str, option: str, choices: Mapping[str, str]) -> ChoiceNeeded:
    shown = [f"{key} ({text})" if text else key for key, text in choices.items()]
    if (hidden := len(shown) - _LISTED_CHOICES) > 0:
        shown[_LISTED_CHOICES:] = [f"and {hidden} more"]
    how = f"{option}= or --{option}"
    ending = f"Choose with {how}: {'; '.join(shown)}." if shown else f"Give {how}."
    return ChoiceNeeded(f"{problem} {ending}", option, choices)


def require_room(shape: Sequence[int], itemsize: float) -> int:
    """The bytes that an array takes, unless it cannot exist or fit."""
    size = " x ".join(map(str, shape))
    if not len(shape) or min(shape) < 1:
        raise VolexploreError(f"it holds no voxels: its size is {size or 'missing'}.")
    needed = int(math.prod(map(int, shape)) * itemsize)
    memory.require(
        min(needed, 10**30),
        f"its header claims {size} values, which",
        "If the header is right, crop the volume or convert it to OME-Zarr.",
    )
    return needed


def require_stored(file: Path, needed: int, offset: int = 0, gzipped: bool = False) -> None:
    """Refuse a file that is too short for what its header claims."""
    held = max(file.stat().st_size - offset, 0)
    if needed > held * (_GZIP_RATIO if gzipped else 1):
        raise VolexploreError(
            f"it is cut off: the header claims {needed:,} bytes of voxels "
            f"and {file.name} holds {held:,}."
        )
