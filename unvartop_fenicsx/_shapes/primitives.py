"""Boxes, cylinders and balls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._errors import InputError, point, positive, store
from .shape import Shape


@dataclass(frozen=True)
class Box(Shape):
    """The box or rectangle between the corners `low` and `high`. It may be flat, to name a patch, a line or a point."""

    low: Sequence[float]
    high: Sequence[float]

    def __post_init__(self) -> None:
        a, b = _pair("A box's corner", self.low, self.high)
        store(self, low=tuple(map(min, a, b)), high=tuple(map(max, a, b)))

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self.low, self.high])

    def distance(self, x: np.ndarray) -> np.ndarray:
        return np.sqrt(reduce(np.add, ((x[k] - np.clip(x[k], *ends)) ** 2 for k, ends in enumerate(self.bounds.T))))


@dataclass(frozen=True)
class Cylinder(Shape):
    """The cylinder whose axis runs from `start` to `end`. In 2D it is a bar, twice the `radius` wide."""

    start: Sequence[float]
    end: Sequence[float]
    radius: float

    def __post_init__(self) -> None:
        start, end = _pair("A cylinder's end", self.start, self.end)
        if start == end:
            raise InputError(f"A cylinder's ends must differ, but both are {start}.")
        store(self, start=start, end=end, radius=positive("A cylinder's radius", self.radius))

    @property
    def bounds(self) -> np.ndarray:
        axis = np.subtract(self.end, self.start)
        rim = self.radius * np.sqrt(np.maximum(1 - axis**2 / (axis @ axis), 0))
        return np.array([np.minimum(self.start, self.end) - rim, np.maximum(self.start, self.end) + rim])

    def distance(self, x: np.ndarray) -> np.ndarray:
        axis, arm = np.subtract(self.end, self.start), x[: self.dim] - np.reshape(self.start, (-1, 1))
        length = np.linalg.norm(axis)
        along = axis / length @ arm
        across = np.linalg.norm(arm - np.outer(axis / length, along), axis=0)
        return np.hypot(np.maximum(across - self.radius, 0), along - np.clip(along, 0, length))


@dataclass(frozen=True)
class Ball(Shape):
    """The ball, or in 2D the disc, of a `radius` about a `center`."""

    center: Sequence[float]
    radius: float

    def __post_init__(self) -> None:
        store(self, center=point("A ball's centre", self.center), radius=positive("A ball's radius", self.radius))

    @property
    def bounds(self) -> np.ndarray:
        return np.add(self.center, [[-self.radius], [self.radius]])

    def distance(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(np.linalg.norm(x[: self.dim] - np.reshape(self.center, (-1, 1)), axis=0) - self.radius, 0)


def _pair(name: str, first: Sequence[float], second: Sequence[float]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    a, b = point(name, first), point(name, second)
    if len(a) != len(b):
        raise InputError(f"{name}s must have as many numbers as each other, not {a} and {b}.")
    return a, b
