"""A goal's objective and constraints as one ξ, by the exponential method of multipliers. All is collective.

The relaxed designs give the direction. The verified values of the sharp ones decide whether a constraint is met.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from .._analysis.analysis import Analysis
from .._method.iterate import Iterate
from .._problem.model import Model
from .._responses.constraint import constraints_of
from .._responses.goal import Goal, names_frequency
from .._responses.response import Context, gradient, trial
from .._verification.analysis import PartSolver
from .._verification.figures import RESERVE, ResponseFigures
from . import tuned


@dataclass(frozen=True)
class Verified(Iterate):
    """A sharp design with the verified value of each response, and its natural modes if a frequency is among those."""

    responses: tuple[ResponseFigures, ...]
    violations: np.ndarray  # of each constraint, relative, with a reserve for what the cells are too coarse to show
    frequencies: tuple[float, ...]
    modes: list[np.ndarray]


def violation_of(design: Iterate) -> float:
    """The largest. It is negative if all constraints are met."""
    return float(design.violations.max(initial=-1.0)) if isinstance(design, Verified) else -1.0


class Lagrangian:
    """`responses` has the constraints, and then the best response if there is one. With none, ξ is the problem's."""

    def __init__(self, model: Model, analysis: Analysis, goal: Goal, solver: str) -> None:
        self._model, self._context = model, Context(model, analysis)
        self.responses = constraints_of(self._context, goal)
        self._constraints = [each for each in self.responses if each.bound is not None]
        self.lightest = goal.best == "mass"
        self._own_cost = goal.best == "stiffness" and bool(model.cases)
        vibrates = names_frequency(goal) or not model.cases
        self._part_solver = functools.cache(lambda refine: PartSolver(model, refine, solver, vibrates))
        self._adjoints: list[np.ndarray | None] = [None] * len(model.cases)

    def begin(self, start: Iterate) -> None:
        """Begin a step. Until it has a sharp design of its own, the violations are taken to be the start's."""
        self.multipliers = tuple(start.memory.multipliers or [1.0] * len(self._constraints))
        self._violations = start.violations if isinstance(start, Verified) else np.zeros(0)
        self._offsets: np.ndarray | None = None  # the verified violations less those of the relaxed design
        self._checked = False

    def differentiated(self, relaxed: Iterate, erosion: float) -> tuple[Iterate, np.ndarray]:
        """The design that was solved last, and the Lagrangian's ξ there."""
        if not self.responses:
            xi = relaxed.xi / relaxed.scales.norm
            exploits_grey = erosion and not relaxed.solution.self_adjoint  # compliance does not, so mix some in
            if exploits_grey and (compliance := self._context.analysis.xi.of_compliance(relaxed.solution)) is not None:
                xi += tuned.STIFFNESS * erosion * self._size(relaxed, xi) * self._unit(relaxed, compliance)
            return relaxed, xi
        design = trial(self._model, relaxed)
        linearized = [each.response.evaluate(design) for each in self.responses]
        if self._checked:
            violations = np.array([each.violation(its.value) for each, its in zip(self._constraints, linearized)])
            if self._offsets is None:
                self._offsets = self._violations - violations
            self._violations = violations + self._offsets

        weights = [*self._weights(), 1.0][: len(self.responses)]
        terms = [
            (weight * each.slope(its.value), its) for weight, each, its in zip(weights, self.responses, linearized)
        ]
        xi = -gradient(self._context, relaxed.solution, terms, self._adjoints)
        if self._model.cases:
            compliance = self._context.analysis.xi.of_compliance(relaxed.solution)
            xi += tuned.STIFFNESS * sum(weights) * self._unit(relaxed, relaxed.xi if compliance is None else compliance)
            xi += self._own_cost * tuned.EXPONENT * self._unit(relaxed, relaxed.xi)
        return self._with_cost(relaxed, linearized[0].value), xi

    def verified(self, sharp: Iterate, update: bool = False) -> Iterate:
        """The design that was solved last, with its verified values. Those may `update` the multipliers."""
        if not self.responses:
            return sharp
        part = functools.cache(lambda refine: self._part_solver(refine)(sharp.layout.psi))
        design = trial(self._model, sharp, part if self._model.stated.material else None)
        values = [each.response.verified(design) for each in self.responses]
        reserve, modes = 0.0, []
        frequencies: tuple[float, ...] = ()
        if self._model.stated.material:
            chi, mean, solved = sharp.layout.chi, self._model.box.mean, part(None)
            reserve = RESERVE * mean(chi * (chi < 1)) / mean(chi) / solved.part.refine**2
            frequencies, modes = solved.part.frequencies or (), solved.shapes()
        figures = tuple(each.figures(value, reserve) for each, value in zip(self.responses, values))
        violations = reserve + np.array([each.violation(value) for each, value in zip(self._constraints, values)])
        if update:
            self._violations, self._offsets, self._checked = violations, None, True
            self.multipliers = tuple(self._weights().tolist())
        fields = vars(self._with_cost(sharp, values[0]))
        return Verified(**fields, responses=figures, violations=violations, frequencies=frequencies, modes=modes)

    def gain(self, old: Iterate, new: Iterate) -> float:
        """How much better the new design is, relatively: first by its violation, and then by the objective."""
        before, after = violation_of(old), violation_of(new)
        if max(before, after) > 0:
            return math.inf if after <= 0 else before - after
        if self.lightest:
            return math.log((1 - old.layout.void) / (1 - new.layout.void))
        if isinstance(old, Verified) and isinstance(new, Verified) and not self._own_cost:
            value = old.responses[-1].value
            return self.responses[-1].slope(value) * (value - new.responses[-1].value)
        return (old.cost - new.cost) / max(abs(old.cost), tuned.SMALL_COST)

    def next_void(self, void: float, void_range: tuple[float, float]) -> float:
        """For the lightest part: less if a constraint is broken, and more if all have room."""
        if not self._checked:
            return void
        change = tuned.VOLUME_GAIN * np.clip(self._violations.max() + tuned.SPARE, -tuned.STRIDE, tuned.STRIDE)
        least, most = void_range
        room = tuned.SPARE * (most - least)
        return float(np.clip(1 - (1 - void) * math.exp(change), least + room, most - room))

    def _weights(self) -> np.ndarray:
        """μ exp(ρ c), with the exponent bounded. For the lightest part, only their ratios count."""
        pressure = self._violations - self._violations.max() if self.lightest else self._violations + tuned.SPARE
        weights = np.array(self.multipliers) * np.exp(np.tanh(tuned.PENALTY * pressure))
        if self.lightest:
            weights /= weights.max()
        return np.clip(weights, 1 / tuned.MULTIPLIER_RANGE, tuned.MULTIPLIER_RANGE)

    def _unit(self, relaxed: Iterate, xi: np.ndarray) -> np.ndarray:
        """Scaled so that ∫ |ξ| χ dx = 1. For the logarithm of a compliance, that integral is the exponent."""
        return xi / self._size(relaxed, xi)

    def _size(self, relaxed: Iterate, xi: np.ndarray) -> float:
        box = self._model.box
        return box.block.dot(np.abs(xi), box.round_nodes(relaxed.layout.chi)) or 1.0

    def _with_cost(self, design: Iterate, frequency: float) -> Iterate:
        """Without loads, the one response is the frequency, and the cost is 1/ω²."""
        if self._model.cases:
            return design
        solution = replace(design.solution, objective=(2 * math.pi * frequency) ** -2)
        return replace(design, solution=solution, cost=solution.objective / design.scales.reference)
