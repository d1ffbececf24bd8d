"""Segments as STL, OBJ, PLY and VTP surfaces, tagged with their space."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from volexplore.io.failures import one_line
from volexplore.io.formats.meshes.surfaces import surfaces
from volexplore.io.names import distinct
from volexplore.segments import Segment, Segmentation


@dataclass(frozen=True)
class _Mesh:
    """All surfaces as one. `owners` holds each triangle's place in `segments`."""

    segments: list[Segment]
    points: np.ndarray
    triangles: np.ndarray
    owners: np.ndarray
    space: str

    @property
    def labels(self) -> np.ndarray:
        return np.array([segment.label for segment in self.segments])[self.owners]

    @property
    def colours(self) -> np.ndarray:
        return np.array([segment.rgb for segment in self.segments], np.uint8)[self.owners]


def _mesh(segmentation: Segmentation, space: str) -> _Mesh:
    parts = surfaces(segmentation, space)
    starts = np.cumsum([0, *(len(part.points) for part in parts)])
    return _Mesh(
        [part.segment for part in parts],
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.triangles + start for part, start in zip(parts, starts)]),
        np.repeat(np.arange(len(parts)), [len(part.triangles) for part in parts]),
        # Viewers take the own coordinates of a non-anatomical image as LPS, and so must its mesh.
        space if segmentation.volume.anatomical else "LPS",
    )


def write_stl(path: Path, segmentation: Segmentation, space: str = "LPS") -> None:
    mesh = _mesh(segmentation, space)
    corners = mesh.points[mesh.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    rows = np.zeros(
        len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("label", "<u2")]
    )
    rows["normal"], rows["corners"] = normals / np.where(lengths > 0, lengths, 1), corners
    # Some viewers read the top bit as the mark of a colour.
    rows["label"] = np.where(mesh.labels < 1 << 15, mesh.labels, 0)
    with path.open("wb") as stream:
        stream.write(f"volexplore SPACE={mesh.space}".encode().ljust(80))
        stream.write(len(rows).to_bytes(4, "little") + rows.tobytes())


def write_obj(path: Path, segmentation: Segmentation, space: str = "LPS") -> None:
    mesh = _mesh(segmentation, space)
    names = [re.sub(r"[^\w.-]+", "_", segment.name) or "segment" for segment in mesh.segments]
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(f"# volexplore SPACE={mesh.space}\n")
        np.savetxt(stream, mesh.points, "v %.9g %.9g %.9g")
        for place, name in enumerate(distinct(names)):
            stream.write(f"o {name}\ng {name}\n")
            np.savetxt(stream, mesh.triangles[mesh.owners == place] + 1, "f %d %d %d")


def write_ply(path: Path, segmentation: Segmentation, space: str = "LPS") -> None:
    mesh = _mesh(segmentation, space)
    points = np.zeros(len(mesh.points), [("place", "<f4", 3), ("colour", "u1", 3)])
    points["place"] = mesh.points
    points["colour"][mesh.triangles] = mesh.colours[:, None]
    faces = np.zeros(
        len(mesh.triangles), [("count", "u1"), ("corners", "<i4", 3), ("label", "<u4")]
    )
    faces["count"], faces["corners"], faces["label"] = 3, mesh.triangles, mesh.labels
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"comment SPACE={mesh.space}",
        *(f"comment label {s.label} {_ply_text(s.name)}" for s in mesh.segments),
        f"element vertex {len(points)}",
        *(f"property float {axis}" for axis in "xyz"),
        *(f"property uchar {colour}" for colour in ("red", "green", "blue")),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "property uint label",
        "end_header\n",
    ]
    path.write_bytes("\n".join(header).encode() + points.tobytes() + faces.tobytes())


def write_vtp(path: Path, segmentation: Segmentation, space: str = "LPS") -> None:
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    from volexplore.io.formats.vtk.calls import add_numbers, add_texts, write_xml

    mesh = _mesh(segmentation, space)
    surface, points, cells = vtkPolyData(), vtkPoints(), vtkCellArray()
    points.SetData(numpy_to_vtk(mesh.points, deep=True))
    cells.SetData(3, numpy_to_vtkIdTypeArray(mesh.triangles.astype(np.int64).ravel(), deep=True))
    surface.SetPoints(points)
    surface.SetPolys(cells)
    add_numbers(surface.GetCellData(), "label", mesh.labels)
    add_numbers(surface.GetCellData(), "colour", mesh.colours)
    surface.GetCellData().SetActiveScalars("label")
    add_texts(surface, "SPACE", [mesh.space])
    add_texts(surface, "segments", [f"{s.label} {s.name}" for s in mesh.segments])
    write_xml(vtkXMLPolyDataWriter(), surface, path)


def _ply_text(name: str) -> str:
    """A PLY header is ASCII, and some readers look for its end and its tag anywhere."""
    text = one_line(name, 100).encode("ascii", "backslashreplace").decode()
    return text.replace("end_header", "end header").replace("SPACE=", "SPACE ")
