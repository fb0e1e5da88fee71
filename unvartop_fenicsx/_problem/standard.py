"""Compliance, vibration, mechanisms, heat conduction and unit cells, each a short use of `Problem`. All are collective.

Each part takes the `space` in which material may be, and in 2D the plate's `thickness`, which is otherwise 1.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, cast

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError, finite, positive
from .._forms.coefficients import Exponent, Scalar, coefficient, scalar
from .._forms.elasticity import Elastic, stiffness
from .._forms.heat import Conductor, conduction
from .._forms.relaxation import relaxed
from .._forms.vibration import inertia, massive
from .._grid.grid import Grid, box_of
from .._grid.regions import Region
from .._units.systems import checked_units
from .cell import Cell, OfTensor, trial_value
from .costs import Combine
from .loads import Concentrated, Load, LoadCase, PointMass, Spring
from .periodic import Periodic
from .problem import Problem, problem_of
from .statement import Statement, listed
from .supports import AnySupport
from .units import Units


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
    space: Region | None = None,
    thickness: float | None = None,
    masses: Sequence[PointMass] = (),
    units: Units | str | None = None,
) -> Problem:
    """The stiffest structure: minimise the compliance, which is the work of the loads.

    Args:
        grid: The grid that the design lives on.
        material: What the part is made of.
        supports: Where it is held.
        loads: Loads that act together, or several `LoadCase`s. They may be left out if a support moves.
        solid: The keep-ins: a region that stays material.
        void: The keep-outs: a region that stays void.
        exponent: The penalisation of cut cells, as in `relaxed`.
        contrast: The void's share of the stiffness.
        hourglass: The share of a cut cell that is integrated in full. It is 0 in 2D and 0.1 in 3D by default.
        combine: How the load cases' weighted objectives are joined: "sum", "worst", or a UFL function of their list.
        space: The design domain: the region in which material may be. By default, the whole box.
        thickness: Of a 2D part. By default 1, and then a run writes no STL.
        masses: What the part carries, for its frequencies and under gravity.
        units: The system that all numbers are in, such as "mm". The results are then shown with units.
    """
    rest: dict[str, Any] = {"supports": supports, "solid": solid, "void": void, "hourglass": hourglass}
    rest |= {"loads": listed("loads", loads), "masses": masses, "units": units}
    return _ready(
        grid, _of_kind(material, Elastic), exponent, contrast, thickness, combine=combine, space=space, **rest
    )


def vibration(
    grid: Grid,
    material: Elastic,
    *,
    supports: Sequence[AnySupport],
    masses: Sequence[PointMass] = (),
    solid: Region | None = None,
    void: Region | None = None,
    exponent: Scalar = 3,
    contrast: Scalar = 1e-6,
    space: Region | None = None,
    thickness: float | None = None,
    units: Units | str | None = None,
) -> Problem:
    """A structure without loads: maximise its lowest angular frequency ω. The objective is 1/ω².

    The material needs a density. The arguments are those of `compliance`.
    """
    if _of_kind(material, Elastic).density is None:
        raise InputError("A frequency needs the material's density. Give one.")
    rest = {"supports": supports, "masses": masses, "solid": solid, "void": void, "space": space, "units": units}
    return _ready(grid, material, exponent, contrast, thickness, loads=None, hourglass=1.0, **rest)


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
    space: Region | None = None,
    thickness: float | None = None,
    units: Units | str | None = None,
) -> Problem:
    """A compliant mechanism: the input force is to move the output port as far as it can, in a given direction.

    The arguments that are not below are those of `compliance`.

    Args:
        input: The force that drives it: a point, line or nodal load.
        output: The same kind of load, which points the way that the output is to move. The objective is minus its work.
        input_spring: The stiffness of a `Spring` at the input.
        output_spring: That of the workpiece at the output.
    """
    springs = [Spring(input, input_spring), Spring(output, output_spring)]
    rest: dict[str, Any] = {"supports": supports, "solid": solid, "void": void, "hourglass": hourglass}
    rest |= {"loads": [input], "output": [output], "springs": springs, "space": space, "units": units}
    return _ready(grid, _of_kind(material, Elastic), exponent, contrast, thickness, **rest)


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
    space: Region | None = None,
    thickness: float | None = None,
    units: Units | str | None = None,
) -> Problem:
    """The best conductor: minimise the thermal compliance, which is half the integral of heat input times temperature.

    Temperature is counted from the lowest prescribed one. The arguments are those of `compliance`, with
    conductivity for stiffness.
    """
    rest = {"supports": supports, "loads": loads, "solid": solid, "void": void, "hourglass": hourglass}
    return _ready(
        grid,
        _of_kind(material, Conductor),
        exponent,
        contrast,
        thickness,
        combine=combine,
        space=space,
        units=units,
        **rest,
    )


def unit_cell(
    grid: Grid,
    material: Elastic | Conductor,
    cost: OfTensor,
    *,
    solid: Region | None = None,
    void: Region | None = None,
    exponent: Scalar = 3,
    contrast: Scalar = 1e-6,
) -> Problem:
    """One cell of a periodic material: minimise a function of its homogenised elasticity or conductivity tensor.

    The arguments that are not below are those of `compliance`.

    Args:
        grid: The cell, which repeats along every axis.
        material: What the cell is made of. That decides which tensor it has.
        cost: A smooth function that takes the tensor, as `homogenize` gives it, and returns the number to minimise.
            A `Limit` takes such a function too.
    """
    if not isinstance(material, Elastic | Conductor):
        raise InputError(f"A unit cell's material must be an Elastic or a Conductor, not {material!r}.")
    if not callable(cost):
        raise InputError(
            f"A unit cell's cost must be a function of its tensor, such as lambda C: -C[0, 0], not {cost!r}."
        )
    cell, dim = Cell(material, cost), box_of(grid).dim
    rest: dict[str, Any] = {"loads": [LoadCase([], name=name) for name in cell.directions(dim)], "islands": None}
    rest |= {"supports": [Periodic(axis) for axis in "xyz"[:dim]], "solid": solid, "void": void, "units": None}
    return _ready(grid, material, exponent, contrast, None, cell=cell, hourglass=1.0, **rest)


def with_physics(stated: Statement, grid: Grid, exponent: Scalar, contrast: Scalar) -> Statement:
    """A ready-made problem, stated again on some grid."""
    material = stated.cell.material if stated.cell else stated.material
    assert material
    forms = _physics(grid, material, exponent, contrast, stated.thickness, stated.V)
    forms["material"] = stated.material
    return dataclasses.replace(stated, **forms)


def _physics(
    grid: Grid,
    material: Elastic | Conductor,
    exponent: Scalar,
    contrast: Scalar,
    thickness: float | None,
    V: fem.FunctionSpace | None = None,
) -> dict[str, Any]:
    """The part of a statement that a material decides. It keeps `V` if that is on the grid's mesh."""
    box, elastic = box_of(grid), isinstance(material, Elastic)
    penalty = exponent if isinstance(exponent, Expr) or exponent == 1 else Exponent(box.mesh, float(exponent))

    def stiff(chi: Expr) -> Expr:
        g = relaxed(chi, penalty, contrast)
        return g if thickness is None else coefficient(chi, thickness) * g

    def a(u: Expr, v: Expr, chi: Expr) -> ufl.Form:
        g = stiff(chi)
        return stiffness(u, v, g, material) if isinstance(material, Elastic) else conduction(u, v, g, material)

    def m(u: Expr, v: Expr, chi: Expr) -> ufl.Form:
        share = chi if not isinstance(exponent, Expr) and exponent == 1 else massive(chi, relaxed(chi, exponent, 0))
        return inertia(u, v, share, (material.density or 0.0) * (thickness or 1.0))

    if V is None or V.mesh is not box.mesh:
        V = fem.functionspace(box.mesh, ("Lagrange", 1, (box.dim,)) if elastic else ("Lagrange", 1))
    stated = {"grid": grid, "V": V, "a": a, "stiff": stiff, "material": material, "thickness": thickness}
    stated["inertia"] = m if elastic and material.density else None
    # If θ were not relative, the design would depend on whether it is in kelvin or in degrees Celsius.
    return stated | (
        {"names": ["displacement"]} if elastic else {"names": ["temperature"], "factor": 0.5, "relative": True}
    )


def _ready(
    grid: Grid, material: Elastic | Conductor, exponent: Scalar, contrast: Scalar, thickness: float | None, **rest: Any
) -> Problem:
    if box_of(grid).dim == 3 and getattr(material, "plane_strain", False):
        raise InputError("Plane strain is for 2D grids. Leave it out in 3D.")
    if thickness is not None:
        if grid.dim == 3:
            raise InputError("A thickness is for 2D grids. Leave it out in 3D.")
        thickness = positive("The thickness", thickness)
    contrast = scalar("The contrast", contrast, _proper_share)
    units = rest["units"] = rest["units"] and checked_units(rest["units"])
    told = vars(material) | {"exponent": exponent, "contrast": contrast, "thickness": thickness, "units": units}
    rest |= _physics(grid, material, exponent, contrast, thickness)
    if cell := rest.get("cell"):  # which is no part, and has no part's figures
        told["cost_of_a_trial_tensor"], rest["material"] = (
            float(f"{trial_value(cell.cost, len(rest['loads'])):.9g}"),
            None,
        )
    return problem_of(Statement(description=told, **rest))


def _of_kind(material: Any, kind: type) -> Elastic | Conductor:
    if not isinstance(material, kind):
        raise InputError(f"This problem's material must be a {kind.__name__}, not {material!r}.")
    return cast(Elastic | Conductor, material)


def _proper_share(name: str, value: Any) -> float:
    if not 0 < (number := finite(name, value)) < 1:
        raise InputError(f"{name} is void's share of a property, above 0 and below 1, not {number:g}.")
    return number
