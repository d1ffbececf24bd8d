"""One recipe, many inputs, one folder of results."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from volexplore import io, memory
from volexplore.arguments import explains_arguments
from volexplore.batch.cases import Case, cases_of
from volexplore.batch.chunked import Job, label_in_chunks
from volexplore.batch.ledger import Ledger, Result
from volexplore.batch.outputs import Outcome, Outputs, parts_of, require_full_size
from volexplore.batch.runners import Runner, runner
from volexplore.batch.series import SeriesRun
from volexplore.errors import BadValue, Cancelled, VolexploreError, collecting_warnings
from volexplore.files import PathLike, scratch_folder
from volexplore.io.series import FrameChoice
from volexplore.progress import Progress
from volexplore.recipes.plan import Plan, read_plan
from volexplore.recipes.recipe import Recipe
from volexplore.registry import exporters
from volexplore.segmentation.statistics import segment_statistics

_MOST_VOXELS_IN_MEMORY = 200_000_000
_BYTES_PER_VOXEL = 24


@explains_arguments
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
    frames: FrameChoice | None = None,
) -> list[Outcome]:
    """Segment each input into one folder, with one table of statistics for all.

    A bad input does not stop the rest, and a second run skips what is done. An output that was
    edited since is kept: with a warning, or with an error if it is also out of date.

    Parameters
    ----------
    recipe : str or Path
        A file that `Exploration.save_recipe` wrote.
    inputs : list of str or Path
        Files or folders. The files of one DICOM series are one input. An input of several channel
        files is "a.nii+b.nii", or a folder whose files bear the recipe's channel names.
    output : str or Path
        The folder for the results. It is made if need be.
    format : str, optional
        An exporter's name or an ending. By default NIfTI, and OME-Zarr for a chunked input that is
        too large for memory.
    workers : int, optional
        How many processes to share the inputs among. By default only this one, on all cores.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of `workers`.
    load_options : mapping, optional
        Options of `volexplore.load`, for every input.
    progress : Progress, optional
        Follows or cancels the work.
    frames : "all", int, range, list or str, optional
        Take each input, or numbered files together, as a series in time, and label these frames of
        it. Text is as in "2-5", "0:20:5" or "1,3".

    Returns
    -------
    list of Outcome
        One for each input. With `frames`, one for each file written and each frame that failed.

    Examples
    --------
    >>> outcomes = apply_recipe("liver.recipe", ["a.nii", "b.nii"], "labels")  # doctest: +SKIP
    >>> [outcome.input for outcome in outcomes if outcome.error]  # doctest: +SKIP
    []
    """
    plan = read_plan(recipe)
    options = {**plan.load_options, **(load_options or {})}
    if frames is not None and "frame" in options:
        raise BadValue("Give either --frame, for one volume, or --frames, for a series.")
    is_pvd = frames is not None and str(format).lstrip(".") == "pvd"
    ending = ".pvd" if is_pvd else None if format is None else _ending(format)
    cases = cases_of(inputs, plan.record.channel_names, str(options.get("reading")) == "1")
    folder = Path(output).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise VolexploreError(f"{output}: cannot make this folder: {error.strerror}.") from error
    purpose = hashlib.sha256(Path(recipe).read_bytes() + repr(sorted(options.items())).encode())
    every_input = [Path(recipe), *(path for case in cases for path in case.paths)]
    ledger = Ledger(folder, purpose.hexdigest(), every_input)
    progress = progress or Progress()
    with ExitStack() as stack:
        stack.callback(ledger.write_table)

        @cache
        def start() -> tuple[Runner, Path]:
            """Only once there is work, so that a run which skips all needs no workers."""
            run = stack.enter_context(runner(workers, scheduler, progress))
            return run, stack.enter_context(scratch_folder(folder))

        if frames is not None:
            return SeriesRun(
                plan,
                options,
                folder,
                purpose.hexdigest(),
                every_input,
                ending,
                frames,
                start,
                progress,
            ).label(cases)
        chunked = {case for case in cases if _goes_in_chunks(case.paths, options, ending, plan)}
        endings = {
            case: ending or (".ome.zarr" if case in chunked else ".nii.gz") for case in cases
        }
        outputs = Outputs(folder, ledger, endings, progress)
        if whole := {case: case.paths for case in outputs.waiting if case not in chunked}:
            outputs.make(partial(_label_whole, plan, options), whole, *start())
        for case in outputs.waiting:
            _label_chunked(Job(plan, case.paths[0], options), case, outputs, *start(), progress)
    return [outputs.outcomes[case] for case in cases]


def _label_chunked(
    job: Job, case: Case, outputs: Outputs, run: Runner, scratch: Path, progress: Progress
) -> None:
    staged = outputs.staged(case, scratch)
    try:
        records = label_in_chunks(job, staged, run, progress)
        result = Result(records, [], parts_of(job.volume(), case.paths))
    except Cancelled:
        raise
    except VolexploreError as error:
        outputs.finish(case, staged, error)
    else:
        outputs.finish(case, staged, result)


def _label_whole(
    plan: Plan, options: Mapping[str, Any], task: tuple[Sequence[Path], Path]
) -> Result:
    paths, staged = task
    with collecting_warnings() as notices:
        volume = io.load(*paths, **options)
        require_full_size(volume, options, "Write OME-Zarr, which is made chunk by chunk.")
        result = Recipe(plan).apply(volume)
        io.export(staged, result)
    records = segment_statistics(result.volume, result.labels, result.segments)
    return Result(records, notices, parts_of(volume, paths))


def _ending(format: str) -> str:
    ending = (
        exporters.get(format).suffixes[0]
        if format in exporters.names()
        else "." + format.lstrip(".")
    )
    io.exporter_for(Path("labels" + ending))
    return ending


def _goes_in_chunks(
    paths: Sequence[Path], options: Mapping[str, Any], ending: str | None, plan: Plan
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
    can_be_cut = all(view.by_voxel for view in plan.record.views) and not plan.record.objects
    return large or (ending is not None and can_be_cut)
