"""The method's quadrature: one point in a cut cell, and two along each axis in any other."""

import ufl
from ufl.core.expr import Expr

from .adjoint import depends_on

FULL = {"quadrature_degree": 3}
ONE_POINT = {"quadrature_degree": 1}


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


def in_full(form: ufl.Form) -> ufl.Form:
    """With two points along each axis in every cell. Newton's method needs all of a cell's motions to be resisted."""
    return ufl.Form([integral.reconstruct(metadata=FULL | integral.metadata()) for integral in form.integrals()])
