"""Holes that open a 3D design's sealed cavities, which no tool can reach and no powder can leave."""

import numpy as np

from .._method.bounds import Bounds
from .pieces import pieces_of


def vent(bounds: Bounds, psi: np.ndarray, energy: np.ndarray) -> np.ndarray | None:
    """The distance, in cells, from a ball that opens the largest cavity. Collective.

    The ball lies where the wall is thinnest, and of those places, where it has the least energy. It keeps clear of
    the keep-ins. There is none for a cavity that is smaller than it would be.
    """
    box, block = bounds.box, bounds.box.block
    indices, outside = np.ix_(*block.indices), bounds.upper <= 0
    for index, last in zip(indices, box.cells):
        outside = outside | (index == 0) | (index == last)
    hollows = pieces_of(block, -psi)
    hollow = hollows.nodes * (psi < 0)
    is_open = block.sum(np.bincount(hollow[outside], minlength=hollows.count + 1)) > 0
    is_sealed = ~is_open & (np.arange(hollows.count + 1) > 0)
    sizes = hollows.sizes * is_sealed
    inside, outside = hollow == sizes.argmax(), outside | ((hollow > 0) & is_open[hollow])
    kept, energy = block.grown(bounds.lower > 0), block.grown(energy)

    for reach in range(1, int(sizes.max() ** (1 / 3) / 2)):
        inside, outside, kept, energy = map(block.grown, (inside, outside, kept, energy))
        if block.any(wall := inside & outside & ~kept):
            least = np.argwhere(wall & (energy == block.extremes(energy[wall])[0])) + block.start
            centre = min(each for some in box.comm.allgather(least.tolist()) for each in some)
            return np.sqrt(sum((index - at) ** 2 for index, at in zip(indices, centre))) - (reach + 1)
    return None
