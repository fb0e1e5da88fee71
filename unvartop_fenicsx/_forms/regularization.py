"""The Laplacian regularisation: ξ_τ − (τh)² Δξ_τ = ξ, with no flux through the boundary."""

import ufl
from ufl.core.expr import Expr

from .coefficients import coefficient
from .quadrature import FULL


def smoothing(xi_tau: Expr, q: Expr, length: float) -> ufl.Form:
    """∫ ξ_τ q + (τh)² ∇ξ_τ·∇q dx, which is to equal ∫ ξ q dx."""
    return (xi_tau * q + coefficient(q, length**2) * ufl.dot(ufl.grad(xi_tau), ufl.grad(q))) * ufl.dx(metadata=FULL)
