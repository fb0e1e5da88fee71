"""The Laplacian regularisation, which sets the size of the smallest features."""

import numpy as np
import ufl
from dolfinx import fem

from .._errors import InputError, finite
from .._grid.grid import Grid
from .._problem.forms import FULL
from .._problem.tabulation import cell_matrix
from .._solvers.assembled import Direct
from .._solvers.matrix_free import MatrixFree
from .._solvers.system import Elements, System


def smoothing_length(grid: Grid, tau: float | None, tau_length: float | None) -> float:
    """τh, from τ in cells or from a length. h is the edge of a square or cube of a cell's volume."""
    if tau is not None and tau_length is not None:
        raise InputError("tau and tau_length both set the smoothing. Give one of them.")
    name, value = ("tau_length", tau_length) if tau_length is not None else ("tau", 1.0 if tau is None else tau)
    if finite(name, value) < 0:
        raise InputError(f"{name} must not be negative, but is {value:g}. Use 0 for no smoothing.")
    return value if tau_length is not None else value * grid._cell_volume ** (1 / grid.dim)


class Regularization:
    """Solves ∫ ξ_τ q + (τh)² ∇ξ_τ·∇q dx = ∫ ξ q dx for all q in Q1. The matrix is set up once. Collective."""

    def __init__(self, grid: Grid, length: float, direct: bool) -> None:
        space = grid._nodal
        p, q = ufl.TrialFunction(space.V), ufl.TestFunction(space.V)
        a = (p * q + fem.Constant(grid.mesh, length**2) * ufl.dot(ufl.grad(p), ufl.grad(q))) * ufl.dx(metadata=FULL)

        weights = np.zeros((2, *grid._block.cells))
        weights[0] = 1.0
        elements = Elements(np.array([cell_matrix(grid, a)] * 2), weights)
        system = System(grid, space, a, space.zeros().astype(bool), space.zeros(), True, elements)
        self._solver = Direct(system) if direct else MatrixFree(system)
        self._solver.update()

    def __call__(self, load: np.ndarray, tolerance: float = 1e-13) -> np.ndarray:
        """ξ_τ on the block's nodes, from the vector ∫ ξ q dx."""
        return self._solver.solve(load[None], None, tolerance)[0]
