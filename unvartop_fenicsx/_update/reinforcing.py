"""Adding material to a sharp design just where its constraints need it. All is collective.

The update would move the whole outline, and with it every peak that a fitted mesh has found. This leaves the rest be.
"""

from dataclasses import replace

import numpy as np

from .._connectivity.vents import vent
from .._grid.block import Block
from .._method.history import History
from .._method.iterate import Cut, Iterate, solved
from . import tuned
from .lagrangian import Verified, violation_of
from .update import Update

_BROAD = 0.4  # the share of the boundary that grows for a response of the whole part
_HELPS = 0.9  # growth at a peak helps if it leaves at most this share of the overload
_SCALINGS = 16
_MOST_VENTS = 8


class Reinforcer:
    """Each call is a round, after a verification. A constraint that is missed again is given a wider margin."""

    def __init__(self, update: Update) -> None:
        self._update, self._block, self.rounds = update, update.projection.block, 0
        self._fence: np.ndarray | float = np.inf  # the most that ψ may be, so that the vents stay open
        self._misses: np.ndarray | int = 0  # of each constraint
        self._expected: np.ndarray | float = np.inf  # round the last highest peak: the most overload that is left

    def __call__(self, index: int, start: Iterate, history: History) -> Iterate:
        assert isinstance(start, Verified)
        self.rounds, self._misses = self.rounds + 1, self._misses + (start.violations > 0)
        margins = tuned.MARGIN * np.maximum(self._misses, 1)
        breadth = tuned.BREADTH if self._is_stuck() else 0.0
        return _Round(self._update, index, start, history, margins, self._fence).strongest(breadth)

    def vented(self, index: int, design: Iterate, history: History) -> Iterate:
        """The design with holes into its sealed cavities, the largest first. Later rounds grow round those holes."""
        projection = self._update.projection
        for _ in range(_MOST_VENTS if self._block.dim == 3 else 0):
            distance = vent(projection.bounds, design.layout.psi, np.abs(projection.at_nodes(design.xi)))
            if distance is None:
                break
            fence = np.minimum(self._fence, -self._update.repair.rules.repeated(-distance))
            field = np.minimum(projection.bounds.released(design.layout.psi), fence)
            if not (opened := _cut(self._update, index, design, design, field, history)):
                break
            self._fence, design = fence, opened
        return design

    def _is_stuck(self) -> bool:
        """Whether a clamp is overloaded, or the fitted mesh's highest peak is the last one, and has hardly fallen.

        Material round a clamp draws more load to it. A member along a wall grows on one side, and so bends more.
        """
        block, lagrangian = self._block, self._update.lagrangian
        overload = lagrangian.overload(tuned.MARGIN, fitted=True)
        highest = overload * (overload == block.extremes(overload)[1])
        has_stayed = block.any(highest > self._expected)
        near = block.grown(block.grown(highest))
        self._expected = np.where(near > 0, _HELPS * near, np.inf)
        return has_stayed or lagrangian.overload_at_clamps() > 0


class _Round:
    """The design grows wherever the fitted mesh was overloaded, and then wherever the grid still is.

    Other constraints make it grow where their ξ is highest. So does stress, over a `breadth`: a share of the boundary.
    """

    def __init__(
        self,
        update: Update,
        index: int,
        start: Iterate,
        history: History,
        margins: np.ndarray,
        fence: np.ndarray | float,
    ) -> None:
        self._update, self._index, self._start, self._history = update, index, start, history
        self._block, self._lagrangian, self._fence = update.projection.block, update.lagrangian, fence
        spare = -2 * min(violation_of(start), 0)  # a design that has some already must still grow
        self._margin = float(margins.max()) + spare
        # A lightest part is near its stress limit all over, so a wide margin on the grid would change all its surface.
        self._stress_margin = tuned.MARGIN + spare
        self._margins = np.where(self._lagrangian.is_stress, self._stress_margin, margins + spare)
        self._expected = np.full(self._block.nodes, np.inf)  # the most overload that is left, where growth helps

    def strongest(self, breadth: float) -> Iterate:
        """The first design that has half the margin to spare, or else the nearest one."""
        start, margin, stalled = self._start, self._margin, 0
        most = (1 - start.layout.void) * np.exp(violation_of(start) + margin)  # as if every member were thickened
        overload = self._lagrangian.overload(margin, fitted=True)
        best = now = self._grown(start, _at_overloads(self._block, overload, margin))
        if not (best and now):
            return start
        while self._lack(best) > 0 and stalled < 2 * tuned.BRISK.patience and 1 - now.layout.void < most:
            growth = np.maximum(self._where_it_helps(), self._where_xi_is_high(now, breadth))
            if not self._block.any(growth > 0) or not (now := self._grown(now, growth)):
                break
            gain = self._lack(best) - self._lack(now)
            is_slow = gain < (self._lack(best) + tuned.MARGIN / 2) / 4
            best, stalled = now if gain > 0 else best, 0 if gain > tuned.TOLERANCE else stalled + 1
            if is_slow and violation_of(best) < -margin / 8:
                break
            breadth = min(2 * breadth, _BROAD) if is_slow else breadth
        return best

    def _shortfalls(self, design: Iterate) -> np.ndarray:
        assert isinstance(design, Verified)
        return design.violations + self._margins

    def _lack(self, design: Iterate) -> float:
        return float((self._shortfalls(design) - self._margins / 2).max())

    def _where_it_helps(self) -> np.ndarray:
        """Growth at the grid's overloads, but no more at a node where it has once failed."""
        overload = self._lagrangian.overload(self._stress_margin, fitted=False)
        helps = overload < self._expected
        self._expected = np.where(overload > 0, _HELPS * overload * helps, self._expected)
        return _at_overloads(self._block, overload * helps, tuned.MARGIN)

    def _where_xi_is_high(self, design: Iterate, breadth: float) -> np.ndarray | float:
        shortfalls = self._shortfalls(design)
        breadths = np.where(self._lagrangian.is_stress, breadth, _BROAD) * (shortfalls > 0)
        return _along_xi(self._update, design, shortfalls, breadths) if breadths.any() else 0.0

    def _grown(self, now: Iterate, growth: np.ndarray) -> Iterate | None:
        """Growth fades away from the material. ψ is flat in the void, so there it would raise whole lumps at once."""
        bounds = self._update.projection.bounds
        near = _spread(self._block, bounds.box.round_nodes(now.layout.chi), 1)
        field = np.minimum(bounds.released(now.layout.psi) + growth * near, self._fence)
        return _cut(self._update, self._index, self._start, now, field, self._history)


def _cut(
    update: Update, index: int, start: Iterate, now: Iterate, field: np.ndarray, history: History
) -> Iterate | None:
    """The solved design of a field, or None if it is flawed. Unless the part is to be lightest, it keeps its volume."""
    is_lightest = update.lagrangian.lightest
    layout, flaw = update.repair(field, None if is_lightest else start.target)
    if flaw:
        return None
    void = layout.void if is_lightest else start.target
    cut = Cut(replace(layout, hidden=start.layout.hidden), start.multiplier, void, start.memory)
    history.record(index, start, now, cut)
    return update.lagrangian.verified(solved(update.analysis, cut, now.scales, near=now.solution), is_trial=True)


def _at_overloads(block: Block, overload: np.ndarray, margin: float) -> np.ndarray:
    """What ψ gains: narrowly, to fill a notch, and more widely the larger the margin is, to thicken the member."""
    growth = np.minimum(tuned.REINFORCING * overload, 1)
    return (_spread(block, growth, 1) + _spread(block, growth, 2 + round(margin / tuned.MARGIN))) / 2


def _spread(block: Block, field: np.ndarray, cells: int) -> np.ndarray:
    """Widened by so many cells, and fading smoothly, since a step in the surface would be a new notch."""
    for _ in range(cells):
        field = block.grown(field)
    for _ in range(2 * cells):
        field = block.blurred(field)
    return field


def _along_xi(update: Update, design: Iterate, shortfalls: np.ndarray, breadths: np.ndarray) -> np.ndarray:
    """What ψ gains: for each constraint, its shortfall times its ξ on the free boundary, scaled to at most 1.

    That factor's mean is the constraint's breadth. Scaled by its peak, ξ would give all to one notch. For stress it
    is lowered where the boundary has less than its mean strain energy, or idle material near a notch would grow horns.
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
    for number in np.flatnonzero(breadths).tolist():
        xi = update.lagrangian.xi_of_constraint(number, fully_integrated, tuned.MARGIN)
        shares = _saturated(block, on_the_boundary(xi), boundary, breadths[number])
        shares *= np.minimum(energy / (mean or 1.0), 1) if update.lagrangian.is_stress[number] else 1
        growth = np.maximum(growth, min(tuned.REINFORCING * shortfalls[number], tuned.BRISK.move) * shares)
    return growth


def _saturated(block: Block, gain: np.ndarray, nodes: np.ndarray, mean: float) -> np.ndarray:
    """A multiple of a field, cut off at 1, with about that mean over some nodes."""
    wanted, scale = mean * block.dot(1.0 * nodes, nodes), block.extremes(gain)[1] or 1.0
    for _ in range(_SCALINGS):
        scale *= np.clip(block.dot(np.minimum(gain / scale, 1), nodes) / (wanted or 1.0), 0.5, 2)
    return np.minimum(gain / scale, 1)
