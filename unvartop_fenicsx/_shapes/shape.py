"""What all shapes offer, and their unions, intersections and differences."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError
from .search import BoxTree

if TYPE_CHECKING:
    from scipy.spatial import KDTree

MOST_SHAPES, MOST_LEVELS = 10_000, 100
_MARGIN = 1e-5  # of the coordinates: no shape holds a point that is so far beyond its bounds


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
        return Union([self, other]) if isinstance(other, Shape) else NotImplemented

    def __and__(self, other: "Shape") -> "Shape":
        return _Intersection([self, other]) if isinstance(other, Shape) else NotImplemented

    def __sub__(self, other: "Shape") -> "Shape":
        if not isinstance(other, Shape):
            return NotImplemented
        if isinstance(self, _Difference):  # so that a long chain does not nest
            return _Difference([self.parts[0], self.parts[1] | other])
        return _Difference([self, other])


class _Combined(Shape):
    """Some shapes, with an operator between them."""

    symbol: str

    def __init__(self, parts: Sequence[Shape]) -> None:
        self._dim, self._level, self._count = parts[0].dim, 1, 0
        self.parts: list[Shape] = []
        for part in parts:
            if part.dim != self._dim:
                raise InputError(f"{parts[0]!r} is {self._dim}D, but {part!r} is {part.dim}D.")
            if isinstance(part, _Combined):
                merges = part.symbol == self.symbol != "-"
                self.parts += part.parts if merges else [part]
                self._level = max(self._level, part._level + (not merges))  # noqa: SLF001
                self._count += part._count  # noqa: SLF001
            else:
                self.parts.append(part)
                self._count += 1
        check_extent(self._count, self._level)

    @property
    def dim(self) -> int:
        return self._dim

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Combined) and (self.symbol, self.parts) == (other.symbol, other.parts)

    def __hash__(self) -> int:
        return hash((self.symbol, *self.parts))

    def __repr__(self) -> str:
        return f"({f' {self.symbol} '.join(map(repr, self.parts))})"


class Union(_Combined):
    """It asks each of its parts only about the points that are near it."""

    symbol = "|"

    @property
    def bounds(self) -> np.ndarray:
        return self._tree.bounds.copy()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        inside = np.zeros(x.shape[1], bool)
        for number, points in self._tree.near(x, _MARGIN * np.abs(self.bounds).max()):
            inside[points] |= self.parts[number](x[:, points])
        return inside

    def distance(self, x: np.ndarray) -> np.ndarray:
        """The part with the nearest centre comes first. Then only those that could be nearer are asked."""
        distance = np.full(x.shape[1], np.inf)
        _, guesses = self._centres.query(x[: self.dim].T)
        order = np.argsort(guesses, kind="stable")
        numbers, starts = np.unique(guesses[order], return_index=True)
        for number, points in zip(numbers, np.split(order, starts[1:])):
            distance[points] = self.parts[number].distance(x[:, points])
        for number, near in self._tree.near(x, distance):
            points = near[guesses[near] != number]
            distance[points] = np.minimum(distance[points], self.parts[number].distance(x[:, points]))
        return distance

    def missed(self, x: np.ndarray, reach: float) -> list[int]:
        """The numbers of the parts that have none of the points within reach."""
        near = self._tree.near(x, reach)
        met = {number for number, points in near if (self.parts[number].distance(x[:, points]) <= reach).any()}
        return [number for number in range(len(self.parts)) if number not in met]

    @cached_property
    def _tree(self) -> BoxTree:
        return BoxTree(np.array([part.bounds for part in self.parts]))

    @cached_property
    def _centres(self) -> "KDTree":
        from scipy.spatial import KDTree  # slow to import

        return KDTree([part.bounds.mean(axis=0) for part in self.parts])


class ShapeList(Union):
    """A union that is written as a list of places, so that one which touches nothing is an error."""


class _Intersection(_Combined):
    symbol = "&"

    @property
    def bounds(self) -> np.ndarray:
        lows, highs = np.array([part.bounds for part in self.parts]).transpose(1, 0, 2)
        return np.array([lows.max(axis=0), np.maximum(highs.min(axis=0), lows.max(axis=0))])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return reduce(np.logical_and, (part(x) for part in self.parts))

    def distance(self, x: np.ndarray) -> np.ndarray:
        return reduce(np.maximum, (part.distance(x) for part in self.parts))


class _Difference(_Combined):
    symbol = "-"

    @property
    def bounds(self) -> np.ndarray:
        return self.parts[0].bounds

    def __call__(self, x: np.ndarray) -> np.ndarray:
        kept, removed = self.parts
        return kept(x) & ~removed(x)

    def distance(self, x: np.ndarray) -> np.ndarray:
        kept, removed = self.parts
        return np.where(removed(x), np.inf, kept.distance(x))


def check_extent(count: int, level: int) -> None:
    """Refuse too many shapes, or shapes that are nested too deeply."""
    if count > MOST_SHAPES:
        raise InputError(f"There are more shapes than the limit of {MOST_SHAPES:,}. Merge them into a surface file.")
    if level > MOST_LEVELS:
        raise InputError(f"Shapes are nested beyond the limit of {MOST_LEVELS} levels. Combine them more simply.")


def members(shape: Shape) -> list[Shape]:
    """The parts of a union. Any other shape is its own one member."""
    return shape.parts if isinstance(shape, Union) else [shape]


def operands(shape: Shape) -> tuple[str, list[Shape]]:
    """The operator that combines some shapes, and those. A primitive or a file has neither."""
    return (shape.symbol, shape.parts) if isinstance(shape, _Combined) else ("", [])


def leaves(shape: object) -> Iterator[Shape]:
    """The primitives and files that a shape is made of. Anything else has none."""
    if isinstance(shape, _Combined):
        for part in shape.parts:
            yield from leaves(part)
    elif isinstance(shape, Shape):
        yield shape
