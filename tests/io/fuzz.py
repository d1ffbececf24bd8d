"""Seeded damage to headers and tables. Run as a process of its own, with its memory capped."""

import random
import re
import sys
import warnings
from pathlib import Path

import psutil

from tests.io.samples import sample
from volexplore.errors import VolexploreError
from volexplore.io import load, read_table

NAMES = ("a.nhdr", "packed.nrrd", "a.mhd", "a.mha", "a.dat", "a.mrc", "a.nii", "a.mgz", "a.npy")
WORDS = (
    b"",
    b"0",
    b"-1",
    b"nan",
    b"1e999",
    b"99999999999",
    b"\0",
    b"\n",
    b'"',
    b",",
    b"\xff",
    b"%d",
)


def damaged(content: bytes, rng: random.Random) -> bytes:
    parts = re.split(rb"([\w.]+)", content[:700])
    for _ in range(rng.randint(1, 3)):
        parts[rng.randrange(len(parts))] = rng.choice(WORDS)
    result = bytearray(b"".join(parts) + content[700:] if rng.random() < 0.6 else content)
    if result and (result == content or rng.random() < 0.2):
        result[rng.randrange(min(len(result), 260))] = rng.randrange(256)
    return bytes(result)


def fuzz(path: Path, read, rng: random.Random) -> None:
    content = path.read_bytes()
    for _ in range(150):
        path.write_bytes(damaged(content, rng))
        try:
            read(path)
        except VolexploreError as error:
            assert path.name in str(error) and "\n" not in str(error), error
            assert not isinstance(error.__cause__, MemoryError), path.read_bytes()[:700]


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    if hasattr(psutil, "RLIMIT_AS"):
        cap = psutil.Process().memory_info().vms + (1 << 30)
        psutil.Process().rlimit(psutil.RLIMIT_AS, (cap, cap))
    rng = random.Random(0)
    for name in NAMES:
        fuzz(sample(folder, name), load, rng)
    for text in ("name,a,b\nx,1.5,2\ny,3,4\n", "Title\n\na;b\n1,5;2\n3;4\n"):
        (folder / "a.csv").write_text(text)
        fuzz(folder / "a.csv", read_table, rng)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
