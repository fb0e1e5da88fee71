"""What all shapes offer, and their unions, intersections and differences."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._errors import InputError


class Shape(ABC):
    """A solid in 2D or 3D, its surface included. It serves wherever a region does.

    `a | b` is the union of two shapes, `a & b` their intersection, and `a - b` the one without the other.
    """

    @property
    @abstractmethod
    def bounds(self) -> np.ndarray:
        """The lowest and the highest corner of a box round it."""

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self.bounds.shape[1]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Which of the points, given as [axis, n], it holds."""
        return self.distance(x) <= 1e-12 * np.abs(self.bounds).max()

    @abstractmethod
    def distance(self, x: np.ndarray) -> np.ndarray:
        """How far each point is from it, or 0. It is only an estimate for an intersection or a difference."""

    def __or__(self, other: "Shape") -> "Shape":
        return _Union(self, other) if isinstance(other, Shape) else NotImplemented

    def __and__(self, other: "Shape") -> "Shape":
        return _Intersection(self, other) if isinstance(other, Shape) else NotImplemented

    def __sub__(self, other: "Shape") -> "Shape":
        return _Difference(self, other) if isinstance(other, Shape) else NotImplemented


@dataclass(frozen=True)
class _Pair(Shape):
    first: Shape
    second: Shape

    def __post_init__(self) -> None:
        if self.first.dim != self.second.dim:
            raise InputError(f"{self.first!r} is {self.first.dim}D, but {self.second!r} is {self.second.dim}D.")


class _Union(_Pair):
    @property
    def bounds(self) -> np.ndarray:
        (a, b), (c, d) = self.first.bounds, self.second.bounds
        return np.array([np.minimum(a, c), np.maximum(b, d)])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.first(x) | self.second(x)

    def distance(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(self.first.distance(x), self.second.distance(x))

    def __repr__(self) -> str:
        return f"({self.first!r} | {self.second!r})"


class _Intersection(_Pair):
    @property
    def bounds(self) -> np.ndarray:
        (a, b), (c, d) = self.first.bounds, self.second.bounds
        return np.array([np.maximum(a, c), np.maximum(np.minimum(b, d), np.maximum(a, c))])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.first(x) & self.second(x)

    def distance(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(self.first.distance(x), self.second.distance(x))

    def __repr__(self) -> str:
        return f"({self.first!r} & {self.second!r})"


class _Difference(_Pair):
    @property
    def bounds(self) -> np.ndarray:
        return self.first.bounds

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.first(x) & ~self.second(x)

    def distance(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.second(x), np.inf, self.first.distance(x))

    def __repr__(self) -> str:
        return f"({self.first!r} - {self.second!r})"


def leaves(shape: object) -> Iterator[Shape]:
    """The primitives and files that a shape is made of. Anything else has none."""
    if isinstance(shape, _Pair):
        yield from (*leaves(shape.first), *leaves(shape.second))
    elif isinstance(shape, Shape):
        yield shape
