"""One ξ from a goal's responses: that of the best one, and of each limit times its multiplier. All is collective."""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._analysis.analysis import Analysis
from .._analysis.gradient import Gradient
from .._method.iterate import Iterate
from .._part.analysis import PartSolver
from .._part.figures import RESERVE, ResponseFigures
from .._problem.model import Model
from .._problem.responses import combined
from .aims import aims_of
from .frequency import Frequency
from .goal import Goal, limits_of
from .response import Response, Setting, Trial

# Compliance's share of ξ, which keeps the load paths whole where no response minds them. A frequency minds them least.
STIFFENING, WITH_FREQUENCY = 0.1, 0.4
_AS_COMPLIANCE = 3.0  # ∫ |ξ| χ dx of a compliance's relative change, which the problem's own ξ is scaled to
_ADJOINT = 3e-4  # the adjoints' tolerance


@dataclass(frozen=True)
class Judged(Iterate):
    """A crisp design with the true value of each aim, and if a frequency is among those, its natural modes."""

    responses: tuple[ResponseFigures, ...]
    frequencies: tuple[float, ...]
    modes: list[np.ndarray]
    reserve: float  # the margin that it is to keep, for what its cells are too coarse to show

    @property
    def excesses(self) -> np.ndarray:
        """How far it is beyond each limit less the reserve, on a scale that is logarithmic far from it."""
        return np.arcsinh([self.reserve - each.margin for each in self.responses if each.margin is not None])


class Steering:
    """`lightest` is true if the mass is to be least."""

    def __init__(self, model: Model, analysis: Analysis, goal: Goal, solver: str) -> None:
        self._model, self._setting = model, Setting(model, analysis, Gradient(model, analysis.matrix))
        best = "frequency" if goal.best == "stiffness" and not model.cases else goal.best
        self.lightest, self._own_cost = best == "mass", best == "stiffness"
        self._aims = aims_of(self._setting, limits_of(goal), None if self.lightest or self._own_cost else best)
        self.responses = list(dict.fromkeys(aim.response for aim in self._aims))
        vibrates = any(isinstance(each, Frequency) for each in self.responses)
        self.joins = not (vibrates and model.cases)  # a piece that bears no load is of no use on a stalk that swings
        self._stiffening = WITH_FREQUENCY if vibrates and model.cases else STIFFENING
        self._stand_ins: dict[Response, float] = {}  # of the last soft design
        self._parts = functools.cache(lambda refine: PartSolver(model, refine, solver, vibrates))
        self._adjoints: list[np.ndarray | None] = [None] * len(model.cases)

    def sensed(self, soft: Iterate, multipliers: Sequence[float]) -> Iterate:
        """The soft design that was solved last, with the ξ of the responses' relative changes."""
        analysis, box, weights = self._setting.analysis, self._model.box, defaultdict[Response, float](float)
        slopes = {each: each.slope(soft.layout.chi, soft.solution) for each in self.responses}
        self._stand_ins = {each: slope.value for each, slope in slopes.items()}
        for aim, weight in zip(self._aims, [*multipliers, 1.0]):
            weights[aim.response] += weight * aim.response.sign / aim.unit(slopes[aim.response].value)
        xi: Any = -sum(weights[each] * (slope.direct + slope.bias) for each, slope in slopes.items())
        for number, case in enumerate(soft.solution.cases):
            load = combined(
                0.0, [(weights[each], slope.cases[number]) for each, slope in slopes.items() if slope.cases]
            )
            w = self._adjoints[number] = analysis.adjoint(load, case.u, self._adjoints[number], _ADJOINT)
            xi = xi - self._setting.gradient.of_state(number, case.u, w)
        material = box.round_nodes(soft.layout.chi)
        stiffening = soft.xi if soft.stiffening is None else soft.stiffening
        shares = self._own_cost, self._stiffening * (sum(multipliers) + (not self.lightest))
        for own, share in zip((soft.xi, stiffening), shares):
            xi = xi + share * _AS_COMPLIANCE * own / (box.block.dot(np.abs(own), material) or 1.0)
        return replace(self._costed(soft, slopes[self.responses[0]].value), xi=xi)

    def judged(self, crisp: Iterate, learn: bool = False) -> Judged:
        """The crisp design that was solved last, with its true figures."""
        solved = functools.cache(lambda refine: self._parts(refine)(crisp.layout.psi))
        true = (lambda refine=None: solved(refine)) if self._model.stated.material else None
        trial = Trial(crisp.layout.psi, crisp.solution, true)
        values = {each: each.true(trial) for each in self.responses}
        frequencies, modes = (true().part.frequencies or (), true().shapes()) if true else ((), [])
        for each in self.responses if true and learn else ():
            each.learn(solved(None))
        chi, mean = crisp.layout.chi, self._model.box.mean
        reserve = RESERVE * mean(chi * (chi < 1)) / mean(chi) / true().part.refine ** 2 if true else 0.0
        responses = tuple(aim.figures(values[aim.response], reserve) for aim in self._aims)
        return Judged(
            **vars(self._costed(crisp, responses[0].value)),
            responses=responses,
            frequencies=frequencies,
            modes=modes,
            reserve=reserve,
        )

    def shortfall(self, design: Judged) -> float:
        """By what share a smooth response of a crisp design is worse than the last soft one promised, at most."""
        return max(
            (
                max((figures.value - each.datum) / self._stand_ins[each], 1e-9) ** each.sign - 1
                for each, figures in zip((aim.response for aim in self._aims), design.responses)
                if each.positive and not each.rough and self._stand_ins.get(each)
            ),
            default=0.0,
        )

    def rank(self, design: Judged) -> tuple[float, float]:
        """Less is better: first by how far it is beyond the limits, and then by what is to be best."""
        if self.lightest or self._own_cost:
            return design.excesses.max(initial=0.0), -design.layout.void if self.lightest else design.cost
        return design.excesses.max(initial=0.0), self._aims[-1].response.sign * design.responses[-1].value

    def _costed(self, design: Iterate, value: float) -> Iterate:
        """Without loads, the one response is the frequency, and the cost is 1/ω²."""
        if self._model.cases:
            return design
        solution = replace(design.solution, objective=(2 * math.pi * value) ** -2)
        return replace(design, solution=solution, cost=solution.objective / design.scales.reference)
