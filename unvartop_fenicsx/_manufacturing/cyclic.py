"""Cyclic symmetry: equal sectors round an axis."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from .._errors import InputError
from .._grid.box import Box
from .._grid.sampling import Sampling
from .making import Making, axis_of, cyclic_axis
from .rule import Rule

_NONE = -2.0  # a level set's value where there is nothing


class Cyclic(Rule):
    """It concerns the `nodes` alone. `corners` are those of the design domain."""

    def __init__(self, box: Box, making: Making, corners: np.ndarray, nodes: np.ndarray) -> None:
        count, (centre, along) = making.cyclic or 1, cyclic_axis(making, corners.mean(axis=0))
        for name in making.mirror:
            axis = axis_of(name)
            if abs(along[axis]) < 0.5 and abs(centre[axis] - corners[:, axis].mean()) > 0.25 * box.spacing[axis]:
                raise InputError(
                    f'mirror "{name}" is about the middle of the design domain, which the axis of cyclic misses.'
                )
        self.name, self._block, self._nodes = f"cyclic {count}", box.block, nodes
        arms = box.points_at(nodes).T - centre
        turns = (Rotation.from_rotvec(2 * math.pi * k / count * along).as_matrix() for k in range(1, count))
        self._samplings = [Sampling(box, (centre + arms @ turn.T).T[: box.dim]) for turn in turns]

    def images(self, field: np.ndarray) -> Iterator[np.ndarray]:
        """The field of each other sector, turned onto this one."""
        for sampling in self._samplings:
            image = field.astype(float)
            image[self._nodes] = sampling(field)
            yield image

    def nearest(self, field: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The mean over the sectors. Interpolation blurs it, which a second pass undoes."""
        weights = np.minimum(weights, 1.0) + 1e-9  # a heavy node would outweigh its neighbours in every image
        total = weights + sum(self.images(weights))

        def mean(values: np.ndarray) -> np.ndarray:
            return (weights * values + sum(self.images(weights * values))) / total

        once = mean(field)
        return 2 * once - mean(once)

    def enforced(self, psi: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The union of all sectors."""
        union = psi
        for image in self.images(np.where(weights > 0, np.clip(psi, _NONE, -_NONE), _NONE)):
            union = np.where(self._nodes, np.maximum(union, image), union)
        return union

    def broken(self, shape: np.ndarray) -> np.ndarray:
        """By more than a cell, since each sector lies differently on the grid."""
        return (self.enforced(shape, np.ones(shape.shape)) > 0) & ~self._block.grown(self._block.grown(shape > 0))
