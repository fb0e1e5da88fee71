"""Compliance, mechanisms and heat conduction, each a short use of `Problem`. All are collective."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError, finite
from .._grid.grid import Grid, Region
from .._physics import Conductor, Elastic, relaxed, strain
from .loads import Concentrated, Load, LoadCase, Spring
from .problem import Problem
from .supports import Support, Symmetry


def compliance(
    grid: Grid,
    material: Elastic,
    *,
    supports: Sequence[Support | Symmetry],
    loads: Sequence[Load] | Sequence[LoadCase] = (),
    solid: Region | None = None,
    void: Region | None = None,
    exponent: float = 5,
    contrast: float = 1e-6,
    hourglass: float | None = None,
) -> Problem:
    """The stiffest structure: minimise J = Σ weight f·u over the load cases."""
    rest = {"supports": supports, "loads": loads, "solid": solid, "void": void, "hourglass": hourglass}
    return _elasticity(grid, material, exponent, contrast, **rest)


def mechanism(
    grid: Grid,
    material: Elastic,
    *,
    supports: Sequence[Support | Symmetry],
    input: Concentrated,
    output: Concentrated,
    input_spring: float,
    output_spring: float,
    solid: Region | None = None,
    void: Region | None = None,
    exponent: float = 3,
    contrast: float = 1e-2,
    hourglass: float | None = None,
) -> Problem:
    """A compliant mechanism: minimise J = −l·u, so that the input force moves the output port along l."""
    springs = [Spring(input, input_spring), Spring(output, output_spring)]
    rest = {"supports": supports, "solid": solid, "void": void, "hourglass": hourglass}
    return _elasticity(grid, material, exponent, contrast, loads=[input], output=[output], springs=springs, **rest)


def heat(
    grid: Grid,
    material: Conductor,
    *,
    supports: Sequence[Support],
    loads: Sequence[Load] | Sequence[LoadCase] = (),
    solid: Region | None = None,
    void: Region | None = None,
    exponent: float = 3,
    contrast: float = 1e-3,
    hourglass: float | None = None,
) -> Problem:
    """The best conductor: minimise J = ½ Σ weight f·θ, with θ counted from the lowest prescribed temperature."""
    _check(material, Conductor, contrast)

    def a(theta: Expr, v: Expr, chi: Expr) -> ufl.Form:
        return -relaxed(chi, exponent, contrast) * ufl.dot(material.flux(ufl.grad(theta)), ufl.grad(v)) * ufl.dx

    V = fem.functionspace(grid.mesh, ("Lagrange", 1))
    problem = Problem(
        grid, V, a, supports=supports, loads=loads, solid=solid, void=void, hourglass=hourglass, names=["temperature"]
    )
    problem._description = dataclasses.asdict(material) | {"exponent": exponent, "contrast": contrast}
    for case in problem._cases:
        case.weight /= 2
    if grid._block.any(problem._fixed):
        # Otherwise the design would depend on whether temperatures are in kelvin or in degrees Celsius.
        problem._count_from(grid._block.extremes(problem._prescribed[problem._fixed])[0])
    return problem


def _elasticity(grid: Grid, material: Elastic, exponent: float, contrast: float, **rest: Any) -> Problem:
    _check(material, Elastic, contrast)
    if material.plane_strain and grid.dim == 3:
        raise InputError("Plane strain is for 2D grids. Leave it out in 3D.")

    def a(u: Expr, v: Expr, chi: Expr) -> ufl.Form:
        return relaxed(chi, exponent, contrast) * ufl.inner(material.stress(strain(u)), strain(v)) * ufl.dx

    V = fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,)))
    problem = Problem(grid, V, a, names=["displacement"], **rest)
    problem._description = dataclasses.asdict(material) | {"exponent": exponent, "contrast": contrast}
    return problem


def _check(material: object, kind: type, contrast: float) -> None:
    if not isinstance(material, kind):
        raise InputError(f"This problem's material must be a {kind.__name__}, not {material!r}.")
    if not 0 < finite("The contrast", contrast) < 1:
        raise InputError(f"The contrast is void's share of a property, above 0 and below 1, not {contrast:g}.")
