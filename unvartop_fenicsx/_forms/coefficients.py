"""Numbers in forms. Wherever a form takes a number, it takes a Constant, a Function or a UFL expression too."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError

Scalar: TypeAlias = float | Expr


class Literal(fem.Constant):
    """A number that the user gave as a number, so that it never changes."""


class Exponent(Literal):
    """A ready-made problem's exponent on the stiffness, which is lowered while a relaxed design is solved."""


def coefficient(near: Expr, value: Any) -> Expr:
    """Numbers as a constant on the mesh of an expression, so that other numbers need no new compilation."""
    if isinstance(value, Expr):
        return value
    numbers, mesh = np.array(value, dtype=float), ufl.domain.extract_unique_domain(near)
    if mesh is None:
        return ufl.as_tensor(numbers.tolist()) if numbers.ndim else ufl.as_ufl(float(numbers))
    return Literal(mesh, numbers)


def scalar(name: str, value: Any, check: Callable[[str, Any], float]) -> Scalar:
    """A number as a float, or an expression as it is. `check` refuses a number, or a Constant's present value."""
    if not isinstance(value, Expr):
        return check(name, value)
    if value.ufl_shape:
        raise InputError(f"{name} must be a scalar, but has the shape {value.ufl_shape}.")
    if isinstance(value, fem.Constant):
        check(name, value.value)
    return value
