"""The default update's filter: the paper's smoothing, and then a mean over the cells round each node."""

import math

import numpy as np

from .._grid.box import Box
from .._method.smoothing import Smoothing

_LEAST = 1 / math.sqrt(6)  # cells: the kernel of a shorter smoothing would go negative
_SQUARE = 1.25  # the ratio of a cell's edges up to which it counts as a square or a cube


class Filter:
    """ξ and x are both filtered, each over half of the length scale. It leaves no checkerboard. All is collective.

    A smoothing that reaches only the next nodes takes no solve: part of that mean has the same variance.
    """

    def __init__(self, box: Box, length_scale: float, direct: bool, tight: bool) -> None:
        length = max(length_scale / 2, _LEAST * box.cell_edge)
        self._box, self._share = box, 4 * ((length / box.cell_edge) ** 2 - _LEAST**2)
        is_short = self._share <= 1 and max(box.spacing) <= _SQUARE * min(box.spacing)
        self._smoothing = None if is_short else Smoothing(box, length, direct, tight)

    def __call__(self, load: np.ndarray) -> np.ndarray:
        """The filtered field, from its vector ∫ f q dx."""
        block = self._box.block
        if self._smoothing:
            return block.blurred(self._smoothing(load).astype(load.dtype, copy=False))
        field = load / self._box.cell_volume
        for axis, neighbours in enumerate(block.neighbours):
            for end in {0, -1} - {end for _, end in neighbours}:
                field[block.face(axis, end)] *= 2  # a node on a side has half of the volume
        if self._share > 1e-9:
            field += self._share * (block.blurred(field) - field)
        return block.blurred(field)
