"""Points within a block's cells, and where rays through the cells cross a region's surface. Nothing is collective."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .box import Box

Holds = Callable[[np.ndarray], np.ndarray]  # says which points [xyz, n] are in a region

_ALONG, _HALVINGS = 3, 8  # a ray through a cell is asked at the ends of so many pieces, and one of them is bisected
_CHUNK = 300_000  # points at a time
_INSET = 1e-3  # of a cell: a point on the box's side is asked this far inside, where a fitted shape leaves no doubt


@dataclass(frozen=True)
class Samples:
    """Points, each as its cell's index [axis, n] in the block, and its place [axis, n] in that cell, from 0 to 1."""

    box: Box
    cells: np.ndarray
    place: np.ndarray

    def __getitem__(self, chosen: np.ndarray | slice) -> "Samples":
        return Samples(self.box, self.cells[:, chosen], self.place[:, chosen])

    def __len__(self) -> int:
        return self.cells.shape[1]

    def points(self, inset: float = 0.0) -> np.ndarray:
        """[xyz, n], kept so many cells from the box's sides."""
        box, x = self.box, np.zeros((3, len(self)))
        for k, (cell, place) in enumerate(zip(self.cells, self.place)):
            x[k] = box.coordinate(k, np.clip(box.block.start[k] + cell + place, inset, box.cells[k] - inset))
        return x

    def moved(self, shift: np.ndarray) -> "Samples":
        """By a shift [axis] or [axis, n], in cells. They may leave their cells."""
        return Samples(self.box, self.cells, self.place + np.reshape(shift, (len(self.place), -1)))

    def within(self, holds: Holds) -> np.ndarray:
        chunks = (self[first : first + _CHUNK] for first in range(0, len(self), _CHUNK))
        return np.concatenate([np.zeros(0, bool), *(holds(chunk.points(_INSET)) for chunk in chunks)])

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The flat numbers [n, corner] of their cells' nodes, and their offsets [axis, n, corner] from those nodes."""
        corners = np.array(list(itertools.product((0, 1), repeat=self.box.dim))).T[:, None]
        return np.ravel_multi_index(tuple(self.cells[..., None] + corners), self.box.block.nodes), self.place[
            ..., None
        ] - corners

    def shapes(self) -> sparse.csr_array:
        """The matrix that takes a flat nodal array to its values at the points."""
        nodes, offsets = self.corners()
        rows = np.arange(0, nodes.size + 1, nodes.shape[1])
        values = np.prod(1 - np.abs(offsets), axis=0)
        return sparse.csr_array((values.ravel(), nodes.ravel(), rows), (len(self), np.prod(self.box.block.nodes)))


def in_each(box: Box, cells: np.ndarray, places: np.ndarray) -> Samples:
    """The same places [axis, m] in each of some cells [axis, n], one cell after another."""
    return Samples(box, np.repeat(cells, places.shape[1], axis=1), np.tile(places, cells.shape[1]))


def joined(box: Box, parts: list[Samples]) -> Samples:
    return Samples(box, np.hstack([part.cells for part in parts]), np.hstack([part.place for part in parts]))


@dataclass(frozen=True)
class Rays:
    """Rays along one axis. Going along it, they leave the region at a crossing whose `sign` is 1, and enter at −1."""

    crossings: Samples
    sign: np.ndarray
    cell: np.ndarray  # which of the given cells each crossing is in
    filled: np.ndarray  # for each of those, the share of its rays' length that is in the region
    ends: tuple[Samples, Samples]  # where rays that are in the region begin and end on the box's sides


def cast(box: Box, holds: Holds, cells: np.ndarray, axis: int, across: np.ndarray) -> Rays:
    """Send rays through some cells [axis, n], at the places `across` [other axis, m] of each."""
    starts, step = in_each(box, cells, np.insert(across, axis, 0.0, axis=0)), np.eye(box.dim)[axis]
    inside = np.array([starts.moved(step * k / _ALONG).within(holds) for k in range(_ALONG + 1)])
    piece, ray = np.nonzero(inside[:-1] != inside[1:])
    leaving, along, crossing = inside[piece, ray], (piece + 0.5) / _ALONG, starts[ray]
    for halving in range(_HALVINGS):
        before = crossing.moved(np.outer(step, along)).within(holds) == leaving
        along += np.where(before, 0.25, -0.25) / _ALONG / 2**halving
    sign = np.where(leaving, 1.0, -1.0)
    lengths = inside[-1] + np.bincount(ray, sign * along, len(starts))
    index = box.block.start[axis] + starts.cells[axis]
    ends = starts[inside[0] & (index == 0)], starts[inside[-1] & (index == box.cells[axis] - 1)].moved(step)
    filled = lengths.reshape(-1, across.shape[1]).mean(axis=1)
    return Rays(crossing.moved(np.outer(step, along)), sign, ray // across.shape[1], filled, ends)
