"""One step of the default update: rounds of relaxed iterations, each closed by a sharp one. All is collective."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._analysis.analysis import Analysis
from .._connectivity.repair import Repair
from .._errors import InputError, SolveError
from .._method.cutting import bump
from .._method.history import History
from .._method.iterate import Cut, Iterate, StepFailedError, solved
from .._method.subintegration import Layout
from . import tuned
from .descent import Descent
from .lagrangian import Lagrangian, violation_of
from .projection import Projection


@dataclass(frozen=True)
class Update:
    analysis: Analysis
    projection: Projection
    repair: Repair
    lagrangian: Lagrangian

    def step(self, index: int, start: Iterate, void: float, last: bool, history: History) -> Iterate:
        """The best sharp design that the step comes to. In the last step, the lightest part finds its own void."""
        step = _Step(self, start, void, last, history, lambda old, new: history.record(index, start, old, new))
        try:
            with self.analysis.matrix.exponent_at_most(tuned.EXPONENT) as lowered:
                step.iterate()
                if step.is_stale and step.best:
                    step.best = solved(self.analysis, step.best, start.scales, near=step.best.solution)
                    step.best = self.lagrangian.verified(step.best)
            if lowered and step.best:  # the cost is reported as the problem states it
                step.best = solved(self.analysis, step.best, start.scales, near=step.best.solution)
        except SolveError as error:
            raise StepFailedError(str(error), None if lowered else step.best) from None
        return step.result()


class _Step:
    """Call `iterate`, and then `result`. `best` is the best sharp design so far."""

    def __init__(
        self,
        update: Update,
        start: Iterate,
        void: float,
        last: bool,
        history: History,
        record: Callable[[Iterate, Cut], object],
    ) -> None:
        self._update, self._lagrangian, self._history, self._record = update, update.lagrangian, history, record
        self._start = self._now = start
        self._target, self._last = void, last
        self._has_adjoint = not (start.solution.is_compliance or self._lagrangian.responses)
        may_hinge = self._has_adjoint and not update.repair.paths.islands
        self._tolerance = tuned.TOLERANCE_WITH_HINGES if may_hinge else tuned.TOLERANCE
        if not last:
            erosion = max(start.memory.erosion or 0.0, 0.0)  # an eroded design gains more slowly
            self._tolerance = tuned.TOLERANCE_ON_THE_WAY / (1 + erosion)
        self._lagrangian.begin(start)

        self.best: Iterate | None = None
        self._flaw = ""  # of the last sharp design
        self._excess = 0.0  # of the best design's cost over that of the relaxed one before it
        self._has_stubs = False  # the best design was cut from one with faint members
        self.is_stale = False  # the best design has the value of a dormant constraint from an earlier one
        self._rows = 0  # of the history, up to the best design

    def iterate(self) -> None:
        start = self._start
        remelts = self._last and self._has_adjoint and start.target != self._target  # so that hinges can move
        sharp = self._rounds(remelts)
        if remelts and (self.best is None or self._has_stubs or self._excess > tuned.SHORTFALL):
            sharp = self._rounds(remelt=False)  # no clear layout has formed, so go on from the old one
        if self._is_stuck():
            self._rounds(remelt=True)
        if self._last and self._has_adjoint and sharp.cost > 0:
            self._polish(sharp)

    def _rounds(self, remelt: bool) -> Iterate:
        """Take the step from its start, and return the last sharp design."""
        start, projection = self._start, self._update.projection
        self._xi: np.ndarray | None
        if start.layout.hidden is None:
            x, self._xi = _first_x(projection, start).astype(projection.dtype), None
        else:
            x, self._xi = start.layout.hidden.astype(projection.dtype, copy=False)
        self._void, width = start.layout.void, tuned.WIDTH
        if remelt or not projection.block.any(x):  # from a nearly even density, any layout can form
            keeps_a_trace = self._has_adjoint or bool(projection.block.periodic)
            x, self._xi = tuned.REMELT * x * keeps_a_trace, None
            self._void, width = self._target, tuned.FIRST_WIDTH
        self._pace = tuned.CAREFUL if self._lagrangian.responses and not remelt else tuned.BRISK
        rules = self._update.repair.rules
        self._descent = Descent(projection, rules, x, width, start, self._pruning(), self._pace.erosion)
        self._stalled = 0  # sharp designs since the last gain
        self._damping, self._remelted = 1.0, remelt

        on_the_way = (
            tuned.BRISK.patience if self._has_adjoint or self._lagrangian.responses else 2 * tuned.BRISK.patience
        )
        for _ in range(tuned.MOST_ROUNDS if self._last else on_the_way):
            settled = self._relaxed_iterations()
            sharp, excess = self._sharp_iteration(self._now.cost)
            self._descent.erode(excess, sharp)
            if self._is_done(sharp, settled, excess) or self._is_stuck():
                break
        return sharp

    def _pruning(self) -> tuple[float, float]:
        """The last step always prunes, so that no stub is handed over. A layout that forms anew is faint all over."""
        if self._has_adjoint:
            return 0.0, 0.0
        return tuned.PRUNING * (self._last and self._start.multiplier > 0), 1.0

    def result(self) -> Iterate:
        if self.best is None:
            raise StepFailedError(f"{self._flaw}. Members must be at least a cell thick: try less void, or more cells")
        self._history.discard(len(self._history.rows) - self._rows)
        memory = replace(self.best.memory, erosion=self._descent.erosion, multipliers=self._lagrangian.multipliers)
        layout = replace(self.best.layout, hidden=np.array([self._descent.x, self._xi]))
        best = replace(self.best, layout=layout, memory=memory)
        if self._last and self._is_far_off():
            raise StepFailedError(
                f"the sharp design has {1 + self._excess:.1f} times the compliance of the relaxed one. "
                "It needs members that are thinner than a cell: try less void, or more cells",
                best,
            )
        return best

    def _relaxed_iterations(self) -> bool:
        """Iterate for a round, or until the design settles at the target void. Returns whether it did."""
        descent, lagrangian, pace = self._descent, self._lagrangian, self._pace
        is_brief = self._has_adjoint and not self._last  # since the last step will form the layout anew
        length = 2 if is_brief else tuned.ROUND
        count = 0
        while count < length:
            if self._last and lagrangian.lightest:
                self._target = lagrangian.next_void(self._target, self._update.projection.void_range, self._damping)
            limit = self._damping * pace.move * descent.width / tuned.WIDTH
            if lagrangian.any_volume and self._xi is not None:
                self._target = self._void = descent.free_void(self._xi, limit)
            self._void = min(self._target, 1 - (1 - self._void) * (1 - pace.stride))
            with self._update.analysis.clock("smooth"):
                if self._xi is not None:
                    descent.move(self._xi, self._void, limit)
                layout = descent.relaxed(self._void)
            old_cost, self._xi = self._now.cost, None
            self._now, self._xi = lagrangian.differentiated(self._solved_or_nearly(layout), abs(descent.erosion))
            self._xi = self._xi.astype(self._update.projection.dtype, copy=False)
            if self._void == self._target and descent.width == tuned.WIDTH:
                count += 1
                change = abs(_relative(self._now.cost, old_cost))
                if count > 1 and change < self._tolerance and not lagrangian.responses:
                    return True
            descent.width = max(pace.continuation * descent.width, tuned.WIDTH)
        return False

    def _sharp_iteration(self, relaxed_cost: float) -> tuple[Iterate, float]:
        """Cut ψ, solve and verify that design, and keep it if it is the best. Also says how much more it costs.

        Faint members leave stubs, however little they change the cost, so they count as an excess: in the last step,
        and on the way once the design has been eroded.
        """
        with self._update.analysis.clock("cut"):
            layout, self._flaw = self._update.repair(self._descent.psi.astype(float), self._void)
        sharp = self._now
        try:
            sharp = self._solved(layout)
            sharp = sharp if self._flaw else self._lagrangian.verified(sharp, update=True, is_trial=True)
        except (InputError, SolveError) as error:
            self._flaw = str(error).rstrip(".")
        self._stalled += 1
        if self._flaw:
            return sharp, math.inf
        excess = _relative(sharp.cost, relaxed_cost)
        gain = math.inf if self.best is None else self._lagrangian.gain(self.best, sharp)
        has_stubs = (self._last or self._descent.erosion > 0) and self._descent.has_faint_members(layout.psi)
        gain += tuned.EXCESS * (self._has_stubs - has_stubs) * (violation_of(sharp) <= 0)
        if gain > 0:
            self.best, self._excess, self._has_stubs = sharp, excess, has_stubs
            self._rows, self.is_stale = len(self._history.rows), bool(self._lagrangian.stale)
        if gain > self._tolerance:
            self._stalled = 0
        elif self._last and self._lagrangian.responses:
            self._damping = max(tuned.DAMPING * self._damping, tuned.LEAST_DAMPING)
        return sharp, max(excess, 3 * tuned.EXCESS) if has_stubs else excess

    def _is_done(self, sharp: Iterate, settled: bool, excess: float) -> bool:
        faithful = excess < tuned.EXCESS
        if not self._last:
            return faithful and not (self._lagrangian.lightest and violation_of(sharp) > 0)
        if self.best is None or violation_of(self.best) > 0 or self._is_far_off():
            return False
        return (settled and faithful) or self._stalled >= self._pace.patience

    def _is_stuck(self) -> bool:
        """Whether a constraint is broken though it has all the weight. Only a new layout may meet it."""
        is_broken = self.best is not None and violation_of(self.best) > tuned.SPARE
        return (
            self._last
            and is_broken
            and not self._remelted
            and max(self._lagrangian.multipliers) >= tuned.MULTIPLIER_RANGE
        )

    def _is_far_off(self) -> bool:
        """Whether the best design has twice the compliance of the relaxed one that it was cut from."""
        return self._start.solution.is_compliance and self._excess > 1

    def _polish(self, sharp: Iterate) -> None:
        """Move along the sharp design's own ξ while that gains. A misfit vanishes only for the design that steers."""
        descent, relaxed_cost = self._descent, self._now.cost
        descent.restart()
        descent.erosion = self._stalled = 0
        for _ in range(tuned.MOST_ROUNDS):
            self._now = sharp
            descent.move(sharp.xi / sharp.scales.norm, self._void, tuned.CAREFUL.move)
            descent.relaxed(self._void)
            sharp, _ = self._sharp_iteration(relaxed_cost)
            if self._stalled >= tuned.BRISK.patience:
                break

    def _solved_or_nearly(self, layout: Layout) -> Iterate:
        """If a relaxed design has no state, as when it buckles, one that is nearer the last shows what it lacks."""
        for _ in range(tuned.BRISK.patience):
            with suppress(SolveError):
                return self._solved(layout)
            layout = replace(layout, chi=(layout.chi + self._now.layout.chi) / 2)
        return self._solved(layout)

    def _solved(self, layout: Layout) -> Iterate:
        cut = Cut(layout, self._descent.multiplier, self._void, self._now.memory)
        self._record(self._now, cut)
        return solved(self._update.analysis, cut, self._now.scales, near=self._now.solution)


def _relative(cost: float, other: float) -> float:
    return (cost - other) / max(abs(other), tuned.SMALL_COST)


def _first_x(projection: Projection, start: Iterate) -> np.ndarray:
    """x for a design from elsewhere, whose ψ may have any slope. A full design domain gives an even density."""
    block, free, cells = projection.block, projection.free, projection.bounds.box.cells
    psi = projection.bounds.released(start.layout.psi)
    if not block.any((psi <= 0) & free):
        xi = projection.at_nodes(start.xi) / start.scales.norm
        least, most = block.extremes(xi[free])
        # Along a periodic axis, nothing else would ever break an even ξ.
        along = (block.extremes(np.abs(np.diff(xi, axis=axis)))[1] * cells[axis] for axis in block.periodic)
        if min([most - least, *along]) > max(tuned.TOLERANCE * abs(most), 1e-10):  # a misfit's ξ may be mere rounding
            return np.zeros_like(psi)
        psi = 1 - tuned.BRISK.stride - bump(projection.bounds.box)  # ξ is flat, so open one hole in the middle
    high, low = block.to_cells(psi), -block.to_cells(-psi)
    rises = (high - low)[(low <= 0) & (high > 0)]  # across the cut cells
    logs, count = block.sum(np.array([np.log(rises).sum(), rises.size]))
    return np.clip(2 * psi / math.exp(logs / max(count, 1)), -1, 1)
