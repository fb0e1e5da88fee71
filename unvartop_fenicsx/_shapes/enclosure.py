"""Which points a set of triangles encloses, even if it has small holes or overlapping shells.

A point is inside if the surface winds round it. A ray counts that. Where the rays to the two sides disagree, the
surface is open, and the generalised winding number of Jacobson, Kavan and Sorkine-Hornung (2013) decides.
"""

from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError
from .orientation import open_edges, oriented
from .rays import Rays

_DIRECTION = np.sqrt([0.2891, 0.3837, 0.3272])  # along no edge or face that a person would draw
_DIGITS = 7  # of the size: vertices that agree in so many are one
_SAMPLES = 500  # points at which an open surface is tried
_BATCH = 100_000  # pairs of a point and an open edge at a time


class Enclosure:
    """Points are [n, xyz]. A `flat` one lies in z = 0, and encloses what it covers."""

    def __init__(self, corners: np.ndarray, flat: bool) -> None:
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        self._centre, self._size, self._flat = (low + high) / 2, (high - low).max(), flat
        self._vertices, faces = _merged(self._scaled(corners.reshape(-1, 3)))
        if not len(faces):
            raise InputError("is no solid: its triangles have no area. Export it again.")
        self._faces = faces if flat else oriented(self._vertices, faces, _DIRECTION)
        self._rays = Rays(self._vertices, self._faces, np.array([0, 0, 1.0]) if flat else _DIRECTION)
        self._open, self._surplus = open_edges(self._faces)

    @property
    def mesh(self) -> tuple[np.ndarray, np.ndarray]:
        """Its vertices, and its faces, which are anticlockwise from outside."""
        return self._vertices * self._size + self._centre, self._faces

    def contains(self, points: np.ndarray) -> np.ndarray:
        points = self._scaled(points)
        ahead, in_all, on = self._crossings(points)
        if self._flat:
            return on
        inside = ahead != 0
        unsure = (in_all != 0) & ~on
        inside[unsure] = np.abs(ahead[unsure] - self._curtain(points[unsure])) > 0.5
        return inside | on

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From the surface."""
        from vtkmodules.util.numpy_support import numpy_to_vtk

        distances = np.zeros(len(points))
        if len(points):
            self._nearest.FunctionValue(numpy_to_vtk(self._scaled(points)), numpy_to_vtk(distances))
        return self._size * np.abs(distances)

    def has_holes(self) -> bool:
        """Whether the surface is open, beyond hairline cracks. Refuses one that is too open to mean a solid."""
        if self._flat or not len(self._open):
            return False
        corners = self._vertices[self._faces]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas = np.linalg.norm(normals, axis=1)
        normals /= areas[:, None] + 1e-300
        count = int(np.clip(_SAMPLES * _BATCH / len(self._open), 20, _SAMPLES))

        def leak(points: np.ndarray) -> np.ndarray:
            return np.abs((self._curtain(points) + 0.5) % 1 - 0.5)

        faces = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / count * areas.sum())
        if np.median(leak(corners[faces].mean(axis=1) + 1e-4 * normals[faces])) > 0.2:
            raise InputError("is no solid: its triangles enclose nothing. Export a closed body, not single faces.")
        edges = self._open[:: 1 + len(self._open) // count]
        start, end = self._ends(edges)
        above = 0.05 * np.linalg.norm(end - start, axis=1, keepdims=True) * normals[edges // 3]
        return bool(leak((start + end) / 2 + above).max() > 0.1)

    def _scaled(self, points: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((points - self._centre) / self._size)

    def _crossings(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How often more each line leaves than enters: ahead of its point, and in all. And if that is on a face."""
        ahead, in_all, on = np.zeros(len(points)), np.zeros(len(points)), np.zeros(len(points), bool)
        for hits in self._rays.hits(points):
            if len(hits.point):
                batch, within = slice(hits.point[0], hits.point[-1] + 1), hits.point - hits.point[0]
                ahead[batch] += np.bincount(within, hits.sign * hits.ahead)
                in_all[batch] += np.bincount(within, hits.sign)
                on[hits.point[hits.on]] = True
        return ahead, in_all, on

    def _curtain(self, points: np.ndarray) -> np.ndarray:
        """The winding number of a curtain that hangs from the open edges without end, against the rays' direction.

        It closes the surface, and no ray passes through it. So the surface's winding number is a ray's count less this.
        """
        ends, angles = self._ends(self._open), [np.zeros(0)]
        step = max(_BATCH // max(len(self._open), 1), 1)
        for first in range(0, len(points), step):
            a, b = (end - points[first : first + step, None] for end in ends)
            a, b = (arm / (np.linalg.norm(arm, axis=-1, keepdims=True) + 1e-300) for arm in (a, b))
            # Van Oosterom and Strackee's solid angle of a triangle, whose third corner is infinitely far.
            halves = np.arctan2(np.cross(a, b) @ _DIRECTION, 1 + (a * b).sum(axis=-1) - (a + b) @ _DIRECTION)
            angles.append(2 * halves @ self._surplus)
        return np.concatenate(angles) / (4 * np.pi)

    def _ends(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        face, corner = np.divmod(edges, 3)
        return self._vertices[self._faces[face, corner]], self._vertices[self._faces[face, (corner + 1) % 3]]

    @cached_property
    def _nearest(self) -> Any:
        from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
        from vtkmodules.vtkCommonCore import vtkPoints
        from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
        from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance

        points, cells, mesh, function = vtkPoints(), vtkCellArray(), vtkPolyData(), vtkImplicitPolyDataDistance()
        points.SetData(numpy_to_vtk(self._vertices, deep=True))
        cells.SetData(3, numpy_to_vtkIdTypeArray(self._faces.astype(np.int64).ravel(), deep=True))
        mesh.SetPoints(points)
        mesh.SetPolys(cells)
        function.SetInput(mesh)
        return function


def _merged(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, and the faces that have three different ones."""
    rounded = np.round(corners * 10**_DIGITS).astype(np.int32)
    _, first, numbers = np.unique(rounded.view("V12").ravel(), return_index=True, return_inverse=True)
    faces = numbers.reshape(-1, 3).astype(np.int32)
    return corners[first], faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
