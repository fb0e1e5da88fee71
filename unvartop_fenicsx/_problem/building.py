"""From what the user stated to a `Model`. All is collective."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError, finite
from .._grid.grid import Grid, box_of
from .._grid.regions import Region
from .._grid.space import Space
from . import checks
from .acting import Forces, Site, acting
from .allowed import Allowed, allowed_by
from .costs import Combine, OwnCost, cost_of, total_of
from .inputs import inputs_of
from .loading import Loading
from .loads import Load, LoadCase, Spring
from .model import Case, Model, Supports
from .stating import called, checked
from .supports import AnySupport, holding
from .variables import Variables


@dataclass(frozen=True)
class Statement:
    """The arguments of `Problem`, and then what only the ready-made problems say."""

    grid: Grid
    V: fem.FunctionSpace
    a: Callable[[Expr, Expr, Expr], ufl.Form]
    loads: Sequence[Load] | Sequence[LoadCase] = ()
    supports: Sequence[AnySupport] = ()
    cost: OwnCost | None = None
    output: Sequence[Load] = ()
    springs: Sequence[Spring] = ()
    solid: Region | None = None
    void: Region | None = None
    names: Sequence[str] | None = None
    hourglass: float | None = None
    combine: Combine = "sum"

    factor: float = 1.0  # on the cost
    relative: bool = False  # count the state from its lowest prescribed value, to which `a` must be blind
    description: Mapping[str, Any] = field(default_factory=dict)


def build(stated: Statement) -> Model:
    box, V = box_of(stated.grid), stated.V
    if not isinstance(V, fem.FunctionSpace) or V.mesh is not box.mesh:
        raise InputError("V must be a function space on the grid's own mesh: fem.functionspace(grid.mesh, ...).")
    space = Space(box.block, V)
    fields = checks.field_names(stated.names, space.fields)
    variables = Variables(box, space, _hourglass(stated.hourglass, box.dim))
    allowed = allowed_by(box, stated.solid, stated.void)
    site = Site(box, space, stated.grid.ds, ufl.TestFunction(V), variables.chi)

    supports = _supports(stated, site, variables)
    name, arguments = "The bilinear form", (ufl.TrialFunction(V), site.v)
    a = checked(box, name, called(name, stated.a, arguments, variables.chi), arguments, variables.chi)
    inputs = [*inputs_of([a], variables), *(array for hold in supports.holds for array in hold.inputs)]

    def loading(kind: str, loads: Sequence[Load]) -> Loading:
        parts = [_part(f"{kind} {n}", load, site, variables, allowed, supports) for n, load in enumerate(loads, 1)]
        return Loading(variables, parts)

    port = loading("Output load", output) if (output := _listed("output", stated.output)) else None
    cases = []
    for number, case in enumerate(_load_cases(stated.loads), 1):
        loads = loading("Load", _listed("loads", case.loads))
        if not (supports.prescribed().moved or any(hold.inputs for hold in supports.holds)):
            _check_loaded(number, case, loads, variables, supports)
        cases.append(
            Case(loads, cost_of(box, variables, loads, case.cost or stated.cost, port), stated.factor * case.weight)
        )
        inputs += inputs_of([*loads.expressions, *cases[-1].cost.expressions], variables)
    total = total_of(box, stated.combine, [case.weight for case in cases])
    inputs += inputs_of([*total.expressions, *(port.expressions if port else [])], variables)
    checks.check_inputs(box.block, inputs)

    model = Model(
        box=box,
        space=space,
        fields=fields,
        variables=variables,
        allowed=allowed,
        a=a,
        springs=_springs(stated.springs, site),
        supports=supports,
        anchored=checks.anchored(box, variables, a, supports.fixed),
        cases=cases,
        total=total,
        port=port,
        inputs=list({array.ctypes.data: array for array in inputs}.values()),
        description=stated.description,
    )
    checks.check_design_matters(model)
    checks.check_supports(model)
    return model


def _hourglass(given: float | None, dim: int) -> float:
    share = finite("hourglass", 0.1 * (dim == 3) if given is None else given)
    if not 0 <= share <= 1:
        raise InputError(f"hourglass is a share from 0 to 1, not {given}.")
    return share


def _supports(stated: Statement, site: Site, variables: Variables) -> Supports:
    given = _listed("supports", stated.supports)
    holds = [holding(support, f"Support {n}", site.box, variables) for n, support in enumerate(given, 1)]
    fixed = np.zeros(site.space.dofs.shape, bool)
    for hold in holds:
        fixed[hold.unknowns] = True
    return Supports(site.space, holds, fixed, stated.relative)


def _springs(springs: Sequence[Spring], site: Site) -> np.ndarray:
    diagonal = site.space.zeros()
    for spring in _listed("springs", springs):
        if not isinstance(spring, Spring):
            raise InputError(f"A {type(spring).__name__} does not belong in springs. Use uv.Spring(port, stiffness).")
        port: Any = acting(spring.port, "A spring's port", site)
        acts = port.add_to(site.space.zeros())[:, *port.nodes] != 0
        diagonal[:, *port.nodes] += spring.stiffness * port.weights * acts
    return diagonal


def _load_cases(loads: Any) -> list[LoadCase]:
    items = _listed("loads", loads)
    cases = [item for item in items if isinstance(item, LoadCase)]
    if cases and len(cases) < len(items):
        raise InputError("The loads mix LoadCase with single loads. Put each load in a LoadCase.")
    return cases or [LoadCase(items)]


def _part(
    label: str, load: Load, site: Site, variables: Variables, allowed: Allowed, supports: Supports
) -> Forces | ufl.Form:
    name = f"{label} ({getattr(load, '__name__', type(load).__name__)})"
    part = acting(load, name, site)
    if not isinstance(part, Forces):
        part = variables.integrated(checked(site.box, name, part, (site.v,), site.chi))
    alone = Loading(variables, [part])
    at_rest = supports.fixed.copy()  # where a support moves, a load does work
    for hold in supports.holds:
        at_rest[hold.unknowns] = (hold.values() == 0) & (not hold.inputs)
    checks.check_load(name, alone, allowed, at_rest, may_change=bool(inputs_of(alone.expressions, variables)))
    return part


def _check_loaded(number: int, case: LoadCase, loading: Loading, variables: Variables, supports: Supports) -> None:
    if not len(case.loads):
        raise InputError("There is no load, so nothing to optimise. Give each case a load, or move a support.")
    plain = loading.form.empty() and not inputs_of(loading.expressions, variables)
    if plain and not variables.space.block.any(loading.vector() * ~supports.fixed):
        raise InputError(f"The loads of case {number} cancel to zero. Change one, or put them in separate cases.")


def _listed(name: str, items: Any) -> list[Any]:
    if not isinstance(items, list | tuple | np.ndarray):
        raise InputError(f"{name} must be a list, even of one: {name}=[...].")
    return list(items)
