"""The one general problem: minimise J(u, χ) where a(u, v; χ) = L(v; χ) for all v."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError, finite
from .._grid.grid import Grid, Region
from .._grid.jit import compiled
from .._grid.space import Space
from . import checks
from .design import PRESCRIBED, Design, design_of
from .forms import stated, with_quadrature
from .loads import Concentrated, Distributed, Load, LoadCase, Spring
from .supports import Support, Symmetry


@runtime_checkable
class Resamplable(Protocol):
    """A saved step."""

    def _resample(self, cells: Sequence[int], nodes: Sequence[np.ndarray]) -> np.ndarray: ...


Source: TypeAlias = Resamplable | Design | fem.Function | Callable[[np.ndarray], Any] | None


@dataclass
class Loading:
    """Loads that act together."""

    weight: float
    nodal: np.ndarray  # the concentrated loads
    form: ufl.Form  # the rest, perhaps empty
    surface: np.ndarray  # the vector of all but the loads on volumes: what material must carry


class Problem:
    """A linear state equation and a cost, in UFL. The adjoint and ξ are derived from them. Collective.

    Args:
        grid: The design box.
        V: The state's space on `grid.mesh`: ("Lagrange", 1), scalar, vector or mixed.
        a: The bilinear form, as a function of (u, v, chi).
        loads: Load objects and linear forms, as functions of (v, chi). Or several `LoadCase`s of them.
        supports: Where the state is prescribed.
        cost: The functional to minimise, as a function of (u, chi). By default the compliance L(u); with
            non-zero prescribed values and a symmetric form, 2 L(u) − a(u, u).
        output: Loads whose work l(u) is maximised: the cost gains the term −l(u), or is that alone.
        springs: Springs to the ground.
        solid: A region whose nodes stay material.
        void: A region whose nodes stay void.
        names: A name for each field of the state, for the run folder.
        hourglass: The share of a cut cell that is integrated in full, not at its centre. It is 0 in 2D, as
            published, and 0.1 in 3D, where one point would leave 12 motions without stiffness.
    """

    def __init__(
        self,
        grid: Grid,
        V: fem.FunctionSpace,
        a: Callable[[Expr, Expr, Expr], ufl.Form],
        *,
        loads: Sequence[Load] | Sequence[LoadCase] = (),
        supports: Sequence[Support | Symmetry] = (),
        cost: Callable[[Expr, Expr], ufl.Form] | None = None,
        output: Sequence[Load] = (),
        springs: Sequence[Spring] = (),
        solid: Region | None = None,
        void: Region | None = None,
        names: Sequence[str] | None = None,
        hourglass: float | None = None,
    ) -> None:
        if not isinstance(V, fem.FunctionSpace) or V.mesh is not grid.mesh:
            raise InputError("V must be a function space on the grid's own mesh: fem.functionspace(grid.mesh, ...).")
        self.grid, self.V = grid, V
        self._space = space = Space(grid._block, V)
        self._fields = checks.field_names(names, space.fields)
        self._hourglass = finite("hourglass", 0.1 * (grid.dim == 3) if hourglass is None else hourglass)
        if not 0 <= self._hourglass <= 1:
            raise InputError(f"hourglass is a share from 0 to 1, not {hourglass}.")
        self._description: dict[str, Any] = {}  # what a resumed run can name when it differs

        nowhere = np.zeros(grid._block.nodes, bool)
        self._solid = nowhere if solid is None else grid._select(solid, "The solid region")
        self._void = nowhere if void is None else grid._select(void, "The void region")
        checks.check_regions(self)
        self._fixed, self._prescribed = np.zeros(space.dofs.shape, bool), space.zeros()
        for number, support in enumerate(_listed("supports", supports, Support | Symmetry), 1):
            support._apply(grid, self._fixed, self._prescribed, f"Support {number}")
        self._homogeneous = not grid._block.any(self._prescribed)
        self._datum = 0.0
        self._springs = space.zeros()
        for spring in _listed("springs", springs, Spring):
            acts = spring.port._force(space.components) != 0
            self._springs[acts] += spring.stiffness * spring.port._weights(grid)

        # All forms share these coefficients: χ, the share of each cell taken at one point, and a state.
        self._chi, self._one_point = grid._cell_function("chi", 1.0), grid._cell_function("one_point")
        self._u = fem.Function(V)
        self._stated_a = stated("The bilinear form", a, (ufl.TrialFunction(V), ufl.TestFunction(V)), self._chi)
        self._a = self._integrated(self._stated_a)
        self._cost = ufl.Form([])
        if cost is not None:
            self._cost = self._integrated(stated("The cost", cost, (self._u,), self._chi))

        items = _listed("loads", loads, object)
        cases = [item for item in items if isinstance(item, LoadCase)]
        if cases and len(cases) < len(items):
            raise InputError("The loads mix LoadCase with single loads. Put each load in a LoadCase.")
        self._cases = [self._loading(case, "load") for case in cases or [LoadCase(items)]]
        self._output = self._loading(LoadCase(output), "output load") if output else None
        self._loadings = [*self._cases, *filter(None, [self._output])]
        self._volume_loads = any(loading.form.integrals_by_type("cell") for loading in self._loadings)
        # With a load on the void, or a cost of the user's own, a hole can be dear although nothing is broken.
        on_volumes = (ufl.Form(loading.form.integrals_by_type("cell")) for loading in self._loadings)
        self._steep = cost is not None or any(grid._block.any(self._in_void(form)) for form in on_volumes)
        checks.check_forms(self)
        self._anchored = checks.anchored(self)
        checks.check_supports(self)

    def _count_from(self, datum: float) -> None:
        """Solve for the state less a constant, to which `a` must be blind. Results have it added back. Collective."""
        self._datum = datum
        self._prescribed[self._fixed] -= datum
        self._homogeneous = not self.grid._block.any(self._prescribed)

    def _integrated(self, form: ufl.Form) -> ufl.Form:
        return with_quadrature(form, self._chi, self._one_point)

    def _loading(self, case: LoadCase, kind: str) -> Loading:
        space, v = self._space, ufl.TestFunction(self.V)
        loading = Loading(case.weight, space.zeros(), ufl.Form([]), space.zeros())
        loads = _listed("loads", case.loads, object)
        if not loads and self._homogeneous:
            raise InputError("There is no load, so nothing to optimise. Give each case a load, or move a support.")
        for number, load in enumerate(loads, 1):
            name = f"{kind.capitalize()} {number} ({getattr(load, '__name__', type(load).__name__)})"
            if isinstance(load, Concentrated):
                surface = vector = np.multiply.outer(load._force(space.components), load._weights(self.grid))
                loading.nodal += vector
            else:
                L = (lambda v, chi, load=load: load._form(self.grid, v, chi)) if isinstance(load, Distributed) else load
                form = self._integrated(stated(name, L, (v,), self._chi))
                loading.form += form
                vector = checks.largest_vector(self, form)
                on_facets = ufl.Form(form.integrals_by_type("exterior_facet"))
                surface = self._in_void(on_facets)
            checks.check_load(self, name, vector, surface)
            loading.surface += surface
        return loading

    def _in_void(self, form: ufl.Form) -> np.ndarray:
        """The vector of a linear form where there is no material. Collective."""
        self._set_chi(np.zeros(self.grid._block.cells))
        return self._space.assemble(compiled(form))

    def _set_chi(self, chi: np.ndarray, cut: np.ndarray | None = None) -> None:
        """Give the forms a χ. The cells in `cut`, by default those with 0 < χ < 1, take the one-point rule."""
        cut = (chi > 0) & (chi < 1) if cut is None else cut
        self._chi.x.array[:] = chi.ravel()
        self._one_point.x.array[:] = (1 - self._hourglass) * cut.ravel()

    def _design(self, psi: np.ndarray | float = PRESCRIBED) -> Design:
        """The design of a nodal ψ, with the prescribed regions imposed. By default the fullest. Collective."""
        return design_of(self.grid, np.where(self._solid, PRESCRIBED, np.where(self._void, -PRESCRIBED, psi)))

    def _design_from(self, source: Source) -> Design:
        """The design that a user means. Collective."""
        grid = self.grid
        if source is None:
            return self._design()
        if isinstance(source, Resamplable):
            psi = source._resample(grid.cells, grid._block.indices)
        else:
            psi = grid._on_nodes(source.psi if isinstance(source, Design) else source, "The design")
        # Nodes that are on the right side already keep their value, so that a design of this problem stays as it is.
        psi = np.where(self._solid & (psi <= 0), PRESCRIBED, np.where(self._void & (psi >= 0), -PRESCRIBED, psi))
        return design_of(grid, psi)

    def _functions(self, states: Sequence[np.ndarray]) -> list[fem.Function]:
        return [self._space.function(u + self._datum, "_".join(self._fields)) for u in states]


def _listed(name: str, items: Any, kind: Any) -> list[Any]:
    if not isinstance(items, list | tuple):
        raise InputError(f"{name} must be a list, even of one: {name}=[...].")
    for item in items:
        if not isinstance(item, kind):
            raise InputError(f"A {type(item).__name__} does not belong in {name}.")
    return list(items)
