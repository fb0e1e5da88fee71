"""The places where stress has no limit as the cells shrink. All is collective."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from .._grid.box import Box
from .._problem.model import Model

# Round a load or a support at a point, or in 3D along a line, stress counts in full only beyond the longer of these.
_CELLS, _SHARE = 3, 0.06  # of the design's grid, and of the edge of a square or cube as large as the box


def singular_points(model: Model, cases: Sequence[int]) -> np.ndarray:
    """The nodes [n, axis], from all ranks, of such supports, and of such loads in some cases."""
    box, block, held = model.box, model.box.block, model.supports.fixed.any(axis=0)
    broad = block.on_facets(held)
    for hold in model.supports.holds:
        broad[hold.unknowns[1:]] |= hold.broad
    for springs in model.supports.springs:
        held[springs.nodes] |= springs.singular
    nodes = np.any(
        [held & ~broad, model.springs.any(axis=0), *(model.cases[k].loading.concentrated() for k in cases)], 0
    )
    return np.concatenate(box.comm.allgather(box.points_at(block.keep_owned(nodes))[: box.dim].T))


def reach_of_a_point(box: Box) -> float:
    return max(_CELLS * box.cell_edge, _SHARE * math.prod(box.size) ** (1 / box.dim))


def discount(box: Box, points: np.ndarray, axes: list[np.ndarray]) -> np.ndarray | float:
    """The factor on stress at a lattice of places, where `box` is the design's. It falls faster than stress rises."""
    if not len(points):
        return 1.0
    reach = reach_of_a_point(box)
    near = [(x > low - reach) & (x < high + reach) for x, low, high in zip(axes, points.min(0), points.max(0))]
    places = box.points([x[each] for x, each in zip(axes, near)])[: box.dim].T
    distance, _ = KDTree(points).query(places, distance_upper_bound=reach)
    factors = np.ones([len(x) for x in axes])
    factors[np.ix_(*near)] = np.minimum(distance / reach, 1.0).reshape([each.sum() for each in near]) ** box.dim
    return factors
