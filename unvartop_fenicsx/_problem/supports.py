"""Prescribed values of the state. `holding` turns each kind of support into a `Hold`."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError
from .._failure import together, users_code
from .._grid.box import Box
from .._grid.jit import compiling
from .._grid.regions import Region, nodes_in, side
from .._joints.convection import Convection
from .._joints.elastic import ElasticSupport, held_components
from .._joints.pin import Pin
from .._joints.sliding import Sliding
from .._shapes.shape import Shape
from .body import Body
from .inputs import as_vector, inputs_of, is_uniform, present_value
from .periodic import Periodic
from .variables import Variables


@dataclass(frozen=True)
class Support:
    """A Dirichlet condition: it holds the displacement or the temperature at `value` in the region `where`.

    A side or a function of x selects every node in it. A shape selects only the design domain's surface inside it, so
    a cylinder can pick the wall of a bore. If the shape meets no surface, it selects the volume inside it.

    `components` holds only some components, as in `components=[1]` for a roller. In a mixed function space they count
    through all fields in order. `value` is one number, or one for each held component. It may also be a function of x,
    a Constant, a Function or a UFL expression.
    """

    where: Region
    components: Sequence[int] | None = None
    value: float | Sequence[float] | Callable[[np.ndarray], Any] | Expr = 0.0


@dataclass(frozen=True)
class Symmetry:
    """A plane of symmetry, or a row of rollers, on a `side` such as "xmin": no vector field has a part normal to it."""

    side: str


AnySupport = Support | Symmetry | Periodic | Pin | Sliding | ElasticSupport | Convection | fem.DirichletBC


@dataclass(frozen=True)
class Hold:
    """Some unknowns of a block array, and what gives their present values. That is collective, and reads `inputs`."""

    unknowns: tuple[np.ndarray, ...]
    values: Callable[[], np.ndarray]
    inputs: Sequence[np.ndarray] = ()
    broad: np.ndarray | bool = False  # at which nodes it is known to be more than a point or a line, however ragged


@singledispatch
def holding(support: object, name: str, body: Body, variables: Variables) -> Hold:
    """Collective."""
    raise InputError(f"A {type(support).__name__} does not belong in supports. Use one such as uv.Support or uv.Pin.")


@holding.register
def _(support: Support, name: str, body: Body, variables: Variables) -> Hold:
    every = range(variables.space.components)
    held = held_components(name, support.components, len(every))
    box, what = body.box, f"The value of {name.lower()}"
    broad: np.ndarray | bool = False
    if isinstance(support.where, Shape):
        found = body.footprint(support.where, name)
        nodes = body.nearest(found)
        broad = body.nearest(found[~found.singular])[nodes]
    else:
        nodes = nodes_in(box, support.where, name)
    unknowns = (held[:, None], *np.nonzero(nodes))

    def fitted(given: np.ndarray) -> np.ndarray:
        if given.ndim == 2 and len(given) not in (1, len(held)):
            raise InputError(f"{name} holds {len(held)} components, but has {len(given)} values.")
        if not np.isfinite(given).all():
            raise InputError(f"{name} has a value that is NaN or infinite.")
        return np.broadcast_to(given, (len(held), len(unknowns[1])))

    value = support.value
    if isinstance(value, Expr) or (isinstance(value, list | tuple) and any(isinstance(v, Expr) for v in value)):
        vector: Any = as_vector(what, value)
        if len(vector) == len(every) > len(held):  # a whole state, of which only some components are held
            vector = ufl.as_vector([vector[int(component)] for component in held])
        inputs, read = inputs_of([vector], variables), _reader(box, what, vector, nodes)

        def values() -> np.ndarray:
            given = read()
            with together(box.comm):
                return fitted(given)

        return Hold(unknowns, values, inputs, broad)
    with together(box.comm), users_code(what):
        given = value(box.points_at(nodes)) if callable(value) else np.reshape(value, (-1, 1))
        constant = fitted(np.array(given, dtype=float))
    return Hold(unknowns, lambda: constant, (), broad)


@holding.register
def _(support: Symmetry, name: str, body: Body, variables: Variables) -> Hold:
    box, space = body.box, variables.space
    axis, _ = side(box, support.side)
    fields = [range(space.components)] if len(space.fields) == 1 else space.fields_of(box.dim)
    normal = [field[axis] for field in fields if len(field) >= box.dim]
    if not normal:
        raise InputError(
            "Symmetry holds the normal part of a vector field, and this state has none. For a temperature, a side "
            "with no support is symmetric. To hold a single component, use Support(side, components=[...])."
        )
    return holding(Support(support.side, normal), name, body, variables)


@holding.register
def _(bc: fem.DirichletBC, name: str, body: Body, variables: Variables) -> Hold:
    box, space, theirs = body.box, variables.space, bc.function_space
    ours = space.V
    for index in theirs.component():
        ours = ours.sub(index) if index < ours.num_sub_spaces else ours
    same = theirs.mesh is box.mesh._cpp_object and theirs.dofmap.bs == ours.dofmap.bs  # noqa: SLF001
    if box.block.any(np.array(not (same and np.array_equal(theirs.dofmap.map(), ours.dofmap.list)))):
        raise InputError(f"{name} is a dirichletbc of another space than the state's. Use that space, or uv.Support.")
    held = box.block.add_shared(np.isin(space.dofs, bc.dof_indices()[0]), np.maximum)
    if not box.block.any(held):
        raise InputError(
            f"{name} selects nothing: its dirichletbc has no degrees of freedom. DOLFINx rounds their "
            "coordinates, so compare with np.isclose, or use uv.Support(where)."
        )

    def values() -> np.ndarray:
        local = np.full(space.dofs.size, -np.inf)
        bc.set(local)
        return box.block.add_shared(local[space.dofs], np.maximum)[held]

    return Hold(np.nonzero(held), values, [bc.g.x.array if hasattr(bc.g, "x") else bc.g.value])


def _reader(box: Box, what: str, vector: Expr, nodes: np.ndarray) -> Callable[[], np.ndarray]:
    """What gives the values [component, node] of a UFL vector at some nodes. Collective, and so is that."""
    if is_uniform(vector):
        return lambda: present_value(vector)[:, None]
    if set(ufl.domain.extract_domains(vector)) != {box.mesh.ufl_domain()}:
        raise InputError(f"{what} is on a mesh other than the grid's. Build it on grid.mesh.")
    block = box.block
    touched = np.logical_or.reduce(list(block.corners(nodes)))
    corners = np.array([corner[::-1] for corner in itertools.product((0.0, 1.0), repeat=box.dim)])
    with compiling(box.comm) as options:
        expression = fem.Expression(vector, corners, box.comm, jit_options=options)

    def read() -> np.ndarray:
        by_cell = expression.eval(box.mesh, np.flatnonzero(touched).astype(np.int32))
        values = np.zeros((len(vector), *block.nodes))
        for corner, column in zip(block.corners(values), by_cell.reshape(-1, len(corners), len(vector)).swapaxes(0, 1)):
            corner[:, touched] = column.T
        return block.from_owners(values)[:, nodes]

    return read
