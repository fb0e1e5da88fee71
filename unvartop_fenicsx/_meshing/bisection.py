"""Refining triangles or tetrahedra by splitting edges."""

import itertools

import numpy as np
from scipy import sparse


def with_longest(split: np.ndarray, own: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Some edges, and the longest of each cell that has one, so that the cells keep their shape.

    `own` has the numbers of each cell's edges.
    """
    split, longest = split.copy(), own[np.arange(len(own)), lengths[own].argmax(axis=1)]
    while (spoilt := split[own].any(axis=1) & ~split[longest]).any():
        split[longest[spoilt]] = True
    return split


def bisected(
    vertices: np.ndarray, cells: np.ndarray, edges: np.ndarray, middles: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split some edges at these points. Returns the vertices, the cells, and each cell's parent.

    Every cell is split at its longest edge first, so neighbours divide their common face alike.
    """
    order = np.argsort(np.linalg.norm(vertices[edges[:, 0]] - vertices[edges[:, 1]], axis=1), kind="stable")
    numbers, vertices = len(vertices) + np.arange(len(edges)), np.vstack([vertices, middles[order]])
    middle_of = sparse.csr_array((numbers, tuple(edges[order].T)), (len(vertices),) * 2)
    middle_of = middle_of + middle_of.T
    pairs = np.array(list(itertools.combinations(range(cells.shape[1]), 2)))
    parents, finished = np.arange(len(cells)), []
    while len(cells):
        on_edges = middle_of[cells[:, pairs[:, 0]].ravel(), cells[:, pairs[:, 1]].ravel()].reshape(len(cells), -1)
        split = on_edges.any(axis=1)
        finished.append((cells[~split], parents[~split]))
        halves, rows = np.array([cells[split]] * 2), np.arange(np.count_nonzero(split))
        for half, end in zip(halves, pairs[on_edges[split].argmax(axis=1)].T):
            half[rows, end] = on_edges[split].max(axis=1)
        cells, parents = np.concatenate(halves), np.tile(parents[split], 2)
    return vertices, np.vstack([each[0] for each in finished]), np.concatenate([each[1] for each in finished])
