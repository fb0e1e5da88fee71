"""The 2D shape of a solid that was extruded along z."""

from dataclasses import dataclass

import numpy as np

from .shape import Shape


@dataclass(frozen=True)
class Section(Shape):
    """What a plane at half its height cuts from a 3D shape."""

    solid: Shape

    @property
    def bounds(self) -> np.ndarray:
        return self.solid.bounds[:, :2]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.solid(self._raised(x))

    def distance(self, x: np.ndarray) -> np.ndarray:
        return self.solid.distance(self._raised(x))

    def _raised(self, x: np.ndarray) -> np.ndarray:
        return np.array([x[0], x[1], np.full_like(x[0], self.solid.bounds[:, 2].mean())])


def flattened(design: Shape, dim: int) -> Shape:
    """A plate's solid stands for its section in a 2D problem."""
    return Section(design) if design.dim > dim else design
