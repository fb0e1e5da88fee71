"""Turning a surface's faces so that they all look out of the material, whichever way the file has them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .rays import ON_SURFACE, Rays


def oriented(vertices: np.ndarray, faces: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The faces, some of them turned. A *shell* is a set of faces that hang together by their edges.

    Each shell follows the most of its area. A shell that is inside out is then turned, unless it lies wholly within
    another: such a one is a cavity. `direction` is for the rays that tell.
    """
    areas = np.cross(*(vertices[faces[:, k]] - vertices[faces[:, 0]] for k in (1, 2)))
    shells, turned = _shells(faces, np.linalg.norm(areas, axis=1))
    faces = np.where(turned[:, None], faces[:, ::-1], faces)
    areas[turned] *= -1
    if len(owners := shells[open_edges(faces, shells)[0] // 3]):
        shells = np.where(np.isin(shells, owners), owners[0], shells)  # open shells enclose something only together
    _, shells = np.unique(shells, return_inverse=True)

    volumes = np.bincount(shells, np.einsum("tk,tk->t", areas, vertices[faces[:, 0]]))
    if volumes.min() < 0 < volumes.max():
        inward = -areas * np.sign(volumes)[shells, None]
        volumes = volumes[_outermost(Rays(vertices, faces, direction), vertices[faces], inward, shells, volumes)]
    return np.where(volumes[shells, None] < 0, faces[:, ::-1], faces)


def open_edges(faces: np.ndarray, shells: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The edges that no face, or none of the same shell, runs along the other way.

    Each is given as 3 × its face + the corner that it starts from, with how often it is run along in that direction.
    """
    numbers, ways = _edges(faces)
    if shells is not None:
        _, numbers = np.unique(numbers * (shells.max() + 1) + np.repeat(shells, 3), return_inverse=True)
    surplus = np.bincount(numbers, ways)[numbers] * ways
    candidates = np.flatnonzero(surplus > 0)
    edges = candidates[np.unique(numbers[candidates], return_index=True)[1]]
    return edges, surplus[edges]


def _edges(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each corner of each face, the number of the edge that starts there, and ±1 for the way along it."""
    start, end = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel()
    _, numbers = np.unique(np.minimum(start, end) * (faces.max() + 1) + np.maximum(start, end), return_inverse=True)
    return numbers, np.where(start < end, 1, -1)


def _shells(faces: np.ndarray, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each face's shell, and whether it must be turned to agree with the most of that."""
    numbers, ways = _edges(faces)
    shared = np.flatnonzero(np.bincount(numbers)[numbers] == 2)
    first, second = shared[np.argsort(numbers[shared])].reshape(-1, 2).T
    # The graph's nodes are the two sides of each face. Neighbours agree if they run along their edge opposite ways.
    count, disagree = len(faces), ways[first] == ways[second]
    rows = np.concatenate([first // 3, first // 3 + count])
    columns = np.concatenate([second // 3 + count * disagree, second // 3 + count * ~disagree])
    graph = sparse.coo_array((np.ones(len(rows), bool), (rows, columns)), shape=(2 * count, 2 * count))
    sides, labels = connected_components(graph, directed=False)
    front, back = labels[:count], labels[count:]
    votes = np.bincount(front, areas, sides)
    turned = (votes[back] > votes[front]) | ((votes[back] == votes[front]) & (back < front))
    return np.minimum(front, back).astype(np.int64), turned


def _outermost(
    rays: Rays, corners: np.ndarray, inward: np.ndarray, shells: np.ndarray, volumes: np.ndarray
) -> np.ndarray:
    """For each shell, the largest one that wholly holds it, or else itself."""
    inward = inward / (np.linalg.norm(inward, axis=1, keepdims=True) + 1e-300)
    probes = (0.99 * corners + 0.01 * corners.mean(axis=1, keepdims=True) + 5 * ON_SURFACE * inward[:, None]).reshape(
        -1, 3
    )
    owners, count = np.repeat(shells, 3), len(volumes)
    held = sparse.csr_array((count, count))  # how many of a shell's probes lie in another
    for hits in rays.hits(probes):
        crossed = hits.point[hits.ahead], shells[hits.triangle[hits.ahead]]
        windings = sparse.coo_array((hits.sign[hits.ahead].astype(int), crossed), shape=(len(probes), count))
        windings.sum_duplicates()
        held += sparse.coo_array((1.0 * (windings.data != 0), (owners[windings.row], windings.col)), shape=held.shape)
    inner, outer, probes_held = sparse.find(held)
    holds = (probes_held == np.bincount(owners)[inner]) & (np.abs(volumes[outer]) > np.abs(volumes[inner]))
    order = np.argsort(np.abs(volumes[outer[holds]]))  # the largest is written last
    outermost = np.arange(count)
    outermost[inner[holds][order]] = outer[holds][order]
    return outermost
