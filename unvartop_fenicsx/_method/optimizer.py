"""The optimisation, as an iterator of steps."""

import dataclasses
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from dolfinx import fem

from .._errors import InputError, SolveError, StoppedShortError, positive
from .._problem.design import PRESCRIBED, Design
from .._problem.problem import Problem, Source
from .cutting import check_root_finder, void_resolution
from .published import published_step
from .regularization import smoothing_length
from .safeguards import cost_limit, guarded_step
from .schedule import Schedule
from .state import Row, Solved, StepFailedError, Workspace


@dataclass(frozen=True, eq=False, repr=False)
class Step(Design):
    """The design that a step ended with. `objective` is its J in the problem's units, and `cost` is J/|J₁|.

    J₁ belongs to the full box. `history` has a row for each iteration of the step, and `states` a Function for
    each load case. `sound` is false if a load has lost its support or the cost has jumped.
    """

    index: int
    target: float
    cost: float
    objective: float
    multiplier: float
    sound: bool
    history: list[Row]
    _problem: Problem
    _states: list[np.ndarray]

    def __repr__(self) -> str:
        return f"Step(index={self.index}, void={self.void:.4f}, cost={self.cost:.6g})"

    @functools.cached_property
    def states(self) -> list[fem.Function]:
        return self._problem._functions(self._states)


def optimize(
    problem: Problem,
    schedule: Schedule,
    *,
    tau: float | None = None,
    tau_length: float | None = None,
    paper: bool = False,
    root_finder: str | None = None,
    augmented_lagrangian: float | None = None,
    solver: str = "auto",
    start: Source = None,
) -> Iterator[Step]:
    """Yield a design for each void fraction of the schedule, or raise `StoppedShortError`. Collective.

    Args:
        problem: What to optimise.
        schedule: The void fractions.
        tau: The smoothing length in cells. It is 1 unless this or `tau_length` is given.
        tau_length: The smoothing length in the box's units, which keeps the feature size as the grid is refined.
        paper: Run the published iteration exactly, without safeguards.
        root_finder: "bisection", "regula-falsi" or "anderson-bjorck". By default the published step bisects, as
            published, and the damped one takes the last, which is quickest.
        augmented_lagrangian: The starting penalty ρ₀, to meet the void by a penalty and not by a root finder.
        solver: "auto", "direct", "amg" or "multigrid".
        start: The first design: a saved step, a `Design`, or ψ as a Function or a function of x. By default full.
    """
    length = smoothing_length(problem.grid, tau, tau_length)
    optimizer = Optimizer(problem, schedule, Settings(length, paper, root_finder, augmented_lagrangian), solver, start)
    optimizer.begin()
    return optimizer.steps()


@dataclass(frozen=True)
class Settings:
    """The choices of method that decide the designs."""

    tau_length: float
    paper: bool
    root_finder: str | None
    augmented_lagrangian: float | None

    def __post_init__(self) -> None:
        if self.root_finder is not None:
            check_root_finder(self.root_finder)
        if self.augmented_lagrangian is not None:
            positive("The augmented Lagrangian's penalty", self.augmented_lagrangian)


class Optimizer:
    """A run between its steps. Call `begin` or `resume`, and then `steps`. All methods are collective."""

    def __init__(self, problem: Problem, schedule: Schedule, settings: Settings, solver: str, start: Source) -> None:
        if not isinstance(problem, Problem) or not isinstance(schedule, Schedule):
            raise InputError("The first two arguments must be a Problem and a Schedule.")
        self.problem, self.settings = problem, settings
        self._start = None if start is None else problem._design_from(start)
        self.targets = _targets(problem, schedule, self._start)
        self.work = Workspace(problem, solver, settings.tau_length, settings.root_finder)
        self.unfinished: Step | None = None  # the last sound design of a step that failed
        self._current: Solved

    def begin(self) -> Step:
        """Solve the full box, which sets the scales, and then the starting design if there is one."""
        work = self.work
        # The published iteration is for 2D. In 3D it oscillates as a rule, so time is not spent on it.
        asked_for = self.settings.paper or self.settings.augmented_lagrangian is not None
        work.memory.damped = self.problem.grid.dim == 3 and not asked_for
        self._current = work.solve(self.problem._design(), 0.0)
        if self._start:
            solved = work.solve(self._start, 0.0)
            # Damping mixes ψ + λ with ξ_τ, so a ψ from elsewhere is brought to the size that a cut would give it.
            cut, multiplier = work.cut(solved.field, self._start.void, 0.0)
            block, psi = self.problem.grid._block, self._start._psi
            wanted, given = (block.sum(np.abs(values[block.owned]).sum()) for values in (cut._psi, psi))
            design = dataclasses.replace(self._start, _psi=psi * (wanted / given or 1.0))
            self._current = dataclasses.replace(solved, design=design, multiplier=multiplier)
        return self._step(self._current, self._current.design.void)

    def resume(self, index: int, design: Design, multiplier: float, memory: dict[str, Any], rows: list[Row]) -> Step:
        """Go on after a step that an earlier run finished."""
        work = self.work
        work.step, work.rows, work.memory = index, list(rows), dataclasses.replace(work.memory, **memory)
        self._current = work.solve(design, multiplier)
        return self._step(self._current, design.void)

    def steps(self) -> Iterator[Step]:
        """The remaining steps."""
        work, rho0 = self.work, self.settings.augmented_lagrangian
        for target in self.targets[work.step :]:
            work.step += 1
            before, last = self._current, work.step == len(self.targets)
            try:
                if self.settings.paper:
                    self._current = published_step(work, before, target, rho0)
                else:
                    self._current = guarded_step(work, before, target, rho0, last)
            except (StepFailedError, SolveError) as error:
                if isinstance(error, StepFailedError) and error.sound:
                    self.unfinished = self._step(error.sound, target)
                raise self._stopped(str(error).rstrip(".")) from None
            yield self._step(self._current, target, sound=self._judge(before, target))
        if work.memory.jumped_from:
            raise self._stopped("the design is broken: a load has lost its support, or the cost has jumped")
        if abs(self._current.design.void - self.targets[-1]) > max(void_resolution(self.problem), 1e-3):
            raise self._stopped(f"the void came to {self._current.design.void:.4f}, not {self.targets[-1]:.4f}")
        if self.problem._output and self.problem._cost.empty() and self._current.cost >= 0:
            remedy = "Try softer springs, a contrast nearer 0.01, or larger steps at first."
            raise self._stopped("the output still does not move the wanted way", remedy)

    def _judge(self, before: Solved, target: float) -> bool:
        """Whether a step has ended with a sound design, measured against the last that was."""
        work, current = self.work, self._current
        reference = work.memory.jumped_from or before.point
        carried = work.connectivity(current.design._psi, corners=True).carried
        sound = carried and current.cost <= cost_limit(work, reference, target, 5.0 if self.problem._steep else 1.0)
        work.memory.jumped_from = None if sound else reference
        return sound

    def _stopped(self, reason: str, remedy: str = "") -> StoppedShortError:
        remedy = remedy or "Members may be too thin for the grid: try less void, or more cells."
        if self.settings.paper:
            remedy = "The published iteration often does this: leave out the paper option to run with safeguards."
        return StoppedShortError(f"in step {self.work.step} of {len(self.targets)}, {reason}. {remedy}")

    def _step(self, solved: Solved, target: float, sound: bool = True) -> Step:
        design, index = solved.design, self.work.step
        return Step(
            **{part.name: getattr(design, part.name) for part in dataclasses.fields(design)},
            index=index,
            target=target,
            cost=solved.cost,
            objective=solved.solution.objective,
            multiplier=solved.multiplier,
            sound=sound,
            history=[row for row in self.work.rows if row["step"] == index],
            _problem=self.problem,
            _states=solved.solution.states,
        )


def _targets(problem: Problem, schedule: Schedule, start: Design | None) -> list[float]:
    """The schedule's void fractions, once they are known to be within reach."""
    least, most = problem._design().void, problem._design(-PRESCRIBED).void
    if not least <= schedule.void < most:
        raise InputError(
            f"A void of {schedule.void:g} is out of reach: the prescribed regions count in it, and leave from "
            f"{least:.3f} to {most:.3f}. Choose a void between those, or shrink the regions."
        )
    if start and schedule.void < start.void - 0.02:
        raise InputError(
            f"The void {schedule.void:g} is below the starting design's, {start.void:.3f}, and the method only "
            "removes material. Raise it, or start from an earlier step."
        )
    own = start.void if start else least
    targets = schedule._targets(own)
    # Steps that would lie within the prescribed void are counted from there instead.
    return targets if targets[0] >= least else dataclasses.replace(schedule, start=None)._targets(own)
