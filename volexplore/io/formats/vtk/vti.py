"""Writing VTK images, in the volume's own world."""

from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

from volexplore.io.formats.vtk.calls import add_numbers, add_world, write_xml
from volexplore.io.geometry import split_affine
from volexplore.io.names import distinct
from volexplore.segments import Segmentation
from volexplore.volume import Volume


def write(path: Path, segmentation: Segmentation) -> None:
    image = _image(segmentation.volume)
    add_numbers(image.GetPointData(), "labels", segmentation.labels.ravel(order="F"))
    image.GetPointData().SetActiveScalars("labels")
    write_xml(vtkXMLImageDataWriter(), image, path)


def save(path: Path, volume: Volume) -> None:
    image = _image(volume)
    in_fields = {channel for channels in volume.fields.values() for channel in channels}
    scalars = [(name, (n,)) for n, name in enumerate(volume.channel_names) if n not in in_fields]
    arrays = sorted([*scalars, *volume.fields.items()], key=lambda array: min(array[1]))
    for name, (_, channels) in zip(distinct([name for name, _ in arrays]), arrays):
        values = np.stack([volume.data[n].ravel(order="F") for n in channels], axis=1)
        add_numbers(image.GetPointData(), name, values)
    image.GetPointData().SetActiveScalars(image.GetPointData().GetArrayName(0))
    write_xml(vtkXMLImageDataWriter(), image, path)


def _image(volume: Volume) -> Any:
    spacing, directions = split_affine(volume.affine)
    image = vtkImageData()
    image.SetDimensions(*volume.shape)
    image.SetSpacing(*spacing)
    image.SetOrigin(*volume.affine[:3, 3])
    image.SetDirectionMatrix(*directions.flat)
    add_world(image, volume)
    return image
