"""Linear buckling: a(φ, v) + λ k(φ, v; σ) = 0 for all v, where λ is the factor on the loads that give the stress σ."""

import ufl
from ufl.core.expr import Expr


def geometric_stiffness(phi: Expr, v: Expr, stress: Expr) -> ufl.Form:
    """k(φ, v; σ) = ∫ (∇φ σ):∇v dx. Tension stiffens, and compression softens."""
    return ufl.inner(ufl.grad(phi) * stress, ufl.grad(v)) * ufl.dx
