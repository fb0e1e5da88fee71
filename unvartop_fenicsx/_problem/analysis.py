"""Solving a problem for one design: the states, the cost, the adjoints and ξ.

With the Lagrangian 𝓛 = J(u, χ) + L(w; χ) − a(u, w; χ), the adjoint w solves a(v, w) = ∂J/∂u [v], and ξ = −∂𝓛/∂χ.
"""

from dataclasses import dataclass
from functools import cached_property

import basix
import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._clock import Clock
from .._errors import InputError
from .._grid.jit import compiled
from .._solvers.choice import choose, make_solver
from .._solvers.energy import EnergyKernel
from .._solvers.system import System
from .forms import applied, depends_on, derivative
from .problem import Loading, Problem
from .tabulation import NotUniformError, Tabulation

# Relative residuals of the iterative solvers. In 3D a design needs no more than LOOSE. TIGHT keeps a 2D history
# the same for any solver and number of ranks.
LOOSE, TIGHT = 1e-4, 1e-10


@dataclass(frozen=True)
class Solution:
    """The cost J of a design, and the state and adjoint of each load case."""

    objective: float
    states: list[np.ndarray]
    adjoints: list[np.ndarray]


class Analysis:
    """A problem with its solver set up. All methods are collective."""

    def __init__(self, problem: Problem, solver: str = "auto", clock: Clock | None = None) -> None:
        self.problem, self.clock = problem, clock or Clock()
        self._w = fem.Function(problem.V)
        self._tabulation, obstacle = None, ""
        try:
            self._tabulation = Tabulation(problem)
        except NotUniformError as reason:
            obstacle = str(reason)
        elements = self._tabulation.elements if self._tabulation else None
        symmetric = elements.symmetric() if elements else self._is_symmetric()
        if elements and not elements.positive():
            obstacle = "the bilinear form is not symmetric and positive"
        self.solver_name, self.note = choose(solver, problem.grid, problem._space.components, symmetric, obstacle)
        self.solver = make_solver(
            self.solver_name,
            System(problem.grid, problem._space, problem._a, problem._fixed, problem._springs, symmetric, elements),
        )
        # Only then is the Lagrangian stationary at w = u, and the cost's error the square of the solver's.
        self.self_adjoint = symmetric and problem._cost.empty() and problem._output is None
        self.tolerance = TIGHT if problem.grid.dim == 2 else LOOSE if self.self_adjoint else LOOSE**1.5
        if not problem._homogeneous:
            self.tolerance = min(self.tolerance, LOOSE**2)  # the right-hand side is far larger than the reactions
        self._cases = [_Case(self, loading) for loading in problem._cases]

    def solve(
        self, chi: np.ndarray, guess: Solution | None = None, tolerance: float = 0.0, cut: np.ndarray | None = None
    ) -> Solution:
        """Solve every load case, and its adjoint, with one set-up of the solver. Without a guess, solve tightly."""
        tolerance = tolerance or (self.tolerance if guess else TIGHT)
        with self.clock("assemble"):
            self._set_chi(chi, cut)
            self.solver.update()
        with self.clock("solve"):
            starts = zip(guess.states, guess.adjoints) if guess else [(None, None)] * len(self._cases)
            costs, states, adjoints = zip(*(case.solve(*start, tolerance) for case, start in zip(self._cases, starts)))
        return Solution(sum(costs), list(states), list(adjoints))

    def xi_load(self, solution: Solution) -> np.ndarray:
        """The vector ∫ ξ q dx over the Q1 shape functions q, for the design that was solved last."""
        nodal = self.problem.grid._nodal
        total = nodal.zeros()[0]
        for case, u, w in zip(self._cases, solution.states, solution.adjoints):
            if self._tabulation:
                total += case.weight * self._energy(self._tabulation.slopes, u, w)
            if case.xi_form:
                self._set_state(u, w)
                total += case.weight * nodal.assemble(case.xi_form)[0]
        return total

    def xi(self, chi: np.ndarray, solution: Solution, cut: np.ndarray | None = None) -> fem.Function:
        """ξ as a discontinuous function, whose unknowns are its values at each cell's Gauss points."""
        grid = self.problem.grid
        variant = basix.LagrangeVariant.gl_warped
        element = basix.ufl.element("DG", grid.mesh.basix_cell(), 1, lagrange_variant=variant)
        xi = fem.Function(fem.functionspace(grid.mesh, element), name="xi")
        self._set_chi(chi, cut)
        for case, u, w in zip(self._cases, solution.states, solution.adjoints):
            if self._tabulation:
                energy = self._energy.at_gauss_points(self._tabulation.slopes, u, w)
                xi.x.array[xi.function_space.dofmap.list] += case.weight * energy
            self._set_state(u, w)
            for form in case.xi_terms(ufl.TestFunction(xi.function_space)):
                xi.x.array[:] += case.weight * fem.assemble_vector(form).array
        # This basis is orthogonal, so dividing by the mass projects onto it.
        xi.x.array[:] *= 2**grid.dim / grid._cell_volume
        return xi

    def _set_chi(self, chi: np.ndarray, cut: np.ndarray | None) -> None:
        self.problem._set_chi(chi, cut)
        if self._tabulation:
            self._tabulation.update()

    def _set_state(self, u: np.ndarray, w: np.ndarray) -> None:
        self.problem._space.write(u, self.problem._u)
        self.problem._space.write(w, self._w)

    @cached_property
    def _energy(self) -> EnergyKernel:
        assert self._tabulation
        return EnergyKernel(self.problem.grid._block, self._tabulation.tensors)

    @cached_property
    def _action(self) -> list[fem.Form]:
        return compiled(applied(self.problem._a, ufl.TestFunction(self.problem.V), self.problem._u))

    def _multiply(self, u: np.ndarray) -> np.ndarray:
        """K u, with no row or column left out for the supports."""
        problem = self.problem
        problem._space.write(u, problem._u)
        return problem._space.assemble(self._action) + problem._springs * u

    def _is_symmetric(self) -> bool:
        """Compare q·Kp with p·Kq for random p and q, field by field since their units differ."""
        problem, block = self.problem, self.problem.grid._block
        random = np.random.default_rng(block.comm.rank)
        problem._set_chi(random.uniform(0.5, 1.0, block.cells))
        field_of = np.repeat(range(len(problem._fields)), problem._space.fields).reshape(-1, *[1] * block.dim)
        probes = [
            block.from_owners(random.normal(size=problem._fixed.shape) * (field_of == field))
            for field in list(range(len(problem._fields))) * 2
        ]
        work = np.array([[block.dot(p, image) for p in probes] for image in map(self._multiply, probes)])
        scale = np.sqrt(np.abs(np.diag(work)))
        return bool((np.abs(work - work.T) <= 1e-12 * np.outer(scale, scale)).all())


class _Case:
    """One load case's share of the analysis."""

    def __init__(self, analysis: Analysis, loading: Loading) -> None:
        self._analysis, self._loading, self.weight = analysis, loading, loading.weight
        problem = analysis.problem
        self._load = _Vector(problem, loading.nodal, loading.form)

        # J = cost(u) + l(u), where l is the load for compliance, and minus the output load for a mechanism.
        self._cost, self._linear = problem._cost, _Vector(problem, problem._space.zeros(), ufl.Form([]))
        if problem._output:
            self._linear = _Vector(problem, -problem._output.nodal, -problem._output.form)
        elif self._cost.empty():
            self._linear = self._load
        if not self._cost.empty():
            self._value = compiled(self._cost)
            self._slope = compiled(derivative(self._cost, problem._u, ufl.TestFunction(problem.V)))
        self.xi_form = self.xi_terms(ufl.TestFunction(problem.grid._nodal.V))

    def xi_terms(self, q: Expr) -> list[fem.Form]:
        """The forms whose sum is ∫ ξ q dx = −∂𝓛/∂χ [q], less the term of `a` if that is tabulated."""
        problem = self._analysis.problem
        u, w = problem._u, self._analysis._w
        lagrangian = [self._cost, applied(self._linear.form, u), applied(self._load.form, w)]
        lagrangian += [-applied(problem._a, w, u)] * (not self._analysis._tabulation)
        terms = (derivative(term, problem._chi, q) for term in lagrangian)
        return [part for term in terms for part in compiled(-term)]

    def solve(
        self, u: np.ndarray | None, w: np.ndarray | None, tolerance: float
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The weighted cost, the state and the adjoint, from guesses of the last two."""
        analysis, problem = self._analysis, self._analysis.problem
        space, block = problem._space, problem.grid._block
        f = self._load.vector()
        if problem._homogeneous:
            u = analysis.solver.solve(f, u, tolerance)
        else:
            u = problem._prescribed + analysis.solver.solve(f - analysis._multiply(problem._prescribed), u, tolerance)

        if analysis.self_adjoint:
            # J = 2 f·u − u·Ku, which is f·u unless a support is moved.
            work = block.dot(f, u)
            cost = work if problem._homogeneous else 2 * work - block.dot(u, analysis._multiply(u))
            return self.weight * cost, u, u

        slope = self._linear.vector()
        cost = block.dot(slope, u)
        if not self._cost.empty():
            space.write(u, problem._u)
            cost += space.integrate(self._value)
            slope = slope + space.assemble(self._slope)
        if not np.isfinite(cost + block.dot(slope, slope)):
            raise InputError("The cost is NaN or infinite. Check it for a division by zero, or a root of a negative.")
        return self.weight * cost, u, analysis.solver.solve(slope, w, tolerance, transpose=True)


class _Vector:
    """The vector of concentrated loads and a linear form. It is assembled anew only if it depends on χ."""

    def __init__(self, problem: Problem, nodal: np.ndarray, form: ufl.Form) -> None:
        self.form, self._space, self._fixed_part, self._varying = form, problem._space, nodal, None
        if depends_on(form, problem._chi):
            self._varying = compiled(form)
        elif not form.empty():
            self._fixed_part = nodal + self._space.assemble(compiled(form))

    def vector(self) -> np.ndarray:
        return self._fixed_part if self._varying is None else self._fixed_part + self._space.assemble(self._varying)
