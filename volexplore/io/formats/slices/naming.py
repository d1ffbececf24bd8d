"""What the numbers in the names of slices count: depth, channel, time or position."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations
from pathlib import Path

from volexplore.errors import BadValue
from volexplore.io.detection import format_by_ending
from volexplore.io.failures import choice_needed

# The words of Leica, Zeiss, Nikon, Opera, MetaMorph, Micro-Manager and Fiji. p is a stage position.
_WORDS = {
    "c": "c ch cha chan channel w wave wavelength",
    "z": "z zs zpos slice sl plane section sec depth",
    "t": "t tp tm time timepoint frame sk",
    "p": "f field fld fov pos position xy m tile well site series scene r row col",
}
_LETTERS = {word: letter for letter, words in _WORDS.items() for word in words.split()}
_MOST_CHANNELS = 16
_MEANINGS = {"z": "slice", "c": "channel", "t": "time"}


@dataclass(frozen=True)
class _Field:
    """One number of the names. `letter` is what it counts, where its `word` tells."""

    place: int
    word: str
    letter: str | None
    values: tuple[int, ...]


@dataclass(frozen=True)
class Arrangement:
    """Each file's (time, channel, slice), counted from 0, and the names of the channels."""

    places: list[tuple[int, int, int]]
    channel_names: list[str] | None
    notices: list[str]


def stacks_of(
    folder: Path, files: Sequence[Path], axes: str | None, legacy: bool
) -> dict[str, list[Path]]:
    """The pictures among `files`, grouped by their name without its numbers, and by position."""
    stacks = defaultdict(list)
    for file in files:
        if format_by_ending(file) in ("tiff", "picture"):
            name = re.sub(r"\d+", "#", file.stem) + file.suffix.lower()
            if legacy and (
                channel := re.search(r"(?<![a-z])(ch?|channel|w)_?\d+", file.stem.lower())
            ):
                name += f":{channel[0]}"
            stacks[(file.parent.relative_to(folder) / name).as_posix()].append(file)
    if numbered := {key: stack for key, stack in stacks.items() if len(stack) > 1}:
        if legacy:
            return numbered
        return {
            key + tail: part
            for key, stack in numbered.items()
            for tail, part in _by_position(stack, axes).items()
        }
    loose = [stack[0] for stack in stacks.values()]
    if len({(file.parent, file.suffix.lower()) for file in loose}) == 1:
        return {"all": loose}
    return stacks


def in_a_row(files: Sequence[Path]) -> Arrangement:
    counters = [found[-1] for file in files if (found := re.findall(r"\d+", file.stem))]
    notices = _gaps(files, list(map(int, counters))) if len(counters) == len(files) else []
    return Arrangement([(0, 0, number) for number in range(len(files))], None, notices)


def arrangement_of(files: Sequence[Path], axes: str | None) -> Arrangement:
    """`axes` names the numbers that change, from left to right, and ends in yx."""
    fields = _changing(files)
    if not fields:
        return in_a_row(files)
    letters = _given_letters(fields, axes) if axes else _letters(fields)
    unknown = [field for field, letter in zip(fields, letters) if letter in (None, "p")]
    known = {letter: field for field, letter in zip(fields, letters) if letter not in (None, "p")}
    if len(unknown) > 1 and _combinations(unknown) == math.prod(
        len(set(f.values)) for f in unknown
    ):
        raise _which_is_which(files, letters)
    times, channels = (
        _ranks(known[letter].values) if letter in known else [0] * len(files) for letter in "tc"
    )
    notices = []
    counter = known.get("z") or (unknown[0] if len(unknown) == 1 else None)
    if counter and (len(set(counter.values)) < len(files) or len(fields) == 1):
        slices = _ranks(counter.values)
        firsts = dict(sorted(zip(counter.values[::-1], files[::-1]), key=lambda pair: pair[0]))
        notices += _gaps(list(firsts.values()), list(firsts))
    else:  # a running number or the time of day, which only give the order
        slices = _running(list(zip(times, channels)))
    if unknown and (len(unknown) > 1 or (known and unknown[0].word == "s")):
        notices.append(
            "Its names do not say which number counts the slices, so they are in their natural order."
        )
    names = (
        [f"{known['c'].word or 'channel '}{value}" for value in sorted(set(known["c"].values))]
        if "c" in known
        else None
    )
    return Arrangement(list(zip(times, channels, slices)), names, notices)


def _by_position(files: list[Path], axes: str | None) -> dict[str, list[Path]]:
    """Wells, fields and tiles are volumes of their own, and so is whatever else changes beside z."""
    fields = _changing(files)
    letters = _letters(fields)
    apart = [
        field
        for field, letter in zip(fields, letters)
        if letter == "p" or (letter is None and "z" in letters)
    ]
    if not apart or (axes and len(axes) == len(fields) + 2):
        return {"": files}
    parts = defaultdict(list)
    for number, file in enumerate(files):
        parts[":" + "_".join(f"{field.word}{field.values[number]}" for field in apart)].append(file)
    return parts


def _changing(files: Sequence[Path]) -> list[_Field]:
    """The numbers that are needed to tell the files apart, from left to right."""
    names = [re.findall(r"([a-z]*)([-_=. ]?)(\d+)", file.stem.lower()) for file in files]
    if len({re.sub(r"\d+", "#", file.stem) for file in files}) > 1:
        return []
    fields = []
    for place, (word, gap, _) in enumerate(names[0]):
        letter = None if gap and len(word) == 1 else _LETTERS.get(word)
        if word == "c" and place and names[0][place - 1][0] == "r":  # a plate's row and column
            letter = "p"
        fields.append(_Field(place, word, letter, tuple(int(name[place][2]) for name in names)))
    needed: list[_Field] = []
    for field in sorted(
        fields,
        key=lambda field: (field.letter is None, field.letter != "z", len(set(field.values))),
    ):
        if _combinations([*needed, field]) > _combinations(needed):
            needed.append(field)
    return (
        sorted(needed, key=lambda field: field.place) if _combinations(needed) == len(files) else []
    )


def _letters(fields: Sequence[_Field]) -> list[str | None]:
    if len(fields) == 1:
        (field,) = fields
        is_channel = field.letter == "c" and len(set(field.values)) <= _MOST_CHANNELS
        return [field.letter if is_channel or field.letter == "t" else "z"]
    letters = [field.letter for field in fields]
    for number, field in enumerate(fields):
        if field.word == "p" and "z" not in letters:  # Opera's planes
            letters[number] = "z"
    # Of two numbers with one meaning, the earlier belongs to the name of the sample.
    return [
        "p" if letter and letter in letters[n + 1 :] else letter for n, letter in enumerate(letters)
    ]


def _given_letters(fields: Sequence[_Field], axes: str) -> list[str | None]:
    if len(axes) != len(fields) + 2 or set(axes[-2:]) != {"x", "y"}:
        raise BadValue(
            f"axes={axes} must have z, c or t for each of the {len(fields)} numbers that change in "
            "its names, and then yx."
        )
    return list(axes[:-2])


def _which_is_which(files: Sequence[Path], letters: Sequence[str | None]) -> Exception:
    choices = {
        "".join(order) + "yx": ", then ".join(_MEANINGS[letter] for letter in order)
        for order in permutations("czt", len(letters))
        if "z" in order and all(own in (None, "p", letter) for own, letter in zip(letters, order))
    }
    problem = f"names like {files[0].name} do not say what each of their numbers counts."
    return choice_needed(problem, "axes", choices)


def _combinations(fields: Sequence[_Field]) -> int:
    return max(len(set(zip(*(field.values for field in fields)))), 1)


def _ranks(values: Sequence[int]) -> list[int]:
    ranks = {value: rank for rank, value in enumerate(sorted(set(values)))}
    return [ranks[value] for value in values]


def _running(keys: Sequence[tuple[int, int]]) -> list[int]:
    """How often each key has come before."""
    seen = Counter[tuple[int, int]]()
    counts = []
    for key in keys:
        counts.append(seen[key])
        seen[key] += 1
    return counts


def _gaps(files: Sequence[Path], counters: Sequence[int]) -> list[str]:
    steps = [after - before for before, after in pairwise(counters)]
    if len(set(steps)) < 2:
        return []
    usual = min((step for step in steps if step > 0), default=0)
    odd = max(range(len(steps)), key=lambda number: abs(steps[number] - usual))
    return [
        f"The numbers jump from {files[odd].name} to {files[odd + 1].name}; slices may be missing."
    ]
