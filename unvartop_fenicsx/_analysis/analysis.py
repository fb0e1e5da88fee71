"""Solving a model for one design: the states, the cost and the adjoints."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._clock import Clock
from .._errors import SolveError
from .._grid.memory import thin
from .._problem.checks import check_inputs
from .._problem.functionals import Measured, State
from .._problem.inputs import Snapshot
from .._problem.model import Model
from .._solvers.assembled import Assembled
from .._solvers.choice import choose, make_solver
from .homogenization import Homogenization
from .matrix import Matrix
from .newton import Newton
from .sensitivity import Sensitivity
from .solution import Solution, SolvedCase

# Relative residuals of the iterative solvers. A design needs no more than LOOSE, and a relaxed one, which only steers,
# no more than ROUGH. TIGHT keeps a published 2D history the same for any solver and number of ranks.
ROUGH, LOOSE, TIGHT = 5e-4, 1e-4, 1e-10
TRACE = 0.005  # a cell with no more χ counts as void
T = TypeVar("T")


class Analysis:
    """A model with its solver set up, for the values in `inputs`. When those are outdated, make a new one.

    With a `halo`, it does no more than a design needs: multigrid leaves out any empty void that is more than so many
    cells from material, and there the states keep their guessed values. All methods are collective.
    """

    def __init__(self, model: Model, solver: str = "auto", clock: Clock | None = None, halo: int = 0) -> None:
        check_inputs(model.box.block, model.inputs)
        self._model, self.clock = model, clock or Clock()
        self.inputs = Snapshot(model.box.block, model.inputs)
        self.prescribed = model.supports.prescribed()
        self.matrix = matrix = Matrix(model)
        demands = model.stated.demands()
        self.solver_name, self.note = choose(solver, matrix.system, matrix.obstacle, bool(halo), demands)
        self.solver = make_solver(self.solver_name, matrix.system)
        self.solver.lean = bool(halo)
        # A moved support strains the void, and the mean of a floating field counts it.
        spares = self.solver_name == "multigrid" and not (self.prescribed.moved or model.floating)
        self._halo = halo * bool(spares and matrix.tabulation and matrix.tabulation.empty_void)
        self._newton = None
        if model.residual and isinstance(self.solver, Assembled):
            self._newton = Newton(model, matrix, self.solver, self.prescribed)
        self.cell = Homogenization(model, model.stated.cell, matrix) if model.stated.cell else None
        self.xi = Sensitivity(model, matrix)
        self._loads = [None if case.loading.follows_design else thin(case.loading.vector()) for case in model.cases]

    def tolerance(self, near: Solution | None, relaxed: bool = False) -> float:
        """The relative residual that is enough for a design near one that has been solved."""
        if not self.solver.lean and (near is None or self._model.box.dim == 2):
            return TIGHT
        if self.prescribed.moved or near is None:  # if a support moves, the right-hand side dwarfs the reactions
            return LOOSE**2
        # Only if the adjoint is made of the states is the cost's error the square of the solver's.
        if not (near.self_adjoint or self.cell):
            return LOOSE**1.5
        return ROUGH if relaxed and self.solver.lean and not self.cell else LOOSE

    def solve(
        self, chi: np.ndarray, near: Solution | None = None, tolerance: float = 0.0, cut: np.ndarray | None = None
    ) -> Solution:
        """Solve every load case, and its adjoint, with one set-up of the solver."""
        model, tolerance = self._model, tolerance or self.tolerance(near)
        self._design = chi, cut
        self._assemble()
        with self.clock("solve"):
            if self.cell:
                return self.cell.solution(lambda b, guess: self._solved(b, guess, tolerance), near)
            guesses = near.cases if near else [None] * len(model.cases)
            cases = [self._solve_case(*each, tolerance) for each in enumerate(guesses)]
        costs = np.array([case.cost for case in cases])
        objective, weights = model.total.formula(costs)
        is_work = bool(self._newton) and all(case.cost.is_compliance for case in model.cases)
        return Solution(objective, cases, weights, model.total.steering(costs), self.prescribed.datum, is_work)

    def _assemble(self) -> None:
        with self.clock("assemble"):
            self.matrix.set_chi(*self._design, self._live(self._design[0]))
            if self._newton:
                self._newton.about = None
            else:
                self._sparing(self.solver.update)

    def _sparing(self, work: Callable[[], T]) -> T:
        """Do something with the solver. If that fails, the void may be needed after all: to bear a load, or a piece."""
        try:
            return work()
        except SolveError:
            if not self._halo:
                raise
        self._halo = 0
        self._assemble()
        return work()

    def _solved(self, b: np.ndarray, guess: np.ndarray | None, tolerance: float, transpose: bool = False) -> np.ndarray:
        return self._centred(self._sparing(lambda: self.solver.solve(self._centred(b), guess, tolerance, transpose)))

    def _centred(self, nodal: np.ndarray) -> np.ndarray:
        """Less the mean of each floating component."""
        block, centred = self._model.box.block, nodal.copy() if self._model.floating else nodal
        for component in (centred[k] for k in self._model.floating):
            total, count = block.sum(np.array([component[block.owned].sum(), component[block.owned].size]))
            component -= total / count
        return centred

    def _live(self, chi: np.ndarray) -> np.ndarray | None:
        block, live = self._model.box.block, chi > TRACE
        for _ in range(self._halo):
            live = block.to_cells(block.to_nodes(live))
        return live if self._halo and block.any(~live) else None

    def _solve_case(self, number: int, near: SolvedCase | None, tolerance: float) -> SolvedCase:
        case, f, held = self._model.cases[number], self.load(number), self.prescribed
        if self._newton:
            u = self._centred(self._newton.state(f, near.u if near else None, tolerance))
        elif held.moved:
            rest = f + held.pull - self.matrix.multiply(held.values)
            u = held.values + self._solved(rest, near.u if near else None, tolerance)
        else:
            u = self._solved(f, near.u if near else None, tolerance)

        cost, slopes = case.cost.measure(self.state(u, f))
        return SolvedCase(cost.value, u, self.adjoint(cost, u, near.w if near else None, tolerance), slopes)

    def state(self, u: np.ndarray, f: np.ndarray) -> State:
        return State(u, f, self.matrix.system.symmetric, self.energy if self.prescribed.moved else None)

    def energy(self, u: np.ndarray) -> float:
        """Twice what a state stores in the design that was solved last, and in the supports' springs."""
        return self._model.box.block.dot(u, self.matrix.multiply(u) - 2 * self.prescribed.pull) + self.prescribed.stored

    def load(self, number: int) -> np.ndarray:
        """A case's load vector for the design that was solved last."""
        fixed = self._loads[number]
        return self._model.cases[number].loading.vector() if fixed is None else fixed

    def adjoint(self, response: Measured, u: np.ndarray, near: np.ndarray | None, tolerance: float) -> np.ndarray:
        w = u if response.of_state == 1 else response.of_state * u
        if response.adjoint_load is None:
            return w
        if self._newton:
            self._newton.linearize(u)
        guess = None if near is None else near - w
        return w + self._solved(response.adjoint_load, guess, tolerance, transpose=True)
