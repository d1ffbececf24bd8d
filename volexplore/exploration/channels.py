"""More channels for a volume that is already open."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from volexplore import io
from volexplore.errors import BadValue
from volexplore.volume import Source, Volume


def with_channels(volume: Volume, paths: Sequence[Path], options: Mapping[str, Any]) -> Volume:
    """`volume` and those in `paths`. One from a file is read again, so that a project can refer to all."""
    if volume.source.paths:
        return io.load(*volume.source.paths, *paths, **{**volume.source.options, **options})
    added = io.load(*paths, **options)
    if added.shape != volume.shape:
        raise BadValue(
            f"{paths[0]} has the shape {added.shape}, and the open volume {volume.shape}."
        )
    return Volume(
        np.concatenate([volume.data, added.data]), volume.affine, unit=volume.unit,
        channel_names=[*volume.channel_names, *added.channel_names], anatomical=volume.anatomical,
        simulation=volume.simulation, fields=volume.fields,
        source=Source(files=(*volume.source.files, *added.source.files)),
    )  # fmt: skip
