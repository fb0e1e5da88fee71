"""A nodal field whose zero is a region's surface, found only by asking the region which points it holds."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._failure import together
from .box import Box
from .samples import Holds, Samples, cast, in_each, joined

# Lengths are in cells.
ON_EDGE = 1e-4  # the depth of a node that lies on the surface
FARTHEST = 1.5  # no node of a cell that the surface crosses is given more
_NEAR, _OVERSHOOT = 0.01, 0.03  # a node that is so near lies on the surface; the field may stand so far out from it
_SLIT = 0.1  # a cell that has all its nodes in the region, but this share outside, is given up
_PROBES, _RAYS = 3_000_000, 400_000  # in all: to find the cells that the surface crosses, and to find it in those
_SWEEPS = 25
_TRUST = 0.7  # polishing leaves a node this much of its distance, or the field would fade away at sharp edges
_SCATTER = np.array([1.0, 0.6180339887, 0.4142135624])  # probes that share no coordinate find a wall along any axis


@dataclass(frozen=True)
class Fit:
    """`depth` is positive in the region, and infinite far from its surface. `filled` is its true share of each cell."""

    depth: np.ndarray
    filled: np.ndarray

    @property
    def psi(self) -> np.ndarray:
        """The depth made finite, as the region's level set."""
        return self.depth.clip(-FARTHEST, FARTHEST)


def fitted(box: Box, holds: Holds, on_edge: float = ON_EDGE) -> Fit:
    """Collective. At corners too sharp for the grid, the field's positive part keeps within the region."""
    block = box.block
    with together(box.comm):
        inside, filled = _probed(box, holds)
    mixed = (block.to_cells(inside) | (filled > 0)) & (block.to_cells(~inside) | (filled < 1))
    affordable = (_RAYS / box.dim / (block.sum(mixed.sum()) + 1)) ** (1 / (box.dim - 1))
    each = int(np.clip(affordable, 2, 16 if box.dim == 2 else 4))
    across = np.array(list(itertools.product((np.arange(each) + 0.5) / each, repeat=box.dim - 1))).T
    with together(box.comm):
        rays = [cast(box, holds, np.array(np.nonzero(mixed)), axis, across) for axis in range(box.dim)]
    # Rays that cross the surface measure a cell's share exactly, and those that run along it do not.
    counts = np.array([np.bincount(ray.cell, minlength=len(ray.filled)) for ray in rays])
    filled[mixed] = ((counts * [ray.filled for ray in rays]).sum(axis=0) + 1e-9 * filled[mixed]) / (
        counts.sum(0) + 1e-9
    )

    near, surface = block.to_nodes(mixed), joined(box, [ray.crossings for ray in rays])
    with together(box.comm):
        on_surface = _on_surface(box, holds, near)
    # The nearest point lies to one side of a node's normal, by up to half the rays' spacing along each axis.
    distance = _distance(surface, inside)
    least = np.maximum(_TRUST * np.sqrt(np.maximum(distance**2 - (box.dim - 1) / (2 * each) ** 2, 0)), _NEAR)
    on_surface |= distance == 0
    low = np.where(on_surface, on_edge, np.where(inside, least, -FARTHEST))
    high = np.where(on_surface, on_edge, np.where(inside, FARTHEST, -least))
    depth = _polished(surface, np.clip(np.where(inside, distance, -distance), low, high), low, high)
    slit = block.to_nodes((filled < 1 - _SLIT) & ~block.to_cells(depth < -ON_EDGE))
    depth[slit] = np.minimum(depth[slit], -_SLIT)
    return Fit(np.where(near, depth, np.where(inside, np.inf, -np.inf)), np.round(filled, 8))


def by_nodes(box: Box, inside: np.ndarray, on_edge: float = ON_EDGE) -> Fit:
    """The fit of a region that is known only at the nodes, all but those `inside` being a closed set. Collective."""
    filled = box.block.to_cells(inside)
    return Fit(np.where(inside, np.inf, np.where(box.block.to_nodes(filled), on_edge, -np.inf)), filled * 1.0)


def _probed(box: Box, holds: Holds) -> tuple[np.ndarray, np.ndarray]:
    """Which nodes are in the region, and the share of some points in each cell that are."""
    block = box.block

    def lattice(shape: tuple[int, ...], place: np.ndarray) -> np.ndarray:
        slabs = np.array_split(np.arange(shape[0]), min(shape[0], 1 + math.prod(shape) // 1_000_000))
        cells = (
            np.array(np.meshgrid(slab, *map(range, shape[1:]), indexing="ij")).reshape(box.dim, -1) for slab in slabs
        )
        return np.concatenate([in_each(box, each, place[:, None]).within(holds) for each in cells]).reshape(shape)

    count = int(np.clip(_PROBES / np.prod(box.cells), 2**box.dim, 32))
    places = np.outer(np.arange(count) + 0.5, _SCATTER[: box.dim] / [count, 1, 1][: box.dim]) % 1
    return lattice(block.nodes, np.zeros(box.dim)), np.mean([lattice(block.cells, place) for place in places], axis=0)


def _on_surface(box: Box, holds: Holds, near: np.ndarray) -> np.ndarray:
    """Which of some nodes have points of both kinds right beside them."""
    nudges = np.array(list(itertools.product((-_NEAR, _NEAR), repeat=box.dim))).T / box.dim**0.5
    answers = in_each(box, np.array(np.nonzero(near)), nudges).within(holds).reshape(-1, nudges.shape[1])
    found = np.zeros_like(near)
    found[near] = answers.any(axis=1) & ~answers.all(axis=1)
    return found


def _distance(surface: Samples, inside: np.ndarray) -> np.ndarray:
    """From each node to the nearest of the points in the cells round it. Collective."""
    block, (nodes, offsets) = surface.box.block, surface.corners()
    distance = np.full(block.nodes, FARTHEST)
    np.minimum.at(distance.reshape(-1), nodes, np.linalg.norm(offsets, axis=0))
    block.add_shared(distance, np.minimum)
    alone = (distance == FARTHEST) & (inside != (block.blurred(inside * 1.0) > 0.5))  # a region of a single node
    return np.where(alone, 0.0, distance)


def _polished(surface: Samples, depth: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Bring the field to zero at the points, within limits, and then lower it where it is still above. Collective."""
    block, shapes = surface.box.block, surface.shapes()
    squares = shapes * shapes

    def gathered(flat: np.ndarray) -> np.ndarray:
        return block.add_shared(flat.reshape(block.nodes))

    weight, norms = gathered(shapes.T @ np.ones(len(surface))) + 1e-2, squares.sum(axis=1)
    for _ in range(_SWEEPS):
        depth = np.clip(depth - gathered(shapes.T @ (shapes @ depth.ravel())) / weight, low, high)
    for _ in range(_SWEEPS):
        over = np.maximum(shapes @ depth.ravel() - _OVERSHOOT, 0)
        depth = depth - gathered(squares.T @ (over / norms)) / (gathered(shapes.T @ np.tanh(100 * over)) + 1e-2)
    return depth
