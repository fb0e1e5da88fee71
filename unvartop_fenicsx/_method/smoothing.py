"""Solving the regularisation, which sets the size of the smallest features."""

import numpy as np
import ufl
from dolfinx import fem

from .._analysis.tabulation import cell_matrix
from .._errors import InputError, finite
from .._forms.regularization import smoothing
from .._grid.box import Box
from .._solvers.assembled import Direct
from .._solvers.layout import CellValues
from .._solvers.matrix_free import MatrixFree
from .._solvers.system import Elements, System, Tabled


def smoothing_length(box: Box, tau: float | None, tau_length: float | None) -> float:
    """τh, from τ in cells or from a length."""
    if tau is not None and tau_length is not None:
        raise InputError("tau and tau_length both set the smoothing. Give one of them.")
    name, given = ("tau_length", tau_length) if tau_length is not None else ("tau", 1.0 if tau is None else tau)
    if (value := finite(name, given)) < 0:
        raise InputError(f"{name} must not be negative, but is {value:g}. Use 0 for no smoothing.")
    return value if tau_length is not None else value * box.cell_edge


class Smoothing:
    """The matrix is set up once. Collective."""

    def __init__(self, box: Box, length: float, direct: bool, tight: bool = True) -> None:
        self.box, self._tolerance = box, 1e-13 if tight else 1e-6
        V = box.nodal.V if direct else fem.functionspace(box.mesh, ("Lagrange", 1))  # the box would keep it
        a = smoothing(ufl.TrialFunction(V), ufl.TestFunction(V), length)
        elements = Elements(cell_matrix(box, a)[None], CellValues(box.block.nodes, 1), plain=0)
        elements.weights[...] = 1
        fixed, springs = (np.broadcast_to(nothing, (1, *box.block.nodes)) for nothing in (False, 0.0))
        tabled = box, fixed, springs, elements
        self._solver = Direct(System(*tabled, box.nodal, a, True)) if direct else MatrixFree(Tabled(*tabled))
        self._solver.update()

    def __call__(self, load: np.ndarray, even: bool = False) -> np.ndarray:
        """ξ_τ on the block's nodes, from the vector ∫ ξ q dx. An `even` field has no peaks, and needs fewer digits."""
        return self._solver.solve(load[None], None, 1e-3 if even else self._tolerance)[0]
