"""The update for a goal with responses: soft cuts that harden slowly, and now and then a crisp one that is judged.

The soft designs only say which way to go. How hard each limit steers, and how much material the lightest part gets,
follow from the true figures of the crisp ones. docs/goals.md has the method and the evidence.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from .._errors import InputError, SolveError
from .._method.default import MELTED, first_psi
from .._method.drive import HARDEST, drive_of, near_boundary
from .._method.iterate import Cut, Iterate
from .._method.mending import mended_cut
from .._method.motion import PACE, Motion
from .._method.smoothing import Smoothing
from .._method.tools import Tools
from .._method.update import Row, StepFailedError, Verdict
from .._part.figures import RESERVE
from .steering import Judged, Steering


@dataclass(frozen=True)
class Temper:
    """How soft the cuts are, and how fast ψ moves."""

    hot: float  # the softness at which a step starts
    warm: float  # at its first crisp cut
    cold: float  # in the end
    pace: float
    fastest: float
    on_the_way: int  # soft cuts before a step's first crisp one
    forming: int  # before the last step's
    rounds: int  # crisp cuts in the last step, at least


GENTLE = Temper(0.5, 0.3, 0.2, 0.1, 0.15, 12, 24, 14)  # for a response that is rough
BRISK = Temper(0.3, 0.12, 0.06, 0.35, 0.55, 6, 20, 8)  # others would come to rely on faint grey

SHARPENING, ROUND = 0.3, 6  # the share of the smoothed shape in ψ, and the soft cuts between two crisp ones
EMPTY = 0.05  # of χ
RETRIES, MOST_ROUNDS = 4, 30  # crisp cuts: at most on the way, and in the last step
SPARE = 0.01  # the margin that is aimed at
FELT, WEAKEST, STRONGEST = 0.06, 0.01, 30.0  # the excess that about doubles a multiplier, and the range of those
GAIN, STRIDE = 0.7, 0.07  # the power of the excess that the material changes by, and its greatest change
PATIENCE = 3  # crisp cuts before any material is added
# Soft designs do without a share of the material, so that the crisp one keeps their faintest members. If its cost or a
# response is much worse all the same, it has snapped one, and the share rises.
EROSION, MOST_EROSION, SNAPPED, SHORT = 0.04, 0.2, 0.5, 0.25


class Steered:
    """Takes a step on the way, or the `last`, which ends with the best design that it has judged, or the `rival`."""

    def __init__(
        self, tools: Tools, steering: Steering, start: Iterate, void: float, last: bool, rival: Judged | None = None
    ) -> None:
        self._tools, self._steering, self._last, self._void, self._best = tools, steering, last, void, rival
        self._block, self._memory = tools.soft.bounds.box.block, replace(start.memory, pace=PACE)
        temper = self._temper = GENTLE if any(each.rough for each in steering.responses) else BRISK
        psi, fresh = first_psi(tools.soft, start)
        self._motion, self._softness = Motion(psi, temper.pace), MELTED if fresh else temper.hot
        self._erosion, self._flaw, self._soft_cost = EROSION, "", start.cost
        self._plan = self._planned(
            void if fresh else start.layout.void, temper.warm, temper.forming if last else temper.on_the_way
        )
        self._rank = self._ranked(rival) if rival else (math.inf,)  # of the best
        self._excesses: list[float] = []  # of each crisp cut, over the limit that it is nearest to

    def smoothed(self, now: Iterate, smooth: Smoothing) -> np.ndarray:
        """A crisp design's ξ is too rough to steer by."""
        if not now.layout.soft:
            return now.xi
        soft, self._grey = self._tools.soft, expit(self._motion.psi / self._softness)
        self._shape = soft.smoothed_shape(smooth, now.layout.chi)
        field = near_boundary(smooth, now.xi, self._grey, soft.room, detail=self._last)
        return self._tools.rules.steered(field, self._motion.psi)

    def cut(self, now: Iterate, field: np.ndarray) -> Cut:
        block, tools, soft, multiplier = self._block, self._tools, self._tools.soft, now.multiplier
        if now.layout.soft:
            boundary = soft.boundary(self._grey)
            self._drive, multiplier = drive_of(block, field, boundary, self._grey * soft.volumes)
            # No island opens in the void. It would have to be joined on, and would dangle.
            empty = block.grown(block.grown(self._grey * soft.free + (soft.bounds.lower > 0))) < EMPTY
            self._drive = np.where(empty, np.minimum(self._drive, -1.0), self._drive)
            motion = self._motion.towards(block, self._drive, boundary, self._temper.fastest)
            motion = motion.blended(HARDEST * self._shape, SHARPENING)
            self._motion = motion.at(tools.rules.nearest(motion.psi))
        if self._plan:
            self._softness, void = self._plan.pop(0)
            layout = soft(self._motion.psi, self._softness, void)
            self._motion = self._motion.at(layout.psi)
        else:
            layout, self._flaw = mended_cut(tools, self._motion.psi, self._drive > 0, self._void, self._steering.joins)
            if not self._steering.joins:  # or the soft design would keep what was dropped
                dropped = (self._motion.psi > 0) & ~block.grown(layout.psi > 0)
                self._motion = self._motion.at(np.where(dropped, -HARDEST, self._motion.psi))
        return Cut(layout, multiplier, self._void, self._memory)

    def test(self, new: Iterate, row: Row) -> Verdict:
        if new.layout.soft:
            try:
                new = self._steering.sensed(new, self._memory.multipliers)
            except SolveError as error:
                return self.recover(error)
            self._soft_cost = new.cost
            return Verdict(new)
        new = self._judged(new)
        self._excesses.append(new.excesses.max(initial=-math.inf) if isinstance(new, Judged) else math.inf)
        if self._is_done():
            if self._best is None:
                raise StepFailedError(f"{self._flaw}. Members need a cell across: try more material, or more cells")
            decided = self._steering.lightest and self._last and max(self._excesses) > 0
            return Verdict(replace(_bound(self._best) if decided else self._best, memory=self._memory), done=True)
        if self._steering.lightest and self._last:
            self._resize()
        if self._flaw or self._has_snapped(new):
            self._erosion = min(self._erosion + EROSION, MOST_EROSION)
        temper, cooled = self._temper, min(2 * len(self._excesses) / self._temper.rounds, 1)
        self._plan = self._planned(new.target, temper.warm * (temper.cold / temper.warm) ** cooled, ROUND)
        return Verdict(new)

    def _has_snapped(self, crisp: Iterate) -> bool:
        if isinstance(crisp, Judged) and self._steering.shortfall(crisp) > SHORT:
            return True
        return self._is_dear(crisp)

    def _is_dear(self, crisp: Iterate) -> bool:
        return crisp.cost - self._soft_cost > SNAPPED * abs(self._soft_cost)

    def _planned(self, void: float, softness: float, cuts: int) -> list[tuple[float, float]]:
        """The softness and the void of so many soft cuts. The void is reached halfway."""
        voids = np.interp(np.arange(1, cuts + 1), (0, cuts // 2), (void, self._void))
        voids += self._erosion * np.minimum(voids - self._tools.soft.most.void, self._tools.soft.least.void - voids)
        return list(zip(np.geomspace(self._softness, softness, cuts), voids))

    def recover(self, error: SolveError) -> Verdict:
        raise StepFailedError(str(error), self._best)

    def _judged(self, crisp: Iterate) -> Iterate:
        """The design as it is, if it is no whole part."""
        if self._flaw:
            return crisp
        try:
            new = self._steering.judged(crisp, learn=self._last or bool(self._excesses))
        except (InputError, SolveError) as error:
            self._flaw = str(error).rstrip(".")
            return crisp
        if (rank := self._ranked(new, self._last and self._is_dear(new))) < self._rank:
            self._best, self._rank = new, rank
        self._weigh(new.excesses)
        return new

    def _ranked(self, design: Judged, dear: bool = False) -> tuple[float, ...]:
        """A `dear` design may hang on a neck that its true figures make too stiff, so it needs the whole reserve."""
        beyond, merit = self._steering.rank(design)
        return beyond, dear and design.excesses.max(initial=-math.inf) > design.reserve - RESERVE, merit

    def _weigh(self, excesses: np.ndarray) -> None:
        """A limit that is broken steers harder. For the lightest part, only their ratios count."""
        lightest = self._steering.lightest
        pressure = excesses - excesses.max() if lightest else excesses + SPARE
        multipliers = np.multiply(self._memory.multipliers, np.exp(0.8 * np.tanh(pressure / FELT)))
        multipliers = np.clip(multipliers / (multipliers.max() if lightest else 1), WEAKEST, STRONGEST)
        self._memory = replace(self._memory, multipliers=tuple(multipliers.tolist()))

    def _is_done(self) -> bool:
        rounds, best = len(self._excesses), self._best
        if not self._last:
            whole = best is not None and not self._has_snapped(best)
            return rounds >= RETRIES or (whole and not (self._steering.lightest and min(self._excesses) > 0))
        if rounds < self._temper.rounds or best is None or min(self._excesses) > 0:
            return rounds >= MOST_ROUNDS
        return rounds >= MOST_ROUNDS or not (self._steering.lightest and min(self._excesses[-2:]) < -3 * SPARE)

    def _resize(self) -> None:
        """Take material away as soon as there is some to spare, but add it only once a better shape will not do."""
        excesses, soft = self._excesses, self._tools.soft
        excess = excesses[-1] if excesses[-1] < 0 else min(excesses[-2:])
        if excess > 0 and len(excesses) <= PATIENCE:
            return
        # A peak may depend little on the material, so each design in a row on the same side lengthens the stride.
        in_a_row = next((n for n, each in enumerate(reversed(excesses)) if each * excess <= 0), len(excesses))
        material = (1 - self._void) * math.exp(np.clip(GAIN * max(in_a_row, 1) * (excess + SPARE), -STRIDE, STRIDE))
        self._void = float(np.clip(1 - material, soft.most.void + 0.002, soft.least.void - 0.002))


def _bound(design: Judged) -> Judged:
    """With its tightest limit said to bind. Where a member would have to go whole, that may still have some margin."""
    tightest = design.responses[int(np.argmax(design.excesses))]
    responses = (replace(each, binds=True) if each is tightest else each for each in design.responses)
    return replace(design, responses=tuple(responses))
