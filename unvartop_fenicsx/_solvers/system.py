"""What a solver is given, and what it offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import ufl
from petsc4py import PETSc

from .._errors import SolveError
from .._grid.box import Box
from .._grid.space import Space


@dataclass(frozen=True)
class Elements:
    """A matrix that in each cell is Σ_rule weights[rule, cell] · matrices[rule]. The weights change in place."""

    matrices: np.ndarray
    weights: np.ndarray

    def symmetric(self) -> bool:
        matrices = self._balanced()
        return bool(np.abs(matrices - matrices.transpose(0, 2, 1)).max() <= 1e-12 * np.abs(matrices).max())

    def positive(self) -> bool:
        """Whether the matrices are symmetric and positive semi-definite."""
        matrices = self._balanced()
        return self.symmetric() and np.linalg.eigvalsh(matrices).min() >= -1e-12 * np.abs(matrices).max()

    def units(self) -> np.ndarray:
        """For each unknown of a cell, the size that gives it unit energy."""
        diagonal = np.abs(np.diag(self.matrices[0]))
        return np.where(diagonal > 0, diagonal, diagonal.max() or 1.0) ** -0.5

    def _balanced(self) -> np.ndarray:
        return self.matrices * np.outer(self.units(), self.units())


@dataclass(frozen=True)
class System:
    """The matrix of a bilinear form, plus springs on its diagonal, with the fixed unknowns held at zero."""

    box: Box
    space: Space
    form: ufl.Form
    fixed: np.ndarray
    springs: np.ndarray
    symmetric: bool
    elements: Elements | None


class Solver(ABC):
    """Solves a system for nodal block arrays. All methods are collective."""

    iterations = 0  # of the Krylov method, over all solves

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def update(self) -> None:
        """Take up the present values of the form's coefficients."""

    def solve(self, b: np.ndarray, guess: np.ndarray | None, tolerance: float, transpose: bool = False) -> np.ndarray:
        """Solve to a relative residual, or raise `SolveError`."""
        fixed = self.system.fixed
        b = np.where(fixed, 0.0, b)
        # Scaled to 1, so that single precision and PETSc's absolute limits are safe in any units.
        scale = self.system.space.block.extremes(np.abs(b))[1]
        if scale == 0:
            return b
        x = np.zeros_like(b) if guess is None else np.where(fixed, 0.0, guess / scale)
        return scale * self._solve(b / scale, x, tolerance, transpose and not self.system.symmetric)

    @abstractmethod
    def _solve(self, b: np.ndarray, x: np.ndarray, tolerance: float, transpose: bool) -> np.ndarray: ...

    def _run(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec, tolerance: float, transpose: bool = False) -> None:
        ksp.setTolerances(rtol=tolerance)
        (ksp.solveTranspose if transpose else ksp.solve)(b, x)
        self.iterations += ksp.getIterationNumber()
        if (code := ksp.getConvergedReason()) <= 0:
            reason = next(name for name, value in vars(PETSc.KSP.ConvergedReason).items() if value == code)
            remedy = "" if ksp.getType() == "preonly" else " If so, try the direct solver."
            raise SolveError(
                f"A linear solve failed ({reason} after {ksp.getIterationNumber()} iterations). Check that the "
                f"form is well posed in material and in void, and that the supports hold the body.{remedy}"
            )


def configure(ksp: PETSc.KSP, prefix: str, options: Mapping[str, object]) -> None:
    """Set a solver up from PETSc options. Any that the user has set under the prefix win."""
    database = PETSc.Options(prefix)
    for name, value in options.items():
        if not database.hasName(name):
            database[name] = value
            database.getString(name)  # marks it as used, or PETSc may warn of it at exit
    ksp.setOptionsPrefix(prefix)
    ksp.setFromOptions()
