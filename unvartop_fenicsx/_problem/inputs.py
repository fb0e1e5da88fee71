"""The user's Constants and Functions, whose values may change at any time between our calls."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms.analysis import extract_type
from ufl.core.expr import Expr

from .._errors import InputError, finite
from .._forms.coefficients import Literal
from .._grid.block import Block
from .variables import Variables


def inputs_of(expressions: Iterable[ufl.Form | Expr], variables: Variables) -> list[np.ndarray]:
    """The arrays that hold the values of the user's coefficients in some forms."""
    found = {each for expression in expressions for each in extract_type(expression, (ufl.Constant, ufl.Coefficient))}
    found -= variables.own
    theirs = [each for each in found if not isinstance(each, Literal)]
    if not all(isinstance(each, fem.Constant | fem.Function) and each.dtype == np.float64 for each in theirs):
        raise InputError("Each Constant and Function must be DOLFINx's, and hold float64. Convert its values to that.")
    return [each.value if isinstance(each, fem.Constant) else each.x.array for each in theirs]


class Snapshot:
    """The values that some inputs had at one time."""

    def __init__(self, block: Block, inputs: Sequence[np.ndarray]) -> None:
        self._block, self._inputs, self._values = block, inputs, [array.copy() for array in inputs]

    def outdated(self) -> bool:
        """Collective."""
        return self._block.any(np.array([not np.array_equal(*pair) for pair in zip(self._inputs, self._values)]))

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Within this block, the inputs have those values again."""
        present = [array.copy() for array in self._inputs]
        self._write(self._values)
        try:
            yield
        finally:
            self._write(present)

    def _write(self, values: Sequence[np.ndarray]) -> None:
        for array, value in zip(self._inputs, values):
            array[...] = value


def as_vector(name: str, value: Any) -> Expr | np.ndarray:
    """One or several numbers as a flat array, or as a UFL vector if any of them is an expression."""
    if isinstance(value, Expr):
        return ufl.as_vector([value[index] for index in np.ndindex(value.ufl_shape)] if value.ufl_shape else [value])
    value = value.tolist() if isinstance(value, np.ndarray) else value
    entries = value if isinstance(value, list | tuple | range) else [value]
    parts = [entry if isinstance(entry, Expr) and not entry.ufl_shape else finite(name, entry) for entry in entries]
    return ufl.as_vector(parts) if any(isinstance(part, Expr) for part in parts) else np.array(parts)


def is_uniform(vector: Expr | np.ndarray) -> bool:
    return not isinstance(vector, Expr) or not extract_type(vector, (ufl.Coefficient, ufl.classes.GeometricQuantity))


def present_value(vector: Expr | np.ndarray) -> np.ndarray:
    """The numbers of a uniform vector, with its Constants as they are now."""
    if not isinstance(vector, Expr):
        return vector
    values = {constant: constant.value for constant in extract_type(vector, ufl.Constant)}
    return np.array([float(entry((0.0, 0.0, 0.0), values)) for entry in vector])
