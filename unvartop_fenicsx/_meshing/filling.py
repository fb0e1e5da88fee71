"""Tetrahedra or triangles that fill a clean surface."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .boundary import Boundary, MeshingError
from .remeshing import checked, remeshed
from .solids import loops_of

# Lengths are in cells.
_LONGEST, _TOLERANCE = 4.0, 0.22  # for Mmg. The elements will be curved, so their surface may be coarse
_ACROSS = 12  # the fewest elements along the part
_FLAT = 1e-4  # an element's volume over the cube of its longest edge


@dataclass(frozen=True)
class Simplices:
    """Straight cells, all of a positive volume."""

    vertices: np.ndarray  # [n, axis]
    cells: np.ndarray  # [n, corner]

    @property
    def volumes(self) -> np.ndarray:
        corners = self.vertices[self.cells]
        return np.linalg.det(corners[:, 1:] - corners[:, :1]) / math.factorial(self.vertices.shape[1])

    @property
    def longest_edges(self) -> np.ndarray:
        ends = self.vertices[self.cells[:, list(itertools.combinations(range(self.cells.shape[1]), 2))]]
        return np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2).max(axis=1)


def upright(vertices: np.ndarray, cells: np.ndarray) -> Simplices:
    """With the corners of each cell in the order that gives a positive volume."""
    swapped = cells[:, [1, 0, *range(2, cells.shape[1])]]
    return Simplices(vertices, np.where(Simplices(vertices, cells).volumes[:, None] < 0, swapped, cells))


def filled(surface: Boundary, cell: float, factor: float = 1.0) -> Simplices:
    """In 2D its outline is the surface itself. In 3D its outer vertices lie on that."""
    origin = surface.vertices.min(axis=0)
    scaled = surface.moved(1 / cell, -origin / cell)
    longest = min(_LONGEST, np.ptp(scaled.vertices, axis=0).max() / _ACROSS)

    if surface.dim == 2:
        mesh = _checked(_triangles(scaled, factor * longest / 2), scaled)
    else:
        coarse = checked(remeshed(scaled, factor * longest, factor**2 * _TOLERANCE))
        mesh = _checked(_tetrahedra(coarse, factor * longest), coarse)
    return Simplices(mesh.vertices * cell + origin, mesh.cells)


def extruded(outline: Boundary, cell: float, height: float, factor: float = 1.0) -> Boundary:
    """A 2D design's surface, from z = 0 to a height, with walls in layers about as high as their segments are long."""
    mesh = filled(outline, cell, factor)
    edges = np.stack([mesh.cells, np.roll(mesh.cells, -1, axis=1)], axis=2).reshape(-1, 2)
    count = len(mesh.vertices)
    start, end = edges[~np.isin(edges @ (count, 1), edges @ (1, count))].T
    layers = int(np.clip(height / cell, 1, 20))
    walls = np.vstack(
        [np.column_stack([start, end, end + count]), np.column_stack([start, end + count, start + count])]
    )
    facets = np.vstack([mesh.cells[:, ::-1], mesh.cells + layers * count, *(walls + k * count for k in range(layers))])
    vertices = np.vstack(
        [np.column_stack([mesh.vertices, np.full(count, z)]) for z in np.linspace(0, height, layers + 1)]
    )
    return Boundary(vertices, facets, np.zeros(len(facets), int)).only(np.arange(len(facets)))


def _checked(mesh: Simplices, surface: Boundary) -> Simplices:
    """Cells that overlap or leave a gap would not add up to the volume within the surface."""
    if abs(mesh.volumes.sum() - surface.volume) > 1e-6 * surface.volume:
        raise MeshingError("its elements do not fill its surface")
    if surface.dim == 3 and (mesh.volumes < _FLAT * mesh.longest_edges**3 / 6).any():
        raise MeshingError("it has an element that is flat")
    return mesh


def _tetrahedra(surface: Boundary, longest: float) -> Simplices:
    try:
        from netgen import meshing
    except ImportError:
        raise MeshingError("Netgen is not installed. It has no wheel for Linux on ARM") from None

    meshing.SetMessageImportance(0)
    mesh = meshing.Mesh(dim=3)
    mesh.AddPoints(np.ascontiguousarray(surface.vertices))
    skin = mesh.Add(meshing.FaceDescriptor(surfnr=1, domin=1, bc=1))
    mesh.AddElements(dim=2, index=skin, data=surface.facets.astype(np.int32), base=0)
    try:
        mesh.GenerateVolumeMesh(maxh=longest, grading=0.5)
    except Exception:  # its own kind, which it does not export
        raise MeshingError("Netgen could not fill its surface") from None
    if not mesh.ne:
        raise MeshingError("Netgen could not fill its surface")
    used, cells = np.unique(mesh.Elements3D().NumPy()["nodes"][:, :4] - 1, return_inverse=True)
    return upright(np.array(mesh.Coordinates())[used], cells.reshape(-1, 4))


def _triangles(outline: Boundary, longest: float) -> Simplices:
    """Any triangulation of the outline, which Mmg then makes even."""
    from manifold3d import triangulate
    from mmgpy import MmgMesh2D

    loops = [outline.vertices[loop] for loop in loops_of(outline.facets)]
    mesh = MmgMesh2D(np.vstack(loops), np.array(triangulate(loops), np.int32))
    try:
        mesh.remesh(hmax=longest, nosurf=1, hgrad=1.3, verbose=-1)
    except RuntimeError:
        raise MeshingError("Mmg could not fill its outline") from None
    return upright(mesh.get_vertices(), mesh.get_triangles().astype(int))
