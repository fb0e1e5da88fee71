"""Taking a user's form: the checks, and the method's quadrature."""

from collections.abc import Callable
from typing import Any

import ufl
from ufl.algorithms import expand_derivatives, extract_coefficients
from ufl.algorithms.analysis import extract_type
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.check_arities import ArityMismatch, check_form_arity
from ufl.algorithms.remove_complex_nodes import remove_complex_nodes
from ufl.core.expr import Expr

from .._errors import InputError
from .._failure import users_code

FULL = {"quadrature_degree": 3}  # two Gauss points along each axis
ONE_POINT = {"quadrature_degree": 1}


def stated(name: str, function: Callable[..., Any], arguments: tuple[Expr, ...], chi: Expr) -> ufl.Form:
    """Call `function(*arguments, chi)`, and refuse a result that the method cannot use."""
    if not callable(function):
        raise InputError(f"{name} must be a function that returns a UFL form, not a {type(function).__name__}.")
    with users_code(name):
        form = function(*arguments, chi)
    if not isinstance(form, ufl.Form) or form.empty():
        raise InputError(f"{name} must return a UFL form that is not zero. Did you leave out '* ufl.dx'?")
    if form.ufl_domains() != (chi.ufl_function_space().ufl_domain(),):
        raise InputError(f"{name} uses a mesh other than the grid's. Build its coefficients on grid.mesh.")
    if unknown := {integral.integral_type() for integral in form.integrals()} - {"cell", "exterior_facet"}:
        raise InputError(
            f"{name} has an integral over each {unknown.pop().replace('_', ' ')}. Only dx and ds can be used, "
            "since blocks hold no ghost cells. For a load at a point, use PointLoad."
        )
    if any(depends_on(gradient, chi) for gradient in extract_type(form, ufl.classes.Grad)):
        raise InputError(f"{name} takes the gradient of χ, which is constant in each cell. Move χ outside it.")
    wanted = tuple(sorted((a for a in arguments if isinstance(a, ufl.Argument)), key=lambda a: a.number()))
    form = expand_derivatives(form)
    try:
        if form.arguments() != wanted:
            raise ArityMismatch("it leaves one out, or has a test or trial function of its own")
        check_form_arity(remove_complex_nodes(apply_algebra_lowering(form)), wanted)
    except (ArityMismatch, ValueError) as error:
        kind = ["free of test and trial functions", "linear in v", "linear in u and in v"][len(wanted)]
        cause = str(error).rstrip(".")
        hint = " Only linear state equations can be optimised; terms without u belong in the loads."
        raise InputError(f"{name} must be {kind} in every term: {cause}.{hint * (len(wanted) == 2)}") from None
    return form


def depends_on(form: ufl.Form | Expr, coefficient: Expr) -> bool:
    return coefficient in extract_coefficients(form)


def with_quadrature(form: ufl.Form, chi: Expr, one_point: Expr) -> ufl.Form:
    """Fix the quadrature, so that a form and its derivatives use the same points.

    Where an integrand holds χ, the share `one_point` of each cell is integrated at the centre alone.
    """
    integrals = []
    for integral in form.integrals():
        integrand, full = integral.integrand(), FULL | integral.metadata()
        if integral.integral_type() == "cell" and depends_on(integrand, chi):
            integrals.append(integral.reconstruct((1 - one_point) * integrand, metadata=full))
            integrals.append(integral.reconstruct(one_point * integrand, metadata=ONE_POINT))
        else:
            integrals.append(integral.reconstruct(metadata=full))
    return ufl.Form(integrals)


def applied(form: ufl.Form, test: Expr, trial: Expr | None = None) -> ufl.Form:
    """The form with other expressions in place of its test and trial functions."""
    return ufl.replace(form, {old: new for old, new in zip(form.arguments(), (test, trial)) if new is not None})


def derivative(form: ufl.Form, coefficient: Expr, direction: Expr) -> ufl.Form:
    """The derivative of a form, which is empty if it vanishes."""
    if not depends_on(form, coefficient):
        return ufl.Form([])
    return expand_derivatives(ufl.derivative(form, coefficient, direction))
