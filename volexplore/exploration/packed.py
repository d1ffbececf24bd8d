"""Arrays kept small, for undo and for the log of steps."""

import zlib
from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.volume import Box


@dataclass(frozen=True, eq=False)
class Packed:
    data: bytes
    shape: tuple[int, ...]
    dtype: np.dtype

    @classmethod
    def of(cls, array: np.ndarray) -> "Packed":
        raw = np.packbits(array) if array.dtype == bool else np.ascontiguousarray(array)
        return cls(zlib.compress(raw.tobytes(), 1), array.shape, array.dtype)

    def unpack(self) -> np.ndarray:
        raw = bytearray(zlib.decompress(self.data))
        if self.dtype != bool:
            return np.frombuffer(raw, self.dtype).reshape(self.shape)
        bits = np.unpackbits(np.frombuffer(raw, np.uint8), count=int(np.prod(self.shape)))
        return bits.view(bool).reshape(self.shape)


@dataclass(frozen=True, eq=False)
class Patch:
    """The part of a volume in which it differs from another."""

    box: Box
    content: Packed

    @classmethod
    def between(cls, old: np.ndarray, new: np.ndarray) -> "Patch":
        """What turns `old` into `new`."""
        return cls.cut(new, None if old is new else boxes.bounds(old != new))

    @classmethod
    def of(cls, array: np.ndarray) -> "Patch":
        """What turns zeros into `array`."""
        return cls.cut(array, boxes.bounds(array))

    @classmethod
    def cut(cls, array: np.ndarray, box: Box | None) -> "Patch":
        box = box or boxes.whole((0, 0, 0))
        return cls(box, Packed.of(array[box]))

    def applied(self, old: np.ndarray) -> np.ndarray:
        if not self.content.shape[0] and old.dtype == self.content.dtype:
            return old
        new = old.astype(self.content.dtype)
        new[self.box] = self.content.unpack()
        return new

    def expanded(self, shape: tuple[int, ...]) -> np.ndarray:
        full = np.zeros(shape, self.content.dtype)
        full[self.box] = self.content.unpack()
        return full
