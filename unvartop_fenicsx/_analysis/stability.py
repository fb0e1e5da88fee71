"""The buckling modes of the design that was solved last. All is collective."""

import dataclasses
import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from .._errors import InputError
from .._forms import adjoint
from .._forms.buckling import geometric_stiffness, stressed
from .._forms.coefficients import coefficient
from .._forms.elasticity import Elastic
from .._forms.expansion import warm_stress
from .._forms.quadrature import ONE_POINT
from .._forms.relaxation import relaxed
from .._grid.jit import compiled, compiling
from .._problem.model import Model
from .._solvers.compact import Compact
from .._solvers.eigen import Accuracy, Pencil
from .._solvers.energy import EnergyKernel
from .._solvers.operator import Operator
from .analysis import Analysis
from .modes import first_guess
from .tabulation import Tabulation


@dataclass(frozen=True)
class BucklingModes:
    """The `inverses` μ = 1/λ of the lowest factors λ, from the largest, and their shapes, with a(φ, φ) = 1."""

    inverses: np.ndarray
    shapes: list[np.ndarray]


class Stability:
    """Solves −k(φ, v; σ) = μ a(φ, v). In each cell, σ is the stress at its centre. `exponent` is the stiffness's.

    `weights` has a factor on each cell's σ.
    """

    def __init__(self, model: Model, analysis: Analysis, exponent: float) -> None:
        box, material, system = model.box, model.stated.material, analysis.matrix.system
        if not (isinstance(material, Elastic) and model.cases and analysis.matrix.tabulation):
            raise InputError("Buckling needs a ready-made elastic problem with loads.")
        self._model, self._solver, self.weights = model, analysis.solver, np.ones(box.block.cells)
        u, chi, V = model.variables.u, model.variables.chi, model.space.V
        pairs = list(itertools.combinations_with_replacement(range(box.dim), 2))
        compression = -coefficient(u, model.stated.thickness or 1.0) * warm_stress(
            u, material, model.variables.thermal_strain
        )
        self._compression = ufl.as_vector([compression[pair] for pair in pairs])
        with compiling(box.comm) as options:
            centre = np.full((1, box.dim), 0.5)
            self._at_centres = fem.Expression(self._compression, centre, box.comm, jit_options=options)

        self._components = [box.cell_function("compression", 1.0) for _ in pairs]
        named, axes = dict(zip(pairs, self._components)), range(box.dim)
        tensor = ufl.as_matrix([[named[min(i, j), max(i, j)] for j in axes] for i in axes])
        share = chi if exponent == 1 else stressed(relaxed(chi, exponent, 0))
        self._form = geometric_stiffness(ufl.TrialFunction(V), ufl.TestFunction(V), share * tensor)
        self._table = Tabulation(box, model.variables, self._form)
        self._elements = analysis.matrix.tabulation.elements
        self._stiffness = Compact(Operator(system, 1.0, exact=True))
        softening = dataclasses.replace(
            system, elements=self._table.elements, springs=np.zeros(system.springs.shape), couplings=None
        )
        self._softening = Compact(Operator(softening, 1.0, exact=True))

    def __call__(self, u: np.ndarray, case: int, near: list[np.ndarray], accuracy: Accuracy) -> BucklingModes:
        """Under the stress of a load case's state, from the shapes `near`. One more mode is followed than is wanted."""
        self._load(u, case)
        self._stiffness.update()
        self._softening.update()
        guesses = list(near)
        while len(guesses) <= accuracy.count:
            guesses.append(first_guess(self._model, self._solver, self._softening, len(guesses)))
        return BucklingModes(*Pencil(self._solver, self._stiffness, self._softening).largest(guesses, accuracy))

    def slopes(
        self, u: np.ndarray, case: int, shapes: list[np.ndarray], weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of −Σ weight k(φ, φ; σ(u)) in a relaxed design: by χ, shared out to the nodes, and by the state."""
        self._load(u, case)
        model, (by_components, by_state), cells = self._model, self._derivatives, self._live_cells()
        by_chi = np.zeros(model.box.block.nodes)
        sums = np.zeros((len(self._components), self._components[0].x.array.size))
        for shape, weight in zip(shapes, weights):
            by_chi += weight * self._energy(self._table.slopes, shape, shape)
            model.variables.set_state(shape)
            sums[:, cells] += weight * by_components.eval(model.box.mesh, cells).mean(axis=1).T
        for component, values in zip(self._components, sums):
            component.x.array[:] = self.weights.ravel() * values
        return by_chi, model.space.assemble(by_state)

    def _load(self, u: np.ndarray, case: int) -> None:
        self._model.variables.set_state(u, case)
        cells = self._live_cells()
        for component, values in zip(self._components, self._at_centres.eval(self._model.box.mesh, cells)[:, 0].T):
            component.x.array[cells] = self.weights.flat[cells] * values
        self._table.outdate()
        self._table.update(self._elements.cells)

    def _live_cells(self) -> np.ndarray:
        live = self._elements.cells
        return np.flatnonzero(np.ones(self._model.box.block.cells) if live is None else live).astype(np.int32)

    @cached_property
    def _energy(self) -> EnergyKernel:
        return EnergyKernel(self._model.box.block, *self._table.energy_tables(by_cell=True))

    @cached_property
    def _derivatives(self) -> tuple[fem.Expression, list[fem.Form]]:
        """The two links of the chain: k(φ, φ) by each cell's stress, at its Gauss points, and that stress by u."""
        box, u = self._model.box, self._model.variables.u
        (work,) = adjoint.applied(self._form, u, u).integrals()
        slopes = [
            expand_derivatives(ufl.derivative(work.integrand(), each, ufl.as_ufl(1.0))) for each in self._components
        ]
        gauss = 0.5 + np.array(list(itertools.product((-1, 1), repeat=box.dim))) / 12**0.5
        with compiling(box.comm) as options:
            by_components = fem.Expression(ufl.as_vector(slopes), gauss, box.comm, jit_options=options)
        weighted = ufl.dot(ufl.as_vector(self._components), self._compression) * ufl.dx(metadata=ONE_POINT)
        return by_components, compiled(adjoint.derivative(weighted, u, ufl.TestFunction(self._model.space.V)))
