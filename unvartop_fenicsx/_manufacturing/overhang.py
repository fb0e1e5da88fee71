"""Printing without supports: each node is carried by one in the layer below that is near enough, and as high in ψ."""

import functools
import itertools
import math

import numpy as np

from .._grid.box import Box
from .making import axis_of, way_of
from .rule import HEAVY, Rule

SPARE = 2.0  # degrees, in 3D, where ψ = 0 waves more within the cells
GUIDE_BLURS = 6  # passes over the field that props follow, so that they run straight
DIRECTIONS = 16  # in which a layer of a 3D grid is searched


class Overhang(Rule):
    """It works on the *tiles* of each layer: squares of nodes, or in 2D rows, as wide as a prop is to be.

    A tile has the least ψ of its nodes, and is kept at its first one. It is `thickness` wide, and at least a cell.
    """

    def __init__(self, box: Box, direction: str, angle: float, thickness: float) -> None:
        self.name, self._axis, self._way = f"build {direction}", axis_of(direction), way_of(direction)
        self._block, self._layer = box.block, box.block.across(self._axis)
        run = box.spacing[self._axis] / math.tan(math.radians(min(angle + SPARE * (box.dim == 3), 90)))
        self._reach = np.round(run / np.delete(box.spacing, self._axis), 9)  # of one layer beyond the last, in cells
        self._widths = np.ceil(self._reach).astype(int) + 1
        self._thick = [max(1, round(thickness / h)) * (axis != self._axis) for axis, h in enumerate(box.spacing)]
        turns = np.arange(count := 2 if box.dim == 2 else DIRECTIONS) * 2 * np.pi / count
        rim = np.round(np.array([np.cos(turns), np.sin(turns)]).T[:, : box.dim - 1] * self._reach, 9)
        self._carriers = [*rim, *_within(tuple(self._reach))[1:]]

    def nearest(self, field: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self._printed(field, weights, self._thick)

    def steered(self, xi: np.ndarray, weights: np.ndarray, psi: np.ndarray) -> np.ndarray:
        def mean(values: np.ndarray, way: int) -> np.ndarray:
            total, count = self._over(np.array([values, np.ones_like(values)]), self._thick, way, np.add, 0.0)
            return total / count

        tiles, (guide, heft) = mean(xi, 1), self._tiles(psi, weights, self._thick)
        return xi + mean(self._pooled(tiles, heft, guide) - tiles, -1)

    def enforced(self, psi: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A sloping face is flat between the nodes only if ψ is nearly linear there."""
        psi = self._printed(psi, weights, thin := np.sign(self._thick).tolist())
        return self._printed(np.where(weights >= HEAVY, psi, self._block.blurred(psi)), weights, thin)

    def broken(self, shape: np.ndarray) -> np.ndarray:
        return (shape > 0.25) & (self._carried(shape, np.ones(shape.shape)) < -0.25)

    def closure(self, kept: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """No prop is needed in every design: each takes the way that is cheapest at the time."""
        return kept

    def _printed(self, field: np.ndarray, weights: np.ndarray, size: list[int]) -> np.ndarray:
        tiles, heft = self._tiles(field, weights, size)
        guide = tiles
        for _ in range(GUIDE_BLURS):
            guide = self._block.blurred(guide)
        tiles = self._carried(self._pooled(tiles, heft, guide), heft)
        return np.where(weights > 0, self._over(tiles, size, -1, np.maximum, -np.inf), field)

    def _tiles(self, field: np.ndarray, weights: np.ndarray, size: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Their values, and their weights."""
        lowest, highest = self._block.extremes(field)
        heft = self._over(np.where(weights > 0, weights, np.inf), size, 1, np.minimum, 1.0)
        tiles = self._over(np.where(weights > 0, field, highest), size, 1, np.minimum, lowest)
        return tiles, np.where(heft < np.inf, heft, 0.0)

    def _over(self, nodal: np.ndarray, size: list[int], way: int, join: np.ufunc, none: float) -> np.ndarray:
        """Joins the nodes of each tile, or going the other way, the tiles that each node is in."""
        result = self._block.padded(nodal, size, none)
        for axis, (width, count) in enumerate(zip(size, self._block.nodes), -len(size)):
            shifted = (result.take(np.arange(count) + width + way * k, axis) for k in range(width + 1))
            result = functools.reduce(join, shifted)
        return result

    def _pooled(self, field: np.ndarray, weights: np.ndarray, guide: np.ndarray) -> np.ndarray:
        """Going down, each tile takes the mean of itself and of all that leans on it and is higher.

        A tile leans on the carrier where `guide` is highest. So a prop grows where it is worth what it costs.
        """

        def step(
            above: np.ndarray | None, index: int, own: np.ndarray, weight: np.ndarray, guide: np.ndarray
        ) -> np.ndarray:
            total, mass = own * weight, weight.copy()
            if above is not None:
                offsets = _within(tuple(np.floor((index + 1) * self._reach) - np.floor(index * self._reach)))
                guides = self._layer.padded(guide, self._widths, -np.inf)
                # Ties fall straight down, and otherwise the same way on any number of ranks.
                choice = np.argmax([self._at(guides, offset) - 1e-4 * n for n, offset in enumerate(offsets)], axis=0)
                leaning = self._layer.padded(np.array([*above, choice]), self._widths, -1.0)
                for n, offset in enumerate(offsets):
                    mean, load, chosen = self._at(leaning, -offset)
                    load = load * ((chosen == n) & (mean > own))
                    total, mass = total + load * mean, mass + load
            return np.array([total / mass, mass])

        layers = self._block.swept(self._axis, -self._way, step, field, weights + 1e-9, guide)
        return np.moveaxis(layers[:, 0], 0, self._axis)

    def _carried(self, field: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Going up, each tile is lowered to its highest carrier. Support passes straight through what is ignored."""
        lowest, highest = self._block.extremes(field)

        def step(below: np.ndarray | None, _: int, own: np.ndarray, counts: np.ndarray) -> np.ndarray:
            if below is None:
                return np.array([np.where(counts, own, highest), counts])
            firm = self._layer.padded(np.where(below[1], below[0], lowest), self._widths, lowest)
            support = np.max([below[0], *(self._at(firm, offset) for offset in self._carriers)], axis=0)
            return np.array([np.where(counts, np.minimum(own, support), below[0]), counts])

        layers = self._block.swept(self._axis, self._way, step, field, weights > 0)
        return np.where(weights > 0, np.moveaxis(layers[:, 0], 0, self._axis), field)

    def _at(self, padded: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """A padded layer's values so many cells from each node, interpolated."""
        for axis, (shift, width) in enumerate(zip(offset, self._widths), -len(offset)):
            first, share = divmod(shift + width, 1)
            rows, count = padded.swapaxes(axis, 0)[int(first) :], padded.shape[axis] - 2 * width
            padded = (rows[:count] + share * np.diff(rows[: count + 1], axis=0) if share else rows[:count]).swapaxes(
                axis, 0
            )
        return padded


@functools.cache
def _within(reach: tuple[float, ...]) -> list[np.ndarray]:
    """The whole offsets in an ellipse, from the nearest."""
    offsets = map(np.array, itertools.product(*(range(-int(each), int(each) + 1) for each in reach)))
    return sorted((each for each in offsets if np.linalg.norm(each / np.maximum(reach, 1)) <= 1), key=np.linalg.norm)
