"""Joining loose pieces to the rest of a design along the shortest paths. All is collective.

Cell arrays here are padded with a layer of the neighbouring blocks' cells.
"""

import numpy as np

from .._grid.block import Block, among_neighbours
from .load_paths import Roles
from .pieces import Pieces

_STEP, _FAR = 100, 2**30  # the length of a step through shallow void, and of no path at all


def links(
    block: Block, psi: np.ndarray, pieces: Pieces, roles: Roles, anchors: np.ndarray, allowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of the cells on those paths, and which pieces stay.

    A piece that is not needed is joined only if it has more cells than its link would. Material is nearly free to
    cross, and shallow void is cheaper than deep. Lengths are whole numbers, so that ties fall the same way on any
    number of ranks.
    """
    numbers = np.arange(pieces.count + 1)
    loose, needed, held = ~roles.working & (numbers > 0), roles.needed & (numbers > 0), roles.working
    if not loose.any():
        return np.zeros(block.nodes, bool), held

    def padded(cellwise: np.ndarray) -> np.ndarray:
        return block.fill_halo(np.pad(cellwise, 1))

    piece, passable = padded(pieces.cells), padded(~block.to_cells(~allowed) | (pieces.cells > 0))
    goal = held[piece]
    if not held.any():  # bring the needed pieces together, and then to the supports that they lack
        main = numbers == np.argmax(loose * pieces.sizes * (1 + 1e9 * needed))
        if (needed & ~main).any():
            goal, held, loose = main[piece], main, loose & ~main
        else:
            goal, needed = padded(block.to_cells(anchors)) & ~main[piece], main
    depth = padded(np.maximum(-sum(block.corners(psi)) / 2**block.dim, 0))
    length = np.where(piece > 0, 1, _STEP * (1 + np.tanh(depth))).astype(np.int32)
    worth = np.where(needed, _FAR - 1, _STEP * pieces.sizes) * loose

    distance = np.where(goal & passable, 0, _FAR).astype(np.int32)
    while True:
        nearest = block.fill_halo(among_neighbours(distance, np.minimum, _FAR))
        gaps = np.full(len(numbers), _FAR)
        np.minimum.at(gaps, piece[loose[piece]], distance[loose[piece]])
        gaps = np.min(block.comm.allgather(gaps), axis=0)
        shorter = (nearest + length < distance) & passable
        if not block.any(shorter & (nearest < np.minimum(worth, gaps).max())):
            break
        distance = np.where(shorter, nearest + length, distance)

    joined = loose & (gaps <= worth)
    path = joined[piece] & (distance == gaps[piece])
    while True:
        came_from = among_neighbours(np.where(path & (distance > 0), nearest, -1), np.maximum, -1) >= distance
        if not block.any(behind := block.fill_halo(came_from) & ~path):
            break
        path |= behind
    return block.to_nodes(path[(slice(1, -1),) * block.dim]) & allowed, held | needed | joined
