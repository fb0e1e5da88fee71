"""Nodal fields from one grid to another, which is stretched over the same box."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .box import Box

Part = tuple[slice, ...]


def stretched(box: Box, cells: Sequence[int], read: Callable[[Part], np.ndarray]) -> np.ndarray:
    """On the block's nodes, a field [..., ix, iy(, iz)] of a grid of so many cells. It reads the part that it needs."""
    places = [index * old / new for index, old, new in zip(box.block.indices, cells, box.cells)]
    lower = [np.minimum(place.astype(int), old - 1) for place, old in zip(places, cells)]
    field = read(tuple(slice(low[0], low[-1] + 2) for low in lower))
    dtype = np.result_type(field, np.float32)
    for axis in range(-1, -box.dim - 1, -1):
        share, low = (places[axis] - lower[axis]).reshape(-1, *[1] * (-axis - 1)), lower[axis] - lower[axis][0]
        below, field = field.take(low, axis), field.take(low + 1, axis).astype(dtype, copy=False)
        field *= share.astype(dtype)
        field += np.multiply(below, 1 - share, dtype=dtype)
    return field


def transferred(source: Box, box: Box, nodal: np.ndarray) -> np.ndarray:
    """A block array of one grid on the block of another, which may be split among the ranks otherwise. Collective."""
    start, others = source.block.start, nodal.shape[: -box.dim]

    def mine(part: Part) -> tuple[list[int], np.ndarray]:
        """What this rank has of a part, and where that begins in it."""
        first = [max(each.start, at) for each, at in zip(part, start)]
        own = (slice(low - at, max(each.stop - at, 0)) for low, each, at in zip(first, part, start))
        return [low - each.start for low, each in zip(first, part)], nodal[(*[slice(None)] * len(others), *own)]

    def read(part: Part) -> np.ndarray:
        whole = np.empty((*others, *(each.stop - each.start for each in part)), nodal.dtype)
        for first, piece in box.comm.alltoall([mine(each) for each in box.comm.allgather(part)]):
            if piece.size:
                place: Any = ..., *map(slice, first, np.add(first, piece.shape[-box.dim :]))
                whole[place] = piece
        return whole

    return stretched(box, source.cells, read)
