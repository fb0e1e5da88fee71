"""Materials, and the laws of elasticity and heat conduction in UFL."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from ._errors import InputError, finite, positive


def relaxed(chi: Expr, exponent: float, contrast: float) -> Expr:
    """χ_β^m with χ_β = χ + (1 − χ) β and β = α^(1/m): 1 in material, and the contrast α in void."""
    if finite("The exponent", exponent) < 1:
        raise InputError(f"The exponent must be at least 1, not {exponent:g}.")
    if not 0 <= finite("The contrast", contrast) <= 1:
        raise InputError(f"The contrast is void's share of a property, from 0 to 1, not {contrast:g}.")
    beta = contrast ** (1 / exponent)
    return (chi + (1 - chi) * beta) ** exponent


def strain(u: Expr) -> Expr:
    """ε = sym ∇u."""
    return ufl.sym(ufl.grad(u))


def constant(near: Expr, value: float | Sequence[float] | np.ndarray) -> fem.Constant:
    """A constant on the mesh of an expression. Unlike a float in a form, it can change without a recompile."""
    return fem.Constant(ufl.domain.extract_unique_domain(near), np.array(value, dtype=float))


@dataclass(frozen=True)
class Elastic:
    """An isotropic elastic material. In 2D it is in plane stress unless `plane_strain`, and of unit thickness."""

    young: float = 1.0
    poisson: float = 0.3
    plane_strain: bool = False

    def __post_init__(self) -> None:
        positive("Young's modulus", self.young)
        if not -1 < finite("Poisson's ratio", self.poisson) < 0.5:
            raise InputError(f"Poisson's ratio must lie between -1 and 0.5, not {self.poisson:g}.")

    def stress(self, eps: Expr) -> Expr:
        """Hooke's law, σ = λ tr(ε) I + 2 μ ε."""
        E, nu, dim = self.young, self.poisson, eps.ufl_shape[0]
        plane_stress = dim == 2 and not self.plane_strain
        lame = constant(eps, E * nu / ((1 + nu) * (1 - nu if plane_stress else 1 - 2 * nu)))
        mu = constant(eps, E / (2 * (1 + nu)))
        return lame * ufl.tr(eps) * ufl.Identity(dim) + 2 * mu * eps


@dataclass(frozen=True)
class Conductor:
    """A material whose conductivity κ is a number, or a symmetric positive definite matrix."""

    conductivity: float | Sequence[Sequence[float]] = 1.0

    def __post_init__(self) -> None:
        kappa = np.array(self.conductivity, dtype=object)
        if kappa.ndim == 0:
            positive("The conductivity", self.conductivity)
            return
        if kappa.shape not in ((2, 2), (3, 3)):
            raise InputError("The conductivity must be a number, or a 2 × 2 or 3 × 3 matrix.")
        kappa = np.reshape([finite("Each conductivity", entry) for entry in kappa.flat], kappa.shape)
        if np.abs(kappa - kappa.T).max() > 1e-12 * np.abs(kappa).max() or np.linalg.eigvalsh(kappa)[0] <= 0:
            raise InputError("The conductivity matrix must be symmetric and positive definite.")

    def flux(self, gradient: Expr) -> Expr:
        """Fourier's law, q = −κ ∇θ."""
        dim, kappa = gradient.ufl_shape[0], np.array(self.conductivity)
        if kappa.ndim and len(kappa) != dim:
            raise InputError(f"A {dim}D grid needs a {dim} × {dim} conductivity matrix.")
        return -ufl.dot(constant(gradient, kappa if kappa.ndim else kappa * np.eye(dim)), gradient)
