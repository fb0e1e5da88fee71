"""Which points a set of triangles encloses, even if it has small holes or overlapping shells.

A point is inside if the surface winds round it. Rays count that quickly. Where two rays disagree, the generalised
winding number of Barill, Dickson, Schmidt, Levin and Jacobson (2018) decides.
"""

import numpy as np
import point_cloud_utils as pcu
import trimesh

from .._errors import InputError

_DIRECTION = np.array([0.5377, 0.6194, 0.5720])  # along no edge or face that a person would draw
_ON = 2e-6  # of the size: what single precision cannot tell from the surface


class Enclosure:
    """Points are [n, xyz]. A `flat` one lies in z = 0, and encloses what it covers."""

    def __init__(self, corners: np.ndarray, flat: bool) -> None:
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        self._centre, self._size, self._flat = (low + high) / 2, (high - low).max(), flat
        points = self._scaled(corners.reshape(-1, 3))
        mesh = trimesh.Trimesh(points, np.arange(len(points)).reshape(-1, 3), process=False)
        mesh.merge_vertices(digits_vertex=7)
        mesh.update_faces(np.diff(np.sort(mesh.faces), axis=1).all(axis=1))
        if not flat and not mesh.is_winding_consistent:
            trimesh.repair.fix_winding(mesh)
            trimesh.repair.fix_inversion(mesh, multibody=True)
        self._mesh, self._arrays = mesh, (np.array(mesh.vertices), np.array(mesh.faces, np.int32))
        # Faces that a ray enters by and leaves by are counted apart, since two of them coincide where bodies touch.
        leaving = mesh.triangles_cross @ _DIRECTION > 0
        vertices, faces = self._arrays
        groups = [faces] if flat else [faces[leaving], faces[~leaving]]
        self._casters = [pcu.RayMeshIntersector(vertices, group) if len(group) else None for group in groups]

    def _scaled(self, points: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((points - self._centre) / self._size)

    def contains(self, points: np.ndarray) -> np.ndarray:
        points = self._scaled(points)
        if self._flat:
            starts = (points + _ON * np.array([np.cos(a), np.sin(a), 1 / _ON]) for a in (0.3, 1.9, 3.5, 5.1))
            return np.any([np.isfinite(self._cast(0, start, np.array([0, 0, -1.0]))) for start in starts], axis=0)
        (a, b, c, d), near = zip(*(self._hits(k, points, sign * _DIRECTION) for sign in (1, -1) for k in (0, 1)))
        inside = np.any(near, axis=0) | (a != b)
        if (unsure := (a - b != d - c) & ~np.any(near, axis=0)).any():
            inside[unsure] = np.abs(self._winding(points[unsure])) > 0.5
        return inside

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From the surface."""
        return self._size * pcu.closest_points_on_mesh(_padded(self._scaled(points)), *self._arrays)[0][:-2]

    def has_holes(self) -> bool:
        """Whether the surface is open, beyond hairline cracks. Refuses one that is too open to mean a solid."""
        mesh = self._mesh
        _, edge = np.unique(mesh.edges_sorted @ [len(mesh.vertices), 1], return_inverse=True)
        open_edges = np.flatnonzero(np.bincount(edge, np.sign(np.diff(mesh.edges).ravel()))[edge])
        if self._flat or not len(open_edges):
            return False

        def leak(points: np.ndarray) -> np.ndarray:
            return np.abs((self._winding(points) + 0.5) % 1 - 0.5)

        faces = np.searchsorted(np.cumsum(mesh.area_faces), (np.arange(500) + 0.5) / 500 * mesh.area)
        if np.median(leak(mesh.triangles_center[faces] + 1e-4 * mesh.face_normals[faces])) > 0.2:
            raise InputError("is no solid: its triangles enclose nothing. Export a closed body, not single faces.")
        open_edges = open_edges[:: 1 + len(open_edges) // 500]
        a, b = mesh.vertices[mesh.edges[open_edges].T]
        above = 0.05 * np.linalg.norm(b - a, axis=1, keepdims=True) * mesh.face_normals[mesh.edges_face[open_edges]]
        return bool(leak((a + b) / 2 + above).max() > 0.1)

    def _hits(self, caster: int, points: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many faces each ray passes, and whether it starts on one."""
        count, going, gone = np.zeros(len(points), int), np.arange(len(points)), np.zeros(len(points))
        near = np.zeros(len(points), bool)
        while len(going):
            ahead = self._cast(caster, points[going] + (gone[going, None] - _ON) * direction, direction)
            near[going] |= gone[going] + ahead < 2 * _ON
            going, ahead = going[np.isfinite(ahead)], ahead[np.isfinite(ahead)]
            count[going] += 1
            gone[going] += ahead + 5 * _ON
        return count, near

    def _cast(self, caster: int, starts: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The length of each ray to its first hit, or infinity."""
        if not (rays := self._casters[caster]):
            return np.full(len(starts), np.inf)
        starts = _padded(starts)
        return rays.intersect_rays(starts, np.tile(direction, (len(starts), 1)))[2][:-2]

    def _winding(self, points: np.ndarray) -> np.ndarray:
        return pcu.triangle_soup_fast_winding_number(*self._arrays, _padded(points))[:-2]


def _padded(points: np.ndarray) -> np.ndarray:
    """With two more, since the library refuses no points, and gives a scalar for one."""
    return np.concatenate([points, np.full((2, 3), 9.0)])
