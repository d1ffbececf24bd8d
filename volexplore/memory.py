"""Refusing what cannot fit, before anything is allocated."""

from contextlib import suppress
from pathlib import Path

import psutil

from volexplore.errors import VolexploreError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def free_bytes() -> int:
    """Memory that this process can still take, within its container's and its own limits."""
    process = psutil.Process()
    limits = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):  # no container, or one without a limit
        limits.append(int(_CONTAINER_LIMIT.read_text()) - process.memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - process.memory_info().vms)
    return max(int(min(limits)), 0)


def in_words(count: float) -> str:
    """A number of bytes as people read it."""
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if count < 1024:
            return f"{count:.0f} {unit}" if count >= 10 else f"{count:.2g} {unit}"
        count /= 1024
    return f"{count:,.1f} TiB"


def require(needed: float, what: str, advice: str) -> None:
    """Raise unless `needed` bytes are free. `what` starts the message and `advice` ends it."""
    if needed > (free := free_bytes()):
        raise VolexploreError(
            f"{what} needs about {in_words(needed)} of memory and {in_words(free)} is free. {advice}"
        )
