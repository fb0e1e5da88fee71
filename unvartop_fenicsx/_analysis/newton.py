"""The state of a nonlinear problem, by PETSc's SNES. All is collective."""

import math
import weakref

import numpy as np
from petsc4py import PETSc

from .._errors import SolveError
from .._problem.model import Model, Prescribed
from .._solvers.assembled import Assembled
from .._solvers.system import configure
from .matrix import Matrix

# A large rotation makes the residual grow before it falls, so a line search would only crawl.
_OPTIONS = {"snes_type": "newtonls", "snes_linesearch_type": "basic", "snes_max_it": 20, "snes_stol": 0}
_LINEAR_TOLERANCE = 1e-6
_UNBALANCED = 1e-4  # the largest residual of a solution, relative to the forces
_LEAST_STEP = 2**-7  # of the load, and of a Newton step


class Newton:
    """Solves F(u) = f for the design in the matrix, whose Jacobian the solver takes."""

    def __init__(self, model: Model, matrix: Matrix, solver: Assembled, prescribed: Prescribed) -> None:
        self._model, self._matrix, self._solver, self._prescribed = model, matrix, solver, prescribed
        self._fixed, self._rest = model.supports.fixed, model.supports.at_rest()
        self.about: np.ndarray | None = None  # the state whose Jacobian the solver has
        self._snes, (self._x, r) = PETSc.SNES().create(model.box.comm), solver.matrix.createVecs()
        this = weakref.proxy(self)  # or PETSc would keep it alive
        self._snes.setFunction(lambda _, x, r: this.residual(x, r), r)
        self._snes.setJacobian(lambda _, x, *__: this.linearize(solver.nodal(x)), solver.matrix)
        self._snes.setLineSearchPreCheck(lambda x, step: this.shorten(x, step))
        configure(self._snes, "unvartop_newton_", _OPTIONS)
        self._snes.setKSP(solver.ksp)

    def linearize(self, u: np.ndarray) -> None:
        if u is not self.about:
            self._model.space.write(u, self._model.variables.about)
            self._solver.update()
            self.about = u

    def state(self, f: np.ndarray, guess: np.ndarray | None, tolerance: float) -> np.ndarray:
        """From a guess, or if there is none or it fails, from rest, with as many load steps as it takes."""
        f, values = f + self._prescribed.pull, self._prescribed.values
        if guess is not None and (u := self._solved(np.where(self._fixed, values, guess), f, tolerance)) is not None:
            return u
        u, at_rest = self._rest, self._matrix.forces(self._rest)
        moved, done, step = self._fixed * (values - u), 0.0, 1.0
        while done < 1:
            self.linearize(u)
            tangent = moved + self._solver.solve(f - at_rest - self._matrix.multiply(moved), None, _LINEAR_TOLERANCE)
            step = min(step, 1 - done)
            while (new := self._solved(u + step * tangent, at_rest + (done + step) * (f - at_rest), tolerance)) is None:
                if (step := step / 2) < _LEAST_STEP:
                    raise SolveError(
                        f"Newton's method finds no state beyond {done:.0%} of the load. The design may buckle or snap "
                        "there, or the residual may not be defined. Try a smaller load, or more material."
                    )
            u, done, step = new, done + step, 2 * step
        return u

    def _solved(self, guess: np.ndarray, f: np.ndarray, tolerance: float) -> np.ndarray | None:
        """None if it does not converge. The error after a Newton step is about the square of that step."""
        snes, solver, self._load = self._snes, self._solver, f
        forces = np.abs(self._matrix.forces(guess)) + np.abs(f)
        unbalanced = _UNBALANCED * math.sqrt(self._model.box.block.dot(forces, forces))
        snes.setConvergenceTest(_verdict, (math.sqrt(tolerance) / 10, unbalanced))
        solver.ksp.setTolerances(rtol=_LINEAR_TOLERANCE)
        self._x.array[:] = solver.owned(guess)
        snes.solve(None, self._x)
        solver.iterations += snes.getLinearSolveIterations()
        if snes.getConvergedReason() > 0:
            return solver.nodal(self._x)
        solver.restart()
        snes.setKSP(solver.ksp)
        return None

    def shorten(self, x: PETSc.Vec, step: PETSc.Vec) -> bool:
        """Halve a step, a few times, while it leads to a state at which the residual is not defined."""
        u, change, share = self._solver.nodal(x), self._solver.nodal(step), 1.0
        while share > _LEAST_STEP and self._model.box.block.any(~np.isfinite(self._matrix.forces(u - share * change))):
            share /= 2
        step.scale(share)
        return share < 1

    def residual(self, x: PETSc.Vec, r: PETSc.Vec) -> None:
        forces = self._matrix.forces(self._solver.nodal(x))
        r.array[:] = self._solver.owned(np.where(self._fixed, 0.0, forces - self._load))


def _verdict(
    snes: PETSc.SNES, count: int, norms: tuple[float, float, float], least_step: float, unbalanced: float
) -> int:
    """The step must be small, since the residual is blind to void. So must the residual, since a state may blow up."""
    state, step, residual = norms
    if not math.isfinite(residual) or count >= snes.max_it:
        return int(snes.ConvergedReason.DIVERGED_MAX_IT)
    is_done = not residual or (count and step <= least_step * state and residual <= unbalanced)
    return int(snes.ConvergedReason.CONVERGED_SNORM_RELATIVE if is_done else snes.ConvergedReason.CONVERGED_ITERATING)
