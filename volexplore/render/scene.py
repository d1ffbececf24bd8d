"""The 3D scene on a PyVista plotter. Grids stay axis-aligned, and the actors carry the affine."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv
import vtkmodules.vtkRenderingVolumeOpenGL2  # noqa: F401  (registers the volume mappers)
from vtkmodules.vtkCommonDataModel import vtkPiecewiseFunction, vtkPlane
from vtkmodules.vtkRenderingCore import (
    vtkActor,
    vtkActor2D,
    vtkColorTransferFunction,
    vtkPolyDataMapper,
    vtkPolyDataMapper2D,
    vtkVolume,
)
from vtkmodules.vtkRenderingVolume import (
    vtkFixedPointVolumeRayCastMapper,
    vtkGPUVolumeRayCastMapper,
)

from volexplore import boxes
from volexplore.render.planes import Plane
from volexplore.render.presets import FIELD, OPACITIES, SHADED, field_opacities
from volexplore.render.solids import COLOURED, GREY, SOLID, Surface
from volexplore.render.viewpoint import Clip, Viewpoint, framing
from volexplore.volume import Box, Volume

_COLOURED_OPACITIES = ((0, 0), (GREY, 0.05), (COLOURED, 0.7), (SOLID, 0), (255, 1))
ANATOMICAL_VIEWS = {
    "Front": (0, 1, 0), "Back": (0, -1, 0), "Left": (-1, 0, 0), "Right": (1, 0, 0),
    "Top": (0, 0, 1), "Bottom": (0, 0, -1), "Oblique": (0.75, 1, 0.55),
}  # fmt: skip
PLAIN_VIEWS = {
    "+X": (1, 0, 0), "-X": (-1, 0, 0), "+Y": (0, 1, 0), "-Y": (0, -1, 0),
    "+Z": (0, 0, 1), "-Z": (0, 0, -1), "Oblique": (0.55, -1, 0.6),
}  # fmt: skip


class Drawn(NamedTuple):
    """A surface that has colours of its own keeps them. A `ghost` shows only its near side."""

    surface: Surface
    colour: tuple[int, int, int]
    opacity: float
    ghost: bool = False


class Scene:
    """The world is scaled so that the volume is about 100 across: VTK's rays need ordinary sizes."""

    def __init__(self, plotter: pv.BasePlotter) -> None:
        self._plotter, self._renderer = plotter, plotter.renderer
        self._surfaces: dict[Any, tuple[Surface, vtkActor, vtkActor]] = {}
        self._ghosts: set[Any] = set()
        self._volumes: list[vtkVolume] = []  # one, or none
        self.field_curve: Any = None  # a field's opacities, until they are to be found anew
        self._line: Any = None
        self._box: vtkActor | None = None
        self._planes: list[Any] = []
        self._marks: list[vtkActor] = []
        self._clip_plane, self._clip = vtkPlane(), Clip()
        self._to_world, self._moving = np.eye(4), False
        self.views: Mapping[str, tuple[float, ...]] = PLAIN_VIEWS
        self.software = True
        for light in self._renderer.lights:  # or what has no slope in a shaded volume is black
            light.SetAmbientColor(1, 1, 1)

    def clear(self) -> None:
        self.show_volume(None)
        self.show_surfaces({})
        self.show_planes([], ())
        self.show_marks([])
        self.show_box(None)

    def set_grid(self, volume: Volume) -> None:
        self._to_world = np.eye(4)
        self._to_world[:3, :3] = volume.affine[:3, :3] * 100 / (volume.spacing * volume.shape).max()
        self.views = ANATOMICAL_VIEWS if volume.anatomical else PLAIN_VIEWS
        labels = dict(zip(("xlabel", "ylabel", "zlabel"), "RAS" if volume.anatomical else "XYZ"))
        colours = {"x_color": "#d55e00", "y_color": "#009e73", "z_color": "#56b4e9"}
        self._plotter.add_axes(
            color="#8a93a0",
            viewport=(0, 0, 0.22, 0.22),
            label_size=(0.4, 0.17),
            **labels,
            **colours,
        )

    def look_at(
        self, voxels: np.ndarray, aspect: float, view: str | None = None, room: float = 1.0
    ) -> None:
        """Frame (n, 3) indices, `room` times over, from one of `views` or else from where it is."""
        position, focus, up = np.array(self.camera)
        direction = position - focus
        if view is not None:
            direction = np.array(self.views[view], float)
            up = np.array((0, 0, 1) if direction[:2].any() else (0, 1, 0), float)
        angle = self._renderer.GetActiveCamera().GetViewAngle()
        centre, distance = framing(voxels @ self._to_world[:3, :3].T, direction, up, angle, aspect)
        position = centre + room * distance * direction / np.linalg.norm(direction)
        self.camera = [position.tolist(), centre.tolist(), up.tolist()]

    def fit_depth(self, uncovered: Box | None = None) -> None:
        """Have the camera see all, or with a box nothing that lies in front of that."""
        self._renderer.ResetCameraClippingRange()
        if uncovered is not None:
            camera = self._renderer.GetActiveCamera()
            offsets = boxes.corners(uncovered) @ self._to_world[:3, :3].T - camera.GetPosition()
            near, far = camera.GetClippingRange()
            nearest = (offsets @ camera.GetDirectionOfProjection()).min()
            camera.SetClippingRange(min(max(near, nearest), 0.99 * far), far)

    @property
    def camera(self) -> list[list[float]]:
        """Position, focus and up."""
        camera = self._renderer.GetActiveCamera()
        return [list(v) for v in (camera.GetPosition(), camera.GetFocalPoint(), camera.GetViewUp())]

    @camera.setter
    def camera(self, vectors: list[list[float]]) -> None:
        camera = self._renderer.GetActiveCamera()
        camera.SetPosition(vectors[0])
        camera.SetFocalPoint(vectors[1])
        camera.SetViewUp(vectors[2])
        self._renderer.camera_set = True

    def viewpoint(self) -> Viewpoint:
        camera, aspect = self._renderer.GetActiveCamera(), self._renderer.GetTiledAspectRatio()
        matrix = pv.array_from_vtkmatrix(
            camera.GetCompositeProjectionTransformMatrix(aspect, -1, 1)
        )
        return Viewpoint(matrix @ self._to_world, self._clip)

    def show_surfaces(self, wanted: Mapping[Any, Drawn]) -> None:
        """Exactly these."""
        for key, (surface, *actors) in list(self._surfaces.items()):
            if key not in wanted or wanted[key][0] is not surface:
                for actor in actors:
                    self._renderer.RemoveActor(actor)
                del self._surfaces[key]
        for key, (surface, colour, opacity, ghost) in wanted.items():
            if key not in self._surfaces:
                self._surfaces[key] = (
                    surface,
                    self._mesh_actor(surface.fine),
                    self._mesh_actor(surface.coarse),
                )
            for actor in self._surfaces[key][1:]:
                actor.GetProperty().SetColor([part / 255 for part in colour])
                actor.GetProperty().SetOpacity(opacity)
                actor.GetProperty().SetBackfaceCulling(ghost)
        self._ghosts = {key for key, drawn in wanted.items() if drawn.ghost}
        self.set_moving(self._moving)

    def show_box(self, box: Box | None) -> None:
        if self._box is not None:
            self._renderer.RemoveActor(self._box)
        self._box = None
        if box is not None:
            edges = [(2, n, n | bit) for n in range(8) for bit in (1, 2, 4) if not n & bit]
            lines = pv.PolyData(boxes.corners(box), lines=np.ravel(edges))
            self._box = self._mesh_actor(lines, clipped=False)
            self._box.GetProperty().SetColor(0.45, 0.49, 0.55)
            self._box.GetProperty().LightingOff()

    def show_volume(self, grid: pv.ImageData | None) -> None:
        while self._volumes:
            self._renderer.RemoveVolume(self._volumes.pop())
        if grid is None:
            return
        mapper = (
            vtkFixedPointVolumeRayCastMapper() if self.software else vtkGPUVolumeRayCastMapper()
        )
        mapper.SetInputData(grid)
        mapper.AutoAdjustSampleDistancesOff()
        volume = vtkVolume()
        volume.SetMapper(mapper)
        volume.GetProperty().SetInterpolationTypeToLinear()
        volume.GetProperty().SetScalarOpacityUnitDistance(5)
        self._volumes.append(volume)
        self._add(volume)
        self.set_moving(self._moving)

    def style_volume(self, preset: str, opacity: float, light: bool, colours: np.ndarray) -> None:
        """`opacity`, from 0 to 1, scales the preset; a half leaves it as it is.

        `colours` are those of a field's 256 levels.
        """
        if not self._volumes:
            return
        mapper, look = self._volumes[0].GetMapper(), self._volumes[0].GetProperty()
        coloured = mapper.GetInput().GetNumberOfScalarComponents() == 4
        levels = np.asarray(pv.wrap(mapper.GetInput()).active_scalars[::17])
        opacities: Any = _COLOURED_OPACITIES if coloured else OPACITIES.get(preset, ())
        if preset == "Glass" and not coloured:  # a dim volume gets as much body as a bright one
            opacity *= np.sqrt(np.clip(170 * np.count_nonzero(levels) / max(levels.sum(), 1), 1, 5))
        is_field = preset == FIELD and not coloured
        if is_field:
            opacities = self.field_curve = self.field_curve or field_opacities(levels)
            sides = np.ptp(np.reshape(mapper.GetInput().GetBounds(), (3, 2)), axis=1)
            sides *= np.linalg.norm(self._to_world[:3, :3], axis=0)
            opacity *= np.sqrt(
                np.clip(50 / max(sides.min(), 1), 1, 5)
            )  # a flat domain has less depth
        curve = vtkPiecewiseFunction()
        for level, share in opacities:
            gain = 1 if coloured and level >= SOLID else (2 * opacity) ** 2
            curve.AddPoint(level, 1 - (1 - min(share, 0.9999)) ** gain)
        look.SetScalarOpacity(curve)
        look.SetIndependentComponents(not coloured)
        look.SetShade(is_field or (not coloured and preset in SHADED))
        look.SetAmbient(0.33 if is_field else 0.06)
        look.SetDiffuse(0.3 if is_field else 0.5)
        look.SetSpecular(0)
        mapper.SetBlendMode(int(preset == "Maximum" and not coloured))
        if coloured:
            look.SetInterpolationTypeToNearest()  # colours stand for labels
            return
        ramp = vtkColorTransferFunction()
        if preset == FIELD:
            for level in range(0, 256, 15):
                ramp.AddRGBPoint(level, *(colours[level, :3] / 255))
        else:
            brightest = (0.3, 0.34, 0.42) if light and not look.GetShade() else (1, 0.98, 0.95)
            ramp.AddRGBPoint(0, 0.55, 0.6, 0.68)
            ramp.AddRGBPoint(255, *brightest)
        look.SetColor(ramp)

    def show_planes(
        self, pictures: list[tuple[Plane, int, np.ndarray]], shape: tuple[int, ...]
    ) -> None:
        """Slices as textured rectangles: each a plane, its index, and its picture."""
        for actor in self._planes:
            self._renderer.RemoveActor(actor)
        self._planes = []
        for plane, index, picture in pictures:
            corners = np.array(
                [plane.voxel(point, index) for point in plane.corners(boxes.whole(shape))]
            )
            quad = pv.PolyData(corners, [4, 0, 1, 2, 3])
            quad.active_texture_coordinates = np.array([(0, 1), (1, 1), (1, 0), (0, 0)], float)
            actor = self._mesh_actor(quad, clipped=False)
            actor.SetTexture(pv.Texture(np.ascontiguousarray(picture[..., :3])))
            actor.GetProperty().LightingOff()
            self._planes.append(actor)

    def fade_planes(self, opacity: float) -> None:
        for actor in self._planes:
            actor.GetProperty().SetOpacity(opacity)

    def show_marks(self, groups: list[tuple[np.ndarray, tuple[int, int, int]]]) -> None:
        """Strokes, as beads: each group is (n, 3) voxels and their colour."""
        while self._marks:
            self._renderer.RemoveActor(self._marks.pop())
        for voxels, colour in groups:
            if len(voxels):
                actor = self._mesh_actor(pv.PolyData(voxels.astype(float)), clipped=False)
                actor.GetProperty().SetColor([part / 255 for part in colour])
                actor.GetProperty().SetPointSize(5)
                actor.GetProperty().LightingOff()
                # In front of the surface that they lie just under.
                actor.GetMapper().SetResolveCoincidentTopologyToPolygonOffset()
                actor.GetMapper().SetRelativeCoincidentTopologyPointOffsetParameter(-2000)
                self._marks.append(actor)

    def show_line(self, points: np.ndarray | None) -> None:
        """A line over the scene, through screen points from -1 to 1."""
        if self._line is not None:
            self._renderer.RemoveViewProp(self._line)
        self._line = None
        if points is not None:
            pixels = (points + 1) / 2 * self._plotter.render_window.GetSize()
            mapper, self._line = vtkPolyDataMapper2D(), vtkActor2D()
            mapper.SetInputData(pv.lines_from_points(np.pad(pixels, ((0, 0), (0, 1)))))
            self._line.SetMapper(mapper)
            self._line.GetProperty().SetColor(0.35, 0.7, 0.95)
            self._line.GetProperty().SetLineWidth(2)
            self._renderer.AddViewProp(self._line)

    def set_clip(self, clip: Clip) -> None:
        self._clip = clip
        if clip.axis is not None:
            point, normal = (np.eye(3)[clip.axis] * value for value in (clip.index, clip.side))
            normal = np.linalg.solve(self._to_world[:3, :3].T, normal)
            self._clip_plane.SetOrigin(self._to_world[:3, :3] @ point)
            self._clip_plane.SetNormal(normal / np.linalg.norm(normal))
        for actor in [*self._volumes, *(a for _, *pair in self._surfaces.values() for a in pair)]:
            self._apply_clip(actor)

    def set_moving(self, moving: bool) -> None:
        """Draw coarsely while the camera moves."""
        self._moving = moving
        for key, (_, fine, coarse) in self._surfaces.items():
            roughly = moving or key in self._ghosts
            fine.SetVisibility(not roughly)
            coarse.SetVisibility(roughly)
        if self._box is not None:  # or its lines would stop coarse rays, and leave a row of holes
            self._box.SetForceTranslucent(self.software and bool(self._volumes))
        pixels = np.prod(self._plotter.render_window.GetSize())
        for volume in self._volumes:
            volume.GetMapper().SetSampleDistance(
                0.35 if not self.software else 1.8 if moving else 1.0
            )
            if self.software:
                volume.GetMapper().SetImageSampleDistance(
                    max(1, np.sqrt(pixels / (25_000 if moving else 70_000)))
                )

    def _mesh_actor(self, mesh: pv.PolyData, clipped: bool = True) -> vtkActor:
        mapper, actor = vtkPolyDataMapper(), vtkActor()
        mapper.SetInputData(mesh)
        mapper.SetScalarVisibility("colours" in mesh.point_data)
        mapper.SetScalarModeToUsePointFieldData()
        mapper.SelectColorArray("colours")
        actor.SetMapper(mapper)
        actor.GetProperty().SetAmbient(0.22)
        self._add(actor, clipped)
        return actor

    def _add(self, actor: Any, clipped: bool = True) -> None:
        actor.SetUserMatrix(pv.vtkmatrix_from_array(self._to_world))
        if clipped:
            self._apply_clip(actor)
        self._renderer.AddViewProp(actor)

    def _apply_clip(self, actor: Any) -> None:
        actor.GetMapper().RemoveAllClippingPlanes()
        if self._clip.axis is not None:
            actor.GetMapper().AddClippingPlane(self._clip_plane)
