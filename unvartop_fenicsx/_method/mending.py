"""Cutting a design that has no loose pieces."""

import numpy as np

from .._grid.block import Block
from .._problem.allowed import Allowed
from .cutting import cut_to_void
from .iterate import Iterate
from .pieces import Connectivity
from .subintegration import Layout

_ROUNDS = 30  # mending moves λ, which can break the design somewhere else
_BUSY = 4.0  # times λ: a loose piece with such a ξ_τ in it is doing work
_CLEAR = 0.3  # of the void's depth: how far a mended node is put from the level, so that the next cut keeps it
_FAR = 2**30


def mended_cut(
    allowed: Allowed, connectivity: Connectivity, field: np.ndarray, target: float, root_finder: str, last: Iterate
) -> tuple[Layout, float, bool]:
    """Cut the field, after dropping each idle loose piece and joining any other to the rest. Collective.

    Returns the design, its λ, and whether it is whole: no piece loose, and every load carried.
    """
    block, level = allowed.box.block, last.multiplier
    for _ in range(_ROUNDS):
        layout, level = cut_to_void(allowed, field, target, root_finder, level)
        pieces = connectivity(layout.psi)
        if not pieces.loose.any():
            break
        depth = void_depth(allowed, layout.psi)
        busy = block.sum(np.bincount(pieces.labels[last.field >= _BUSY * level], minlength=len(pieces.loose)))
        idle = pieces.loose & ~pieces.needed & (busy == 0)
        if idle.any():
            field = np.where(idle[pieces.labels], level - _CLEAR * depth, field)
            continue
        links = _links(block, layout.psi / depth, pieces.loose[pieces.labels], allowed.void)
        if not block.any(links):  # prescribed void keeps them apart
            return layout, level, pieces.carried
        field = np.where(links, level + _CLEAR * depth, field)
    return layout, level, pieces.carried and not pieces.loose.any()


def void_depth(allowed: Allowed, psi: np.ndarray) -> float:
    """The mean of −ψ over the void that is not prescribed. Collective."""
    block = allowed.box.block
    depths = -psi[block.owned][((psi < 0) & ~allowed.void)[block.owned]]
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
