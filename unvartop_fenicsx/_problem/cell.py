"""A unit cell of a periodic material: its unit strains or gradients, and functions of its homogenised tensor."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError, finite
from .._failure import users_code
from .._forms.elasticity import Elastic
from .._forms.heat import Conductor
from .._grid.box import Box

OfTensor: TypeAlias = Callable[[np.ndarray], Any]
_VOIGT = {2: ("xx", "yy", "xy"), 3: ("xx", "yy", "zz", "yz", "zx", "xy")}
_STEP = 1e-5  # of the central differences, relative to the tensor


@dataclass(frozen=True)
class Cell:
    material: Elastic | Conductor
    cost: OfTensor

    def directions(self, dim: int) -> tuple[str, ...]:
        """The tensor's rows, each of which is a load case."""
        return _VOIGT[dim] if isinstance(self.material, Elastic) else tuple("xyz"[:dim])

    def linear_field(self, box: Box, case: int) -> np.ndarray:
        """The state whose strain or gradient is 1 in that direction, as a block array. A shear strain is γ = 2ε."""
        axes = ["xyz".index(letter) for letter in self.directions(box.dim)[case]]
        x = np.ix_(*(x - low - length / 2 for x, low, length in zip(box.axes, box.origin, box.size)))
        if len(axes) == 1:
            return np.broadcast_to(x[axes[0]], (1, *box.block.nodes))
        field = np.zeros((box.dim, *box.block.nodes))
        for component, axis in (axes, axes[::-1]):
            field[component] += x[axis] / 2
        return field


def value_of(function: OfTensor, tensor: np.ndarray) -> float:
    what = "A function of the homogenised tensor"
    with users_code(what, " It takes one argument, the tensor as a NumPy array."):
        value = function(tensor.copy())
    if np.ndim(value):
        raise InputError(f"{what} must return one number, not an array of shape {np.shape(value)}.")
    return finite(what, value)


def slopes_of(function: OfTensor, tensor: np.ndarray) -> np.ndarray:
    """The symmetric W for which df = W : dC. The steps scale with the tensor, so that it stays positive definite."""
    values, vectors = np.linalg.eigh(tensor)
    root = vectors * np.sqrt(np.maximum(values, 1e-12 * values[-1]))
    slopes = np.zeros_like(tensor)
    for i, j in itertools.combinations_with_replacement(range(len(tensor)), 2):
        step = _STEP * (np.outer(root[:, i], root[:, j]) + np.outer(root[:, j], root[:, i])) / 2
        rise = value_of(function, tensor + step) - value_of(function, tensor - step)
        slopes[i, j] = slopes[j, i] = rise / (2 * _STEP)
    inverse = np.linalg.inv(root)
    return inverse.T @ slopes @ inverse


def is_modulus(function: OfTensor, size: int) -> bool:
    """Whether it is positive, and in proportion to the tensor."""
    value = trial_value(function, size)
    return value > 0 and math.isclose(trial_value(lambda tensor: function(2 * tensor), size), 2 * value)


def trial_value(function: OfTensor, size: int) -> float:
    """At a tensor with no pattern, by which a resumed run can tell one function from another."""
    return value_of(function, size * np.eye(size) + np.sin(np.outer(np.arange(1, size + 1), np.arange(1, size + 1))))
