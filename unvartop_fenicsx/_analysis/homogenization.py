"""The homogenised tensor of a unit cell, and ξ of a function of it. All is collective.

Each load case's state is Uᵢ = Aᵢ + uᵢ, where Aᵢ is linear with a unit strain, and uᵢ is periodic. Then

    a(uᵢ, v) = −a(Aᵢ, v)   for all periodic v,      and      Cᵢⱼ = a(Uᵢ, Uⱼ) / |Y|.

C is stationary in each uᵢ. So the adjoints are combinations of the states, and take no solve.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._errors import InputError
from .._problem.cell import Cell, OfTensor, slopes_of, value_of
from .._problem.model import Model
from .._solvers.operator import Operator
from .matrix import Matrix
from .solution import Solution, SolvedCase

_ROUNDING = 1e-12


class Homogenization:
    def __init__(self, model: Model, cell: Cell, matrix: Matrix) -> None:
        if not matrix.tabulation:
            raise InputError(f"This unit cell cannot be homogenised, since {matrix.obstacle}.")
        self._box, self._cell, self._count = model.box, cell, len(model.cases)
        self._operator = Operator(matrix.system, 1.0, exact=True)

    def solution(self, solve: Callable[[np.ndarray, np.ndarray | None], np.ndarray], near: Solution | None) -> Solution:
        """Of the design that is in the matrix. `solve` takes a load and a guess."""
        block, states = self._box.block, []
        self._operator.update()
        for case in range(self._count):
            linear = self._cell.linear_field(self._box, case)
            forces = self._operator.split_product(linear)
            size, load = block.extremes(np.abs(forces))[1], -block.add_shared(forces)
            load *= block.any(np.abs(load) > _ROUNDING * size)  # as in a full cell, where the forces cancel
            states.append(linear + solve(load, near.cases[case].u - linear if near else None))

        images = map(self._operator.split_product, states)
        energies = block.sum(np.array([[np.vdot(u, image) for u in states] for image in images]))
        tensor = (energies + energies.T) / 2 / math.prod(self._box.size)
        objective, adjoints = value_of(self._cell.cost, tensor), self.adjoints(self._cell.cost, tensor, states)
        slopes = np.linalg.eigvalsh(slopes_of(self._cell.cost, tensor))
        cases = [SolvedCase(tensor[k, k], u, w, np.zeros(1)) for k, (u, w) in enumerate(zip(states, adjoints))]
        ones, is_stiffness = np.ones(self._count), slopes[-1] < -1e-6 * slopes[0]
        return Solution(objective, cases, ones, ones, 0.0, bool(is_stiffness), tensor)

    def adjoints(self, function: OfTensor, tensor: np.ndarray, states: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The wᵢ for which a function of the tensor has ξ = Σ ∂a(Uᵢ, wᵢ)/∂χ."""
        weights = -slopes_of(function, tensor) / math.prod(self._box.size)
        return list(np.tensordot(weights, states, 1))
