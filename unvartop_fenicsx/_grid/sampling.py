"""Nodal fields at fixed points anywhere in the grid, whichever ranks hold them."""

import numpy as np
from scipy import ndimage

from .box import Box


class Sampling:
    """Each rank has its own points [axis, n]. One beyond the box is taken at its side. All is collective."""

    def __init__(self, box: Box, x: np.ndarray) -> None:
        block, cells = box.block, np.reshape(box.cells, (-1, 1))
        places = np.clip((x.T - box.origin) / box.spacing, 0, cells.T).T
        blocks = [np.searchsorted(ends[:-1], at, "right") - 1 for ends, at in zip(block.cuts, places)]
        ranks = np.ravel_multi_index(blocks, block.split)
        self._comm, self._order = block.comm, np.argsort(ranks, kind="stable")
        self._mine = np.bincount(ranks, minlength=block.comm.size)
        asked = block.comm.alltoall(np.split(places[:, self._order], np.cumsum(self._mine)[:-1], axis=1))
        self._theirs = np.array([each.shape[1] for each in asked])
        self._places = np.hstack(asked) - np.reshape(block.start, (-1, 1))

    def __call__(self, nodal: np.ndarray) -> np.ndarray:
        answers = ndimage.map_coordinates(nodal, self._places, float, order=1, mode="nearest")
        received, values = np.empty(len(self._order)), np.empty(len(self._order))
        self._comm.Alltoallv([answers, self._theirs], [received, self._mine])
        values[self._order] = received
        return values
