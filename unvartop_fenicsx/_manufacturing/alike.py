"""The rules that make parts of a design alike: mirror and extrusion."""

import numpy as np

from .._grid.block import Block
from .._grid.box import Box
from .making import axis_of
from .rays import RayRule


class Mirror(RayRule):
    """`middle` is the plane's place, in cells from the grid's first node."""

    def __init__(self, block: Block, axis: str, middle: float) -> None:
        super().__init__(block, "mirror", axis)
        self._middle = middle

    def _fitted(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (rows * weights + self.image(rows * weights)) / (weights + self.image(weights))

    def covering(self, rows: np.ndarray) -> np.ndarray:
        return np.maximum(rows, self.image(rows))

    def image(self, rows: np.ndarray) -> np.ndarray:
        lower, share = np.divmod(np.round(2 * self._middle, 2) - np.arange(rows.shape[1]), 1)
        below, above = (rows.take(lower.astype(int) + k, axis=1, mode="clip") for k in (0, 1))
        return (1 - share) * below + share * above


def mirror_of(box: Box, corners: np.ndarray, axis: str) -> Mirror:
    """About the plane halfway between two corners."""
    k = axis_of(axis)
    return Mirror(box.block, axis, (corners[:, k].mean() - box.origin[k]) / box.spacing[k])


class Extrusion(RayRule):
    def __init__(self, block: Block, axis: str) -> None:
        super().__init__(block, "extrude", axis)

    def _fitted(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return 0 * rows + (rows * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)

    def covering(self, rows: np.ndarray) -> np.ndarray:
        return 0 * rows + rows.max(axis=1, keepdims=True)
