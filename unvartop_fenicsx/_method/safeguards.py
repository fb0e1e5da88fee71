"""The default step: the published one while it behaves, and then a damped one. docs/safeguards.md has the evidence."""

import math

import numpy as np

from .._errors import SolveError
from .mending import mended_cut, void_depth
from .published import FEWEST_ITERATIONS, published_step
from .state import Solved, StepFailedError, Workspace

LARGEST_PUBLISHED = 0.2  # the most of the material that an undamped step may remove
STRIDE = 0.08  # and the most that one damped cut may
DAMPING, LEAST_DAMPING = 0.5, 0.15  # ω, the new ξ_τ's share of the field that is cut
TRIES = 10  # iterations at one void, before a smaller stride is tried


def cost_limit(work: Workspace, point: tuple[float, float], void: float, slack: float) -> float:
    """The most that going from a point (void, cost) to this void should cost: J ∝ material^−2.5, and some slack."""
    old_void, old_cost = point
    growth = max(0.0, ((1 - old_void) / (1 - void)) ** 2.5 - 1)
    return old_cost + work.cost_scale(old_cost) * (growth + slack)


def guarded_step(work: Workspace, start: Solved, target: float, rho0: float | None, last: bool) -> Solved:
    """A sound design at the target void, or `StepFailedError`. Collective."""
    small = 1 - target >= (1 - LARGEST_PUBLISHED) * (1 - start.design.void)
    if small and not work.memory.damped:
        first_row = len(work.rows)
        if (result := _try_published(work, start, target, rho0)) is not None:
            return result
        work.discard(first_row)
    work.memory.damped = True
    return _damped_step(work, start, target, last)


def _try_published(work: Workspace, start: Solved, target: float, rho0: float | None) -> Solved | None:
    """The published step's design, mended if need be. None if it oscillates or severs a load path."""
    try:
        # A cost of a few times the last is common on the way, and recovers.
        result = published_step(work, start, target, rho0, ceiling=cost_limit(work, start.point, target, 5.0))
        pieces = work.connectivity(result.design._psi)
        whole = pieces.carried
        if pieces.loose.any():
            result, whole = _iterate(work, result, target, 0.0, work.norm(start.design._chi))
    except (StepFailedError, SolveError):
        return None
    return result if whole and result.cost <= cost_limit(work, start.point, target, 0.1) else None


def _damped_step(work: Workspace, sound: Solved, target: float, last: bool) -> Solved:
    """Walk to the target in strides. Where a stride ends unsound, go back and halve it and ω."""
    start, first_row, size, caution = sound, len(work.rows), work.norm(sound.design._chi), 1.0
    while True:
        left = math.log((1 - sound.design.void) / (1 - target))
        strides = max(1, math.ceil(left / (STRIDE * caution * max(_trust(work, sound), 0.25)) - 0.01))
        void = 1 - (1 - target) * math.exp(left * (strides - 1) / strides)
        row = len(work.rows)
        fewest = max(2, FEWEST_ITERATIONS - (row - first_row))
        try:
            best = _settle(work, sound, void, size, fewest if strides == 1 else 0, last, caution)
            if best.cost > cost_limit(work, sound.point, void, 5.0 if work.problem._steep else 0.3 * caution):
                raise StepFailedError(f"the cost jumps from {sound.cost:.3g} to {best.cost:.3g}")
        except (StepFailedError, SolveError) as error:
            work.discard(row)
            caution /= 2
            if caution < 0.1:
                reason = f"beyond a void of {sound.design.void:.3f}, {str(error).rstrip('.')}"
                raise StepFailedError(reason, None if sound is start else sound) from None
            continue
        if strides == 1:
            return best
        sound, caution = best, min(1.0, 1.2 * caution)


def _settle(
    work: Workspace, sound: Solved, void: float, size: float, fewest: int, last: bool, caution: float
) -> Solved:
    """The cheapest whole design that iterating at one void finds.

    With `fewest` = 0, the first within the cost limit will do. Otherwise go on until the cost stands still,
    which the run's `last` step judges more strictly. A bad design is not thrown away at once: its ξ is what
    mends it.
    """
    limit, (still, patience) = cost_limit(work, sound.point, void, 0.02), (0.003, 2) if last else (0.01, 1)
    current, best, best_row, damping = sound, None, 0, DAMPING
    for iteration in range(1, TRIES * (patience if fewest else 1) + 1):
        previous = current
        current, whole = _iterate(work, current, void, caution * damping * _trust(work, current), size)
        rise = (current.cost - previous.cost) / work.cost_scale(previous.cost)
        if current.cost > limit if iteration == 1 else rise > 0.005:
            damping = max(LEAST_DAMPING, 0.6 * damping)
        if whole and (best is None or current.cost < best.cost):
            best, best_row = current, len(work.rows)
        settled = not fewest or abs(rise) < still or len(work.rows) - best_row >= 4 * patience
        if best and best.cost <= limit and iteration >= fewest and settled:
            break
    if best is None:
        raise StepFailedError("a load no longer reaches a support through material")
    work.discard(best_row)
    return best


def _iterate(work: Workspace, current: Solved, void: float, damping: float, size: float) -> tuple[Solved, bool]:
    """Cut ω ξ_τ + (1 − ω)(the field cut last), and solve. Also says whether the new design is whole."""
    field = damping * current.field + (1 - damping) * (current.design._psi + current.multiplier)
    design, multiplier, whole = mended_cut(work, field, void, current)
    work.record(current, design, multiplier, void, size)
    return work.solve(design, multiplier, near=current), whole


def _trust(work: Workspace, current: Solved) -> float:
    """A factor up to 1 on ω, which keeps the call for material in the void comparable to the void's depth.

    Across a severed member, or in a heated hole, ξ is thousands of times λ, and would swamp the field.
    """
    block, void = work.problem.grid._block, (current.design._psi < 0) & ~work.problem._void
    call = np.maximum(current.field - current.multiplier, 0)[block.owned][void[block.owned]]
    squares, count = block.sum(np.array([call @ call, call.size]))
    return min(1.0, 0.6 * void_depth(work, current.design) * math.sqrt(count / squares)) if squares else 1.0
