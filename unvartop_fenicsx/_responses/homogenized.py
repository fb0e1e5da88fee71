"""A function of a unit cell's homogenised tensor, as a response."""

import numpy as np

from .._method.design import SolvedDesign
from .._problem.cell import OfTensor, value_of
from .response import Context, Linearization, Response, arrays_of


class Homogenized(Response):
    def __init__(self, context: Context, function: OfTensor) -> None:
        self._context, self._function = context, function
        self.name = getattr(function, "__name__", "response").strip("<>")

    def evaluate(self, design: SolvedDesign) -> Linearization:
        *_, solution = arrays_of(design)
        cell, states = self._context.analysis.cell, solution.states
        assert cell and solution.tensor is not None
        adjoints = cell.adjoints(self._function, solution.tensor, states)
        xi = np.sum([self._context.gradient.of_stiffness(u, w) for u, w in zip(states, adjoints)], axis=0)
        return Linearization(value_of(self._function, solution.tensor), -xi)

    def verified(self, design: SolvedDesign) -> float:
        psi, *_ = arrays_of(design)
        return value_of(self._function, self._context.cell_solver(psi))
