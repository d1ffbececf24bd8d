"""Surfaces of the scan itself, and of a crowd of segments, with a colour at each corner."""

import numpy as np

from volexplore import boxes
from volexplore.exploration.snapshot import Region, Snapshot
from volexplore.features.smoothing import smooth
from volexplore.render.colouring import UNLABELLED
from volexplore.render.palette import segment_colours
from volexplore.render.solids import Surface, surface_of, thinned
from volexplore.segmentation.labelling import among

_MOST_VOXELS = 10_000_000
_SHADOW_VOXELS = 500_000
_SHADOW_REACH = 0.018  # of the longest side


def shell_of(
    snapshot: Snapshot,
    channel: int,
    level: float,
    colour: tuple[int, int, int],
    triangles: tuple[int, int],
) -> Surface | None:
    """Round what is brighter than `level` in the mask. Hollows are darker, which makes folds plain."""
    volume = snapshot.volume
    every = thinned(volume, snapshot.top_mask, _MOST_VOXELS)
    solid = np.ascontiguousarray((volume.data[channel][every] > level) & snapshot.top_mask[every])
    steps = np.array([side.step for side in every])
    region = Region(boxes.whole(solid.shape), solid)
    surface = surface_of(region, volume, *triangles, steps=steps)
    if surface is None:
        return None
    stride = boxes.stride_for(solid.shape, _SHADOW_VOXELS)
    spacing = volume.spacing * steps
    sigmas = _SHADOW_REACH * (spacing * solid.shape).max() / (spacing * stride)
    crowding = smooth(solid[::stride, ::stride, ::stride], np.minimum(sigmas, 20))
    for mesh in surface.meshes:
        near = _at(crowding, mesh.points / (steps * stride), smoothly=True)
        light = np.interp(near, (0.42, 0.85), (1, 0.3))
        mesh.point_data["colours"] = (light[:, None] * colour).astype(np.uint8)
        mesh.points = mesh.points + boxes.corner(every).astype(np.float32)
    return surface


def crowd_of(snapshot: Snapshot, triangles: tuple[int, int]) -> Surface | None:
    """All visible segments as one surface, since an actor for each of hundreds would be slow."""
    labels = snapshot.labels
    shown = among(labels, [segment.label for segment in snapshot.visible_segments])
    surface = surface_of(Region(boxes.whole(shown.shape), shown), snapshot.volume, *triangles)
    for mesh in surface.meshes if surface else ():
        points = np.asarray(mesh.points)
        normals = np.asarray(mesh.point_data.active_normals)
        colours = np.zeros((len(points), 4), np.uint8)
        for depth in (0.7, 0, 1.5, 2.5, 4, -1):  # a smoothed corner may lie beside its segment
            open_ = colours[:, 3] == 0
            under = _at(labels, points[open_] - depth * normals[open_])
            colours[open_] = segment_colours(under, snapshot.segments)
        colours[colours[:, 3] == 0, :3] = UNLABELLED
        mesh.point_data["colours"] = np.ascontiguousarray(colours[:, :3])
    return surface


def _at(image: np.ndarray, points: np.ndarray, smoothly: bool = False) -> np.ndarray:
    places = np.clip(np.asarray(points), 0, np.array(image.shape) - 1).T
    if not smoothly:
        return image[tuple(np.rint(places).astype(int))]
    from scipy.ndimage import map_coordinates

    return map_coordinates(image, places, order=1)
