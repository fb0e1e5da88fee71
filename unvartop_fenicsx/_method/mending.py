"""Cutting a design that has no loose pieces."""

import numpy as np

from .._grid.block import Block
from .._problem.design import Design
from .state import Solved, Workspace

_ROUNDS = 30  # mending moves λ, which can break the design somewhere else
_FAR = 2**30


def mended_cut(work: Workspace, field: np.ndarray, target: float, last: Solved) -> tuple[Design, float, bool]:
    """Cut the field, after dropping each loose piece or joining it to the rest. Collective.

    A piece is dropped if it has no load or prescribed solid, and the last ξ_τ was under 4λ all over it.
    Returns the design, its λ, and whether it is whole: no piece loose, and every load carried.
    """
    block, level = work.problem.grid._block, last.multiplier
    for _ in range(_ROUNDS):
        design, level = work.cut(field, target, level, "anderson-bjorck")
        with work.clock("mend"):
            pieces = work.connectivity(design._psi)
            if not pieces.loose.any():
                break
            depth = void_depth(work, design)
            busy = block.sum(np.bincount(pieces.labels[last.field >= 4 * level], minlength=len(pieces.loose)))
            idle = pieces.loose & ~pieces.needed & (busy == 0)
            if idle.any():
                field = np.where(idle[pieces.labels], level - 0.3 * depth, field)
                continue
            links = _links(block, design._psi / depth, pieces.loose[pieces.labels], work.problem._void)
            if not block.any(links):  # prescribed void keeps them apart
                return design, level, pieces.carried
            field = np.where(links, level + 0.3 * depth, field)
    return design, level, pieces.carried and not pieces.loose.any()


def void_depth(work: Workspace, design: Design) -> float:
    """The mean of −ψ over the void that is not prescribed. Collective."""
    block = work.problem.grid._block
    depths = -design._psi[block.owned][((design._psi < 0) & ~work.problem._void)[block.owned]]
    total, count = block.sum(np.array([depths.sum(), depths.size]))
    return float(total / count) if count else 1e-3


def _links(block: Block, psi: np.ndarray, loose: np.ndarray, forbidden: np.ndarray) -> np.ndarray:
    """The void nodes on the shortest paths from the loose nodes to the other material. Collective.

    Material is nearly free to cross, and shallow void is cheaper than deep. Lengths are whole numbers, so
    that ties fall the same way on any number of ranks.
    """
    length = np.where(psi > 0, 1, 1000 * (1 + np.tanh(-psi))).astype(np.int32)
    distance = np.where((psi > 0) & ~loose, 0, _FAR).astype(np.int32)
    while True:
        nearest = _among_neighbours(block, distance, np.minimum, _FAR)
        shorter = (nearest + length < distance) & ~forbidden
        if not block.any(shorter & (nearest < block.extremes(distance[loose].astype(float))[1])):
            break
        distance = np.where(shorter, nearest + length, distance)

    path = loose & (distance < _FAR)
    while True:
        behind = _among_neighbours(block, np.where(path & (distance > 0), nearest, -1), np.maximum, -1) >= distance
        if not block.any(behind & ~path):
            return path & (psi <= 0)
        path |= behind


def _among_neighbours(block: Block, values: np.ndarray, pick: np.ufunc, none: int) -> np.ndarray:
    """The least or greatest value one edge away from each node."""
    result = np.full_like(values, none)
    for axis in range(block.dim):
        lower, upper = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
        pick(result[lower], values[upper], out=result[lower])
        pick(result[upper], values[lower], out=result[upper])
    return block.add_shared(result, pick)
