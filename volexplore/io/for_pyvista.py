"""A segmentation as PyVista objects, in the volume's own world and unit."""

import numpy as np
import pyvista as pv

from volexplore.errors import BadValue
from volexplore.io.formats.meshes.surfaces import surfaces
from volexplore.io.formats.vtk.calls import add_world
from volexplore.io.geometry import in_source_units, split_affine
from volexplore.io.names import distinct
from volexplore.segments import Segmentation


def grid_of(segmentation: Segmentation, with_values: bool) -> pv.ImageData:
    """A point for each voxel. The channels of a vector or a tensor are one array."""
    volume = segmentation.volume
    spacing, directions = split_affine(volume.affine)
    grid = pv.ImageData(dimensions=volume.shape, spacing=spacing, origin=volume.affine[:3, 3])
    grid.SetDirectionMatrix(*directions.flat)
    add_world(grid, volume)
    in_fields = {channel for channels in volume.fields.values() for channel in channels}
    scalars = [(name, (n,)) for n, name in enumerate(volume.channel_names) if n not in in_fields]
    arrays = [*scalars, *volume.fields.items()] if with_values else []
    names = distinct(["labels", *(name for name, _ in arrays)])[1:]
    for name, (_, channels) in zip(names, arrays):
        values = np.stack([volume.data[n].ravel(order="F") for n in channels], axis=1)
        grid.point_data[name] = values[:, 0] if len(channels) == 1 else values
    grid.point_data["labels"] = segmentation.labels.flatten(order="F")
    grid.set_active_scalars("labels")
    return grid


def mesh_of(segmentation: Segmentation) -> pv.PolyData:
    """The closed surfaces that an export writes, with each triangle's label and colour."""
    if not segmentation.labels.any():
        raise BadValue("No segment has any voxels, so there is no surface.")
    parts = surfaces(segmentation, "RAS")
    starts = np.cumsum([0, *(len(part.points) for part in parts)])
    unit = in_source_units(segmentation.volume)[0][0, 0]
    mesh = pv.PolyData.from_regular_faces(
        np.concatenate([part.points for part in parts]) / unit,
        np.concatenate([part.triangles + start for part, start in zip(parts, starts)]),
    )
    counts = [len(part.triangles) for part in parts]
    colours = np.array([part.segment.rgb for part in parts], np.uint8)
    mesh.cell_data["labels"] = np.repeat([part.segment.label for part in parts], counts)
    mesh.cell_data["colours"] = np.repeat(colours, counts, axis=0)
    add_world(mesh, segmentation.volume)
    return mesh
