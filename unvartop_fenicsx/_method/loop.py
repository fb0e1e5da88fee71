"""The paper's flow chart: solve, ξ, shift and normalise, smooth, cut, subintegrate, test. All is collective."""

from dataclasses import dataclass

from .._analysis.analysis import Analysis
from .._analysis.solution import Solution
from .._clock import Clock
from .._errors import SolveError
from .history import History
from .iterate import Cut, Iterate, Scales
from .smoothing import Smoothing
from .update import Update


@dataclass(frozen=True)
class Loop:
    analysis: Analysis
    smooth: Smoothing
    clock: Clock

    def step(self, index: int, start: Iterate, update: Update, history: History) -> Iterate:
        """Iterate from a solved design until the update is content with one."""
        now = start
        while True:
            with self.clock("smooth"):
                field = update.smoothed(now, self.smooth)  # ξ_τ: shifted, normalised and smoothed
            with self.clock("cut"):
                cut = update.cut(now, field)  # ψ at the level that leaves the void, and χ by subintegration
            del field
            row = history.record(index, start, now, cut)
            try:
                new = self.solve(cut, now.scales, near=now.solution)  # the states, the cost, the adjoints and ξ
            except SolveError as error:
                verdict = update.recover(error)
            else:
                verdict = update.test(new, row)
            history.discard(verdict.discarded)
            now = verdict.iterate
            if verdict.done:
                return now

    def solve(self, cut: Cut, scales: Scales, near: Solution | None = None) -> Iterate:
        return self.sense(cut, scales, self.analysis.solve(cut.layout.chi, near, cut=cut.layout.cut_cells()))

    def sense(self, cut: Cut, scales: Scales, solution: Solution) -> Iterate:
        """The cost and ξ of the design that was solved last."""
        with self.clock("xi"):
            xi = self.analysis.xi.load(solution)
            stiffening = self.analysis.xi.stiffening(solution)
        cost = solution.objective / scales.reference
        return Iterate(cut.layout, cut.multiplier, cut.target, cut.memory, scales, solution, cost, xi, stiffening)
