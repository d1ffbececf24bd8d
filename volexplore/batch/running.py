"""One recipe, many inputs, one folder of results."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from volexplore import io, memory
from volexplore.batch.chunked import Job, label_in_chunks
from volexplore.batch.ledger import Ledger
from volexplore.batch.runners import runner
from volexplore.errors import BadValue, Cancelled, VolexploreError, collecting_warnings, warn
from volexplore.exploration.exploration import write_records
from volexplore.exploration.recipe import Plan, Recipe, read_plan
from volexplore.files import PathLike
from volexplore.progress import Progress
from volexplore.registry import exporters
from volexplore.segmentation.statistics import segment_statistics

STATISTICS = "statistics.csv"
_MOST_VOXELS_IN_MEMORY, _BYTES_PER_VOXEL = 200_000_000, 24


@dataclass(frozen=True)
class Outcome:
    """What became of one input: its `output`, which a `skipped` one had already, or its `error`."""

    input: str
    output: Path | None = None
    error: str | None = None
    skipped: bool = False


def apply_recipe(
    recipe: PathLike,
    inputs: Sequence[PathLike],
    output: PathLike,
    *,
    format: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    load_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Segment each input into the folder `output`, with one table of statistics for all.

    An input of several channel files is "a.nii+b.nii", or a folder whose files bear the recipe's
    channel names. `format` is an exporter's name or an ending. It is NIfTI unless given, and
    OME-Zarr for a chunked input that is too large for memory. A bad input does not stop the rest.
    """
    plan, folder, options = read_plan(recipe), Path(output).absolute(), dict(load_options or {})
    progress, ending = progress or Progress(), None if format is None else _ending(format)
    cases = {str(given): _channel_files(Path(given), plan) for given in inputs}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise VolexploreError(f"{output}: cannot make this folder: {error.strerror}.") from error
    purpose = hashlib.sha256(
        Path(recipe).read_bytes() + repr(sorted(options.items())).encode()
    ).hexdigest()
    every_input = [path for paths in cases.values() for path in paths]
    ledger, outcomes = Ledger(folder, purpose, every_input), {}
    chunked = {
        name for name, paths in cases.items() if _goes_in_chunks(paths, options, ending, plan)
    }
    targets = {
        name: ledger.claim(paths, ending or (".ome.zarr" if name in chunked else ".nii.gz"))
        for name, paths in cases.items()
    }
    ledger.save()

    def finish(name: str, result: Any) -> None:
        if isinstance(result, VolexploreError):
            message = str(result)
            outcomes[name] = Outcome(
                name, error=message if cases[name][0].name in message else f"{name}: {message}"
            )
            return
        records, notices = result
        for notice in notices:
            warn(notice)
        ledger.record(targets[name], records)
        outcomes[name] = Outcome(name, targets[name])
        progress.step("Applying the recipe", len(outcomes) / len(cases))

    outcomes |= {
        name: Outcome(name, target, skipped=True)
        for name, target in targets.items()
        if ledger.finished(target) is not None
    }
    waiting = [name for name in cases if name not in outcomes]
    if waiting:
        with runner(workers, scheduler) as run:
            whole = [name for name in waiting if name not in chunked]
            progress.step("Applying the recipe")
            run(
                partial(_label_whole, plan, options),
                [(cases[n], targets[n]) for n in whole],
                lambda n, result: finish(whole[n], result),
            )
            for name in (name for name in waiting if name in chunked):
                try:
                    finish(
                        name,
                        (
                            label_in_chunks(
                                Job(plan, cases[name][0], options), targets[name], run, progress
                            ),
                            [],
                        ),
                    )
                except Cancelled:
                    raise
                except VolexploreError as error:
                    finish(name, error)
    rows = [
        {"input": name, "output": target.name, **row}
        for name, target in targets.items()
        for row in ledger.finished(target) or ()
    ]
    if rows:
        write_records(folder / STATISTICS, rows, every_input)
    return [outcomes[name] for name in cases]


def _label_whole(
    plan: Plan, options: Mapping[str, Any], case: tuple[list[Path], Path]
) -> tuple[list[dict[str, Any]], list[str]]:
    paths, target = case
    with collecting_warnings() as notices:
        volume = io.load(*paths, **options)
        if volume.source.options.get("level") not in (None, 0, "0", options.get("level")):
            raise BadValue(
                "It is too large for memory. Write OME-Zarr, which is made chunk by chunk."
            )
        result = Recipe(plan).apply(volume)
        io.export(target, result)
    return segment_statistics(result.volume, result.labels, result.segments), notices


def _ending(format: str) -> str:
    ending = (
        exporters.get(format).suffixes[0]
        if format in exporters.names()
        else "." + format.lstrip(".")
    )
    io.exporter_for(Path("labels" + ending))
    return ending


def _channel_files(given: Path, plan: Plan) -> list[Path]:
    with suppress(OSError):
        if not given.exists() and "+" in str(given):
            return [Path(part).absolute() for part in str(given).split("+")]
        if given.is_dir() and len(names := plan.record.channel_names) > 1:
            files = {io.stem(file): file.absolute() for file in sorted(given.iterdir())}
            if files.keys() >= set(names):
                return [files[name] for name in names]
    return [given.absolute()]


def _goes_in_chunks(
    paths: list[Path], options: Mapping[str, Any], ending: str | None, plan: Plan
) -> bool:
    if len(paths) > 1 or not (ending or ".zarr").endswith(".zarr"):
        return False
    try:
        with collecting_warnings():
            volume = io.open_chunked(paths[0], **options)
    except VolexploreError:  # reported when its turn comes
        return False
    if volume is None:
        return False
    voxels = np.prod(volume.data.shape, dtype=float)
    large = voxels > _MOST_VOXELS_IN_MEMORY or voxels * _BYTES_PER_VOXEL > memory.free_bytes()
    return large or (ending is not None and all(view.by_voxel for view in plan.record.views))
