"""The paper's flow chart: solve, ξ, shift and normalise, smooth, cut, subintegrate, test. All is collective."""

from dataclasses import dataclass

from .._analysis.analysis import TIGHT, Analysis
from .._analysis.solution import Solution
from .._clock import Clock
from .._errors import SolveError
from .._grid.box import Box
from .history import History
from .iterate import Cut, Iterate, Scales
from .smoothing import Smoothing
from .update import Update, least_shift


@dataclass(frozen=True)
class Loop:
    box: Box
    analysis: Analysis
    smooth: Smoothing
    clock: Clock

    def step(self, index: int, start: Iterate, update: Update, history: History) -> Iterate:
        """Iterate until the update is content with a design."""
        now = start
        while True:
            with self.clock("cut"):
                cut = update.cut(now)  # ψ = ξ_τ − λ, and χ from ψ by subintegration
            row = history.record(index, start, now, cut)
            try:
                verdict = update.test(self.solve(cut, now.scales, near=now), row)
            except SolveError as error:
                verdict = update.recover(error)
            history.discard(verdict.discarded)
            now = verdict.iterate
            if verdict.done:
                return now

    def solve(self, cut: Cut, scales: Scales, near: Iterate | None = None) -> Iterate:
        """A design's states and adjoints, and all that follows from them."""
        guess = near.solution if near else None
        return self.sense(cut, scales, self.analysis.solve(cut.layout.chi, guess), self.analysis.tolerance(guess))

    def sense(self, cut: Cut, scales: Scales, solution: Solution, tolerance: float = TIGHT) -> Iterate:
        """The cost of the design that was solved last, and its ξ: shifted, normalised and smoothed."""
        with self.clock("xi"):
            xi = self.analysis.xi.load(solution)  # as the vector ∫ ξ q dx
            if scales.shift:
                material = self.box.integrate_shapes(cut.layout.chi)
                xi -= least_shift(self.box, cut, xi, material, scales.shift) * material
        with self.clock("smooth"):
            xi_tau = self.smooth(xi / scales.norm, 1e-3 * tolerance)
        cost = solution.objective / scales.reference
        return Iterate(cut.layout, cut.multiplier, cut.target, cut.memory, scales, solution, cost, xi_tau)
