"""The one general problem: minimise J(u, χ) where a(u, v; χ) = L(v; χ), or F(u, v; χ) = L(v; χ), for all v."""

from collections.abc import Callable, Sequence

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError
from .._grid.grid import Grid
from .._grid.regions import Region
from .._notebook import Drawn
from .building import build
from .costs import Combine, OwnCost
from .loads import Load, LoadCase, Spring
from .model import Model
from .statement import Statement
from .supports import AnySupport


class Problem(Drawn):
    """A state equation and an objective, in UFL. The adjoint and the sensitivity are derived from them. Collective.

    Its Constants and Functions are read whenever they are used, so they may change between calls and between steps.

    Args:
        grid: The grid that the design lives on.
        V: The state's function space on `grid.mesh`: ("Lagrange", 1), scalar, vector or mixed.
        a: The bilinear form, as a function of (u, v, chi).
        loads: Loads that act together, or several `LoadCase`s. A load may be a linear form, or a function of
            (v, chi) that returns one.
        supports: Where the state is prescribed: `Support`, `Symmetry`, or DOLFINx's `dirichletbc`.
        cost: The objective to minimise, as a function of (u, chi). It returns a form, or any smooth UFL function of
            `integral(form)` and `value_at(u, point)`. By default it is the compliance L(u); with
            non-zero prescribed values and a symmetric form, 2 L(u) − a(u, u).
        output: Loads whose work l(u) is maximised: the objective gains the term −l(u), or is that alone.
        springs: Springs to the ground.
        solid: The keep-ins: a region that stays material.
        void: The keep-outs: a region that stays void.
        names: A name for each field of the state, for the run folder.
        hourglass: The share of a cut cell that is integrated in full, not at its centre. It is 0 in 2D, as
            published, and 0.1 in 3D, where one point would leave 12 motions without stiffness.
        combine: How the load cases' weighted objectives are joined: "sum", "worst", or a UFL function of their list.
        space: The design domain: the region in which material may be. By default, the whole box.
        residual: In place of `a`, a function of (u, v, chi) that is linear in v alone. Newton's method solves it.
        islands: Whether the design may be in separate pieces, and loads may act in the void. By default they may if the
            form makes void a medium, with at least 5 % of the material's stiffness.
    """

    def __init__(
        self,
        grid: Grid,
        V: fem.FunctionSpace,
        a: Callable[[Expr, Expr, Expr], ufl.Form] | None = None,
        *,
        loads: Sequence[Load] | Sequence[LoadCase] = (),
        supports: Sequence[AnySupport] = (),
        cost: OwnCost | None = None,
        output: Sequence[Load] = (),
        springs: Sequence[Spring] = (),
        solid: Region | None = None,
        void: Region | None = None,
        names: Sequence[str] | None = None,
        hourglass: float | None = None,
        combine: Combine = "sum",
        space: Region | None = None,
        residual: Callable[[Expr, Expr, Expr], ufl.Form] | None = None,
        islands: bool | None = None,
    ) -> None:
        stated = (loads, supports, cost, output, springs, solid, void, names, hourglass, combine, space)
        self._take(Statement(grid, V, a, *stated, residual, islands))

    def __repr__(self) -> str:
        return f"Problem({', '.join(self._model.fields)} on {self.grid}, load cases: {len(self._model.cases)})"

    def _take(self, statement: Statement) -> None:
        self._model = build(statement)
        self.grid, self.V = statement.grid, statement.V


def problem_of(statement: Statement) -> Problem:
    """A problem from a statement, which may say more than the constructor can. Collective."""
    problem = Problem.__new__(Problem)
    problem._take(statement)  # noqa: SLF001
    return problem


def model_of(problem: Problem) -> Model:
    if not isinstance(problem, Problem):
        raise InputError(f"The first argument must be a Problem, such as uv.compliance gives, not {problem!r}.")
    return problem._model  # noqa: SLF001
