"""Closing the tiny holes that a CAD kernel leaves where it cannot mesh a sliver of a face."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

_TINY = 0.005  # of the body's size


def without_pinholes(corners: np.ndarray) -> np.ndarray:
    """Triangles [n, corner, xyz], with a fan over each tiny hole. Larger holes stay."""
    vertices, faces = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    faces, count = faces.reshape(-1, 3), len(vertices)
    edges = np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2)
    rims = edges[~np.isin(edges @ (count, 1), edges @ (1, count))]
    _, holes = connected_components(sparse.coo_array((np.ones(len(rims)), rims.T), (count, count)), directed=False)
    fans = [corners]
    for hole in np.unique(holes[rims]):
        ends = vertices[rims[holes[rims[:, 0]] == hole, ::-1]]
        if np.ptp(ends, axis=(0, 1)).max() < _TINY * np.ptp(vertices, axis=0).max():
            fans.append(np.concatenate([ends, np.tile(ends.mean(axis=(0, 1)), (len(ends), 1, 1))], axis=1))
    return np.concatenate(fans)
