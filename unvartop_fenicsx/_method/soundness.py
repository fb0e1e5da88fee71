"""Whether a step has ended with a sound design, whichever update took it."""

from dataclasses import replace

from .._problem.model import Model
from .iterate import Iterate
from .load_paths import LoadPaths
from .pieces import touching_pieces

GROWTH = 2.5  # a sound design's cost grows no faster than this power of 1/material
# How far beyond that a cost may jump, relative to itself. With a load on the void, or a cost of the user's own, a hole
# can be dear although nothing is broken.
SLACK, STEEP_SLACK = 1.0, 5.0


def judged(model: Model, paths: LoadPaths, before: Iterate, now: Iterate) -> Iterate:
    """The iterate, remembering the last sound (void, cost) if a load is cut off or the cost has jumped. Collective."""
    void, cost = reference = before.memory.jumped_from or before.point
    steep = paths.volume_loads or any(case.cost.expressions for case in model.cases)
    size = cost if cost > 0 and now.solution.self_adjoint else max(abs(cost), 1.0)
    growth = max(0.0, ((1 - void) / (1 - now.target)) ** GROWTH - 1)
    jumped = now.cost > cost + size * (growth + (STEEP_SLACK if steep else SLACK))
    if now.memory.pace is not None:  # the default update has seen to the loads, and weighs a steep cost itself
        sound = steep or not jumped
    else:
        sound = not jumped and paths(touching_pieces(model.box.block, now.layout.psi)).carried
    return replace(now, memory=replace(now.memory, jumped_from=None if sound else reference))
