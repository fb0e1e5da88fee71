"""The default update: the published one while it behaves, and then a damped one. See docs/safeguards.md."""

import dataclasses
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import SolveError
from .._problem.allowed import Allowed
from .iterate import Cut, Iterate
from .mending import mended_cut, void_depth
from .pieces import Connectivity
from .published import FEWEST_ITERATIONS, Published
from .update import Row, StepFailedError, Verdict

LARGEST_PUBLISHED = 0.2  # the most of the material that an undamped step may remove
STRIDE = 0.08  # and the most that one damped cut may
DAMPING, LEAST_DAMPING = 0.5, 0.15  # ω, the new ξ_τ's share of the field that is cut
TRIES = 10  # iterations at one void, before a smaller stride is tried
GROWTH = 2.5  # a sound design's cost grows no faster than this power of 1/material
RECOVERS = 5.0  # a cost of a few times the last is common on the way, and recovers
SLACK_PUBLISHED, SLACK_STRIDE, SLACK_ITERATION = 0.1, 0.3, 0.02  # beyond that growth, for each kind of move
RISE, BACK_OFF = 0.005, 0.6  # a rise of the cost that is more than noise, and what it does to ω
LEAST_CAUTION, REGAIN = 0.1, 1.2  # give up after four halvings, and recover from one in four strides
LEAST_TRUST, CALL = 0.25, 0.6  # the least factor on a stride; the void's call for material, over its depth
STILL, STILL_AT_LAST = 0.01, 0.003  # the change of cost at which a step, and the run's last, has settled

Moves = Generator[tuple[Iterate, Cut], tuple[Iterate, Row], Any]


@dataclass(frozen=True)
class Expectation:
    """How a problem's cost may behave in a sound run."""

    steep: bool  # a hole can be dear although nothing is broken
    positive: bool  # it cannot pass through zero

    def scale(self, cost: float) -> float:
        """What to measure a change of cost against."""
        return abs(cost) if self.positive else max(abs(cost), 1.0)

    def limit(self, point: tuple[float, float], void: float, slack: float) -> float:
        """The most that going from a point (void, cost) to this void should cost."""
        old_void, old_cost = point
        return old_cost + self.scale(old_cost) * (max(0.0, ((1 - old_void) / (1 - void)) ** GROWTH - 1) + slack)


class Guarded:
    """Reaches a sound design at the target void, or raises `StepFailedError`."""

    def __init__(
        self,
        allowed: Allowed,
        connectivity: Connectivity,
        expected: Expectation,
        published: Callable[[], Published],
        root_finder: str,
        start: Iterate,
        target: float,
        last: bool,
    ) -> None:
        self._allowed, self._connectivity, self._expected = allowed, connectivity, expected
        self._published, self._root_finder, self._target, self._last = published, root_finder, target, last
        self._rows, self._discarded, self._memory = 0, 0, start.memory
        self._moves = self._step(start)
        _, self._next = next(self._moves)

    def cut(self, now: Iterate) -> Cut:
        self._rows, self._discarded = self._rows + 1, 0
        return self._next

    def test(self, new: Iterate, row: Row) -> Verdict:
        return self._go_on(lambda: self._moves.send((new, row)))

    def recover(self, error: SolveError) -> Verdict:
        return self._go_on(lambda: self._moves.throw(error))

    def _go_on(self, resume: Callable[[], tuple[Iterate, Cut]]) -> Verdict:
        try:
            now, self._next = resume()
        except StopIteration as end:
            return Verdict(dataclasses.replace(end.value, memory=self._memory), True, self._discarded)
        return Verdict(now, False, self._discarded)

    def _discard(self, since: int) -> None:
        self._discarded = max(self._discarded, self._rows - since)

    def _step(self, start: Iterate) -> Moves:
        if 1 - self._target >= (1 - LARGEST_PUBLISHED) * (1 - start.layout.void) and not start.memory.damped:
            if (result := (yield from self._try_published(start))) is not None:
                return result
            self._discard(0)
        self._memory = dataclasses.replace(self._memory, damped=True)
        return (yield from self._walk(start))

    def _try_published(self, start: Iterate) -> Moves:
        """The published step's design, mended if need be. None if it oscillates or severs a load path."""
        try:
            update, verdict = self._published(), Verdict(start)
            while not verdict.done:
                cut = update.cut(verdict.iterate)
                self._memory = cut.memory
                verdict = update.test(*(yield verdict.iterate, cut))
                if verdict.iterate.cost > self._expected.limit(start.point, self._target, RECOVERS):
                    return None
            result, pieces = verdict.iterate, self._connectivity(verdict.iterate.layout.psi)
            whole = pieces.carried
            if pieces.loose.any():
                result, whole = yield from self._iterate(result, self._target, 0.0)
        except (StepFailedError, SolveError):
            return None
        return (
            result
            if whole and result.cost <= self._expected.limit(start.point, self._target, SLACK_PUBLISHED)
            else None
        )

    def _walk(self, sound: Iterate) -> Moves:
        """Walk to the target in strides. Where a stride ends unsound, go back and halve it and ω."""
        start, first_row, caution, target = sound, self._rows, 1.0, self._target
        while True:
            left = math.log((1 - sound.layout.void) / (1 - target))
            strides = max(1, math.ceil(left / (STRIDE * caution * max(self._trust(sound), LEAST_TRUST)) - 0.01))
            void, row = 1 - (1 - target) * math.exp(left * (strides - 1) / strides), self._rows
            fewest = max(2, FEWEST_ITERATIONS - (row - first_row))
            try:
                best = yield from self._settle(sound, void, fewest if strides == 1 else 0, caution)
                slack = RECOVERS if self._expected.steep else SLACK_STRIDE * caution
                if best.cost > self._expected.limit(sound.point, void, slack):
                    raise StepFailedError(f"the cost jumps from {sound.cost:.3g} to {best.cost:.3g}")
            except (StepFailedError, SolveError) as error:
                self._discard(row)
                caution /= 2
                if caution < LEAST_CAUTION:
                    reason = f"beyond a void of {sound.layout.void:.3f}, {str(error).rstrip('.')}"
                    raise StepFailedError(reason, None if sound is start else sound, self._discarded) from None
                continue
            if strides == 1:
                return best
            sound, caution = best, min(1.0, REGAIN * caution)

    def _settle(self, sound: Iterate, void: float, fewest: int, caution: float) -> Moves:
        """The cheapest whole design that iterating at one void finds.

        With `fewest` = 0, the first within the cost limit will do. Otherwise go on until the cost stands still.
        A bad design is not thrown away at once: its ξ is what mends it.
        """
        limit = self._expected.limit(sound.point, void, SLACK_ITERATION)
        still, patience = (STILL_AT_LAST, 2) if self._last else (STILL, 1)
        current, best, best_row, damping = sound, None, 0, DAMPING
        for iteration in range(1, TRIES * (patience if fewest else 1) + 1):
            previous = current
            current, whole = yield from self._iterate(current, void, caution * damping * self._trust(current))
            rise = (current.cost - previous.cost) / self._expected.scale(previous.cost)
            if current.cost > limit if iteration == 1 else rise > RISE:
                damping = max(LEAST_DAMPING, BACK_OFF * damping)
            if whole and (best is None or current.cost < best.cost):
                best, best_row = current, self._rows
            settled = not fewest or abs(rise) < still or self._rows - best_row >= FEWEST_ITERATIONS * patience
            if best and best.cost <= limit and iteration >= fewest and settled:
                break
        if best is None:
            raise StepFailedError("a load no longer reaches a support through material")
        self._discard(best_row)
        return best

    def _iterate(self, now: Iterate, void: float, damping: float) -> Moves:
        """Cut ω ξ_τ + (1 − ω)(the field cut last), and have it solved. Also says whether the new design is whole."""
        field = damping * now.field + (1 - damping) * (now.layout.psi + now.multiplier)
        layout, level, whole = mended_cut(self._allowed, self._connectivity, field, void, self._root_finder, now)
        new, _ = yield now, Cut(layout, level, void, self._memory)
        return new, whole

    def _trust(self, now: Iterate) -> float:
        """A factor up to 1 on ω, which keeps the call for material in the void comparable to the void's depth.

        Across a severed member, or in a heated hole, ξ is thousands of times λ, and would swamp the field.
        """
        block, void = self._allowed.box.block, (now.layout.psi < 0) & ~self._allowed.void
        call = np.maximum(now.field - now.multiplier, 0)[block.owned][void[block.owned]]
        squares, count = block.sum(np.array([call @ call, call.size]))
        depth = void_depth(self._allowed, now.layout.psi)
        return min(1.0, CALL * depth * math.sqrt(count / squares)) if squares else 1.0
