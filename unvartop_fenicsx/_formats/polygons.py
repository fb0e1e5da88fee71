"""Cutting faces of any number of corners into triangles."""

import numpy as np

from .._errors import InputError
from .content import check_triangles


def triangulated(vertices: np.ndarray, indices: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The triangles [triangle, corner, xyz] of some faces. Each takes as many of the `indices` as its size says."""
    check_triangles(int(np.maximum(sizes - 2, 0).sum()))
    if len(indices) and not 0 <= indices.min() <= indices.max() < len(vertices):
        raise InputError(f"has a face that names a vertex beyond its {len(vertices):,}. Export it again.")
    starts = np.cumsum(sizes) - sizes
    triangles = [np.empty((0, 3, 3))]
    for size in np.unique(sizes[sizes >= 3]):
        faces = vertices[indices[starts[sizes == size, None] + np.arange(size)]]
        triangles += [faces] if size == 3 else _split(faces)
    return np.concatenate(triangles)


def _split(faces: np.ndarray) -> list[np.ndarray]:
    """A face becomes a fan from its first corner, unless that would fold over itself."""
    arms = faces[:, 1:] - faces[:, :1]
    areas = np.cross(arms[:, :-1], arms[:, 1:])
    normals = areas.sum(axis=1)
    folded = (np.einsum("ftk,fk->ft", areas, normals) < 0).any(axis=1)
    fan = [(0, k, k + 1) for k in range(1, faces.shape[1] - 1)]
    return [faces[~folded][:, fan].reshape(-1, 3, 3), *map(_split_concave, faces[folded], normals[folded])]


def _split_concave(face: np.ndarray, normal: np.ndarray) -> np.ndarray:
    import manifold3d

    axis = np.abs(normal).argmax()
    plane = [(axis + 1) % 3, (axis + 2) % 3]  # in which the face runs anticlockwise, if the normal is along the axis
    outline = face[:, plane if normal[axis] > 0 else plane[::-1]]
    return face[manifold3d.triangulate([np.ascontiguousarray(outline, float)])]
