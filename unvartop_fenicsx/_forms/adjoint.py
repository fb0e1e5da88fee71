"""The adjoint and ξ, which UFL derives from the Lagrangian 𝓛 = J(u, χ) + L(w; χ) − a(u, w; χ).

The adjoint w makes 𝓛 stationary in u. Then χ changes the cost through 𝓛's own terms alone, and ξ = −∂𝓛/∂χ.
"""

import ufl
from ufl.algorithms import expand_derivatives, extract_coefficients
from ufl.core.expr import Expr


def adjoint_load(J: ufl.Form, u: Expr, v: Expr) -> ufl.Form:
    """The right-hand side of a(v, w) = ∂J/∂u [v]."""
    return derivative(J, u, v)


def state_equation(a: ufl.Form, L: ufl.Form, u: Expr, w: Expr) -> list[ufl.Form]:
    """Its two terms in the Lagrangian, L(w) and −a(u, w)."""
    return [applied(L, w), -applied(a, w, u)]


def xi(term: ufl.Form, chi: Expr, q: Expr) -> ufl.Form:
    """What a term of the Lagrangian adds to ∫ ξ q dx."""
    return -derivative(term, chi, q)


def applied(form: ufl.Form, test: Expr, trial: Expr | None = None) -> ufl.Form:
    """The form with other expressions in place of its test and trial functions."""
    return ufl.replace(form, {old: new for old, new in zip(form.arguments(), (test, trial)) if new is not None})


def derivative(form: ufl.Form, coefficient: Expr, direction: Expr) -> ufl.Form:
    """The derivative of a form, which is empty if it vanishes."""
    if not depends_on(form, coefficient):
        return ufl.Form([])
    return expand_derivatives(ufl.derivative(form, coefficient, direction))


def depends_on(form: ufl.Form | Expr, coefficient: Expr) -> bool:
    return coefficient in extract_coefficients(form)
