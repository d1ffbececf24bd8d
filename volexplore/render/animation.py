"""Pictures as one that moves."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from PIL import Image

from volexplore.files import PathLike
from volexplore.io.exporting import write_whole

FORMATS = {"Animated GIF": (".gif",), "Animated PNG": (".png",), "Animated WebP": (".webp",)}
_PICTURES_FOR_THE_PALETTE = 8


def write_animation(
    path: PathLike,
    pictures: Sequence[Image.Image],
    frames_a_second: float,
    inputs: Iterable[PathLike],
) -> None:
    """It repeats for ever. The ending of `path` says the format."""
    first, *rest = (picture.convert("RGB").resize(pictures[0].size) for picture in pictures)
    if Path(path).suffix.lower() == ".gif":
        first, *rest = _in_one_palette([first, *rest])

    def write(file: Path) -> None:
        duration = round(1000 / frames_a_second)
        first.save(file, save_all=True, append_images=rest, duration=duration, loop=0, quality=90)

    write_whole(path, write, inputs)


def _in_one_palette(pictures: list[Image.Image]) -> list[Image.Image]:
    """With a palette for each picture, what stands still would flicker."""
    some = pictures[:: -(-len(pictures) // _PICTURES_FOR_THE_PALETTE)]
    width, height = pictures[0].size
    sheet = Image.new("RGB", (width, height * len(some)))
    for place, picture in enumerate(some):
        sheet.paste(picture, (0, place * height))
    palette = sheet.quantize(256, Image.Quantize.MAXCOVERAGE)
    return [picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures]
