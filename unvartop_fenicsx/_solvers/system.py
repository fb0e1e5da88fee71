"""What a solver is given, and what it offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import ufl
from petsc4py import PETSc
from scipy import sparse

from .._errors import SolveError
from .._grid.box import Box
from .._grid.space import Space
from .layout import CellValues


@dataclass
class Elements:
    """A matrix that in each cell is Σ weights[k, cell] · matrices[k]. All but `matrices` goes with the design.

    The first `plain` of them come in pairs, by the full rule and by one point. If there are such, the rest are for
    coefficients that vary within a cell, and a preconditioner can do without them. `sides` is this rank's matrix of
    the terms on facets, by the entries of a flat block array. If only some `cells` have any weight, `live` has their
    nodes.
    """

    matrices: np.ndarray
    stored: CellValues
    plain: int = 2
    sides: sparse.coo_array | None = None
    cells: np.ndarray | None = None
    live: np.ndarray | None = None
    uniform: bool = True  # the form has no coefficient but χ, and covers the whole box

    @property
    def weights(self) -> np.ndarray:
        return self.stored.cells

    def symmetric(self) -> bool:
        matrices = self._balanced()
        return bool(np.abs(matrices - matrices.transpose(0, 2, 1)).max() <= 1e-12 * np.abs(matrices).max())

    def positive(self) -> bool:
        """Whether some hundred of this rank's cells have matrices that are positive semi-definite."""
        weights = self.stored.flat
        chosen = [*range(0, weights.shape[1], 1 + weights.shape[1] // 97), *weights.argmin(1), *weights.argmax(1)]
        values = np.linalg.eigvalsh(np.tensordot(weights[:, chosen].T, self._balanced(), 1))
        return bool((values[:, 0] >= -1e-12 * np.abs(values).max(axis=1)).all())

    def units(self) -> np.ndarray:
        """For each unknown of a cell, the size that gives it unit energy."""
        diagonal = np.abs(np.einsum("kii->ki", self.matrices)).max(axis=0)
        return np.where(diagonal > 0, diagonal, diagonal.max() or 1.0) ** -0.5

    def _balanced(self) -> np.ndarray:
        return self.matrices * np.outer(self.units(), self.units())


@dataclass(frozen=True)
class Tabled:
    """A matrix, plus springs on its diagonal, with the fixed unknowns held at zero: all that a product needs.

    `couplings` has more springs, which couple a node's components. It is by the entries of a flat block array, and
    holds the nodes that this rank owns.
    """

    box: Box
    fixed: np.ndarray
    springs: np.ndarray
    elements: Elements | None
    couplings: sparse.coo_array | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class System(Tabled):
    """The same, with the bilinear form whose matrix it is.

    A constant in a `floating` component costs no energy. Loads on it must add up to zero, and a solver may then return
    any of the solutions. Each ties it to the ground where the matrix is stiffest, by a spring that bears no force.
    """

    space: Space
    form: ufl.Form
    symmetric: bool
    floating: tuple[int, ...] = ()


class Solver(ABC):
    """Solves a system for nodal block arrays. All methods are collective."""

    iterations = 0  # of the Krylov method, over all solves
    lean = False  # it may stop as soon as a design could not tell the difference

    def __init__(self, system: Tabled) -> None:
        self.system = system

    @abstractmethod
    def update(self) -> None:
        """Take up the present values of the form's coefficients."""

    @abstractmethod
    def solve(self, b: np.ndarray, guess: np.ndarray | None, tolerance: float, transpose: bool = False) -> np.ndarray:
        """Solve to a relative residual, or raise `SolveError`.

        The load is scaled to 1 meanwhile, so that single precision and PETSc's absolute limits are safe in any units.
        """

    def approximate(self, b: np.ndarray) -> np.ndarray:
        """A rough solution, to precondition with."""
        return self.solve(b, None, 1e-2)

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


def configure(solver: PETSc.KSP | PETSc.SNES, prefix: str, options: Mapping[str, object]) -> None:
    """Set a solver up from PETSc options. Any that the user has set under the prefix win."""
    database = PETSc.Options(prefix)
    for name, value in options.items():
        if not database.hasName(name):
            database[name] = value
            database.getString(name)  # marks it as used, or PETSc may warn of it at exit
    solver.setOptionsPrefix(prefix)
    solver.setFromOptions()
