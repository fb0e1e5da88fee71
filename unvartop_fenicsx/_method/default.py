"""The default update: ψ follows ξ_τ through soft cuts that harden, and a step ends with a crisp one.

The published cut is all or nothing, so ξ cannot warn of a removal until it has happened. In a soft cut a member
fades first, and its ξ rises in time. docs/default-update.md has the method and the evidence.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit

from .._errors import SolveError
from .._grid.block import Block
from .drive import HARDEST, blended, drive_of, has_webs, near_boundary
from .iterate import Cut, Iterate, Memory
from .mending import mended_cut
from .motion import FASTEST, PACE, Motion
from .smoothing import Smoothing
from .soft_cut import SoftCut
from .tools import Tools
from .update import Row, StepFailedError, Verdict

# Softness is the range of ψ over which χ rises, where ψ itself spans about ±2.
MELTED = 0.83  # the run starts so, in an even grey from which any layout can form
REMELTED = 0.25  # the last step melts again if the cost has an adjoint, so that hinges can move. It keeps this of ψ
WARM = (0.26, 0.55)  # before a crisp cut on the way, without and with webs
COLD = (0.1, 0.3)  # the same in the last step
COLDEST = 0.05  # if its crisp cut was dear
COOLING = 0.65  # the factor on the softness in an iteration
STRIDE = 0.12  # the most of the material that one iteration removes
SHARPENING = 0.12  # the share of the smoothed shape in ψ, which clears plateaus of grey and keeps edges smooth
MORE_SHARPENING, MOST_SHARPENING = 0.03, 0.5  # it rises so whenever the design clings to its grey
# Where λ < 0, as under its own weight alone, material is a burden that any void would take, and it would sprout twigs.
BURDENED = (0.12, 1.2)  # the fastest pace, and the sharpening, which that pace scales down

# Changes of the cost, relative to the cost.
SETTLED, SETTLED_ON_THE_WAY = 0.01, 0.045  # in one soft iteration
FORMING = 0.035  # while a cost with an adjoint falls faster, the layout is still forming, and is not cooled
RESISTING = 0.015  # if it rises faster, the design has been living on grey, and is given time to do without
SETBACK = 0.01  # a crisp design that is so much dearer than the best is given up
DEAR, DEAR_ON_THE_WAY = 0.05, 1.0  # a crisp design that is so much dearer than the soft one is softened again
MISLED = 0.5  # if they differ so much, the cost exploits the grey, and compliance is asked to steer too
BLOWN = 3.0  # a soft design that is so much dearer than the last is given up
USUAL_GROWTH, JUMP = 1.3, 0.03  # a step costs this power of 1/material. With so much more, a member is dying
WORTH = 0.04  # the last step ends when as many iterations again as the run has taken would gain less, at this rate
WORTH_WITH_ADJOINT = 0.12  # such iterations are dearer, and a hinge gains a little for as long as it can thin
UNSETTLED = 0.005  # a run whose last iterations gain so much each has not converged
_NEAR_ZERO = 0.05  # of the full box's cost: a cost that is smaller, as a misfit becomes, is measured against this

STIFFENING, MOST_STIFFENING = 0.25, 16.0  # compliance's first share of ξ, which grows fourfold up to the second

# Numbers of iterations.
FEWEST, HEALING, ROUND = 2, 3, 7  # soft ones, at least: in a step, after a jump, and after a dear crisp cut
ROUNDS = 5  # how often a dear crisp cut, or a setback, is tried again
PAUSE, LONGEST_PAUSE = 4, 8  # without cooling: after the cost has resisted, and at most
WINDOW = 0.08  # the share of the run's iterations over which the last gain is measured
MOST_SOFT, MOST_SOFT_ON_THE_WAY, MOST_CRISP = 120, 5, 60


class Default:
    """Reaches a sound design at the target void, or raises `StepFailedError`. `spent` counts the run's iterations."""

    def __init__(self, tools: Tools, start: Iterate, target: float, last: bool, spent: int) -> None:
        self._tools, self._start, self._target, self._last = tools, start, target, last
        self._block = tools.soft.bounds.box.block
        self._warm, self._cold = (each[has_webs(tools.soft.bounds.box)] for each in (WARM, COLD))
        self._stiffening, self._spent = start.memory.stiffening, spent
        self._best: Iterate | None = None
        self._rounds = self._setbacks = 0
        self._restart()

    def _restart(self) -> None:
        """Take the step from its start."""
        start, memory = self._start, self._start.memory
        (psi, fresh), self._void, self._softness = first_psi(self._tools.soft, start), start.layout.void, self._warm
        if fresh:
            self._void, self._softness = self._target, MELTED
        elif memory.pace is not None and self._last and not start.solution.self_adjoint:
            psi, self._softness = REMELTED * psi, MELTED
        self._goal = self._cold if self._last or self._stiffening else self._warm
        if self._stiffening > STIFFENING and not self._last:  # it stays cold, or the grey would mislead it again
            self._softness = self._goal = COLDEST
        self._motion, self._shaped, self._sharpening = Motion(psi, memory.pace or PACE), False, SHARPENING
        self._soften(FEWEST)
        if start.target == self._target and memory.pace is not None and start.solution.self_adjoint:
            # A coarser grid has taken this step, so the layout is settled.
            self._crisp, self._softness = True, self._cold

    def _soften(self, fewest: int) -> None:
        """Begin a round of soft cuts."""
        self._costs: list[float] = []  # of this round's designs at the target, soft and then crisp
        self._fewest, self._crisp, self._pause, self._waited = fewest, False, 0, 0

    def smoothed(self, now: Iterate, smooth: Smoothing) -> np.ndarray:
        soft = self._tools.soft
        self._before = (now, self._motion.slowed(0.5), self._void)
        grey = expit(self._motion.psi / max(self._softness, self._cold))
        self._for_the_cut = grey, soft.smoothed_shape(smooth, now.layout.chi) if self._shaped else None
        xi = blended(self._block, now, grey, self._stiffening)
        field = near_boundary(smooth, xi, grey, soft.room, detail=self._last and self._softness < self._warm)
        return self._tools.rules.steered(field, self._motion.psi)

    def cut(self, now: Iterate, field: np.ndarray) -> Cut:
        block, soft, (grey, shape) = self._block, self._tools.soft, self._for_the_cut
        del self._for_the_cut
        boundary = soft.boundary(grey)
        drive, multiplier = drive_of(block, field, boundary, grey * soft.volumes)
        if self._costs or not self._crisp:  # the first crisp cut is of the soft design as it stands
            burden = multiplier < 0 and now.solution.self_adjoint
            fastest, sharpening = BURDENED if burden else (FASTEST, self._sharpening)
            self._motion = self._motion.towards(block, drive, boundary, fastest)
            if shape is not None:
                self._motion = self._motion.blended(HARDEST * shape, sharpening)
            self._motion = self._motion.at(self._tools.rules.nearest(self._motion.psi))
        if self._crisp:
            layout, self._flaw = mended_cut(self._tools, self._motion.psi, drive > 0, self._target)
        else:
            self._void = _stride(self._void, self._target)
            layout = soft(self._motion.psi, self._softness, self._void)
        self._motion, self._shaped = (
            self._motion.at(soft.bounds.released(layout.psi) if self._crisp else layout.psi),
            True,
        )
        pace = (block.dot(boundary, self._motion.pace + 0 * boundary) + PACE) / 2
        return Cut(layout, multiplier, self._void, Memory(pace=pace, stiffening=self._stiffening))

    def test(self, new: Iterate, row: Row) -> Verdict:
        old, self._spent = self._before[0], self._spent + 1
        if self._crisp:
            return self._test_crisp(new, old)
        if old.layout.soft and new.cost - old.cost > BLOWN * max(abs(old.cost), 0.5) and self._setbacks < ROUNDS:
            return self._step_back()
        if self._void == self._target:
            self._costs.append(new.cost)
            self._cool(new)
        else:
            self._fewest -= 1
        return Verdict(new)

    def recover(self, error: SolveError) -> Verdict:
        if self._setbacks >= ROUNDS:
            raise StepFailedError(str(error), self._best)
        return self._step_back()

    def _step_back(self) -> Verdict:
        (old, self._motion, self._void), self._setbacks = self._before, self._setbacks + 1
        return Verdict(old, discarded=1)

    def _cool(self, new: Iterate) -> None:
        """Lower the softness if the design is ready for it, and in the end, change to crisp cuts."""
        costs, last = self._costs, self._last
        gain = (costs[-2] - costs[-1]) / _size(costs[-1]) if len(costs) > 1 else 0.0
        calm = abs(gain) < (SETTLED if last else SETTLED_ON_THE_WAY) and len(costs) >= max(self._fewest, 2 * last)
        if (calm and self._softness <= self._goal) or len(costs) >= (MOST_SOFT if last else MOST_SOFT_ON_THE_WAY):
            self._crisp, self._costs = True, []
            return
        if last and gain < 0 and self._softness < self._warm:
            self._sharpen()
        self._pause = (PAUSE if last else 1) if gain < -RESISTING else self._pause - 1
        self._waited += 1
        forming = gain > FORMING and not new.solution.self_adjoint
        if not (forming or self._pause > 0) or self._waited > LONGEST_PAUSE:
            self._softness, self._waited = max(self._goal, COOLING * self._softness), 0

    def _sharpen(self) -> None:
        self._sharpening = min(self._sharpening + MORE_SHARPENING, MOST_SHARPENING)

    def _test_crisp(self, new: Iterate, old: Iterate) -> Verdict:
        costs = self._costs
        costs.append(new.cost)
        if not self._flaw and (self._best is None or new.cost < self._best.cost):
            self._best = new
        if len(costs) == 1 and self._rounds < ROUNDS and (verdict := self._softened_again(new, old)):
            return verdict
        if self._best is None:
            if len(costs) >= ROUND:
                raise StepFailedError(f"{self._flaw}. Members need a cell across: try less void, or more cells")
            return Verdict(new)

        best, window = replace(self._best, memory=new.memory), max(FEWEST, round(WINDOW * self._spent))
        if len(costs) > 1 and new.cost > best.cost + SETBACK * _size(best.cost):
            self._motion, self._setbacks = (
                self._motion.at(self._tools.soft.bounds.released(best.layout.psi)).slowed(0.4),
                self._setbacks + 1,
            )
            if self._setbacks <= ROUNDS:
                costs.pop()  # a move that was too long says nothing of what is left to gain
                return Verdict(best, discarded=1)
        gain = (min(costs[:-window], default=math.inf) - min(costs)) / window / _size(best.cost)
        worth = WORTH if new.solution.self_adjoint else WORTH_WITH_ADJOINT
        if not self._last or gain < (UNSETTLED if len(costs) >= MOST_CRISP else worth / self._spent):
            return Verdict(best, done=True)
        if len(costs) >= MOST_CRISP:
            raise StepFailedError(f"the cost is still falling after {MOST_CRISP} crisp iterations", best)
        return Verdict(new)

    def _softened_again(self, crisp: Iterate, soft: Iterate) -> Verdict | None:
        """Go back to soft cuts if the first crisp one shows that the design was not ready."""
        least = _NEAR_ZERO if crisp.solution.self_adjoint else 1.0
        gap = (crisp.cost - soft.cost) / max(min(abs(soft.cost), abs(crisp.cost)), least)
        misled = gap > MISLED or (gap < -MISLED and crisp.cost > 0)  # a mechanism is right to gain from its hinges
        if crisp.stiffening is not None and (self._flaw or misled) and self._stiffening < MOST_STIFFENING:
            self._stiffening = max(STIFFENING, 4 * self._stiffening)
            self._restart()
            return Verdict(self._start, discarded=-1)
        if not (self._last or self._rounds) and self._has_jumped(crisp):
            self._soften(HEALING)
        elif self._flaw or gap > (DEAR if self._last else DEAR_ON_THE_WAY):
            self._softness = self._goal = max(COLDEST, COOLING * self._softness)
            self._sharpen()
            self._soften(ROUND)
        else:
            return None
        self._rounds += 1
        return Verdict(crisp)

    def _has_jumped(self, new: Iterate) -> bool:
        """Whether a step has cost more than the loss of material explains, as when a member is dying."""
        void, cost = self._start.point
        return new.cost - cost > _size(cost) * (((1 - void) / (1 - self._target)) ** USUAL_GROWTH - 1 + JUMP)


def _size(cost: float) -> float:
    return max(abs(cost), _NEAR_ZERO)


def _stride(void: float, target: float) -> float:
    """The next void, in even strides to the target."""
    left = math.log((1 - void) / (1 - target))
    strides = math.ceil(left / STRIDE - 0.05)
    return 1 - (1 - void) * math.exp(-left / strides) if strides > 1 else target


def first_psi(soft: SoftCut, start: Iterate) -> tuple[np.ndarray, bool]:
    """The ψ that a step begins with, and whether that is the even grey which stands for a full space. Collective."""
    block, psi = soft.bounds.box.block, soft.bounds.released(start.layout.psi)
    if not block.any((psi <= 0) & soft.free):
        return 0 * psi, True
    return _rescaled(block, psi) if start.memory.pace is None else psi, False


def _rescaled(block: Block, psi: np.ndarray) -> np.ndarray:
    """A ψ from elsewhere, made as steep at its boundary and as bounded as ours. Collective."""
    high, low = block.to_cells(psi), -block.to_cells(-psi)
    rises = (high - low)[(low <= 0) & (high > 0)]
    logs, count = block.sum(np.array([np.log(rises).sum(), rises.size]))
    return HARDEST * np.tanh(psi / math.exp(logs / max(count, 1)) / HARDEST)
