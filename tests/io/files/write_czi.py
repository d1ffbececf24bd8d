"""Writes the CZI files here with Zeiss's own library, which the tests then do not need.

pip install pylibCZIrw; python -m tests.io.files.write_czi
"""

from pathlib import Path

import numpy as np

from tests.io.phantom import SPACING, VALUES

PLANES = np.ascontiguousarray(VALUES.T, np.uint16)[..., None]
SCALE = {f"scale_{axis}": step * 1e-6 for axis, step in zip("xyz", SPACING)}


def main(folder):
    from pylibCZIrw import czi

    def create(name, compression="uncompressed:"):
        return czi.create_czi(str(folder / name), exist_ok=True, compression_options=compression)

    with create("phantom.czi") as file:
        for z, plane in enumerate(PLANES):
            file.write(plane, plane={"Z": z})
        file.write_metadata(**SCALE)
    with create("scenes.czi", "zstd1:ExplicitLevel=1;PreProcess=HiLoByteUnpack") as file:
        for time, channel, z in np.ndindex(2, 2, 2):
            plane = PLANES[z] + 1000 * channel + 10000 * time
            place = {"T": time, "C": channel, "Z": z}
            file.write(plane[:, :4].copy(), location=(100, 50), plane=place, scene=0)
            file.write(plane[:, 4:].copy(), location=(104, 50), plane=place, scene=0)
        file.write(PLANES[5], location=(900, 0), plane={"T": 0, "C": 0, "Z": 0}, scene=1)
        file.write_metadata(channel_names={0: "DAPI", 1: "GFP"}, **SCALE)
    with create("colour.czi", "zstd0:ExplicitLevel=1") as file:
        file.write(np.concatenate(PLANES[2::-1], axis=2).astype(np.uint8))  # blue, green, red
        file.write_metadata(**SCALE)


if __name__ == "__main__":
    main(Path(__file__).parent)
