"""The share of each boundary facet that lies in a region, found by asking the region at many points."""

import itertools
import math

import numpy as np

from .box import Box
from .regions import Region, contains

Side = tuple[int, int]  # an axis, and its first (0) or last (−1) end
_SEARCH, _MEASURE = 400_000, 4_000_000  # points in all: to find the facets that a rim crosses, and to measure those


def shares(box: Box, where: Region, what: str) -> dict[Side, np.ndarray]:
    """For each side, the covered share of the facet that each of the block's outer cells has there. Collective."""
    sides = list(itertools.product(range(box.dim), (0, -1)))
    inside = contains(box, where, what, box.points()).reshape(box.block.nodes)
    on = {side: _on_side(box, side) for side in sides}
    found = {}
    for side in sides:
        corners = np.array([c[box.block.face(*side)] for c in box.block.corners(inside & on[side])]).sum(axis=0)
        whole = corners == 2 ** (box.dim - 1)
        if isinstance(where, str) or any(_is_fringe(box, inside, on[side], on[other]) for other in sides):
            found[side] = whole.astype(float)
            continue
        share = _sampled(box, where, what, side, np.full(whole.shape, on[side].any()), _SEARCH)
        crossed = ~((whole & (share == 1)) | ((corners == 0) & (share == 0)))
        share = np.where(crossed, _sampled(box, where, what, side, crossed, _MEASURE), share)
        found[side] = np.where(whole & (share == 0), 1.0, share)  # a region that names nodes alone
    return found


def _on_side(box: Box, side: Side) -> np.ndarray:
    (axis, end), mask = side, np.zeros(box.block.nodes, bool)
    mask[box.block.face(axis, end)] = box.block.indices[axis][end] == (box.cells[axis] if end else 0)
    return mask


def _is_fringe(box: Box, inside: np.ndarray, side: np.ndarray, other: np.ndarray) -> bool:
    """Whether a region only laps over from the other side, as x > 0.999 L does onto the top. That part is not meant."""
    masks = (side & other, side & ~other, other & ~side)
    on_edge, beyond, on_other = box.block.sum(np.array([(inside & mask).any() for mask in masks]))
    return bool(on_edge and on_other and not beyond)


def _sampled(box: Box, where: Region, what: str, side: Side, facets: np.ndarray, budget: int) -> np.ndarray:
    """The share of the points of each chosen facet that are in the region."""
    (axis, end), share = side, np.zeros(facets.shape)
    if not (total := int(box.block.sum(facets.sum()))):
        return share
    places = spread_points(box.dim - 1, int(np.clip(budget // total, 16, 2**16)))
    x = np.zeros((3, np.count_nonzero(facets), places.shape[1]))
    x[axis] = (box.end if end else box.origin)[axis]
    for k, index, place in zip((k for k in range(box.dim) if k != axis), np.nonzero(facets), places):
        x[k] = box.axes[k][index, None] + box.spacing[k] * place
    share[facets] = contains(box, where, what, x.reshape(3, -1)).reshape(x.shape[1:]).mean(axis=1)
    return share


def spread_points(dim: int, count: int) -> np.ndarray:
    """Points [axis, n] in a unit facet, symmetric about its middle.

    On a square they are a golden lattice: few share a coordinate, so a straight rim is placed far more finely than
    by rows and columns.
    """
    if dim == 1:
        return (np.arange(count)[None] + 0.5) / count
    n = np.arange(count // 4) + 0.5
    a, b = n / n.size, n * (math.sqrt(5) - 1) / 2 % 1
    return np.array([np.concatenate([a, a, 1 - a, 1 - a]), np.concatenate([b, 1 - b, b, 1 - b])])
