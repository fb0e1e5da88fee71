"""The steps of a run, from the full design domain to the last design. All is collective."""

import gc
import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._advice import switch
from .._analysis.analysis import Analysis
from .._errors import StoppedShortError
from .._method.cutting import void_resolution
from .._method.history import History
from .._method.iterate import Cut, Iterate, Scales, StepFailedError
from .._update.lagrangian import Verified, violation_of
from .grids import moved, moved_cut
from .stage import Stage
from .verifying import Verifier, is_wanted

_RISE = 0.2  # a constraint that no step has met binds once its violation has risen so: till then, a better shape may do
_ROOMY = 1.05  # times what must stay solid: the least material that is tried


@dataclass(frozen=True)
class Reached:
    """The design that a step ended with. One that is not `finished` is the last sound one of a step that failed."""

    index: int
    iterate: Iterate
    finished: bool = True

    @property
    def sound(self) -> bool:
        return not self.iterate.memory.jumped_from


class Driver:
    """Call `begin` or `resume`, and then `steps`.

    The coarsest stage takes the steps on the way, and each stage in turn takes the last. Every design is reported on
    the finest grid.
    """

    def __init__(self, stages: list[Stage], verify: bool | None, say: Callable[[str], None]) -> None:
        *self._coarser, self._fine = stages
        self.box, self.clock, self.schedule = self._fine.box, self._fine.clock, self._fine.schedule
        self._lightest = self._fine.goal.best == "mass"
        self.step_count = None if self._lightest else len(self._fine.targets)
        self.notes = list(self._fine.notes)
        if self._coarser:
            self.notes.append(f"The layout is found on {' × '.join(map(str, stages[0].box.cells))} cells first.")
        self._coarse_start: Iterate | None = None
        self.verifier = Verifier(self._fine, verify, say) if is_wanted(self._fine, verify) else None

    @property
    def analysis(self) -> Analysis:
        return self._fine.analysis

    def begin(self) -> Reached:
        if self._coarser:
            self._coarse_start = self._coarser[0].begin()
        return Reached(0, self._fine.begin())

    def resume(self, index: int, cut: Cut, scales: Scales | None) -> Reached:
        """Solve the design that a step ended with again, on the grid that it was found on too."""
        if self._coarser and not index:
            return self.begin()
        while self._coarser and self._coarser[0].box.cells != tuple(cut.memory.cells or ()):
            del self._coarser[0]
        if self._coarser:
            self._coarse_start = self._coarser[0].resume(moved_cut(self._fine, self._coarser[0], cut), None)
        return Reached(index, self._fine.resume(cut, scales))

    def steps(self, reached: Reached, history: History) -> Iterator[Reached]:
        """The steps after that one. Raises `StoppedShortError` unless the last is sound and meets the goal."""
        index, now = reached.index, reached.iterate
        del reached
        if self._coarse_start:
            coarse_steps = self._coarse_steps(index, now.scales, history)
            del now  # its fields are large
            index, now = yield from coarse_steps
        if self.verifier and self._has_ended(index, now):  # a finished run was resumed
            now = self.verifier.verified(now, history)
        while not self._has_ended(index, now):
            index, now = index + 1, self._fine.refreshed(now)
            try:
                now = self._step(self._fine, index, now, history)
            except StepFailedError as error:
                if sound := error.sound or self._halfway(index, now, history):
                    yield Reached(index, sound, finished=False)
                void = f"at a void fraction of {self._fine.targets[index - 1]:.3f}, " * (not self._lightest)
                raise self._stopped(index, void + str(error).rstrip(".")) from None
            yield Reached(index, now)
        self._check_end(index, now)

    def _coarse_steps(
        self, index: int, scales: Scales, history: History
    ) -> Generator[Reached, None, tuple[int, Iterate]]:
        """The steps on the way. Returns the last one's number, and the design that the finest grid goes on from.

        A stage that fails hands over the design before the failure.
        """
        now, self._coarse_start = self._coarse_start, None
        assert now
        while self._coarser:
            stage = self._coarser.pop(0)
            stage.clock.merge("setup")
            with suppress(StepFailedError):
                while not now.memory.ended:
                    now = self._step(stage, index + 1, now, history)
                    if not now.memory.ended:
                        index += 1
                        memory = replace(now.memory, cells=stage.box.cells)
                        yield Reached(index, replace(moved(stage, self._fine, now), memory=memory, scales=scales))
            self.clock.add(stage.clock)
            finer = self._coarser[0] if self._coarser else self._fine
            begun = bool(index or now.memory.ended)
            now = moved(stage, finer, now)
            del stage
            gc.collect()  # so that two solvers are not held at once
            memory = replace(now.memory, ended=False, nearest=None, cells=None)
            cut = Cut(now.layout, now.multiplier, now.target, memory)
            now = finer.resume(cut, None if self._coarser else scales, now.solution) if begun else finer.begin()
        return index, now

    def _has_ended(self, index: int, now: Iterate) -> bool:
        return now.memory.ended or index >= len(self._fine.targets)

    def _step(self, stage: Stage, index: int, start: Iterate, history: History) -> Iterate:
        void, last = stage.targets[index - 1], index == len(stage.targets)
        if self._lightest:
            return self._step_towards_lightest(stage, index, start, history)
        new = stage.step(index, start, void, last, history)
        if last and self.verifier and stage is self._fine:
            new = self.verifier.held(index, new, history)
        return replace(new, memory=replace(new.memory, ended=last, cells=None))

    def _step_towards_lightest(self, stage: Stage, index: int, start: Iterate, history: History) -> Iterate:
        """Take the next volume, and if a constraint binds there, make this the last step, which finds its own."""
        most = 1 - _ROOMY * (1 - stage.update.projection.void_range[1])
        void = max(min(stage.targets[index - 1], most), start.layout.void)
        nearest = violation_of(start) if start.memory.nearest is None else start.memory.nearest
        new = start
        with suppress(StepFailedError):  # the cells may not hold a whole design with so little material
            new = stage.step(index, start, void, False, history)
            may_go_on = void < most and index < len(stage.targets)
            if may_go_on and violation_of(new) <= (nearest + _RISE if nearest > 0 else 0.0):
                return replace(new, memory=replace(new.memory, nearest=min(nearest, violation_of(new)), cells=None))
        if stage is not self._fine:
            raise StepFailedError("a constraint binds, so the finest grid must take over")

        binding = _binding_void(start, new)
        new = stage.step(index, new, binding, True, history)
        if stage.update.lagrangian.gain(new, start) > 0:
            new = start
        new = self.verifier.held(index, new, history) if self.verifier else new
        return replace(_with_binding_limit(new), memory=replace(new.memory, ended=True, cells=None))

    def _halfway(self, index: int, start: Iterate, history: History) -> Iterate | None:
        """A sound design between the start of a step that failed and its void, if one can be had."""
        void = self._fine.targets[index - 1]
        for _ in range(0 if self._fine.settings.paper or self._fine.has_responses else 3):
            history.discard(len(history.of_step(index)))
            void = 1 - math.sqrt((1 - start.layout.void) * (1 - void))
            with suppress(StepFailedError):
                new = self._fine.update.step(index, start, void, True, history)
                if not (new.solution.is_compliance and self._fine.checked(start, new).memory.jumped_from):
                    return new
        return None

    def _check_end(self, index: int, now: Iterate) -> None:
        stage, void = self._fine, now.layout.void
        if isinstance(now, Verified) and (broken := [each for each in now.responses if (each.margin or 0) < 0]):
            remedy = "enlarge the design domain" if self._lightest else "allow more material"
            advice = (self.verifier and self.verifier.advice()) or f"Relax the limit, or {remedy}."
            names, nearest = " and on ".join(each.name for each in broken), " and ".join(map(str, broken))
            raise StoppedShortError(f"no design met the limit on {names}. The nearest has {nearest}. {advice}")
        if sound := now.memory.jumped_from:
            change = (
                f"its relative objective jumped from {sound[1]:.3g}, at a void of {sound[0]:.3f}, to {now.cost:.3g}"
            )
            remedy = (
                "" if stage.settings.paper else ". It has lost a member that it needs: try less void, or more cells"
            )
            raise self._stopped(index, f"the design is broken: {change}{remedy}")
        if stage.goal.best != "stiffness" or not stage.model.cases:
            return
        if stage.goal.fraction != "free" and abs(void - stage.targets[-1]) > max(void_resolution(self.box), 1e-3):
            raise self._stopped(index, f"the void fraction came to {void:.4f}, not {stage.targets[-1]:.4f}")
        if shortfall := stage.model.cases[0].cost.shortfall(now.cost):
            raise StoppedShortError(f"in step {index} of {index}, {shortfall}.")

    def _stopped(self, index: int, reason: str) -> StoppedShortError:
        count, remedy = f" of {self.step_count}" if self.step_count else "", ""
        if self._fine.settings.paper:
            remedy = f" The published iteration often does this: leave out {switch('paper')} for the default one."
        return StoppedShortError(f"in step {index}{count}, {reason}.{remedy}")


def _binding_void(before: Iterate, after: Iterate) -> float:
    """The void between two designs at which a constraint is expected to bind. A better shape will allow some more."""
    low, high = violation_of(before), violation_of(after)
    share = max(low / (low - high), 0.5) if low < 0 < high else 1.0
    return 1 - (1 - before.layout.void) ** (1 - share) * (1 - after.layout.void) ** share


def _with_binding_limit(design: Iterate) -> Iterate:
    """With its tightest limit said to bind. Where a member would have to go whole, that may still have some margin."""
    assert isinstance(design, Verified)
    tightest = design.responses[int(np.argmax(design.violations))]
    responses = (replace(each, binds=True) if each is tightest else each for each in design.responses)
    return replace(design, responses=tuple(responses))
