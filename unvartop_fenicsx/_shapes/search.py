"""Finding which of many boxes each point is near, in a time that grows in proportion to their number."""

from collections.abc import Iterator

import numpy as np


class BoxTree:
    """Some boxes [box, low or high, axis], halved again and again along their longest spread."""

    def __init__(self, boxes: np.ndarray, numbers: np.ndarray | None = None) -> None:
        numbers = np.arange(len(boxes)) if numbers is None else numbers
        self.bounds = np.array([boxes[numbers, 0].min(axis=0), boxes[numbers, 1].max(axis=0)])
        self._number, self._halves = int(numbers[0]), list[BoxTree]()
        if len(numbers) > 1:
            centres = boxes[numbers].mean(axis=1)
            order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()])
            self._halves = [BoxTree(boxes, half) for half in np.array_split(numbers[order], 2)]

    def near(self, x: np.ndarray, reach: np.ndarray | float) -> Iterator[tuple[int, np.ndarray]]:
        """The number of each box that has points [axis, n] within their reach along every axis, and those points'."""
        return self._near(x, np.broadcast_to(reach, x.shape[1:]), np.arange(x.shape[1]))

    def _near(self, x: np.ndarray, reach: np.ndarray, points: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        for along, (low, high) in zip(x, self.bounds.T):
            at = along[points]
            points = points[np.maximum(low - at, at - high) <= reach[points]]
        if not len(points):
            return
        if not self._halves:
            yield self._number, points
        for half in self._halves:
            yield from half._near(x, reach, points)  # noqa: SLF001
