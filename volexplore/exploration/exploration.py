"""The exploration as users meet it: made by `explore`, and kept in files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from volexplore import io
from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.settings import Settings
from volexplore.errors import BadValue
from volexplore.exploration import labelling
from volexplore.exploration.distilling import distil
from volexplore.exploration.project import read_project, write_project
from volexplore.exploration.projecting import mask_choice
from volexplore.exploration.recipe import write_recipe
from volexplore.exploration.sources import checksum_of
from volexplore.exploration.state import SegmentKey, Stage, State
from volexplore.exploration.teaching import Teaching
from volexplore.features.choices import FeatureSpec
from volexplore.files import PathLike
from volexplore.progress import Progress
from volexplore.projection.base import layout_of
from volexplore.segmentation.statistics import segment_statistics
from volexplore.segments import Segmentation
from volexplore.volume import Volume


class Exploration(Teaching):
    """A volume, its layout, one selection and the segments. Every edit can be undone.

    Where a method takes a segment, its label, its name or the `Segment` will do.
    """

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.view: dict[str, Any] = {}
        """How the window shows it, as JSON values that a project keeps."""
        self._embedded = False

    @property
    def has_source(self) -> bool:
        """False for a project that was opened without its volume's values."""
        return not self._state.stage.space.missing

    def statistics(self) -> list[dict[str, Any]]:
        """For each segment: voxels, physical volume, centroid, and each channel's mean and deviation."""
        return self._statistics(self._segmentation(None))

    def export(
        self,
        path: PathLike,
        *,
        segment: SegmentKey | None = None,
        format: str | None = None,
        space: Literal["LPS", "RAS"] = "LPS",
    ) -> list[Path]:
        """Write all segments or one, and return the files written.

        The ending or `format` chooses labels, a mesh (in the anatomical `space`), or for .csv and
        .tsv the statistics.
        """
        segmentation = self._segmentation(segment)
        if not segmentation.segments:
            raise BadValue("There are no segments to export. Make one from a selection first.")
        if format is None and is_statistics(path):
            write_records(path, self._statistics(segmentation), self.volume.source.files)
            return [Path(path)]
        return io.export(path, segmentation, format=format, space=space)

    def export_table(self, path: PathLike, *, features: bool = True) -> None:
        """Write one row a point, to .csv, .tsv or .npy: x, y, a voxel's index, label, features."""
        state = self._state
        homes = state.stage.space.homes()
        columns: dict[str, Any] = dict(zip("xy", state.stage.layout.positions.T))
        columns |= dict(zip("ijk", np.unravel_index(homes, self.volume.shape)))
        columns["label"] = state.labels.ravel()[homes]
        for name, column in zip(self.feature_names, self.features.T) if features else ():
            while name in columns:
                name += "'"
            columns[name] = column
        io.write_table(path, columns, self.volume.source.files)

    def save(self, path: PathLike, *, embed: bool | None = None) -> None:
        """Write a project. `embed` puts the volume in it, as is always done for one without a file."""
        state = self._state
        self._write(path, state, embed)
        self._saved, self._embedded = state, self._embedded if embed is None else embed

    def save_recipe(
        self,
        path: PathLike,
        *,
        scaling: Literal["auto", "fixed", "per-volume"] = "auto",
        progress: Progress | None = None,
    ) -> None:
        """Write what is needed to segment other volumes in the same way.

        "fixed" scaling suits values with a unit (CT, simulations), and "per-volume" suits MR.
        A warning tells of edits that cannot carry over.
        """
        write_recipe(
            path, distil(self._state, scaling, progress or Progress()), self.volume.source.files
        )

    def __repr__(self) -> str:
        return f"<Exploration of {len(self.layout):,} points, {len(self.segments)} segments>"

    def _repr_png_(self) -> bytes:
        # The one import against the layers: notebooks look for the picture on this class.
        from volexplore.render.overview import overview_png

        return overview_png(self._state)

    def _write(self, path: PathLike, state: State, embed: bool | None) -> None:
        space = state.stage.space
        embeds = (self._embedded if embed is None else embed) or not space.volume.source.paths
        if embeds:
            space.require_values()
        checksum = self._remember("checksum", (space.volume,), lambda: checksum_of(space.volume))
        write_project(path, state, self.view, checksum, embeds)

    def _segmentation(self, segment: SegmentKey | None) -> Segmentation:
        state = self._state
        if segment is None:
            return Segmentation(self.volume, state.labels, state.segments)
        one = state.segment(segment)
        return Segmentation(
            self.volume, labelling.painted(state.labels == one.label, one.label), (one,)
        )

    def _statistics(self, segmentation: Segmentation) -> list[dict[str, Any]]:
        records = segment_statistics(self.volume, segmentation.labels, segmentation.segments)
        if self.has_source:
            return records
        return [
            {k: v for k, v in r.items() if not k.endswith((" mean", " deviation"))} for r in records
        ]


def explore(
    volume: Volume,
    features: FeatureSpec = "multiscale",
    elements: Literal["auto", "voxels", "sample", "blocks", "basins"] = "auto",
    mask: Literal["auto"] | ArrayLike | PathLike | None = "auto",
    method: Any = "plsp",
    random_state: int | None = 0,
    *,
    method_options: Mapping[str, Any] | None = None,
    block_size: int = 4,
    merge: float = 0.0,
    threshold: tuple[float | None, float | None] | None = None,
    crop: Sequence[tuple[int, int]] | None = None,
    progress: Progress | None = None,
) -> Exploration:
    """Give a volume's voxels features, and lay them out in the plane.

    - `features`: a set's name, several as "multiscale+position:0.5" or in a list, or a mapping
      from names to weights or to {"weight": ..., option: ...}.
    - `elements`: what a point is. `block_size` is a block's side, and `merge`, from 0 to 1, goes
      from the finest basins to a few.
    - `mask`: "auto" leaves out a scan's background, None keeps all, or an (i, j, k) array or its file.
      `threshold` (low, high) on the first channel and `crop`, a (start, stop) an axis, narrow it.
    - `method`: a projection's name, with its `method_options`, or an instance of it.

    >>> found = explore(Volume(np.random.default_rng(0).normal(size=(9, 9, 9))))
    >>> found.layout.shape
    (729, 2)
    """
    if not isinstance(volume, Volume):
        raise BadValue(
            f"explore takes a Volume, not a {type(volume).__name__}. Use load(path) or Volume(array)."
        )
    kind, given = mask_choice(mask, volume)
    settings = Settings().changed(
        features=features, elements=elements, mask=kind, method=method, random_state=random_state,
        method_options=method_options and dict(method_options), block_size=block_size, merge=merge,
        threshold=threshold, crop=crop,
    )  # fmt: skip
    projection, progress = settings.projection(), progress or Progress()
    space = FeatureSpace.build(volume, settings, given, progress)
    layout = layout_of(projection.fit(space.table(), progress=progress))
    return Exploration(State.fresh(Stage(space, layout, layout)))


def open_project(
    path: PathLike, *, sources: Sequence[PathLike] | PathLike | None = None
) -> Exploration:
    """Open a project as it was saved. `sources` says where its input files have moved to.

    A changed source gets a warning. So does a missing one, and then `has_source` is False.
    """
    opened = read_project(path, [sources] if isinstance(sources, str | os.PathLike) else sources)
    found = Exploration(opened.state)
    found.view, found._embedded = opened.view, opened.embedded
    if not found.has_source:
        found._remember("checksum", (found.volume,), lambda: opened.checksum)
    return found


def save_copy(found: Exploration, path: PathLike) -> None:
    """Write a project that does not count as saving, for recovery after a crash."""
    found._write(path, found._state, None)


def open_copy(path: PathLike, *, sources: Sequence[PathLike] | None = None) -> Exploration:
    """Open what `save_copy` wrote. It counts as unsaved."""
    found = open_project(path, sources=sources)
    found._saved = None
    return found


def is_statistics(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".csv", ".tsv")


def write_records(
    path: PathLike, records: Sequence[Mapping[str, Any]], inputs: Sequence[PathLike]
) -> None:
    names = dict.fromkeys(name for record in records for name in record)
    io.write_table(
        path, {name: [record.get(name, "") for record in records] for name in names}, inputs
    )
