"""Where parallel lines pass through a set of triangles.

Seen along the lines, each is a point in a plane. That plane is divided into square bins, and each bin lists the
triangles that reach into it, so a line is tested against only a few.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

ON_SURFACE = 2e-6  # of the size: what a file in single precision cannot tell from the surface
_BATCH = 40_000  # pairs of a line and a triangle at a time, which stay in the cache
_ENTRIES = 500_000  # that the bins may hold, and for each triangle, 8 more


class Hits(NamedTuple):
    """Pairs of a point and a triangle that the line through the point meets."""

    point: np.ndarray
    triangle: np.ndarray
    sign: np.ndarray  # 1 where the line leaves the solid, −1 where it enters, and 0 where it only grazes
    ahead: np.ndarray  # of the point
    on: np.ndarray  # the point lies on the triangle


class Rays:
    """Lines along a unit `direction`, through triangles [triangle, corner, xyz] that span at most 1 along each axis."""

    def __init__(self, vertices: np.ndarray, faces: np.ndarray, direction: np.ndarray) -> None:
        self._vertices, self._faces = vertices, faces
        first = np.cross(direction, (0.0, 1.0, 0.0))
        first /= np.linalg.norm(first)
        self._across = np.column_stack([first, np.cross(direction, first)])
        seen = vertices @ self._across
        normals = np.cross(*(vertices[faces[:, k]] - vertices[faces[:, 0]] for k in (1, 2)))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        self._planes = np.column_stack([normals, -np.einsum("tk,tk->t", normals, vertices[faces[:, 0]])])
        self._signs = np.where(normals @ direction < 0, -1, 1).astype(np.int8)
        self._edges = np.stack([self._edge(seen, k) for k in range(3)], axis=1)
        self._bins = _Bins(seen, faces)

    def _edge(self, seen: np.ndarray, k: int) -> np.ndarray:
        """(a, b, c), with a u + b v + c the distance of (u, v) inward from an edge of each triangle.

        Two triangles get exact opposites for the edge that they share, so no line slips between them.
        """
        ends = self._faces[:, [k, (k + 1) % 3]]
        start, end = seen[ends.min(axis=1)], seen[ends.max(axis=1)]
        left = (end - start)[:, ::-1] * (-1, 1)
        left /= np.linalg.norm(left, axis=1, keepdims=True) + 1e-300
        line = np.column_stack([left, -np.einsum("tk,tk->t", left, start)])
        return line * (self._signs * np.where(ends[:, 0] < ends[:, 1], 1, -1))[:, None]

    def hits(self, points: np.ndarray) -> Iterator[Hits]:
        """In batches. Points are [n, xyz]."""
        seen = points @ self._across
        u, v = np.ascontiguousarray(seen.T)
        for point, triangle in self._bins.pairs(seen):
            edges = self._edges.take(triangle, axis=0).T
            inward = (edges[0] * u.take(point) + edges[1] * v.take(point) + edges[2]).min(axis=0)
            met = np.flatnonzero(inward >= -ON_SURFACE)
            point, triangle = point[met], triangle[met]
            x, planes = points.take(point, axis=0), self._planes.take(triangle, axis=0)
            height = np.einsum("nk,nk->n", x, planes[:, :3]) + planes[:, 3]
            sign = self._signs[triangle] * (inward[met] > 0)
            on = np.abs(height) <= ON_SURFACE
            on[on] = self._within_bounds(x[on], triangle[on])  # the margin round a sliver runs far beyond its tip
            yield Hits(point, triangle, sign, height * sign < 0, on)

    def _within_bounds(self, x: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        offsets = self._vertices[self._faces[triangles]] - x[:, None]
        return ((offsets.min(axis=1) <= ON_SURFACE) & (offsets.max(axis=1) >= -ON_SURFACE)).all(axis=1)


class _Bins:
    """Square bins over a plane, each with the triangles that come near it."""

    def __init__(self, points: np.ndarray, faces: np.ndarray) -> None:
        self._low, span = points.min(axis=0) - 2 * ON_SURFACE, np.ptp(points, axis=0) + 4 * ON_SURFACE
        corners = points[faces] - self._low
        (a, b), (c, d) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
        area, lengths = np.abs(a * d - b * c).sum() / 2, np.ptp(corners, axis=1).sum()
        entries = _ENTRIES + 8 * len(faces)
        self._side = max(2 * lengths / entries, (2 * max(area, span.prod()) / entries) ** 0.5)
        self._shape = (span / self._side).astype(int) + 1

        bins, triangles = [], []
        for first in range(0, len(faces), _BATCH):
            found, triangle = self._covered(corners[first : first + _BATCH] / self._side)
            bins.append(found.astype(np.int32))
            triangles.append((first + triangle).astype(np.int32))
        every = np.concatenate(bins)
        self._triangles = np.concatenate(triangles)[np.argsort(every, kind="stable")]
        self._starts = np.concatenate([[0], np.bincount(every, minlength=self._shape.prod()).cumsum()])

    def _covered(self, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a bin and a triangle, found a column of bins at a time. The corners are in units of bins."""
        margin = ON_SURFACE / self._side
        u, v = corners.T
        triangle, column = _ranges((u.min(axis=0) - margin).astype(int), (u.max(axis=0) + margin).astype(int) + 1)
        u, v = u[:, triangle], v[:, triangle]
        run, rise = np.roll(u, 1, axis=0) - u, np.roll(v, 1, axis=0) - v
        run[run == 0] = 1e-300
        left, right = (column - margin - u) / run, (column + 1 + margin - u) / run
        crosses = (np.minimum(left, right) <= 1) & (np.maximum(left, right) >= 0)
        left, right = v + left.clip(0, 1) * rise, v + right.clip(0, 1) * rise
        low = np.where(crosses, np.minimum(left, right), v.max(axis=0)).min(axis=0)
        high = np.where(crosses, np.maximum(left, right), low).max(axis=0)
        strip, row = _ranges((low - margin).astype(int), (high + margin).astype(int) + 1)
        return column[strip] * self._shape[1] + row, triangle[strip]

    def pairs(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of pairs of a point and a triangle in its bin."""
        column, row = ((points - self._low) / self._side).clip(0, self._shape - 1).astype(int).T
        bins = column * self._shape[1] + row
        starts, stops = self._starts[bins], self._starts[bins + 1]
        so_far = np.cumsum(stops - starts)
        cuts = np.searchsorted(so_far, np.arange(_BATCH, so_far[-1] if len(points) else 0, _BATCH))
        for first, last in zip([0, *cuts], [*cuts, len(points)]):
            point, entry = _ranges(starts[first:last], stops[first:last])
            yield first + point, self._triangles[entry]


def _ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The whole numbers of several ranges, one after another: which range each is from, and the number."""
    counts = stops - starts
    source = np.repeat(np.arange(len(counts)), counts)
    return source, np.arange(len(source)) + (starts + counts - np.cumsum(counts))[source]
