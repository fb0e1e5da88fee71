"""A run for a goal with responses. For the lightest part, it walks down through the volumes until a limit binds."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._analysis.solution import Solution
from .._errors import StoppedShortError
from .._method.history import History
from .._method.iterate import Cut, Iterate, Memory, Scales
from .._method.optimizer import Optimizer, Reached, Settings
from .._method.schedule import Schedule
from .._method.subintegration import Layout
from .._method.update import StepFailedError
from .._part.restating import softened
from .._problem.model import Model
from .goal import Goal, limits_of, schedule_for
from .steered import Steered
from .steering import Judged, Steering

_FIRST = 0.3  # a limit's first multiplier, beside a cost whose own is 1
_ROOMY = 1.05  # times what must stay solid: the least material that is tried
_RISE = 0.2  # a limit that no step has met binds once the excess has risen by this: till then, a better shape may do


def optimizer_for(
    model: Model, wanted: Schedule | Goal, settings: Settings, solver: str, start: Layout | None, hands_over: bool
) -> Optimizer:
    """Collective."""
    schedule = schedule_for(model, wanted, start)
    goal = wanted if isinstance(wanted, Goal) else Goal(schedule=wanted)
    if goal.best == "stiffness" and model.cases and not limits_of(goal):
        return Optimizer(model, schedule, settings, solver, start)
    settings.check_default("limits, frequency or other goal than the cost")
    return Walk(softened(model), goal, schedule, settings, solver, start, hands_over)


class Walk(Optimizer):
    """Each design that it reaches is `Judged`. One that `hands_over` stops short before a limit binds."""

    def __init__(
        self,
        model: Model,
        goal: Goal,
        schedule: Schedule,
        settings: Settings,
        solver: str,
        start: Layout | None,
        hands_over: bool,
    ) -> None:
        self._goal, self._hands_over = goal, hands_over
        super().__init__(model, schedule, settings, solver, start)

    @property
    def step_count(self) -> int | None:
        return None if self._steering.lightest else len(self.targets)

    def _set_up(self) -> None:
        super()._set_up()
        self._steering = Steering(self._model, self.loop.analysis, self._goal, self._solver)
        if kept := [each.kept for each in self._steering.responses if each.kept is not None]:
            self._equip(np.any(kept, axis=0))

    def _material(self) -> float:
        return 1 - self.targets[0] if self._goal.best == "mass" else super()._material()

    def begin(self) -> Reached:
        first = super().begin()
        multipliers = (1.0 if self._steering.lightest else _FIRST,) * len(limits_of(self._goal))
        judged = self._steering.judged(replace(first.iterate, memory=Memory(multipliers=multipliers)))
        return replace(first, iterate=_noted(judged, first.iterate))

    def resume(self, index: int, cut: Cut, scales: Scales | None, near: Solution | None = None) -> Reached:
        reached = super().resume(index, cut, scales, near)
        return replace(reached, iterate=self._steering.judged(reached.iterate))

    def _full_box(self) -> Iterate:
        if self._model.cases:
            return super()._full_box()
        full = self.bounds.layout(1.0)
        unscaled = self.loop.solve(Cut(full, 0.0, full.void, Memory()), Scales(1.0, 0.0, 1.0))
        return replace(unscaled, scales=Scales(self._steering.judged(unscaled).cost, 0.0, 1.0))

    def steps(self, reached: Reached, history: History) -> Iterator[Reached]:
        now, index = reached.iterate, reached.index
        while not now.memory.ended:
            now, index = self._refreshed(index, now), index + 1
            assert isinstance(now, Judged)
            try:
                now = self._walked(index, now, history)
            except StepFailedError as error:
                if error.sound:
                    yield Reached(index, error.sound.target, error.sound, finished=False)
                raise StoppedShortError(f"in step {index}, {str(error).rstrip('.')}.") from None
            yield Reached(index, now.target, now)
        assert isinstance(now, Judged)
        if broken := [str(each) for each in now.responses if (each.margin or 0.0) < 0]:
            remedy = "enlarge the space" if self._steering.lightest else "allow more material"
            raise StoppedShortError(f"no design met the limit on {' and on '.join(broken)}. Ease it, or {remedy}.")
        if self._model.cases and self._goal.best == "stiffness":
            self._check_end(now)

    def _walked(self, index: int, start: Judged, history: History) -> Judged:
        def taken(first: Iterate, void: float, last: bool, rival: Judged | None = None) -> Judged:
            new = self.loop.step(index, first, Steered(self._tools, self._steering, first, void, last, rival), history)
            assert isinstance(new, Judged)
            return _noted(new, first, last)

        void, last = self.targets[index - 1], index == len(self.targets)
        if not self._steering.lightest:
            return taken(start, void, last)
        if void >= (most := 1 - _ROOMY * (1 - self._tools.soft.least.void)):
            void, last = max(most, start.layout.void), True
        trial, nearest = start, start.memory.nearest or 0.0
        with suppress(StepFailedError):  # the cells may not hold a whole design with so little material
            trial = taken(start, void, False)
            if not last and trial.excesses.max() <= (nearest + _RISE) * (nearest > 0):
                return trial
        if self._hands_over:
            raise StepFailedError("a limit binds")
        return taken(trial, _binding(start, trial), True, start)


def _noted(new: Judged, old: Iterate, ended: bool = False) -> Judged:
    nearest = min(float(new.excesses.max(initial=-1.0)), math.inf if old.memory.nearest is None else old.memory.nearest)
    return replace(new, memory=replace(new.memory, nearest=nearest, ended=ended, cells=None))


def _binding(before: Judged, after: Judged) -> float:
    """The void between two designs at which a limit is expected to bind."""
    low, high = before.excesses.max(), after.excesses.max()
    share = max(low / (low - high), 0.5) if low < 0 < high else 1.0
    return 1 - (1 - before.layout.void) ** (1 - share) * (1 - after.layout.void) ** share
