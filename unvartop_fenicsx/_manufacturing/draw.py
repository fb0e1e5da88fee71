"""The rule that a mould can be drawn off the part."""

import numpy as np
from scipy.optimize import isotonic_regression

from .._grid.block import Block
from .rays import RayRule


class Draw(RayRule):
    """The field falls along each way that a mould half leaves. With two, each ray has a parting point of its own."""

    def __init__(self, block: Block, direction: str) -> None:
        super().__init__(block, "draw", direction)

    def _fitted(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        result, count = rows.copy(), rows.shape[1]
        partings = np.full(len(rows), (count - 1) * (self._way < 0)) if self._way else _centres(rows, weights)
        for ray in np.flatnonzero(weights.max(axis=1) > 1e-6):
            row, weight, at = rows[ray], weights[ray], partings[ray]
            rising = isotonic_regression(row[: at + 1], weights=weight[: at + 1]).x if at else [-np.inf]
            falling = (
                isotonic_regression(row[at:], weights=weight[at:], increasing=False).x if at < count - 1 else [-np.inf]
            )
            result[ray, :at], result[ray, at:], result[ray, at] = rising[:-1], falling, max(rising[-1], falling[0])
        return result

    def covering(self, rows: np.ndarray) -> np.ndarray:
        rising, falling = (np.maximum.accumulate(rows[:, ::way], axis=1)[:, ::way] for way in (1, -1))
        return (np.minimum(rising, falling), falling, rising)[self._way]


def _centres(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The node at the centre of each row's high ground. Unlike its peak, that does not jump from flange to flange."""
    above = np.maximum(rows - np.average(rows, 1, np.minimum(weights, 1), keepdims=True), 0)
    high = weights * (above**2 + 1e-12 * np.abs(rows).max(axis=1, keepdims=True) ** 2) + 1e-200
    return np.floor(high @ np.arange(rows.shape[1]) / high.sum(axis=1) + 0.5001).astype(int)
