"""One recipe, many inputs, one folder of results."""

import hashlib
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from volexplore import io, memory
from volexplore.batch.cases import Case, cases_of
from volexplore.batch.chunked import Job, label_in_chunks
from volexplore.batch.fingerprints import ANY_FILE
from volexplore.batch.ledger import Ledger, Result, Standing, kept_message
from volexplore.batch.runners import Runner, runner
from volexplore.errors import BadValue, Cancelled, VolexploreError, collecting_warnings, warn
from volexplore.files import PathLike, scratch_folder
from volexplore.progress import Progress
from volexplore.recipes.plan import Plan, read_plan
from volexplore.recipes.recipe import Recipe
from volexplore.registry import exporters
from volexplore.segmentation.statistics import segment_statistics
from volexplore.volume import Volume

_MOST_VOXELS_IN_MEMORY = 200_000_000
_BYTES_PER_VOXEL = 24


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

    The files of one DICOM series are one input, with one outcome. An output that was edited is
    kept: with a warning, or with an error when it would have had to be made anew.
    """
    plan = read_plan(recipe)
    options = {**plan.load_options, **(load_options or {})}
    ending = None if format is None else _ending(format)
    cases = cases_of(inputs, plan.record.channel_names, str(options.get("reading")) == "1")
    folder = Path(output).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise VolexploreError(f"{output}: cannot make this folder: {error.strerror}.") from error
    purpose = hashlib.sha256(Path(recipe).read_bytes() + repr(sorted(options.items())).encode())
    every_input = [Path(recipe), *(path for case in cases for path in case.paths)]
    ledger = Ledger(folder, purpose.hexdigest(), every_input)
    chunked = {case for case in cases if _goes_in_chunks(case.paths, options, ending, plan)}
    claims = ledger.claim(
        {case: ending or (".ome.zarr" if case in chunked else ".nii.gz") for case in cases}
    )
    batch = _Batch(plan, options, folder, ledger, progress or Progress(), claims)
    try:
        if batch.waiting:
            with (
                runner(workers, scheduler, batch.progress) as run,
                scratch_folder(folder) as scratch,
            ):
                batch.label_whole(
                    [case for case in batch.waiting if case not in chunked], run, scratch
                )
                for case in batch.waiting:
                    batch.label_chunked(case, run, scratch)
    finally:
        ledger.write_table()
    return [batch.outcomes[case] for case in cases]


class _Batch:
    """One run. Outputs are made in a scratch folder, from which the ledger moves them."""

    def __init__(
        self,
        plan: Plan,
        options: Mapping[str, Any],
        folder: Path,
        ledger: Ledger,
        progress: Progress,
        claims: Mapping[Case, tuple[str, Standing]],
    ) -> None:
        self._plan = plan
        self._options = options
        self._ledger = ledger
        self._targets = {case: folder / name for case, (name, _) in claims.items()}
        self.progress = progress
        self.outcomes: dict[Case, Outcome] = {}
        for case, (name, standing) in claims.items():
            if standing is Standing.EDITED_AND_OUTDATED:
                self._fail(case, f"{kept_message(folder / name)} It is out of date.")
            elif standing is not Standing.TO_DO:
                self.outcomes[case] = Outcome(case.name, folder / name, skipped=True)
            if standing is Standing.EDITED:
                warn(f"{kept_message(folder / name)} Its statistics are from before the edit.")

    @property
    def waiting(self) -> list[Case]:
        return [case for case in self._targets if case not in self.outcomes]

    def label_whole(self, cases: Sequence[Case], run: Runner, scratch: Path) -> None:
        staged = [self._staged(case, scratch) for case in cases]
        self.progress.step("Applying the recipe")
        run(
            partial(_label_whole, self._plan, self._options),
            [(case.paths, file) for case, file in zip(cases, staged)],
            lambda number, result: self._finish(cases[number], staged[number], result),
        )

    def label_chunked(self, case: Case, run: Runner, scratch: Path) -> None:
        staged = self._staged(case, scratch)
        job = Job(self._plan, case.paths[0], self._options)
        try:
            records = label_in_chunks(job, staged, run, self.progress)
            result = Result(records, [], _parts(job.volume(), case.paths))
        except Cancelled:
            raise
        except VolexploreError as error:
            self._finish(case, staged, error)
        else:
            self._finish(case, staged, result)

    def _staged(self, case: Case, scratch: Path) -> Path:
        folder = scratch / secrets.token_hex(6)
        folder.mkdir()
        return folder / self._targets[case].name

    def _finish(self, case: Case, staged: Path, result: Result | VolexploreError) -> None:
        target = self._targets[case]
        try:
            if isinstance(result, VolexploreError):
                raise result
            for notice in result.notices:
                warn(notice)
            self._ledger.publish(case, staged, result)
            self.outcomes[case] = Outcome(case.name, target)
        except VolexploreError as error:
            self._fail(case, str(error).replace(str(staged), str(target)))
        self.progress.step("Applying the recipe", len(self.outcomes) / len(self._targets))

    def _fail(self, case: Case, message: str) -> None:
        named = message if case.paths[0].name in message else f"{case.name}: {message}"
        self.outcomes[case] = Outcome(case.name, error=named)


def _label_whole(
    plan: Plan, options: Mapping[str, Any], task: tuple[Sequence[Path], Path]
) -> Result:
    paths, staged = task
    with collecting_warnings() as notices:
        volume = io.load(*paths, **options)
        if volume.source.options.get("level") not in (None, 0, "0", options.get("level")):
            raise BadValue(
                "It is too large for memory. Write OME-Zarr, which is made chunk by chunk."
            )
        result = Recipe(plan).apply(volume)
        io.export(staged, result)
    records = segment_statistics(result.volume, result.labels, result.segments)
    return Result(records, notices, _parts(volume, paths))


def _parts(volume: Volume, given: Sequence[Path]) -> list[Path]:
    """What else the volume was read from, besides the paths given and what lies in them."""
    known = {*volume.source.paths, *given}
    parts = [file for file in volume.source.files if known.isdisjoint([file, *file.parents])]
    # One file of a DICOM series stands for all in its folder, also for those that come later.
    if volume.source.format == "dicom" and parts:
        return sorted({file.parent / ANY_FILE for file in parts})
    return parts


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
