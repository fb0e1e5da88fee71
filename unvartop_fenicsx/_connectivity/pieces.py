"""The pieces of a design's real shape.

A cell is *firm* if its centre is material, and two firm cells are joined if the middle of the face between them is.
ψ is linear along that path, and a member that covers it is half a cell thick at the very least. So cells that
touch at a corner, or through a hairline, are not joined, although the finite elements would pass a force there.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from .._grid.block import Block


@dataclass(frozen=True)
class Pieces:
    """The pieces are numbered from 1 to `count`, alike on all ranks. 0 stands for none."""

    count: int
    cells: np.ndarray  # each firm cell's piece
    nodes: np.ndarray  # that of a firm cell at each node
    sizes: np.ndarray  # in cells


def pieces_of(block: Block, psi: np.ndarray) -> Pieces:
    """Collective."""
    centres, path = (slice(1, None, 2),) * block.dim, np.zeros([2 * n + 1 for n in block.cells], bool)
    for across in (None, *range(block.dim)):
        middles = psi
        for axis in (axis for axis in range(block.dim) if axis != across):
            middles = middles[block.face(axis, slice(1, None))] + middles[block.face(axis, slice(None, -1))]
        path[tuple(slice(int(axis != across), None, 2) for axis in range(block.dim))] = middles > 0
    labels, count = label_pieces(block, path)
    cells = labels[centres].copy()
    del labels, path  # which are 2^dim times as large
    sizes = block.sum(np.bincount(cells.ravel(), minlength=count + 1))
    real = sizes > 0  # the middle of a face may be material by itself
    real[0] = True
    cells = (np.cumsum(real, dtype=np.int32) - 1)[cells]
    return Pieces(int(real.sum()) - 1, cells, block.to_nodes(cells), sizes[real])


def touching_pieces(block: Block, psi: np.ndarray) -> Pieces:
    """The pieces as the finite elements see them: cells with any material are joined at any node. Collective."""
    labels, count = label_pieces(block, psi > 0, np.ones((3,) * block.dim))
    cells = block.to_cells(labels)
    sizes = block.sum(np.bincount(cells.ravel(), minlength=count + 1))
    return Pieces(count, cells, np.where(labels > 0, labels, block.to_nodes(cells)), sizes)


def label_pieces(block: Block, material: np.ndarray, reach: np.ndarray | None = None) -> tuple[np.ndarray, int]:
    """Number the pieces of a lattice whose outer layers the blocks share. Collective."""
    labels, found = ndimage.label(material, reach)
    if block.comm.size == 1 and not block.periodic:
        return labels, found
    np.add(labels, block.comm.scan(found) - found, out=labels, where=material)
    faces = [labels[block.face(axis, -1)] for axis in range(block.dim)]
    mine = np.concatenate(faces, axis=None)
    block.from_owners(labels)
    both = np.array([mine, np.concatenate(faces, axis=None)])
    pairs = np.concatenate(block.comm.allgather(np.unique(both[:, both[0] != both[1]], axis=1)), axis=1)
    count = int(block.sum(found)) + 1
    graph = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    found, merged = connected_components(graph, directed=False)
    return merged.take(labels), found - 1
