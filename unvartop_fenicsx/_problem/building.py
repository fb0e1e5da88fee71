"""From what the user stated to a `Model`. All is collective."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from .._advice import name_of
from .._errors import InputError, finite
from .._grid.grid import box_of, wrapped
from .._grid.memory import thin
from .._grid.space import Space
from .._joints.restraint import restraint_of
from . import checks
from .allowed import allowed_by
from .body import Body, RealBody
from .costs import cost_of, total_of
from .equation import equation_of
from .guides import guides_of, springs_of
from .inputs import inputs_of
from .load_forms import load_form
from .loading import Loading, Thermal
from .loads import Gravity, Load, LoadCase, Spring, acceleration_of
from .masses import Masses
from .model import Case, Model, Supports
from .periodic import Periodic, check_balance, floating_components, periodic_axes
from .restraints import on_nodes
from .site import Forces, Site
from .spin import Spin
from .statement import Statement, listed
from .stating import checked
from .supports import holding
from .variables import Variables
from .warming import TemperatureChange, thermal_strain


def build(stated: Statement, body: Body | None = None) -> Model:
    """By default the loads and supports act on the whole space."""
    axes = periodic_axes(listed("supports", stated.supports), box_of(stated.grid).dim)
    stated = dataclasses.replace(stated, grid=wrapped(stated.grid, axes))
    box, V, load_cases = box_of(stated.grid), stated.V, stated.cases
    if not isinstance(V, fem.FunctionSpace) or V.mesh is not box.mesh:
        raise InputError("V must be a function space on the grid's own mesh: fem.functionspace(grid.mesh, ...).")
    space = Space(box.block, V)
    fields = checks.field_names(stated.names, space.fields)
    strains = [thermal_strain(listed("loads", case.loads), stated.material) for case in load_cases]
    variables = Variables(box, space, _hourglass(stated.hourglass, box.dim), strains)
    body = body or Body(allowed_by(box, stated.solid, stated.void, stated.space))
    allowed, v = body.allowed, ufl.TestFunction(V)
    room = 1 if stated.space is None else box.cell_function("room", allowed.room.filled)
    chi, stiff = variables.chi, stated.stiff(variables.chi) if stated.stiff and any(strains) else None
    site = Site(box, space, body, stated.grid.ds, v, chi, stated.thickness or 1.0, stated.material, stiff, room)

    supports = _supports(stated, site, variables)
    equation = equation_of(stated, site, variables, supports)
    load_cases = [
        dataclasses.replace(case, loads=[*listed("loads", case.loads), *equation.loads]) for case in load_cases
    ]
    empty = (allowed.room.depth <= 0) & (not equation.islands)  # where no load may act
    inputs = [
        *inputs_of([equation.residual or equation.a], variables),
        *(array for hold in supports.holds for array in hold.inputs),
    ]

    masses = Masses(stated.masses, site)

    def loading(kind: str, loads: Sequence[Load]) -> Loading:
        parts = [_part(f"{kind} {n}", load, site, variables, empty, supports) for n, load in enumerate(loads, 1)]
        warming = [part for load, part in zip(loads, parts) if isinstance(load, TemperatureChange)]
        thermal = Thermal(Loading(variables, warming), thermal_strain(loads, stated.material)) if warming else None
        for load in (load for load in loads if isinstance(load, Gravity | Spin) and stated.masses):
            parts += masses.forces(functools.partial(acceleration_of, load))
        return Loading(variables, parts, thermal)

    port = loading("Output load", output) if (output := listed("output", stated.output)) else None
    cases = []
    for number, case in enumerate(load_cases, 1):
        loads = loading("Load", listed("loads", case.loads))
        is_driven = stated.cell or supports.prescribed().moved or any(hold.inputs for hold in supports.holds)
        if not (is_driven or (equation.residual and (case.cost or stated.cost or port))):
            _check_loaded(number, case, loads, variables, supports)
        cases.append(
            Case(loads, cost_of(box, variables, loads, case.cost or stated.cost, port), stated.factor * case.weight)
        )
        inputs += inputs_of([*loads.expressions, *cases[-1].cost.expressions], variables)
    total = total_of(box, stated.combine, [case.weight for case in cases])
    inputs += inputs_of([*total.expressions, *(port.expressions if port else [])], variables)
    checks.check_inputs(box.block, inputs)

    names = [f"{number} ({case.name})" if case.name else str(number) for number, case in enumerate(load_cases, 1)]
    guides = guides_of(
        site, supports, {name: case.loading for name, case in zip(names, cases)}, strict=not isinstance(body, RealBody)
    )
    supports = dataclasses.replace(supports, guides=[springs_of(stop, site) for stop in guides.stops])

    resisted = checks.resistances(variables, equation.a)
    terms = [] if stated.material else [*resisted.values(), *(case.loading for case in cases)]
    diagonal = _springs(stated.springs, site)
    anchored = checks.anchored(box, variables, equation.a, resisted, supports.fixed | supports.sprung())
    floating = floating_components(box, anchored | (diagonal > 0), list(resisted) if equation.residual else [])
    check_balance(box, floating, [case.loading for case in cases])
    model = Model(
        box=box,
        space=space,
        fields=fields,
        variables=variables,
        allowed=allowed,
        a=equation.a,
        residual=equation.residual,
        islands=equation.islands,
        springs=diagonal,
        inertia=stated.inertia(ufl.TrialFunction(V), v, chi) if stated.inertia else None,
        masses=masses,
        supports=supports,
        anchored=anchored,
        floating=floating,
        cases=cases,
        total=total,
        port=port,
        inputs=list({array.ctypes.data: array for array in inputs}.values()),
        stated=stated,
        warnings=[*body.warnings, *checks.outline_warnings(box.block, terms)],
        guides=guides,
    )
    checks.check_design_matters(model)
    if not isinstance(body, RealBody):
        checks.check_supports(model)
    return model


def _hourglass(given: float | None, dim: int) -> float:
    share = finite("hourglass", 0.1 * (dim == 3) if given is None else given)
    if not 0 <= share <= 1:
        raise InputError(f"hourglass is a share from 0 to 1, not {given}.")
    return share


def _supports(stated: Statement, site: Site, variables: Variables) -> Supports:
    holds, springs = [], []
    for number, support in enumerate(listed("supports", stated.supports), 1):
        name = name_of(support, f"Support {number}")
        if restraint := restraint_of(support, name, site.space.components):
            springs.append(on_nodes(restraint, name, site))
        elif not isinstance(support, Periodic):
            holds.append(holding(support, name, site.body, variables))
    fixed = np.zeros(site.space.dofs.shape, bool)
    for hold in holds:
        fixed[hold.unknowns] = True
    return Supports(site.space, holds, fixed, stated.relative, springs)


def _springs(springs: Sequence[Spring], site: Site) -> np.ndarray:
    diagonal = site.space.zeros()
    for spring in listed("springs", springs):
        if not isinstance(spring, Spring):
            raise InputError(f"A {type(spring).__name__} does not belong in springs. Use uv.Spring(port, stiffness).")
        port: Any = load_form(spring.port, "A spring's port", site)
        acts = port.add_to(site.space.zeros())[:, *port.nodes] != 0
        diagonal[:, *port.nodes] += spring.stiffness * port.weights * acts
    return thin(diagonal)


def _part(
    label: str, load: Load, site: Site, variables: Variables, empty: np.ndarray, supports: Supports
) -> Forces | ufl.Form:
    name = name_of(load, f"{label} ({getattr(load, '__name__', type(load).__name__)})")
    part = load_form(load, name, site)
    if not isinstance(part, Forces):
        part = variables.integrated(checked(site.box, name, part, (site.v,), site.chi))
    alone = Loading(variables, [part])
    at_rest = supports.fixed.copy()  # where a support moves, a load does work
    for hold in supports.holds:
        at_rest[hold.unknowns] = (hold.values() == 0) & (not hold.inputs)
    if not isinstance(site.body, RealBody):  # a design may reach beyond the space
        checks.check_load(
            name, alone, site.box, empty, at_rest, may_change=bool(inputs_of(alone.expressions, variables))
        )
    return part


def _check_loaded(number: int, case: LoadCase, loading: Loading, variables: Variables, supports: Supports) -> None:
    if not len(case.loads):
        raise InputError("There is no load, so nothing to optimise. Give each case a load, or move a support.")
    plain = loading.form.empty() and not inputs_of(loading.expressions, variables)
    if plain and not variables.space.block.any(loading.vector() * ~supports.fixed):
        raise InputError(f"The loads of case {number} cancel to zero. Change one, or put them in separate cases.")
