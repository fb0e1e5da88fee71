"""The update as Yago, Cante, Lloberas-Valls and Oliver (2020) published it."""

import dataclasses

import numpy as np

from .._errors import SolveError
from .bounds import Bounds
from .cutting import Levels, cut_to_void
from .iterate import Cut, Iterate
from .smoothing import Smoothing
from .update import Row, StepFailedError, Verdict

FEWEST_ITERATIONS = 4
SETTLED = 0.1  # the change of the design, and of the multiplier, at which a step ends
# The most iterations of a step and of a run, with a root finder and with the augmented Lagrangian.
LIMITS, AUGMENTED_LIMITS = (19, 500), (499, 5000)


class Published:
    """Cuts ξ_τ itself at the target void, until the design settles. `spent` counts the run's iterations so far."""

    def __init__(self, bounds: Bounds, target: float, root_finder: str, rho0: float | None, spent: int) -> None:
        self._bounds, self._target, self._root_finder, self._rho0 = bounds, target, root_finder, rho0
        self._limit, run_limit = LIMITS if rho0 is None else AUGMENTED_LIMITS
        if spent >= run_limit:
            raise StepFailedError(f"the run has used its {run_limit} iterations")

    def smoothed(self, now: Iterate, smooth: Smoothing) -> np.ndarray:
        shift = now.scales.shift * self._bounds.box.integrate_shapes(now.layout.chi) if now.scales.shift else 0.0
        return smooth((now.xi - shift) / now.scales.norm)

    def cut(self, now: Iterate, field: np.ndarray) -> Cut:
        if self._rho0 is not None:
            return self._augmented_cut(now, field, self._rho0)
        layout, multiplier = cut_to_void(self._bounds, field, self._target, self._root_finder, now.multiplier)
        return Cut(layout, multiplier, self._target, now.memory)

    def test(self, new: Iterate, row: Row) -> Verdict:
        if row["iteration"] == self._limit:
            raise StepFailedError(f"the design did not settle in {self._limit} iterations")
        # The multiplier's change keeps its sign, so that a fall of any size passes.
        settled = row["design_change"] <= SETTLED and row["multiplier_change"] <= SETTLED
        on_target = self._rho0 is None or abs(self._target - new.layout.void) <= 1e-3
        return Verdict(new, done=row["iteration"] >= FEWEST_ITERATIONS and settled and on_target)

    def recover(self, error: SolveError) -> Verdict:
        raise StepFailedError(str(error))

    def _augmented_cut(self, now: Iterate, field: np.ndarray, rho0: float) -> Cut:
        """λ ← λ + ρc, with c the void still to go. ρ grows while c stalls."""
        penalty, violations = now.memory.penalty, now.memory.violations
        rho = penalty or rho0
        multiplier = now.multiplier + rho * (self._target - now.layout.void)
        layout = Levels(self._bounds, field).layout(multiplier)
        if len(violations) == 2 and abs(violations[1] - violations[0]) < 1e-3:
            penalty = min(1.02 * rho, 100 * rho0)
        violations = (*violations[-1:], abs(self._target - layout.void))
        return Cut(
            layout, multiplier, self._target, dataclasses.replace(now.memory, penalty=penalty, violations=violations)
        )
