"""A rule that concerns each row of nodes along an axis by itself."""

from abc import abstractmethod

import numpy as np

from .._grid.block import Block
from .making import axis_of, way_of
from .rule import Rule

_NONE = -1e3  # a level set's value where there is nothing


class RayRule(Rule):
    """Its methods on rows [ray, node] are not collective."""

    def __init__(self, block: Block, key: str, direction: str) -> None:
        self.name, self._block, self._axis, self._way = (
            f"{key} {direction}",
            block,
            axis_of(direction),
            way_of(direction),
        )

    def nearest(self, field: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self._block.along_rays(self._axis, self._fitted, field, weights + 1e-9)

    def enforced(self, psi: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.maximum(psi, self._block.along_rays(self._axis, self.covering, np.where(weights > 0, psi, _NONE)))

    @abstractmethod
    def _fitted(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """By least squares."""

    @abstractmethod
    def covering(self, rows: np.ndarray) -> np.ndarray:
        """The least rows that obey the rule, and are nowhere below these."""
