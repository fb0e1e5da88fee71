"""Whether any design could be sound, and whether a step has ended with one that is."""

from dataclasses import replace

from .._advice import name_of
from .._errors import InputError
from .._method.bounds import fullest
from .._method.iterate import Iterate
from .._problem.model import Model
from .load_paths import LoadPaths
from .pieces import pieces_of, touching_pieces

GROWTH = 2.5  # a sound design's cost grows no faster than this power of 1/material
# How far beyond that a cost may jump, relative to itself. With a load on the void, or a cost of the user's own, a hole
# can be dear although nothing is broken.
SLACK, STEEP_SLACK = 1.0, 5.0
_TOO_THIN = 0.02  # of a space: more than its sharp edges can account for


def check_room(model: Model, paths: LoadPaths) -> None:
    """Refuse a space that the grid cannot hold, or that does not join the loads to the supports. Collective."""
    space, (share, place) = model.stated.space, model.allowed.too_thin()
    name = name_of(space, "The design domain")
    if space is not None and share > _TOO_THIN:
        raise InputError(
            f"{name} has {share:.0%} of its volume in walls thinner than a cell, as at {place}. Use smaller cells."
        )
    box, beside_slits = model.box, model.allowed.beside_slits
    if paths(pieces_of(box.block, fullest(model.allowed, False).psi)).carried:
        return
    remedy = f"It has a wall thinner than a cell at {place}: use smaller cells" if share else "Look for a gap in it"
    if box.block.any(beside_slits):
        remedy = (
            f"It has a slit at {box.example(beside_slits)} that cells of {box.cell_edge:.3g} would weld shut, so the "
            "design must keep a cell clear of that. Use cells of half the slit's width, or of a third of the wall's"
        )
    raise InputError(f"{name} does not join every load to supports that can bear it, even when full. {remedy}.")


def with_soundness(model: Model, paths: LoadPaths, before: Iterate, now: Iterate) -> Iterate:
    """The iterate, remembering the last sound (void, cost) if a load is cut off or the cost has jumped. Collective."""
    void, cost = before.memory.jumped_from or (before.layout.void, before.cost)
    steep = paths.volume_loads or any(case.cost.expressions for case in model.cases)
    size = cost if cost > 0 and now.solution.is_compliance else max(abs(cost), 1.0)
    growth = max(0.0, ((1 - void) / (1 - now.target)) ** GROWTH - 1)
    jumped = now.cost > cost + size * (growth + (STEEP_SLACK if steep else SLACK))
    sound = not jumped and paths(touching_pieces(model.box.block, now.layout.psi)).carried
    return replace(now, memory=replace(now.memory, jumped_from=None if sound else (void, cost)))
