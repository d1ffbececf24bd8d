"""Philips PAR/REC, through nibabel."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from nibabel import parrec

from volexplore.errors import VolexploreError
from volexplore.io.arrays import scaled
from volexplore.io.names import companion, distinct
from volexplore.io.options import Options, checked_frame
from volexplore.io.payload import read_voxels
from volexplore.io.text import decode, split_lines
from volexplore.io.timing import note_time
from volexplore.volume import Source, Volume

_TIME = "dynamic scan number"
_WORDS = {
    "echo number": "echo",
    "cardiac phase number": "phase",
    "diffusion b value number": "b value",
    "gradient orientation number": "direction",
    "label type": "label",
    "scanning sequence": "sequence",
}
_IMAGE_TYPES = {0: "magnitude", 1: "real", 2: "imaginary", 3: "phase"}


def read(path: Path, options: Options) -> Volume:
    header_file = companion(path, f"{path.stem}.PAR") if path.suffix.lower() == ".rec" else path
    notices: list[str] = []
    header = _header(header_file, notices)
    image_file = companion(path, f"{path.stem}.REC")
    shape = (*header.get_data_shape(), 1)[:4]
    stored = read_voxels([(image_file, 0)], header.get_rec_shape(), header.get_data_dtype(), "raw")
    images = np.reshape(header.get_sorted_slice_indices(), shape[2:], order="F")
    labels = header.get_volume_labels()
    note_time(len(set(labels.get(_TIME, ()))))
    kept = np.arange(shape[3])
    if options.frame is not None:
        times = np.unique(labels.get(_TIME, kept), return_inverse=True)[1]
        kept = kept[times == checked_frame(options.frame, times.max() + 1)]
    images = images[:, kept]
    # The values that the scanner displays, and that its DICOM export gives.
    data = scaled(
        stored[..., images],
        *(header.image_defs[f"rescale {key}"][images] for key in ("slope", "intercept")),
    )
    return Volume(
        np.moveaxis(data, 3, 0),
        header.get_affine(origin="scanner"),
        anatomical=True,
        channel_names=distinct([_name(labels, number) for number in kept]) if labels else None,
        notices=notices,
        source=Source(files=(header_file, image_file), header={"modality": "MR"}),
    )


def _header(file: Path, notices: list[str]) -> Any:
    text = "\n".join(split_lines(decode(file.read_bytes())[0]))
    if "image export tool" not in text[:4000]:
        raise VolexploreError("it is not a Philips PAR header.")
    general, images = parrec.parse_PAR_header(io.StringIO(text))
    if not len(images):
        raise VolexploreError("it is cut off: it lists no images.")
    try:
        return parrec.PARRECHeader(general, images, permit_truncated=False, strict_sort=True)
    except parrec.PARRECError:
        header = parrec.PARRECHeader(general, images, permit_truncated=True, strict_sort=True)
        if header.get_data_shape()[2] < general["max_slices"]:
            raise VolexploreError(
                "it is cut off: it lists fewer slices than the scan has."
            ) from None
        notices.append("It lists fewer images than the scan should have; whole volumes were read.")
        return header


def _name(labels: dict[str, Any], number: int) -> str:
    words = []
    for key, values in labels.items():
        if key == "image_type_mr":
            words.append(_IMAGE_TYPES.get(values[number], f"type {values[number]}"))
        elif key != _TIME:
            words.append(f"{_WORDS.get(key, key)} {values[number]}")
    if _TIME in labels:
        words.append(f"frame {sorted(set(labels[_TIME])).index(labels[_TIME][number])}")
    return " ".join(words)
