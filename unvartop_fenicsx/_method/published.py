"""One step of the iteration as Yago, Cante, Lloberas-Valls and Oliver (2020) published it."""

import itertools
import math

from .._problem.design import Design
from .cutting import Levels
from .state import Solved, StepFailedError, Workspace

FEWEST_ITERATIONS = 4
SETTLED = 0.1  # the change of the design, and of the multiplier, at which a step ends
# The most iterations of a step and of a run, with a root finder and with the augmented Lagrangian.
LIMITS, AUGMENTED_LIMITS = (19, 500), (499, 5000)


def published_step(
    work: Workspace, current: Solved, target: float, rho0: float | None, ceiling: float = math.inf
) -> Solved:
    """Cut ξ_τ at the target void and solve the new design, until it settles. Collective.

    The safeguards pass a `ceiling` on the cost, at which to give up early.
    """
    step_limit, run_limit = LIMITS if rho0 is None else AUGMENTED_LIMITS
    if len(work.rows) >= run_limit:
        raise StepFailedError(f"the run has used its {run_limit} iterations")
    size = work.norm(current.design._chi)

    for iteration in itertools.count(1):
        if rho0 is None:
            design, multiplier = work.cut(current.field, target, current.multiplier)
        else:
            design, multiplier = _augmented_cut(work, current, target, rho0)
        row = work.record(current, design, multiplier, target, size)
        if iteration == step_limit:
            raise StepFailedError(f"the design did not settle in {step_limit} iterations")
        current = work.solve(design, multiplier, near=current)
        if current.cost > ceiling:
            raise StepFailedError("the cost jumped")

        # The multiplier's change keeps its sign, so that a fall of any size passes.
        settled = row["design_change"] <= SETTLED and row["multiplier_change"] <= SETTLED
        if iteration >= FEWEST_ITERATIONS and settled and (rho0 is None or abs(target - design.void) <= 1e-3):
            break
    return current


def _augmented_cut(work: Workspace, current: Solved, target: float, rho0: float) -> tuple[Design, float]:
    """λ ← λ + ρc, with c the void still to go. ρ grows while c stalls."""
    memory = work.memory
    rho = memory.penalty or rho0
    multiplier = current.multiplier + rho * (target - current.design.void)
    with work.clock("cut"):
        design = Levels(work.problem, current.field).design(multiplier)
    if len(memory.violations) == 2 and abs(memory.violations[1] - memory.violations[0]) < 1e-3:
        memory.penalty = min(1.02 * rho, 100 * rho0)
    memory.violations = [*memory.violations[-1:], abs(target - design.void)]
    return design, multiplier
