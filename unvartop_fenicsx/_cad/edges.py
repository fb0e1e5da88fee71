"""The edges between the faces of a clean surface, and the loops of them that bound each face."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._meshing.boundary import Boundary
from .analytic import Analytic, projected
from .charts import Faces
from .curves import Curve, curve_through

_CORNER = np.cos(np.radians(40))  # of the turn at which a sharp edge ends
_FEW = 3  # facets. A face of no more keeps every corner, or its edges could close to a lens with no width
_SPACING = 1.5  # of the knots of a chart's edge. A finer one would follow the facets, and its patches could not
_SMOOTHINGS = (6, 1, 0)  # of a border that is no sharp edge, by how often a face of it has failed


@dataclass(frozen=True)
class Edge:
    """Seen from outside, the face `left` is on its left."""

    vertices: list[int]
    left: int
    right: int
    curve: Curve


class Edges:
    """`corners` has the place of each vertex at which edges end. `failures` counts how often a face failed at each."""

    def __init__(self, surface: Boundary, faces: Faces, failures: np.ndarray) -> None:
        self._surface, self._faces, self._failures = surface, faces, failures
        self._facet_counts = np.bincount(faces.labels)
        ends, pairs = surface.joints
        self._sides: dict[tuple[int, int], tuple[int, int, bool]] = {}  # left, right, and whether it is sharp
        self._around = defaultdict[int, list[int]](list)
        for joint in np.flatnonzero(faces.labels[pairs[:, 0]] != faces.labels[pairs[:, 1]]):
            (a, b), first = ends[joint].tolist(), surface.facets[pairs[joint, 0]].tolist()
            a, b = (a, b) if first[first.index(a) - 2] == b else (b, a)
            left, right = faces.labels[pairs[joint]].tolist()
            self._sides[a, b], self._sides[b, a] = (
                (left, right, surface.sharp[joint]),
                (right, left, surface.sharp[joint]),
            )
            self._around[a].append(b)
            self._around[b].append(a)

        chains = self._chains()
        self.corners = {vertex: self._corner(vertex) for chain in chains for vertex in (chain[0], chain[-1])}
        smoothed = list(map(self._smoothed, chains))
        on_surface = np.split(surface.nearest(np.vstack(smoothed))[0], np.cumsum(list(map(len, smoothed)))[:-1])
        self.edges = list(map(self._edge, chains, on_surface))

    def loops(self) -> dict[int, list[list[tuple[int, bool]]]]:
        """For each face, its loops of edges: each one's number, and whether it runs forward."""
        starting = defaultdict[int, dict[int, tuple[int, bool]]](dict)
        for number, edge in enumerate(self.edges):
            starting[edge.left][edge.vertices[0]], starting[edge.right][edge.vertices[-1]] = (
                (number, True),
                (number, False),
            )
        loops = defaultdict[int, list[list[tuple[int, bool]]]](list)
        for face, left in starting.items():
            while left:
                vertex, loop = next(iter(left)), []
                while vertex in left:
                    loop.append(left.pop(vertex))
                    vertex = self.edges[loop[-1][0]].vertices[-1 if loop[-1][1] else 0]
                loops[face].append(loop)
        return loops

    def _chains(self) -> list[list[int]]:
        """One that is closed is halved, so that no edge ends where it starts."""
        stops, chains, seen = set(filter(self._is_corner, self._around)), [], set()
        for start in [*stops, *self._around]:
            for second in self._around[start]:
                if (start, second) not in seen:
                    chain = [start, second]
                    while chain[-1] not in stops and chain[-1] != start:
                        chain.append(sum(self._around[chain[-1]]) - chain[-2])
                    seen |= {*pairwise(chain), *pairwise(chain[::-1])}
                    half = len(chain) // 2
                    chains += [chain[: half + 1], chain[half:]] if chain[-1] == start else [chain]
        return chains

    def _is_corner(self, vertex: int) -> bool:
        if len(around := self._around[vertex]) != 2:
            return True
        left, right, _ = self._sides[vertex, around[0]]
        if min(self._facet_counts[left], self._facet_counts[right]) <= _FEW:
            return True
        before, after = np.diff(self._surface.vertices[[around[0], vertex, around[1]]], axis=0)
        is_sharp = all(self._sides[vertex, other][2] for other in around)
        return is_sharp and bool(before @ after < _CORNER * np.linalg.norm(before) * np.linalg.norm(after))

    def _corner(self, vertex: int) -> np.ndarray:
        labels = {label for other in self._around[vertex] for label in self._sides[vertex, other][:2]}
        return projected(self._surface.vertices[[vertex]], self._exact(labels))[0]

    def _smoothed(self, chain: list[int]) -> np.ndarray:
        """A border that is no sharp edge zigzags along the facets."""
        x, is_sharp = self._surface.vertices[chain], np.array([self._sides[pair][2] for pair in pairwise(chain)])
        moves = ~(is_sharp[:-1] | is_sharp[1:])[:, None]
        for _ in range(_SMOOTHINGS[min(self._failures[chain].min(), len(_SMOOTHINGS) - 1)]):
            x[1:-1] += moves * np.diff(x, 2, axis=0) / 4
        return x

    def _edge(self, chain: list[int], x: np.ndarray) -> Edge:
        left, right, _ = self._sides[chain[0], chain[1]]
        x[0], x[-1] = self.corners[chain[0]], self.corners[chain[-1]]
        degree = 3 if self._failures[chain].min() < len(_SMOOTHINGS) - 1 else 1
        exact = self._exact({left, right})
        spacing = _SPACING * (len(exact) < 2) / (1 + self._failures[chain].min())
        return Edge(chain, left, right, curve_through(x, exact, degree, spacing))

    def _exact(self, labels: set[int]) -> list[Analytic]:
        return [kind for label in sorted(labels) if not isinstance(kind := self._faces.kinds[label], np.ndarray)]
