"""ξ of a solved design, from the forms of `_forms/adjoint.py`, or for the bilinear form from its tables."""

import dataclasses
from functools import cached_property

import basix
import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._forms import adjoint
from .._grid.jit import compiled
from .._problem.model import Case, Model
from .._solvers.energy import EnergyKernel
from .matrix import Matrix
from .solution import Solution, SolvedCase


class Sensitivity:
    """All methods are collective."""

    def __init__(self, model: Model, matrix: Matrix) -> None:
        self._model, self._matrix = model, matrix

    def load(self, solution: Solution) -> np.ndarray:
        """The vector ∫ ξ q dx over the Q1 shape functions q that steers the design that was solved last."""
        box, tabulation = self._model.box, self._matrix.tabulation
        total = np.zeros(box.block.nodes)
        for terms, case, weight in zip(self._nodal_terms, solution.cases, solution.steering):
            if tabulation:
                total += weight * self._energy(tabulation.slopes, case.u, case.w)
            for factor, forms in self._with_factors(terms, case):
                total += weight * factor * box.nodal.assemble(forms)[0]
        return total

    def of_compliance(self, solution: Solution) -> np.ndarray | None:
        """That vector for the sum of the states' energies a(u, u).

        None if it is the cost's own, if void is a medium, or if material lowers those energies.
        """
        if self._model.islands:
            return None
        if solution.is_compliance and not any(case.loading.follows_design for case in self._model.cases):
            return None
        if any(case.loading.thermal for case in self._model.cases):  # its cost is the energy that strains it
            return None
        cases = [SolvedCase(case.cost, case.u, case.u, 0 * case.slopes) for case in solution.cases]
        xi = self.load(dataclasses.replace(solution, cases=cases, steering=np.ones(len(cases))))
        return xi if self._model.box.block.dot(xi, np.ones_like(xi)) > 0 else None

    def function(self, chi: np.ndarray, solution: Solution, cut: np.ndarray | None = None) -> fem.Function:
        """ξ as a discontinuous function, whose unknowns are its values at each cell's Gauss points."""
        box, tabulation = self._model.box, self._matrix.tabulation
        element = basix.ufl.element("DG", box.mesh.basix_cell(), 1, lagrange_variant=basix.LagrangeVariant.gl_warped)
        xi = fem.Function(fem.functionspace(box.mesh, element), name="xi")
        unknowns = xi.function_space.dofmap.list.reshape(*box.block.cells, -1)
        self._matrix.set_chi(chi, cut)
        for stated, case, weight in zip(self._model.cases, solution.cases, solution.weights):
            for cells, energy in self._energy.at_gauss_points(tabulation.slopes, case.u, case.w) if tabulation else ():
                xi.x.array[unknowns[cells]] += weight * energy
            for factor, forms in self._with_factors(self._terms(stated, ufl.TestFunction(xi.function_space)), case):
                xi.x.array[:] += weight * factor * sum(fem.assemble_vector(form).array for form in forms)
        # This basis is orthogonal, so dividing by the mass projects onto it.
        xi.x.array[:] *= 2**box.dim / box.cell_volume
        return xi

    def extremes(self, chi: np.ndarray, solution: Solution) -> tuple[float, float]:
        """Of that function. If the tables give all of it, it need not be made."""
        box, tabulation = self._model.box, self._matrix.tabulation
        if not tabulation or any(map(any, self._nodal_terms)):
            return box.block.extremes(self.function(chi, solution).x.array)
        self._matrix.set_chi(chi)
        weights = solution.weights * 2**box.dim / box.cell_volume
        ends = []
        for parts in zip(*(self._energy.at_gauss_points(tabulation.slopes, case.u, case.w) for case in solution.cases)):
            total = np.tensordot(weights, [energy for _, energy in parts], 1)
            ends += [total.min(), total.max()] if total.size else []
        return box.block.extremes(np.array(ends))

    def _terms(self, case: Case, q: Expr) -> list[list[fem.Form]]:
        """The parts of ∫ ξ q dx: each response's, the load's, and that of what is not tabulated of `a`."""
        variables, own = self._model.variables, [each.form for each in case.cost.functionals]
        load, stiffness = adjoint.state_equation(self._matrix.untabulated, case.loading.form, variables.u, self._w)
        return [compiled(adjoint.xi(term, variables.chi, q)) for term in [*own, load, stiffness]]

    def _with_factors(self, terms: list[list[fem.Form]], case: SolvedCase) -> list[tuple[float, list[fem.Form]]]:
        """The terms that do not vanish, ready to assemble."""
        if any(terms):
            self._model.variables.set_state(case.u)
            self._model.space.write(case.w, self._w)
        return [(factor, forms) for factor, forms in zip([*case.slopes, 1.0, 1.0], terms) if forms and factor]

    @cached_property
    def _w(self) -> fem.Function:
        return fem.Function(self._model.space.V)

    @cached_property
    def _nodal_terms(self) -> list[list[list[fem.Form]]]:
        """Where the tables give all of ξ, the spaces and Functions for these are not even made."""
        model = self._model
        forms = [self._matrix.untabulated, *(case.loading.form for case in model.cases)]
        forms += [each.form for case in model.cases for each in case.cost.functionals]
        if not any(adjoint.depends_on(form, model.variables.chi) for form in forms):
            return [[] for _ in model.cases]
        return [self._terms(case, ufl.TestFunction(model.box.nodal.V)) for case in model.cases]

    @cached_property
    def _energy(self) -> EnergyKernel:
        assert self._matrix.tabulation
        return EnergyKernel(self._model.box.block, *self._matrix.tabulation.energy_tables())
