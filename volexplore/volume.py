"""The shared data type: channels on a grid, and where that grid lies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue

Shape = tuple[int, int, int]
Box = tuple[slice, slice, slice]


@dataclass(frozen=True)
class Source:
    """Where a volume came from: `load(*paths, **options)` reads it again.

    `files` lists every file that was read, with companions and the slices of a series. `header`
    holds what an exporter needs to match the input. `options` and `header` are plain JSON values.
    """

    paths: tuple[Path, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    format: str = ""
    header: Mapping[str, Any] = field(default_factory=dict)


@explains_arguments
class Volume:
    """An image with one or more channels, and where it lies in the world.

    Parameters
    ----------
    array : (i, j), (i, j, k) or (channel, i, j, k) array
        Real numbers or truth values. Masked entries become NaN.
    affine : (4, 4) array, optional
        Maps the (i, j, k, 1) of a voxel's centre to the world. By default the identity.
    unit : str, optional
        The world's unit of length. By default "mm" if it is anatomical, and else "".
    channel_names : list of str, optional
        One for each channel.
    anatomical : bool, optional
        Whether the world's axes point right, anterior and superior (RAS), in millimetres. By default
        they do if there is an `affine` and this is no `simulation`.
    simulation : bool
        A simulation has no background for the automatic mask to leave out.
    fields : mapping of str to list of int, optional
        The channels that form each vector (x, y, z) or tensor (xx, yy, zz, xy, yz, xz, or all nine
        row by row), along the world's axes.
    notices : list of str
        What was assumed or changed while reading. `load` gives each as a warning.
    source : Source, optional
        The files that it was read from. `load` sets it.

    Attributes
    ----------
    data : (channel, i, j, k) array
        The values. A picture has k = 1. The other parameters are attributes too.

    Examples
    --------
    >>> picture = Volume(np.zeros((4, 5)), np.diag([0.5, 0.5, 2, 1]))
    >>> picture.data.shape, picture.spacing.tolist(), picture.unit
    ((1, 4, 5, 1), [0.5, 0.5, 2.0], 'mm')
    """

    def __init__(
        self,
        array: ArrayLike,
        affine: ArrayLike | None = None,
        *,
        unit: str | None = None,
        channel_names: Sequence[str] | None = None,
        anatomical: bool | None = None,
        simulation: bool = False,
        fields: Mapping[str, Sequence[int]] | None = None,
        notices: Sequence[str] = (),
        source: Source | None = None,
    ) -> None:
        self.data = self._channels_first(array)
        self.affine = _checked_affine(affine)
        self.anatomical = (
            affine is not None and not simulation if anatomical is None else anatomical
        )
        self.unit = ("mm" if self.anatomical else "") if unit is None else unit
        self.channel_names = _checked_names(channel_names, self.data.shape[0])
        self.simulation = simulation
        self.fields = _checked_fields(fields or {}, self.data.shape[0])
        self.notices = tuple(notices)
        self.source = source or Source()

    @property
    def shape(self) -> Shape:
        """The grid, (i, j, k)."""
        _, i, j, k = self.data.shape
        return i, j, k

    @property
    def spacing(self) -> np.ndarray:
        """The distance between voxel centres along i, j and k, in `unit`."""
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @property
    def voxel_volume(self) -> float:
        """The volume of one voxel, in `unit` cubed."""
        return float(abs(np.linalg.det(self.affine[:3, :3])))

    @property
    def is_picture(self) -> bool:
        """Whether the grid is only one voxel thick along some axis."""
        return 1 in self.shape

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.shape))
        return f"<Volume {size}, {self.data.dtype}, channels {self.channel_names}>"

    def _channels_first(self, array: ArrayLike) -> np.ndarray:
        try:
            if isinstance(array, np.ma.MaskedArray):
                array = np.ma.filled(array.astype(np.result_type(array.dtype, np.float32)), np.nan)
            data = np.asarray(array)
        except (TypeError, ValueError) as error:
            raise BadValue(f"A volume is an array of numbers: {error}") from error
        if data.dtype.kind not in "biuf":
            raise BadValue(f"A volume holds real numbers, not {data.dtype}.")
        if data.ndim not in (2, 3, 4) or data.size == 0:
            raise BadValue(f"A volume is 2D, 3D, or 4D with channels first, not {data.shape}.")
        if data.dtype.kind == "b":
            data = data.astype(np.uint8)
        elif data.dtype.kind == "f" and data.itemsize not in (4, 8):
            data = data.astype(np.float32 if data.itemsize < 4 else np.float64)
        elif not data.dtype.isnative:
            data = data.astype(data.dtype.newbyteorder("="))
        return {2: data[None, ..., None], 3: data[None], 4: data}[data.ndim]


class ChunkedVolume(Volume):
    """A volume that stays on disk. Indexing its 4D `data` reads that part as a numpy array."""

    def _channels_first(self, array: Any) -> Any:
        return array


def _checked_affine(affine: ArrayLike | None) -> np.ndarray:
    try:
        matrix = np.eye(4) if affine is None else np.array(affine, dtype=float)
    except (TypeError, ValueError) as error:
        raise BadValue("The affine must be a 4 x 4 matrix of numbers.") from error
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all():
        raise BadValue("The affine must be a finite 4 x 4 matrix.")
    lengths = np.abs(matrix[:3, :3]).max(axis=0)
    if not lengths.all() or abs(np.linalg.det(matrix[:3, :3] / lengths)) < 1e-9:
        raise BadValue("The affine is singular: its voxels have no volume.")
    return matrix


def _checked_names(names: Sequence[str] | None, count: int) -> list[str]:
    if names is None:
        return ["value"] if count == 1 else [f"channel {n + 1}" for n in range(count)]
    if len(names) != count:
        raise BadValue(f"{len(names)} channel names were given for {count} channels.")
    return [str(name) for name in names]


def _checked_fields(fields: Mapping[str, Sequence[int]], count: int) -> dict[str, tuple[int, ...]]:
    for name, channels in fields.items():
        if len(channels) not in (3, 6, 9) or not all(0 <= c < count for c in channels):
            raise BadValue(f"The field {name!r} must list 3, 6 or 9 of the {count} channels.")
    return {name: tuple(map(int, channels)) for name, channels in fields.items()}
