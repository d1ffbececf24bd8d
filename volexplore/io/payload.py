"""Reading a run of voxels, plain or compressed, never more than the header claims."""

import bz2
import math
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io.failures import require_room, require_stored
from volexplore.io.timing import in_series, remembered

_PIECE = 1 << 20
# Above this the compressed copy is worth more than the time that it saves.
_MOST_AT_ONCE = 1 << 28
AT_END = -1
Part = tuple[Path, int]


def read_voxels(
    parts: Sequence[Part], shape: Sequence[int], dtype: np.dtype, encoding: str, skip: int = 0
) -> np.ndarray:
    """An array whose first axis runs fastest, in equal shares from each (file, offset).

    `encoding` is raw, deflate (gzip or zlib), bzip2, text or hex. `skip` counts bytes after
    decompression. An offset of `AT_END` means that the voxels end the file.
    """
    count = math.prod(map(int, shape))
    if not parts or count % len(parts):
        raise VolexploreError(f"its {count:,} values cannot lie evenly in {len(parts)} files.")
    share = count // len(parts) * dtype.itemsize
    if encoding in ("raw", "deflate"):
        for file, offset in parts:
            require_stored(file, share + skip, max(offset, 0), encoding == "deflate")
    size = require_room(shape, dtype.itemsize)
    buffer = _inflated(*parts[0], size, skip) if encoding == "deflate" and len(parts) == 1 else None
    if buffer is None:
        buffer = np.empty(size, np.uint8)
        for (file, offset), target in zip(parts, buffer.reshape(len(parts), -1)):
            with file.open("rb") as stream:
                stream.seek(file.stat().st_size - share if offset == AT_END else offset)
                _fill(stream, target, dtype, encoding, skip)
    return _as_array(buffer, shape, dtype)


def read_frame(
    file: Path, shape: Sequence[int], dtype: np.dtype, encoding: str, skip: int, frame: int
) -> np.ndarray:
    """One of the arrays that follow each other in a file, as for `read_voxels`."""
    size = require_room(shape, dtype.itemsize)
    start = skip + frame * size
    if encoding != "deflate":
        return read_voxels([(file, 0)], shape, dtype, encoding, start)
    require_stored(file, start + size, gzipped=True)
    return _as_array(_inflated_part(file, start, size), shape, dtype)


def _as_array(buffer: np.ndarray, shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
    if not dtype.isnative and not dtype.names:
        buffer.view(dtype).byteswap(inplace=True)
        dtype = dtype.newbyteorder("=")
    return buffer.view(dtype).reshape(shape, order="F")


def _inflated_part(file: Path, start: int, size: int) -> np.ndarray:
    """A stream cannot be entered just anywhere, so a series keeps bookmarks of those it has passed."""
    first = {0: (0, zlib.decompressobj(wbits=47))}
    bookmarks = remembered(("bookmarks", file, file.stat().st_mtime_ns), lambda: first)
    position = marked = max(place for place in bookmarks if place <= start)
    offset, unpacker = bookmarks[position]
    unpacker = unpacker.copy()
    target = np.empty(size, np.uint8)
    end = start + size
    with file.open("rb") as stream:
        stream.seek(offset)
        # The checksum is at the very end, which is too far to go for each frame of a series.
        while (position < end or not in_series()) and (packed := stream.read(_PIECE // 64)):
            piece = unpacker.decompress(packed)
            while unpacker.eof and (rest := unpacker.unused_data.lstrip(b"\0")):
                unpacker = zlib.decompressobj(wbits=47)
                piece += unpacker.decompress(rest)
            low = max(position, start)
            high = min(position + len(piece), end)
            if high > low:
                part = np.frombuffer(piece, np.uint8)[low - position : high - position]
                target[low - start : high - start] = part
            position += len(piece)
            if position - marked >= max(size, 4 * _PIECE) and not unpacker.eof:
                bookmarks[position] = stream.tell(), unpacker.copy()
                marked = position
    if position < end:
        raise EOFError
    return target


def write_compressed(stream: IO[bytes], array: np.ndarray, gzip: bool) -> None:
    """Write `array` little-endian with its first axis fastest, as a gzip or zlib stream."""
    packer = zlib.compressobj(3, wbits=31 if gzip else 15)
    for plane in array.T:
        stream.write(packer.compress(plane.astype(array.dtype.newbyteorder("<")).tobytes()))
    stream.write(packer.flush())


def _inflated(file: Path, offset: int, size: int, skip: int) -> np.ndarray | None:
    """One sound stream of just the right length, which libdeflate unpacks twice as fast."""
    if not _PIECE < size < _MOST_AT_ONCE or skip > _PIECE or file.stat().st_size > 2 * size:
        return None
    import imagecodecs

    packed = np.fromfile(file, np.uint8, offset=offset)
    target = np.empty(size + skip + -skip % 8, np.uint8)[-skip % 8 :]  # aligns the voxels
    is_gzip = packed[:2].tobytes() == b"\x1f\x8b"
    decode: Any = imagecodecs.gzip_decode if is_gzip else imagecodecs.deflate_decode
    try:
        return target[skip:] if len(decode(packed, out=target)) == len(target) else None
    except (RuntimeError, ValueError):
        return None


def _fill(stream: Any, target: np.ndarray, dtype: np.dtype, encoding: str, skip: int) -> None:
    if encoding in ("deflate", "bzip2"):
        return _unpack(stream, target, encoding, skip)
    stream.seek(skip, 1)
    if encoding == "raw":
        if stream.readinto(target) < len(target):
            raise EOFError
        return None
    text = stream.read().decode("latin-1")
    if encoding == "hex":
        values: Any = np.frombuffer(bytes.fromhex("".join(text.split())), np.uint8)
    else:
        target, values = target.view(dtype), text.replace(",", " ").split()
    if len(values) < len(target):
        raise EOFError
    target[:] = np.array(values[: len(target)], target.dtype.newbyteorder("="))
    return None


def _unpack(stream: Any, target: np.ndarray, encoding: str, skip: int) -> None:
    def start() -> Any:
        return zlib.decompressobj(wbits=47) if encoding == "deflate" else bz2.BZ2Decompressor()

    unpacker, done, waiting = start(), -skip, b""
    # Going on to the end of the stream checks its checksum.
    while done < len(target) or (not unpacker.eof and done < len(target) + _PIECE):
        if unpacker.eof:  # parallel compressors write several streams in a row
            waiting, unpacker = unpacker.unused_data, start()
        if not waiting and getattr(unpacker, "needs_input", True):
            waiting = stream.read(_PIECE // 16)
        piece = unpacker.decompress(waiting, _PIECE)
        if not (piece or waiting or unpacker.eof or stream.peek(1)):
            raise EOFError
        waiting = getattr(unpacker, "unconsumed_tail", b"")
        low, high = max(done, 0), min(done + len(piece), len(target))
        if high > low:
            target[low:high] = np.frombuffer(piece, np.uint8)[low - done : high - done]
        done += len(piece)
