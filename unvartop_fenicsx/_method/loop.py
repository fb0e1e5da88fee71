"""One step as Yago, Cante, Lloberas-Valls and Oliver (2020) published it: their flow chart. All is collective."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from .._analysis.analysis import Analysis
from .bounds import Bounds
from .cutting import Levels, cut_to_void
from .history import History, Row
from .iterate import Cut, Iterate, StepFailedError, solved
from .smoothing import Smoothing

FEWEST_ITERATIONS = 4
SETTLED = 0.1  # the change of the design, and of the multiplier, at which a step ends
# The most iterations of a step and of a run, with a root finder and with the augmented Lagrangian.
LIMITS, AUGMENTED_LIMITS = (19, 500), (499, 5000)


@dataclass(frozen=True)
class Published:
    """With a `penalty` ρ₀, an augmented Lagrangian meets the void in place of the root finder."""

    analysis: Analysis
    smooth: Smoothing
    bounds: Bounds
    root_finder: str
    penalty: float | None

    def step(self, index: int, start: Iterate, void: float, history: History) -> Iterate:
        """Cut ξ_τ itself at the void, until the design settles."""
        step_limit, run_limit = LIMITS if self.penalty is None else AUGMENTED_LIMITS
        if len(history.rows) >= run_limit:
            raise StepFailedError(f"the run has used its {run_limit} iterations")
        now = start
        for iteration in range(1, step_limit + 1):
            with self.analysis.clock("smooth"):
                field = self.smoothed(now)  # ξ_τ
            with self.analysis.clock("cut"):
                cut = self.cut(now, field, void)  # ψ, and χ by subintegration
            del field
            row = history.record(index, start, now, cut)
            now = solved(self.analysis, cut, now.scales, near=now.solution)  # the states, the adjoints and ξ
            if FEWEST_ITERATIONS <= iteration < step_limit and self.has_settled(now, row):
                return now
        raise StepFailedError(f"the design did not settle in {step_limit} iterations")

    def smoothed(self, now: Iterate) -> np.ndarray:
        """Shift, normalise and smooth ξ."""
        shift = now.scales.shift * self.bounds.box.integrate_shapes(now.layout.chi) if now.scales.shift else 0.0
        return self.smooth((now.xi - shift) / now.scales.norm)

    def cut(self, now: Iterate, field: np.ndarray, void: float) -> Cut:
        """ψ = ξ_τ − λ, at the level that leaves the void."""
        if self.penalty is not None:
            return self._augmented_cut(now, field, void, self.penalty)
        layout, multiplier = cut_to_void(self.bounds, field, void, self.root_finder, now.multiplier)
        return Cut(layout, multiplier, void, now.memory)

    def has_settled(self, now: Iterate, row: Row) -> bool:
        """The multiplier's change keeps its sign, so that a fall of any size passes."""
        on_target = self.penalty is None or abs(now.target - now.layout.void) <= 1e-3
        return on_target and row["design_change"] <= SETTLED and row["multiplier_change"] <= SETTLED

    def _augmented_cut(self, now: Iterate, field: np.ndarray, void: float, rho0: float) -> Cut:
        """λ ← λ + ρc, with c the void still to go. ρ grows while c stalls."""
        penalty, violations = now.memory.penalty, now.memory.violations
        rho = penalty or rho0
        multiplier = now.multiplier + rho * (void - now.layout.void)
        layout = Levels(self.bounds, field).layout(multiplier)
        if len(violations) == 2 and abs(violations[1] - violations[0]) < 1e-3:
            penalty = min(1.02 * rho, 100 * rho0)
        violations = (*violations[-1:], abs(void - layout.void))
        return Cut(layout, multiplier, void, dataclasses.replace(now.memory, penalty=penalty, violations=violations))
