"""A goal's objective and constraints as one ξ, by the exponential method of multipliers. All is collective.

The relaxed designs give the direction. The verified values of the sharp ones decide whether a constraint is met.
"""

import functools
import math
from dataclasses import dataclass, fields, replace

import numpy as np

from .._analysis.analysis import Analysis
from .._fitted.verifying import Verification
from .._method.design import SolvedDesign
from .._method.iterate import Iterate
from .._problem.model import Model
from .._responses.buckling import Buckling
from .._responses.constraint import constraints_of
from .._responses.goal import Goal, names
from .._responses.response import BuiltIn, Context, Response, gradient, trial
from .._responses.stress import Stress
from .._verification.analysis import PartSolver
from .._verification.figures import ResponseFigures
from . import tuned

_CORRECTIONS = (0.2, 5.0)  # beyond these, one of the two meshes has seen nothing to measure


@dataclass(frozen=True)
class Verified(Iterate):
    """A sharp design with the verified value of each response, and its natural modes if a frequency is among those."""

    responses: tuple[ResponseFigures, ...]
    violations: np.ndarray  # of each constraint, relative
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
        self.is_stress = np.array([isinstance(each.response, Stress) for each in self._constraints], bool)
        self.lightest, self.any_volume = goal.best == "mass", goal.fraction == "free"
        self._own_cost = goal.best == "stiffness" and bool(model.cases)
        vibrates = names(goal, "frequency") or not model.cases
        self._part_solver = functools.cache(lambda refine: PartSolver(model, refine, solver, vibrates))
        self._adjoints: list[np.ndarray | None] = [None] * len(model.cases)
        self._corrections = [1.0] * len(self.responses)  # the last fitted mesh's values over the grid's
        self._on_the_grid = [math.nan] * len(self.responses)  # of the last sharp design
        self._material = math.inf  # of the last design that had them all
        self.dormant: set[int] = set()  # the constraints that are too far from binding to be followed
        self._enough = math.inf  # the least material with which a sharp design has met all constraints
        self.stale: set[int] = set()  # the responses that the last sharp design has from an earlier one

    def begin(self, start: Iterate) -> None:
        """Begin a step. Until it has a sharp design of its own, the violations are taken to be the start's."""
        self._violations = start.violations if isinstance(start, Verified) else np.zeros(0)
        first = np.exp(self._violations - violation_of(start)) if self.lightest else np.ones(len(self._constraints))
        self.multipliers = (*start.memory.multipliers, *first[len(start.memory.multipliers) :].tolist())
        self._offsets: np.ndarray | None = None  # the verified violations less those of the relaxed design
        self._checked = False
        self.dormant = self._far_from_binding() if self._material < math.inf else set()

    def differentiated(self, relaxed: Iterate, erosion: float) -> tuple[Iterate, np.ndarray]:
        """The design that was solved last, and the Lagrangian's ξ there."""
        if not self.responses:
            xi = relaxed.xi / relaxed.scales.norm
            exploits_grey = erosion and not relaxed.solution.is_compliance  # compliance does not, so mix some in
            if exploits_grey and (compliance := self._context.analysis.xi.of_compliance(relaxed.solution)) is not None:
                xi += tuned.STIFFNESS * erosion * self._size(relaxed, xi) * self._unit(relaxed, compliance)
            return relaxed, xi
        design = trial(self._model, relaxed)
        awake = {number: each for number, each in enumerate(self.responses) if number not in self.dormant}
        linearized = {number: each.response.evaluate(design) for number, each in awake.items()}
        if self._checked:
            values = [linearized[k].value if k in awake else value for k, value in enumerate(self._on_the_grid)]
            violations = self._violations_of(values)
            if self._offsets is None:
                self._offsets = self._violations - violations
            self._violations = violations + self._offsets

        weights = [*self._weights(), 1.0]
        terms = [(weights[k] * awake[k].slope(its.value), its) for k, its in linearized.items()]
        xi = -gradient(self._context, relaxed.solution, terms, self._adjoints)
        if self._model.cases:
            compliance = self._context.analysis.xi.of_compliance(relaxed.solution)
            mixed = sum(weights[k] * _stiffness_weight(each.response) for k, each in awake.items())
            xi += mixed * self._unit(relaxed, relaxed.xi if compliance is None else compliance)
            xi += self._weight_of_own_cost() * tuned.EXPONENT * self._unit(relaxed, relaxed.xi)
        return self._with_cost(relaxed, terms[0][1].value), xi

    def verified(
        self, sharp: Iterate, update: bool = False, found: Verification | None = None, is_trial: bool = False
    ) -> Iterate:
        """The design that was solved last, with its verified values. Those may `update` the multipliers.

        They are the grid's, corrected by the last fitted mesh. `found` is this design's own. A trial leaves a
        dormant constraint at its last value, until so much material has gone that it may have come near.
        """
        if not self.responses:
            return sharp
        part = functools.cache(lambda refine: self._part_solver(refine)(sharp.layout.psi))
        design = trial(self._model, sharp, part if self._model.stated.material else None)
        material = 1 - sharp.layout.void
        if found:
            self.dormant = {k for k in self.dormant if self._is_far(k, found)}
        may_rest = (is_trial or found) and material > (1 - tuned.DORMANT / 3) * self._material
        self.stale = self.dormant if may_rest else set()
        self._material = self._material if self.stale else material
        values = [self._value(k, design, found, k in self.stale) for k in range(len(self.responses))]
        violations = self._violations_of(values)
        known = math.inf if found else self._enough
        self._enough = min(known, material) if violations.max(initial=0) <= 0 else known
        if update:
            self._violations, self._offsets, self._checked = violations, None, True
            self.multipliers = tuple(self._weights().tolist())
            self.dormant = self._far_from_binding()

        solved = part(None) if self._model.stated.material else None
        costed = self._with_cost(sharp, self._on_the_grid[0])
        frequencies = (found or solved).part.frequencies if solved else None  # type: ignore[union-attr]
        return Verified(
            **{each.name: getattr(costed, each.name) for each in fields(Iterate)},
            responses=tuple(each.figures(value) for each, value in zip(self.responses, values)),
            violations=violations,
            frequencies=frequencies or (),
            modes=solved.shapes() if solved else [],
        )

    def overload(self, margin: float, fitted: bool) -> np.ndarray:
        """By what share stress lacks a margin, at each node. The fitted mesh's counts only near or over the limit."""
        most, least = np.zeros(self._model.box.block.nodes), tuned.MARGIN if fitted else margin
        for each in self._constraints:
            if isinstance(each.response, Stress):
                level, aim = ((each.bound or 1.0) * math.exp(-share) for share in (least, margin))
                most = np.maximum(most, each.response.overload(level, aim, fitted))
        return most

    def overload_at_clamps(self) -> float:
        """By what share the last fitted mesh's stress is over its limit where a rigid support holds the part."""
        return self._model.box.block.extremes(self.overload(0.0, fitted=True) * self._model.supports.rigid_nodes)[1]

    def xi_of_constraint(self, number: int, now: Iterate, margin: float) -> np.ndarray:
        """For the design that was solved last. Stress counts only where it lacks the margin."""
        each, design = self._constraints[number], trial(self._model, now)
        response, level = each.response, (each.bound or 0.0) * math.exp(-margin)
        its = response.beyond(design, level) if isinstance(response, Stress) else response.evaluate(design)
        return -gradient(self._context, now.solution, [(each.sign, its)], self._adjoints)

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

    def next_void(self, void: float, void_range: tuple[float, float], damping: float) -> float:
        """For the lightest part: less if a constraint is broken, and more if all have room.

        It only comes near the material that is known to be enough. A peak of stress may need a better shape instead,
        and more material would fill the very corner that must be rounded.
        """
        if not self._checked:
            return void
        change = (
            damping
            * tuned.VOLUME_GAIN
            * np.clip(self._violations.max() + tuned.SPARE, -tuned.BRISK.stride, tuned.BRISK.stride)
        )
        change = min(change, tuned.VOLUME_GAIN / 4 * math.log(self._enough / (1 - void)))
        least, most = void_range
        room = tuned.SPARE * (most - least)
        return float(np.clip(1 - (1 - void) * math.exp(change), least + room, most - room))

    def _violations_of(self, values: list[float]) -> np.ndarray:
        return np.array([each.violation(value) for each, value in zip(self._constraints, values)])

    def _value(self, number: int, design: SolvedDesign, found: Verification | None, is_stale: bool) -> float:
        response, zero = self.responses[number].response, self.responses[number].zero or 0.0
        fitted = response.fitted(design, found) if found and isinstance(response, BuiltIn) else None
        if not is_stale:
            self._on_the_grid[number] = response.verified(design)
        own = self._on_the_grid[number] - zero
        if fitted is None:
            return zero + self._corrections[number] * own
        if own and not getattr(response, "corrects_itself", False):
            self._corrections[number] = float(np.clip((fitted - zero) / own, *_CORRECTIONS))
        return fitted

    def _far_from_binding(self) -> set[int]:
        """Buckling is dear, so it lies dormant while it has next to no weight and another limit is much nearer."""
        is_far = self._violations < min(self._violations.max(initial=-math.inf), 0) - tuned.DORMANT
        is_light = np.array(self.multipliers) < tuned.MULTIPLIER_RANGE**-0.5
        return {
            k for k in np.flatnonzero(is_far & is_light).tolist() if isinstance(self.responses[k].response, Buckling)
        }

    def _is_far(self, number: int, found: Verification) -> bool:
        """Whether a fitted mesh confirms that a dormant constraint has much to spare."""
        constraint = self._constraints[number]
        assert isinstance(constraint.response, Buckling)
        return constraint.violation(constraint.response.of_part(found.part)) < -tuned.DORMANT

    def _weight_of_own_cost(self) -> float:
        """A limit that has much to spare says little of the lightest part's layout. Till it binds, stiffness does."""
        slack = -self._violations.max(initial=-math.inf) if self.lightest else 0.0
        return float(self._own_cost + np.clip(tuned.SLACK_GAIN * (slack - tuned.WORTH_A_STEP), 0, tuned.SLACK_GAIN))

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


def _stiffness_weight(response: Response) -> float:
    """A grey member bends no more easily than a narrower solid one, so only compliance keeps buckling from grey."""
    return tuned.STIFFNESS_IN_BUCKLING if isinstance(response, Buckling) else tuned.STIFFNESS
