"""A saved step's arrays, mirrored about sides of the box."""

from collections.abc import Sequence

import numpy as np

from .._errors import InputError
from .._store.stored import Run


def sides(dim: int) -> list[str]:
    return [f"{axis}{end}" for axis in "xyz"[:dim] for end in ("min", "max")]


class Mirror:
    """The box with a mirror image beyond each of the given sides, as a map from its nodes to the run's."""

    def __init__(self, run: Run, about: Sequence[str] = ()) -> None:
        self.dim = len(run.cells)
        self.about = about = [about] if isinstance(about, str) else list(about)
        for side in about:
            if side not in sides(self.dim):
                raise InputError(f"Cannot mirror about {side!r}. The sides are {', '.join(sides(self.dim))}.")
        self.origin, self.spacing = np.array(run.origin), np.divide(run.size, run.cells)
        self.end = self.origin + run.size
        self._counts = np.array(run.cells)
        self.first = np.array([-n * (f"{axis}min" in about) for axis, n in zip("xyz", run.cells)])
        last = np.array([n * (1 + (f"{axis}max" in about)) for axis, n in zip("xyz", run.cells)])
        self.cells = last - self.first
        self.low, self.high = self.origin + self.first * self.spacing, self.origin + last * self.spacing
        self._sources = [n - abs(n - abs(np.arange(a, b + 1))) for n, a, b in zip(run.cells, self.first, last)]

    def nodal(self, array: np.ndarray, layers: slice = slice(None)) -> np.ndarray:
        """A scalar array on the mirrored nodes: all, or some layers along the last axis."""
        return array[np.ix_(*self._sources[:-1], self._sources[-1][layers])]

    def cellwise(self, array: np.ndarray) -> np.ndarray:
        """The same for one on the cells, or on cells that are finer by a whole factor."""
        times, index = len(array) // self._counts[0], []
        for n, first, count in zip(array.shape, self.first, self.cells):
            index.append((n - abs(n - abs(times * first + np.arange(times * count) + 0.5))).astype(int))
        return array[np.ix_(*index)]

    def fold(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where points [n, axis] lie in the run's own box, in cells, and the sign that a vector's components take."""
        place = (points[:, : self.dim] - self.origin) / self.spacing
        outside = (place < -1e-9) | (place > self._counts + 1e-9)
        return np.clip(self._counts - abs(self._counts - abs(place)), 0, self._counts), np.where(outside, -1.0, 1.0)

    def images(self, point: Sequence[float]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each image of a point of the run's box, itself included, with the signs of a vector there."""
        found = [(np.array(point), np.ones(self.dim))]
        for axis, ends in enumerate(zip(self.origin, self.origin + self._counts * self.spacing)):
            planes = [at for at, end in zip(ends, ("min", "max")) if f"{'xyz'[axis]}{end}" in self.about]
            here = np.arange(self.dim) == axis
            found += [
                (np.where(here, 2 * at - x, x), np.where(here, -sign, sign)) for x, sign in found for at in planes
            ]
        return found
