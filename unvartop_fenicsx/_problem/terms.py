"""Integrals and point values as numbers, of which a cost may be any smooth function."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_type
from ufl.core.expr import Expr

from .._errors import InputError
from .._forms.coefficients import Literal
from .._grid.box import Box
from .._grid.jit import compiling


class IntegralTerm(Literal):
    def __init__(self, form: ufl.Form) -> None:
        super().__init__(form.ufl_domain(), 0.0)
        self.form = form


class PointTerm(Literal):
    def __init__(self, function: fem.Function, component: int, point: Sequence[float]) -> None:
        super().__init__(function.function_space.mesh, 0.0)
        self.function, self.component, self.point = function, component, point


def integral(form: ufl.Form) -> Expr:
    """A `form` without test functions as a number in an objective, as in `ufl.sqrt(uv.integral(u**2 * ufl.dx))`."""
    if not isinstance(form, ufl.Form) or form.empty():
        raise InputError("integral takes a UFL form that is not zero. Did you leave out '* ufl.dx'?")
    return IntegralTerm(form)


def value_at(expression: Expr, point: Sequence[float]) -> Expr:
    """An `expression` of the state at a `point`, in an objective: `(uv.value_at(u[1], (2, 0.5)) - 1) ** 2`."""
    functions = extract_type(expression, ufl.Coefficient) if isinstance(expression, Expr) else set()
    if len(functions) != 1 or extract_type(expression, (ufl.classes.Derivative, ufl.classes.GeometricQuantity)):
        raise InputError(
            "value_at takes an expression of the state alone, without derivatives, x or χ. For those, integrate "
            "over a small region with grid.dx(where)."
        )
    (u,) = functions
    parts: Any = [PointTerm(u, k, point) for k in range(int(np.prod(u.ufl_shape)))]
    for n in reversed(u.ufl_shape):
        parts = [ufl.as_tensor(parts[k : k + n]) for k in range(0, len(parts), n)]
    return ufl.replace(expression, {u: parts[0]})


class Expression:
    """A scalar UFL expression as a function of some of its Constants, with its derivatives. Collective."""

    def __init__(self, box: Box, name: str, expression: Any, terms: Sequence[fem.Constant]) -> None:
        if not isinstance(expression, Expr) or expression.ufl_shape or not terms:
            raise InputError(
                f"{name} must return a UFL form, or a scalar function of uv.integral(form) and uv.value_at(u, point). "
                "Did you leave out '* ufl.dx'?"
            )
        if extract_type(expression, (ufl.classes.FormArgument, ufl.classes.GeometricQuantity)):
            raise InputError(
                f"{name} uses a field outside any integral. Put it in uv.integral(...) or uv.value_at(...)."
            )
        self._mesh, self._name, self._terms = box.mesh, name, terms
        marked = [ufl.variable(term) for term in terms]
        expression = ufl.replace(expression, dict(zip(terms, marked)))
        both = ufl.as_vector([expression, *(expand_derivatives(ufl.diff(expression, each)) for each in marked)])
        with compiling(box.comm) as options:
            self._compiled = fem.Expression(both, np.zeros((1, box.dim)), box.comm, jit_options=options)

    def __call__(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        for term, value in zip(self._terms, values):
            term.value = value
        results = self._compiled.eval(self._mesh, np.zeros(1, np.int32)).ravel()
        if not np.isfinite(results).all():
            raise InputError(
                f"{self._name} or its slope is NaN or infinite where its terms are {values.tolist()}. Check it for a "
                "division by zero, or a root of zero or less."
            )
        return float(results[0]), results[1:]
