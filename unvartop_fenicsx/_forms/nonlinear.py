"""A nonlinear state equation, F(u; v) = L(v): its Jacobian, and a void that cannot turn inside out."""

import ufl
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from .adjoint import applied, derivative

_LINEAR_BELOW, _NONLINEAR_ABOVE = 0.15, 0.35  # χ. With an exponent of 3, that is 0.3 % and 4 % of the stiffness


def jacobian(F: ufl.Form, u: Expr, about: Expr) -> ufl.Form:
    """The bilinear form ∂F/∂u, at the state `about`."""
    return ufl.replace(derivative(F, u, ufl.TrialFunction(u.ufl_function_space())), {u: about})


def linear_in_void(F: ufl.Form, u: Expr, displacement: Expr, chi: Expr, stand_ins: tuple[Expr, Expr]) -> ufl.Form:
    """F(γd) + F′(0) (1 − γ) d, where d is the displacement within u, and γ rises from 0 in void to 1 in material.

    A linear law does not mind an inverted cell. The idea is from Wang, Lazarov, Sigmund and Jensen (2014).
    `stand_ins` are for a state, and for γ. That one is constant in each cell, so that its gradient drops out.
    """
    state, gamma = stand_ins
    (v,), rest = F.arguments(), u - displacement
    nonlinear = ufl.replace(ufl.replace(F, {u: state}), {state: rest + gamma * displacement})
    linear = applied(ufl.replace(jacobian(F, u, state), {state: rest}), v, (1 - gamma) * displacement)
    s = ufl.max_value(0, ufl.min_value(1, (chi - _LINEAR_BELOW) / (_NONLINEAR_ABOVE - _LINEAR_BELOW)))
    return ufl.replace(expand_derivatives(nonlinear + linear), {gamma: s**2 * (3 - 2 * s)})
