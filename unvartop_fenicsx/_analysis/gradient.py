"""The gradient of any response by χ. A cell's χ counts as the mean of its nodes', as in a relaxed design."""

from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem

from .._forms import adjoint
from .._grid.jit import compiled
from .._problem.model import Model
from .._solvers.energy import EnergyKernel
from .matrix import Matrix


class Gradient:
    """Of the design that was solved last, on the block's nodes. All methods are collective."""

    def __init__(self, model: Model, matrix: Matrix) -> None:
        self._model, self._tabulation, self._w = model, matrix.tabulation, fem.Function(model.space.V)
        u, w = model.variables.u, self._w
        self._stiffness = self.of_form(adjoint.applied(matrix.untabulated, w, u))
        self._loads = [self.of_form(adjoint.applied(case.loading.form, w)) for case in model.cases]
        forms = matrix.untabulated, *(case.loading.form for case in model.cases)
        self._has_forms = any(adjoint.depends_on(form, model.variables.chi) for form in forms)
        if self._tabulation:
            self._energy = EnergyKernel(model.box.block, *self._tabulation.energy_tables(by_cell=True))

    def of_form(self, form: ufl.Form) -> Callable[[np.ndarray], np.ndarray | float]:
        """What gives the gradient of a functional of χ and the state, at a state."""
        box, variables = self._model.box, self._model.variables
        parts = compiled(adjoint.derivative(form, variables.chi, ufl.TestFunction(box.cellwise)))

        def at(u: np.ndarray) -> np.ndarray | float:
            if not parts:
                return 0.0
            variables.set_state(u)
            return self.shared(np.sum([fem.assemble_vector(part).array for part in parts], axis=0))

        return at

    def shared(self, by_cell: np.ndarray) -> np.ndarray:
        box = self._model.box
        return box.integrate_shapes(by_cell.reshape(box.block.cells)) / box.cell_volume

    def of_stiffness(self, u: np.ndarray, w: np.ndarray) -> np.ndarray | float:
        """Of a(u, w)."""
        if self._has_forms:
            self._model.space.write(w, self._w)
        return self._stiffness(u) + (self._energy(self._tabulation.slopes, u, w) if self._tabulation else 0.0)

    def of_state(self, case: int, u: np.ndarray, w: np.ndarray) -> np.ndarray | float:
        """Of L(w) − a(u, w): what a response gains through a load case's state, if w is its adjoint."""
        return -self.of_stiffness(u, w) + self._loads[case](u)
