"""The parts of one iteration, on DOLFINx functions, for teaching and for checks. All are collective."""

import functools
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._analysis.analysis import Analysis
from .._analysis.sensitivity import Sensitivity
from .._errors import InputError, count
from .._failure import users_code
from .._grid.grid import Grid, box_of
from .._grid.jit import compiled
from .._problem.inputs import Snapshot
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._solvers.choice import free_solvers
from .bounds import fullest, is_published, published_bounds
from .cutting import check_root_finder, cut_to_void
from .design import Design, SolvedDesign, Source, layout_from, level_set, on_nodes
from .scales import scales_of
from .schedule import Schedule
from .smoothing import Smoothing, smoothing_length
from .subintegration import layout_of


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(SolvedDesign):
    """A design, solved. It has the `psi`, `chi` and `void` of a `Design`.

    The properties are collective on first use. They belong to the values that the problem's Constants and Functions
    had when it was evaluated.

    Attributes:
        objective (float): The objective J, in the problem's units.
        states (list[Function]): The state in each load case.
    """

    _sensitivity: Sensitivity
    _inputs: Snapshot
    _solver: str

    def __repr__(self) -> str:
        return f"Evaluation(void={self.void:.4f}, objective={self.objective:.6g})"

    @functools.cached_property
    def cost(self) -> float:
        """The objective over the size that it has in the full design domain. This takes one more solve."""
        allowed = self._model.allowed
        chi = fullest(allowed, is_published(allowed, self._layout.psi)).chi
        with self._inputs.restored():
            analysis = Analysis(self._model, self._solver)
            return self.objective / scales_of(self._box, analysis, chi, analysis.solve(chi)).reference

    @functools.cached_property
    def adjoints(self) -> list[fem.Function]:
        """The w of each load case, for which a(v, w) = ∂J/∂u [v]. For compliance it is the state."""
        return [self._model.space.function(case.w, "adjoint") for case in self._solution.cases]

    @functools.cached_property
    def xi(self) -> fem.Function:
        """The sensitivity ξ: the objective's rise for a unit of material removed. It jumps between cells."""
        with self._inputs.restored():
            return self._sensitivity.function(self._layout.chi, self._solution)


def evaluate(problem: Problem, design: Source = None, *, solver: str = "auto") -> Evaluation:
    """Solve a problem for one design: a saved step, a `Design`, a shape, or ψ as a Function or a function of x.

    A saved design may come from another problem and another grid. It is stretched over this box, and this
    problem's keep-ins and keep-outs are imposed on it. By default the design domain is full.

    Args:
        problem: The problem.
        design: The design. ψ is negative in void: a mask will do, but a density is refused.
        solver: "auto", "direct", "amg" or "multigrid".
    """
    model = _loaded(problem)
    layout, analysis = layout_from(model.allowed, design), Analysis(model, solver)
    solution, xi, inputs = analysis.solve(layout.chi), analysis.xi, analysis.inputs
    del analysis
    free_solvers(model.box)
    return Evaluation(layout.void, model.box, layout, solution.objective, model, solution, xi, inputs, solver)


def regularize(grid: Grid, xi: Expr, *, tau: float | None = None, tau_length: float | None = None) -> fem.Function:
    """The Q1 function ξ_τ for which ξ_τ − (τh)² Δξ_τ = ξ, with no flux through the boundary.

    Args:
        grid: The grid.
        xi: ξ, as a Function or a UFL expression.
        tau: τ, in cells. It is 1 unless this or `tau_length` is given.
        tau_length: τh, in the box's units.
    """
    box = box_of(grid)
    free_solvers(box)
    smooth = Smoothing(box, smoothing_length(box, tau, tau_length), direct=False)
    with users_code("ξ"):
        form = xi * ufl.TestFunction(box.nodal.V) * ufl.dx
    return box.nodal.function(smooth(box.nodal.assemble(compiled(form))[0]), "xi_tau")


def cut(problem: Problem, field: fem.Function, void: float, *, root_finder: str = "bisection") -> tuple[Design, float]:
    """The design ψ = field − λ that has the given void fraction, and its λ.

    Args:
        problem: The problem, for its keep-ins and keep-outs.
        field: A Function on the nodes, such as the smoothed sensitivity.
        void: The void fraction.
        root_finder: "bisection", "regula-falsi" or "anderson-bjorck".
    """
    check_root_finder(root_finder)
    allowed = model_of(problem).allowed
    layout, level = cut_to_void(
        published_bounds(allowed), on_nodes(allowed.box, field, "The field"), Schedule(void).void, root_finder
    )
    return Design(layout.void, allowed.box, layout), level


def subintegrate(grid: Grid, psi: fem.Function) -> fem.Function:
    """χ, the share of each cell of the `grid` in which the Q1 Function `psi` is positive, as a DG0 function."""
    box = box_of(grid)
    return box.cell_function("chi", layout_of(box, level_set(box, psi, "ψ")).chi)


def check_xi(problem: Problem, design: Source = None, *, seed: int = 0, solver: str = "auto") -> float:
    """The relative difference between the sensitivity ξ and central differences. A right ξ gives 1e-5 or less.

    χ is moved in random directions, each cell keeping its quadrature. By default the design is a random one
    with material, void and cut cells.

    Args:
        problem: The problem.
        design: Any that `evaluate` takes.
        seed: Of the random numbers.
        solver: "auto", "direct", "amg" or "multigrid".
    """
    model = _loaded(problem)
    box, block, allowed = model.box, model.box.block, model.allowed
    random = np.random.default_rng([count("The seed", seed, least=0), box.comm.rank])
    if design is None:
        psi = block.from_owners(random.uniform(-0.3, 1.0, block.nodes))
        chi = layout_of(box, np.where(allowed.solid, 1.0, np.where(allowed.void, -1.0, psi))).chi
    else:
        chi = layout_from(allowed, design).chi
    cut = (chi > 0) & (chi < 1)
    chi = 0.05 + 0.9 * chi  # room for a step to either side
    analysis = Analysis(model, solver)
    xi = analysis.xi.function(chi, analysis.solve(chi, tolerance=1e-12, cut=cut), cut)
    by_cell = xi.x.array[xi.function_space.dofmap.list].mean(axis=1).reshape(block.cells) * box.cell_volume

    errors, step = [], 1e-4
    for _ in range(3):
        direction = random.uniform(-1.0, 1.0, block.cells) * chi
        plus, minus = (analysis.solve(chi + s * direction, tolerance=1e-12, cut=cut).objective for s in (step, -step))
        terms = by_cell * direction
        size = np.sqrt(block.sum(np.vdot(terms, terms)))
        if not size:
            raise InputError("ξ is zero everywhere, so there is nothing to check: the objective ignores the design.")
        errors.append(abs((plus - minus) / (2 * step) + block.sum(terms.sum())) / size)
    return float(max(errors))


def _loaded(problem: Problem) -> Model:
    if not (model := model_of(problem)).cases:
        raise InputError("This problem has no loads, and so no state. For its frequencies, use uv.analyze.")
    return model
