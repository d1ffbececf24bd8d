"""A segment for each group of points."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from volexplore.elements.grouping import spread
from volexplore.errors import BadValue
from volexplore.exploration import selections
from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.edits.logged import assigned, without_covered
from volexplore.exploration.state import State
from volexplore.segmentation import labelling
from volexplore.segmentation.clustering import k_means
from volexplore.segments import label_type


@dataclass(frozen=True, eq=False)
class Cluster(Edit):
    """`k` segments by k-means, numbered from dark to bright."""

    name = "Cluster"
    k: int
    on: Literal["features", "layout"] = "features"

    def prepare(self, context: Context) -> Change:
        if self.on not in ("features", "layout"):
            raise BadValue(f'on is "features" or "layout", not {self.on!r}.')
        space = context.seen.stage.space
        space.require_values()
        points = context.seen.stage.layout.positions
        if self.on == "features":
            points = space.table(context.progress) * space.model.cluster_weights(space.volume)
        context.progress.step("Clustering")
        weights = None if space.kind in ("voxels", "sample") else space.sizes()
        clusters = k_means(points, self.k, space.settings.random_state, weights)
        values = space.volume.data[0][np.unravel_index(space.homes(), space.inside.shape)]
        brightness = np.bincount(clusters, values) / np.bincount(clusters)
        return _segments_from("Cluster", np.argsort(np.argsort(brightness))[clusters], context)


@dataclass(frozen=True, eq=False)
class GroupsToSegments(Edit):
    name = "Group"

    def prepare(self, context: Context) -> Change:
        stage = context.seen.stage
        if stage.layout.groups is None:
            raise BadValue(f'Only method="plp" has groups, not "{stage.space.settings.method}".')
        groups = np.unique(stage.layout.groups, return_inverse=True)[1]
        return _segments_from("Group", groups, context)


def _segments_from(noun: str, groups: np.ndarray, context: Context) -> Change:
    """`groups` numbers the points from 0. Their segments replace those that lie in the mask."""
    stage = context.seen.stage
    stage.space.ids(context.progress)
    voxel_rows = selections.voxel_rows(stage.space)

    def change(state: State) -> State:
        state = without_covered(state, stage.space.inside)
        labels = labelling.free_labels(state.segments, int(groups.max()) + 1)
        names = {label: f"{noun} {number}" for number, label in enumerate(labels, 1)}
        state = replace(state, segments=labelling.with_new(state.segments, names))
        values = spread(np.array(labels, label_type(labels[-1]))[groups], voxel_rows)
        return assigned(state, values, stage=stage)

    return change
