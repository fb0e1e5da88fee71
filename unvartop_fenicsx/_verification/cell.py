"""The homogenised tensor of a unit cell's sharp design, on finer cells and with no penalty. All is collective."""

import numpy as np

from .._analysis.analysis import Analysis
from .._analysis.solution import Solution
from .._errors import InputError, count
from .._grid.grid import finer
from .._method.design import Source, layout_from
from .._problem.building import build
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._shapes.shape import Shape
from .._solvers.choice import free_solvers
from .analysis import material_of
from .variants import is_portable, refinement, unpenalised

_TOLERANCE = 1e-5


class CellSolver:
    """Solves one design after another, each from the last one's states."""

    def __init__(self, coarse: Model, refine: int | None = None, solver: str = "auto") -> None:
        stated = coarse.stated
        if not stated.cell:
            raise InputError("Only a problem that uv.unit_cell has made has a homogenised tensor.")
        self._times = refinement(stated) if refine is None else count("refine", refine)
        if self._times > 1 and not is_portable(stated):
            raise InputError("This problem has a Constant, a Function or tags: refine must be 1.")
        grid = finer(stated.grid, self._times) if self._times > 1 else stated.grid
        self._model = build(unpenalised(stated, grid, stated.description["contrast"]))
        self._analysis = Analysis(self._model, solver, halo=1)
        self._last: tuple[object, Solution] | None = None

    def __call__(self, design: np.ndarray | Shape | None) -> np.ndarray:
        """The design is ψ on the nodes of the problem's own block, a shape, or the whole design domain."""
        if not self._last or self._last[0] is not design:
            _, chi, _ = material_of(self._model.allowed, design, self._times)
            self._last = design, self._analysis.solve(chi, self._last[1] if self._last else None, _TOLERANCE)
        assert self._last[1].tensor is not None
        return self._last[1].tensor


def homogenize(
    problem: Problem, design: Source = None, *, refine: int | None = None, solver: str = "auto"
) -> np.ndarray:
    """The homogenised tensor of a unit cell's design, as plain material and void. Collective.

    A conductivity is 2 × 2 or 3 × 3. An elasticity tensor is in Voigt's notation, with engineering shear strains. Its
    rows are xx, yy and xy in 2D, and xx, yy, zz, yz, zx and xy in 3D.

    Args:
        problem: One that `unit_cell` has made.
        design: A step, or any design that `evaluate` takes. By default, the full cell.
        refine: How many times to divide each cell of the grid along each axis. By default it is 4 in 2D and 2 in 3D,
            as far as that stays within a million cells.
        solver: "auto", "direct", "amg" or "multigrid".
    """
    model = model_of(problem)
    given = design if design is None or isinstance(design, Shape) else layout_from(model.allowed, design).psi
    tensor = CellSolver(model, refine, solver)(given)
    free_solvers(model.box)
    return tensor
