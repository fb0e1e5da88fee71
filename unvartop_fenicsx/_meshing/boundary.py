"""A solid's closed boundary, of triangles or in 2D of segments, and what can be asked of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._errors import UnvartopError
from .._shapes.facets import normals_of

FREE, WALL, KEPT = 1, 2, 3  # where a facet comes from: from ψ, from the design domain, or from a keep-in
_SHARP, _SHARP_AT_A_WALL = 25.0, 15.0  # degrees between the normals at a ridge


class MeshingError(UnvartopError):
    """A surface or a mesh could not be made, or failed a check."""


@dataclass(frozen=True)
class Boundary:
    """`facets` run anticlockwise from outside, and `origins` says where each comes from."""

    vertices: np.ndarray  # [n, axis]
    facets: np.ndarray  # [n, corner]
    origins: np.ndarray

    @property
    def dim(self) -> int:
        return self.vertices.shape[1]

    @property
    def corners(self) -> np.ndarray:
        """[facet, corner, axis]."""
        return self.vertices[self.facets]

    @property
    def volume(self) -> float:
        return float(np.linalg.det(self.corners - self.vertices[0]).sum()) / (2 if self.dim == 2 else 6)

    def moved(self, scale: float, shift: np.ndarray) -> "Boundary":
        return replace(self, vertices=self.vertices * scale + shift)

    def only(self, chosen: np.ndarray) -> "Boundary":
        used, facets = np.unique(self.facets[chosen], return_inverse=True)
        return Boundary(self.vertices[used], facets.reshape(-1, self.dim), self.origins[chosen])

    @cached_property
    def joints(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges [n, end] at which two facets meet, in 2D the vertices, and those facets [n, 2]."""
        ends = np.stack([np.roll(self.facets, -k, axis=1) for k in range(self.dim - 1)], axis=2)
        ends = np.sort(ends.reshape(-1, self.dim - 1), axis=1)
        order = np.lexsort(ends.T)
        first, second = ends[order[::2]], ends[order[1::2]]
        if not np.array_equal(first, second) or not np.diff(first, axis=0).any(axis=1).all():
            raise MeshingError("its surface is not closed, or touches itself")
        return first, order.reshape(-1, 2) // self.dim

    @cached_property
    def pieces(self) -> np.ndarray:
        """For each facet, the number of the shell that it is in."""
        one, other = self.joints[1].T
        graph = sparse.coo_array((np.ones(len(one)), (one, other)), (len(self.facets),) * 2)
        return connected_components(graph, directed=False)[1]

    @property
    def shell_volumes(self) -> np.ndarray:
        """That of a cavity is negative."""
        return np.bincount(self.pieces, np.linalg.det(self.corners - self.vertices[0])) / (2 if self.dim == 2 else 6)

    def shells_with(self, origin: int) -> np.ndarray:
        """Whether each shell has a facet of that origin."""
        return np.bincount(self.pieces, self.origins == origin) > 0

    @cached_property
    def bends(self) -> np.ndarray:
        """At each joint, the angle between the normals in degrees. It is negative where the surface is concave."""
        normals, centres, (one, other) = normals_of(self.corners), self.corners.mean(axis=1), self.joints[1].T
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        angles = np.degrees(np.arccos(np.clip((normals[one] * normals[other]).sum(axis=1), -1, 1)))
        opening = ((normals[other] - normals[one]) * (centres[other] - centres[one])).sum(axis=1)
        return np.where(opening < 0, -angles, angles)

    @cached_property
    def sharp(self) -> np.ndarray:
        """Which joints are ridges. The free surface is smooth, and runs smoothly into a keep-in."""
        one, other = self.origins[self.joints[1]].T
        free, wall = (one == FREE) | (other == FREE), (one == WALL) | (other == WALL)
        least = np.where(free, np.where(wall, _SHARP_AT_A_WALL, 3 * _SHARP), _SHARP)
        return np.abs(self.bends) > least

    def inner_corners(self, spacing: float) -> np.ndarray:
        """Points along the concave ridges between exact faces."""
        exact = (self.origins[self.joints[1]] != FREE).all(axis=1)
        ends = self.vertices[self.joints[0][self.sharp & exact & (self.bends < 0)]]
        count = 1 + int(np.linalg.norm(ends[:, 0] - ends[:, -1], axis=1).max(initial=0) / spacing)
        return np.linspace(ends[:, 0], ends[:, -1], count + 1).reshape(-1, self.dim)

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The closest points on it, and their facets."""
        return _nearest(self.vertices, self.facets, points)

    def snapped(self, points: np.ndarray, on_ridges: np.ndarray) -> np.ndarray:
        """The closest points on it, and for some of them, on its ridges."""
        closest, ridges = np.empty_like(points), self.joints[0][self.sharp]
        on_ridges = on_ridges & (len(ridges) > 0)
        closest[~on_ridges] = self.nearest(points[~on_ridges])[0]
        closest[on_ridges] = _nearest(self.vertices, ridges, points[on_ridges])[0]
        return closest

    def crossing(self) -> np.ndarray:
        """The triangles that cut another one."""
        corners = self.corners
        centres, low, high = corners.mean(axis=1), corners.min(axis=1), corners.max(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
        tree, found = KDTree(centres), []
        for batch in np.array_split(np.arange(len(centres)), 1 + len(centres) // 10_000):
            near = tree.query_ball_point(centres[batch], 2 * radii[batch], return_sorted=False)
            one, other = np.repeat(batch, list(map(len, near))), np.concatenate(near)
            overlap = (radii[other] <= radii[one]) & ((low[one] <= high[other]) & (low[other] <= high[one])).all(axis=1)
            pairs = np.array([one, other])[:, overlap]
            found += [pairs[:, self._pierces(*each)].ravel() for each in (pairs, pairs[::-1])]
        return np.unique(np.concatenate(found))

    def _pierces(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Whether an edge of one triangle passes through the other, which has neither of its ends."""
        shared = (self.facets[one][:, :, None] == self.facets[other][:, None]).any(axis=2)
        ends, triangles = self.vertices[self.facets[one]], self.vertices[self.facets[other]]
        normals = normals_of(triangles)
        heights = np.einsum("nka,na->nk", ends - triangles[:, :1], normals)
        rounding = 1e-6 * np.linalg.norm(normals, axis=1, keepdims=True) ** 1.5
        sides = np.sign(heights) * (np.abs(heights) > rounding) * ~shared
        pair, start = np.nonzero(sides * np.roll(sides, -1, axis=1) < 0)
        end = (start + 1) % 3
        share = heights[pair, start] / (heights[pair, start] - heights[pair, end])
        arms = triangles[pair] - (ends[pair, start] + share[:, None] * (ends[pair, end] - ends[pair, start]))[:, None]
        inside = (np.einsum("nka,na->nk", np.cross(arms, np.roll(arms, -1, axis=1)), normals[pair]) > 0).all(axis=1)
        return np.bincount(pair[inside], minlength=len(one)) > 0


def joined(loops: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and the segments of some polygons."""
    numbers = np.split(np.arange(sum(map(len, loops))), np.cumsum(list(map(len, loops)), dtype=int)[:-1])
    segments = [np.column_stack([each, np.roll(each, -1)]) for each in numbers]
    return np.vstack([np.zeros((0, 2)), *loops]), np.vstack(segments)


def _nearest(vertices: np.ndarray, cells: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The closest points on some segments or triangles, and which of those each is on."""
    if not len(points):
        return points, np.zeros(0, int)
    import pyvista

    dim, corners = vertices.shape[1], cells.shape[1]
    listed = {"lines" if corners == 2 else "faces": np.column_stack([np.full(len(cells), corners), cells])}
    data = pyvista.PolyData(np.pad(vertices, [(0, 0), (0, 3 - dim)]), **listed)
    found, closest = data.find_closest_cell(np.pad(points, [(0, 0), (0, 3 - dim)]), return_closest_point=True)
    return np.reshape(closest, (-1, 3))[:, :dim], np.reshape(found, -1)
