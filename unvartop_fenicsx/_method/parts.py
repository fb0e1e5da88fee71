"""The parts of one iteration, on DOLFINx functions, for teaching and for checks. All are collective."""

import functools
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError
from .._grid.grid import Grid
from .._grid.jit import compiled
from .._problem.analysis import Analysis, Solution
from .._problem.design import Design, design_of
from .._problem.problem import Problem, Source
from .cutting import check_root_finder, cut_to_void
from .regularization import Regularization, smoothing_length
from .schedule import Schedule


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Design):
    """A design, solved. `objective` is J in the problem's units. The properties are collective on first use."""

    objective: float
    _analysis: Analysis
    _solution: Solution

    def __repr__(self) -> str:
        return f"Evaluation(void={self.void:.4f}, objective={self.objective:.6g})"

    @functools.cached_property
    def cost(self) -> float:
        """J/|J₁|, where J₁ belongs to the full box. This takes one more solve."""
        return self.objective / abs(self._analysis.solve(self._analysis.problem._design()._chi).objective)

    @functools.cached_property
    def states(self) -> list[fem.Function]:
        """The state u of each load case."""
        return self._analysis.problem._functions(self._solution.states)

    @functools.cached_property
    def adjoints(self) -> list[fem.Function]:
        """The w of each load case, for which a(v, w) = ∂J/∂u [v]. For compliance it is the state."""
        return [self._analysis.problem._space.function(w, "adjoint") for w in self._solution.adjoints]

    @functools.cached_property
    def xi(self) -> fem.Function:
        """ξ = −∂𝓛/∂χ, as a discontinuous function that takes its values at each cell's Gauss points."""
        return self._analysis.xi(self._chi, self._solution)


def evaluate(problem: Problem, design: Source = None, *, solver: str = "auto") -> Evaluation:
    """Solve a problem for one design: a saved step, a `Design`, or ψ as a Function or a function of x.

    A saved design may come from another problem and another grid. It is stretched over this box, and this
    problem's solid and void are imposed on it. By default the box is full.
    """
    found, analysis = problem._design_from(design), Analysis(problem, solver)
    solution = analysis.solve(found._chi)
    return Evaluation(found.void, problem.grid, found._psi, found._chi, solution.objective, analysis, solution)


def regularize(grid: Grid, xi: Expr, *, tau: float | None = None, tau_length: float | None = None) -> fem.Function:
    """The Q1 function ξ_τ for which ξ_τ − (τh)² Δξ_τ = ξ, with no flux through the boundary."""
    smooth = Regularization(grid, smoothing_length(grid, tau, tau_length), direct=False)
    load = grid._nodal.assemble(compiled(xi * ufl.TestFunction(grid._nodal.V) * ufl.dx))
    return grid._nodal.function(smooth(load[0]), "xi_tau")


def cut(problem: Problem, field: fem.Function, void: float, *, root_finder: str = "bisection") -> tuple[Design, float]:
    """The design ψ = field − λ that has the given void fraction, and its λ."""
    check_root_finder(root_finder)
    return cut_to_void(problem, problem.grid._on_nodes(field, "The field"), Schedule(void).void, root_finder)


def subintegrate(grid: Grid, psi: fem.Function) -> fem.Function:
    """χ, the share of each cell in which ψ > 0, as a DG0 function."""
    return design_of(grid, grid._on_nodes(psi, "ψ")).chi


def check_xi(problem: Problem, design: Source = None, *, seed: int = 0, solver: str = "auto") -> float:
    """The relative difference between ξ and central differences of the cost. A right ξ gives 1e-5 or less.

    χ is moved in random directions, each cell keeping its quadrature. By default the design is a random one
    with material, void and cut cells.
    """
    grid, block = problem.grid, problem.grid._block
    random = np.random.default_rng([seed, grid.comm.rank])
    if design is None:
        chi = problem._design(block.from_owners(random.uniform(-0.3, 1.0, block.nodes)))._chi
    else:
        chi = problem._design_from(design)._chi
    cut = (chi > 0) & (chi < 1)
    chi = 0.05 + 0.9 * chi  # room for a step to either side
    analysis = Analysis(problem, solver)
    xi = analysis.xi(chi, analysis.solve(chi, tolerance=1e-12, cut=cut), cut)
    by_cell = xi.x.array[xi.function_space.dofmap.list].mean(axis=1).reshape(block.cells) * grid._cell_volume

    errors, step = [], 1e-4
    for _ in range(3):
        direction = random.uniform(-1.0, 1.0, block.cells) * chi
        plus, minus = (analysis.solve(chi + s * direction, tolerance=1e-12, cut=cut).objective for s in (step, -step))
        terms = by_cell * direction
        size = np.sqrt(block.sum(np.vdot(terms, terms)))
        if not size:
            raise InputError("ξ is zero everywhere, so there is nothing to check: the cost ignores the design.")
        errors.append(abs((plus - minus) / (2 * step) + block.sum(terms.sum())) / size)
    return float(max(errors))
