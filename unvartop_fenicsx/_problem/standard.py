"""Compliance, mechanisms and heat conduction, each a short use of `Problem`. All are collective."""

from collections.abc import Sequence
from typing import Any

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError, finite
from .._forms.coefficients import Scalar, scalar
from .._forms.elasticity import Elastic, stiffness
from .._forms.heat import Conductor, conduction
from .._forms.relaxation import relaxed
from .._grid.grid import Grid, box_of
from .._grid.regions import Region
from .building import Statement
from .costs import Combine
from .loads import Concentrated, Load, LoadCase, Spring
from .problem import Problem, problem_of
from .supports import AnySupport


def compliance(
    grid: Grid,
    material: Elastic,
    *,
    supports: Sequence[AnySupport],
    loads: Sequence[Load] | Sequence[LoadCase] = (),
    solid: Region | None = None,
    void: Region | None = None,
    exponent: Scalar = 5,
    contrast: Scalar = 1e-6,
    hourglass: float | None = None,
    combine: Combine = "sum",
) -> Problem:
    """The stiffest structure: minimise J = Σ weight f·u over the load cases."""
    rest = {"supports": supports, "loads": loads, "solid": solid, "void": void, "hourglass": hourglass}
    return _elasticity(grid, material, exponent, contrast, combine=combine, **rest)


def mechanism(
    grid: Grid,
    material: Elastic,
    *,
    supports: Sequence[AnySupport],
    input: Concentrated,
    output: Concentrated,
    input_spring: float,
    output_spring: float,
    solid: Region | None = None,
    void: Region | None = None,
    exponent: Scalar = 3,
    contrast: Scalar = 1e-2,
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
    supports: Sequence[AnySupport],
    loads: Sequence[Load] | Sequence[LoadCase] = (),
    solid: Region | None = None,
    void: Region | None = None,
    exponent: Scalar = 3,
    contrast: Scalar = 1e-3,
    hourglass: float | None = None,
    combine: Combine = "sum",
) -> Problem:
    """The best conductor: minimise J = ½ Σ weight f·θ, with θ counted from the lowest prescribed temperature."""
    told = _described(material, Conductor, exponent, contrast)

    def a(theta: Expr, v: Expr, chi: Expr) -> ufl.Form:
        return conduction(theta, v, relaxed(chi, exponent, contrast), material)

    V = fem.functionspace(box_of(grid).mesh, ("Lagrange", 1))
    rest: Any = {"supports": supports, "loads": loads, "solid": solid, "void": void, "hourglass": hourglass}
    # If θ were not relative, the design would depend on whether it is in kelvin or in degrees Celsius.
    rest |= {"combine": combine, "names": ["temperature"]}
    return problem_of(Statement(grid, V, a, factor=0.5, relative=True, description=told, **rest))


def _elasticity(grid: Grid, material: Elastic, exponent: Scalar, contrast: Scalar, **rest: Any) -> Problem:
    box, told = box_of(grid), _described(material, Elastic, exponent, contrast)
    if material.plane_strain and box.dim == 3:
        raise InputError("Plane strain is for 2D grids. Leave it out in 3D.")

    def a(u: Expr, v: Expr, chi: Expr) -> ufl.Form:
        return stiffness(u, v, relaxed(chi, exponent, contrast), material)

    V = fem.functionspace(box.mesh, ("Lagrange", 1, (box.dim,)))
    return problem_of(Statement(grid, V, a, names=["displacement"], description=told, **rest))


def _described(material: object, kind: type, exponent: Scalar, contrast: Scalar) -> dict[str, Any]:
    """The material's settings by name, once they are found fit."""
    if not isinstance(material, kind):
        raise InputError(f"This problem's material must be a {kind.__name__}, not {material!r}.")
    return vars(material) | {"exponent": exponent, "contrast": scalar("The contrast", contrast, _proper_share)}


def _proper_share(name: str, value: Any) -> float:
    if not 0 < (number := finite(name, value)) < 1:
        raise InputError(f"{name} is void's share of a property, above 0 and below 1, not {number:g}.")
    return number
