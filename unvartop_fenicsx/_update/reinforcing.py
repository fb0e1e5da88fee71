"""Adding material to a sharp design just where its constraints need it. All is collective.

The update would move the whole outline, and with it every peak that a fitted mesh has found. This leaves the rest be.
"""

from dataclasses import replace

import numpy as np

from .._grid.block import Block
from .._method.history import History
from .._method.iterate import Cut, Iterate, solved
from . import tuned
from .lagrangian import violation_of
from .update import Update

_BROAD = 0.4  # the share of the boundary that grows for a response of the whole part
_SCALINGS = 16


def reinforced(update: Update, index: int, start: Iterate, margin: float, history: History) -> Iterate:
    """The first design that has half the margin to spare, or else the nearest one.

    First it grows wherever the fitted mesh was overloaded: narrowly, to fill a notch, and more widely the larger the
    margin is, to thicken the member. If the grid still finds it too weak, it grows where ξ is highest, and ever more
    widely for as long as that does too little. Unless the part is to be lightest, what is added is taken evenly from
    the rest.
    """
    block, stalled, breadth = update.projection.block, 0, tuned.BREADTH

    def grown(design: Iterate, growth: np.ndarray) -> Iterate | None:
        bounds = update.projection.bounds
        field = bounds.released(design.layout.psi) + growth
        void = bounds.layout(field).void if update.lagrangian.lightest else start.target
        layout, flaw = update.repair(field, void)
        if flaw:
            return None
        cut = Cut(replace(layout, hidden=start.layout.hidden), start.multiplier, void, start.memory)
        history.record(index, start, design, cut)
        stronger = solved(update.analysis, cut, design.scales, near=design.solution)
        return update.lagrangian.verified(stronger, is_trial=True)

    with update.analysis.matrix.exponent_at_most(tuned.EXPONENT):
        overload = np.minimum(tuned.REINFORCING * update.lagrangian.overload(margin), 1)
        reach = 2 + round(margin / tuned.MARGIN)
        best = now = grown(start, (_spread(block, overload, 1) + _spread(block, overload, reach)) / 2)
        while best and now and violation_of(best) > -margin / 2 and stalled < 2 * tuned.BRISK.patience:
            now = grown(now, _growth(update, now, margin, breadth))
            gain = violation_of(best) - violation_of(now) if now else 0.0
            breadth = min(2 * breadth, _BROAD) if gain < (violation_of(best) + margin) / 4 else breadth
            best, stalled = now if gain > 0 else best, 0 if gain > tuned.TOLERANCE else stalled + 1
    return best or start


def _spread(block: Block, field: np.ndarray, cells: int) -> np.ndarray:
    """Widened by so many cells, and fading smoothly, since a step in the surface would be a new notch."""
    for _ in range(cells):
        field = block.grown(field)
    for _ in range(2 * cells):
        field = block.blurred(field)
    return field


def _growth(update: Update, design: Iterate, margin: float, breadth: float) -> np.ndarray:
    """What ψ gains: for each constraint, its shortfall times its ξ on the free boundary, scaled to at most 1.

    For stress that factor has the mean `breadth`. Scaled by its peak, ξ would give all to one notch. It is lowered
    where the boundary has less than its mean strain energy, or idle material near the notch would grow horns.
    """
    projection, psi = update.projection, design.layout.psi
    block, growth = projection.block, np.zeros(psi.shape)
    boundary = projection.free & (psi <= 0) & (block.grown(psi) > 0)
    material = np.maximum(block.blurred(projection.bounds.box.round_nodes(design.layout.chi)), tuned.INTERIOR)

    def on_the_boundary(xi: np.ndarray) -> np.ndarray:
        values = np.maximum(block.blurred(projection.at_nodes(xi)) / material, 0) * boundary
        return _spread(block, values, 2)

    cut = Cut(replace(design.layout, relaxed=True), design.multiplier, design.target, design.memory)
    fully_integrated = solved(update.analysis, cut, design.scales, near=design.solution)
    compliance = update.analysis.xi.of_compliance(fully_integrated.solution)
    energy = on_the_boundary(fully_integrated.xi if compliance is None else compliance)
    mean = block.dot(energy, boundary) / max(block.dot(1.0 * boundary, boundary), 1)
    for shortfall, xi, is_local in update.lagrangian.shortfalls(fully_integrated, design, margin):
        shares = _saturated(block, on_the_boundary(xi), boundary, breadth if is_local else _BROAD)
        shares *= np.minimum(energy / (mean or 1.0), 1) if is_local else 1
        growth = np.maximum(growth, min(tuned.REINFORCING * shortfall, tuned.BRISK.move) * shares)
    return growth


def _saturated(block: Block, gain: np.ndarray, nodes: np.ndarray, mean: float) -> np.ndarray:
    """A multiple of a field, cut off at 1, with about that mean over some nodes."""
    wanted, scale = mean * block.dot(1.0 * nodes, nodes), block.extremes(gain)[1] or 1.0
    for _ in range(_SCALINGS):
        scale *= np.clip(block.dot(np.minimum(gain / scale, 1), nodes) / (wanted or 1.0), 0.5, 2)
    return np.minimum(gain / scale, 1)
