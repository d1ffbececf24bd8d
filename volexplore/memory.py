"""Refusing what cannot fit, before anything is allocated."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from volexplore.errors import VolexploreError

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# The files that hold a control group's limit and its use, and the prefix of its cache's counters.
_VERSION_1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_VERSION_2 = ("memory.max", "memory.current", "")
_NO_LIMIT = 1 << 60


def free_bytes() -> int:
    """Memory that this process can still take, within its container's, its job's and its own limits."""
    process = psutil.Process()
    limits = [psutil.virtual_memory().available, *_room_in_control_groups()]
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - process.memory_info().vms)
    return max(int(min(limits)), 0)


def _room_in_control_groups() -> Iterator[int]:
    """What each limit leaves, from this process's group up: SLURM sets it on the job, not the task."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except (OSError, ValueError):  # not Linux
        return
    for line in lines:
        controllers, _, own = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        group = PurePosixPath(own.lstrip("/"))
        # A container may see its own group as the root, so missing folders are passed over.
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # "max" is no limit
                yield _room(
                    _GROUPS / controllers / folder, *(_VERSION_1 if controllers else _VERSION_2)
                )


def _room(group: Path, limit_file: str, usage_file: str, prefix: str) -> int:
    limit = int((group / limit_file).read_text())
    if limit >= _NO_LIMIT:
        return limit
    try:
        counters = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        # The kernel gives up cached files before it kills anything.
        cache = sum(int(counters.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
        return limit - max(int((group / usage_file).read_text()) - cache, 0)
    except (OSError, ValueError):
        return limit - psutil.Process().memory_info().rss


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
