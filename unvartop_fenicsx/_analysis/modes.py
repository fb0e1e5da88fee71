"""The natural modes of the design that was solved last."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._problem.model import Model
from .._solvers.compact import Compact
from .._solvers.eigen import Accuracy, Pencil
from .._solvers.energy import EnergyKernel
from .._solvers.operator import Operator
from .._solvers.system import Solver
from .analysis import Analysis
from .tabulation import Tabulation

COUNT = 4


@dataclass(frozen=True)
class Modes:
    """The eigenvalues λ = ω², from the lowest, and their shapes, with m(φ, φ) = 1."""

    values: np.ndarray
    shapes: list[np.ndarray]

    @property
    def frequencies(self) -> tuple[float, ...]:
        """In cycles per unit time."""
        return tuple((np.sqrt(np.maximum(self.values, 0)) / (2 * np.pi)).tolist())


class Vibration:
    """All methods are collective."""

    def __init__(self, model: Model, analysis: Analysis) -> None:
        if model.inertia is None or not analysis.matrix.tabulation:
            raise InputError("A frequency needs a ready-made elastic problem whose material has a density.")
        self._model, self._solver, system = model, analysis.solver, analysis.matrix.system
        self._inertia = Tabulation(model.box, model.variables, model.inertia)
        points = np.broadcast_to(model.masses.lumped, system.springs.shape)
        self._stiffness = Compact(Operator(system, 1.0, exact=True))
        mass = dataclasses.replace(system, elements=self._inertia.elements, springs=points, couplings=None)
        self._mass = Compact(Operator(mass, 1.0, exact=True))
        self._remote = model.masses.remote_inertia if model.masses.remote else None
        self._energy = EnergyKernel(model.box.block, *self._inertia.energy_tables(by_cell=True))

    def __call__(self, near: Modes | None, tolerance: float) -> Modes:
        self._inertia.update(self._stiffness.operator.elements.cells)
        self._stiffness.update()
        self._mass.update()
        guesses = near.shapes if near else [first_guess(self._model, self._solver, self._mass, k) for k in range(COUNT)]
        pencil = Pencil(self._solver, self._stiffness, self._mass, self._remote)
        inverses, shapes = pencil.largest(guesses, Accuracy(tolerance, COUNT))
        return Modes(1 / inverses, [shape / inverse**0.5 for shape, inverse in zip(shapes, inverses)])

    def inertia_slope(self, shape: np.ndarray) -> np.ndarray:
        """∂m(φ, φ)/∂χ, with each cell's shared out to its nodes."""
        return self._energy(self._inertia.slopes, shape, shape)


def first_guess(model: Model, solver: Solver, matrix: Compact, number: int) -> np.ndarray:
    """The sag under a load of no symmetry, which is the same on any number of ranks. Collective."""
    box, free = model.box, ~model.supports.fixed
    random, x = np.random.default_rng(number), (box.points()[: box.dim].T - box.origin) / box.size
    waves = np.sin(x @ random.normal(0, 4, (box.dim, box.dim)) + random.uniform(0, 6, box.dim))
    load = matrix.operator.multiply(waves.T.reshape(free.shape) * free) * free
    return solver.approximate(load / (box.block.extremes(np.abs(load))[1] or 1.0))
