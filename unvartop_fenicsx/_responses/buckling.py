"""The lowest buckling factor, as a p-norm of the lowest few in all load cases. That is smooth where two meet."""

import numpy as np

from .._analysis.stability import BucklingModes, Stability
from .._method.design import SolvedDesign
from .._problem.functionals import Measured
from .._solvers.eigen import Accuracy
from .._verification.analysis import Solved
from .._verification.figures import Part
from .response import MEMORY, BuiltIn, Context, Linearization, arrays_of, part_of, smooth_maximum

NEVER = 1e6  # the factor of a part that does not buckle
_COUNT, _POWER = 6, 4  # the modes of each load case, and the norm's power: a low one heeds a mode before it is lowest
_MATTERS = 1.5  # a load case whose factor was over so many times the lowest is left out of the norm
_MOST_MISSED = 4.0  # the most by which one sharp design raises a weight
_SOUGHT, _NEAR = 100.0, 5.0  # a factor is found only roughly if it is higher, or so many times its limit


class Buckling(BuiltIn):
    """A thin strut is blurred in a relaxed design, which makes it wider and much harder to buckle than it will be.

    So its stress there gains weight wherever the sharp design has buckled sooner.
    """

    name = "buckling"
    tolerance = 0.05  # of the eigensolver. A factor's error is about the square of that

    def __init__(self, context: Context, limit: float | None = None) -> None:
        self._context, model = context, context.model
        self._sought = min(_SOUGHT, _NEAR * limit) if limit else _SOUGHT
        self._stability = Stability(model, context.analysis, model.stated.description.get("exponent", 1))
        counted = np.isin(range(len(model.cases)), context.cases)
        self._factors = np.where(counted, 1.0, np.inf)  # of the last sharp design
        self._relaxed: float | None = None  # the lowest factor of a relaxed design since then
        self._modes: dict[int, BucklingModes] = {}
        self._of_part: tuple[object, Stability] | None = None
        self._lowest: dict[int, list[np.ndarray]] = {}  # the mode of each case in that design

    def evaluate(self, design: SolvedDesign) -> Linearization:
        """With μ = 1/λ and a(φ, φ) = 1: ∂μ = −∂k(φ, φ; σ) − μ ∂a(φ, φ), where σ changes with the state."""
        *_, solution = arrays_of(design)
        cases = np.flatnonzero(self._factors <= _MATTERS * self._factors.min()).tolist()
        self._modes = {case: self._followed(case, solution.states[case]) for case in cases}
        inverses = np.array([self._modes[case].inverses[:_COUNT] for case in cases])
        self._relaxed = 1 / max(inverses.max(), 1 / NEVER)
        norm, shares = smooth_maximum(np.maximum(inverses, 1 / NEVER), _POWER)

        by_chi = np.zeros(self._context.model.box.block.nodes)
        by_states: list[Measured | None] = [None] * len(solution.cases)
        for case, weights in zip(cases, -shares / norm**2):
            modes = self._modes[case]
            direct, load = self._stability.slopes(solution.states[case], case, modes.shapes, weights)
            by_chi, by_states[case] = by_chi + direct, Measured(0.0, load)
            for weight, inverse, shape in zip(weights, modes.inverses, modes.shapes):
                by_chi -= weight * inverse * self._context.gradient.of_stiffness(shape, shape)
        return Linearization(1 / norm, by_chi, by_states)

    def verified(self, design: SolvedDesign) -> float:
        """Old modes that still fit can hide a lower one. So a second begins anew here, and so does the norm's last."""
        solved, largest = part_of(design), 1 / self._sought
        assert solved
        for case in sorted(self._context.cases, key=self._factors.__getitem__):
            near, accuracy = self._lowest.get(case, []), Accuracy(self.tolerance, 2, largest / 2)
            found = self._stability_of(solved)(solved.solution.states[case], case, near, accuracy)
            self._lowest[case], self._factors[case] = found.shapes[:1], 1 / max(found.inverses[0], 1 / NEVER)
            largest = max(largest, found.inverses[0])
        if self._relaxed:
            (mode,) = self._lowest[int(self._factors.argmin())]
            ratio, self._relaxed = np.clip(self._relaxed / self._factors.min(), 1, _MOST_MISSED), None
            self._stability.weights = self._stability.weights**MEMORY * ratio ** self._turning(solved, mode)
        for modes in self._modes.values():
            del modes.shapes[_COUNT - 1 :]
        return float(self._factors.min())

    def of_part(self, part: Part) -> float:
        return min(case.buckling or NEVER for case in self._context.cases_of(part))

    def _turning(self, solved: Solved, mode: np.ndarray) -> np.ndarray:
        """From 0 to 1 in each of the design's cells: how far a mode of the part turns the material round it."""
        block, fine = self._context.model.box.block, solved.model.box.block
        spread = (fine.to_cells(mode) + fine.to_cells(-mode)).sum(axis=0)
        turning = fine.to_nodes(spread * (sum(fine.corners(solved.psi)) > 0))
        for _ in range(solved.part.refine):
            turning = fine.grown(turning)
        turning = block.to_cells(block.blurred(block.grown(solved.coarse(turning))))
        return turning / (block.extremes(turning)[1] or 1.0)

    def _followed(self, case: int, u: np.ndarray) -> BucklingModes:
        """From the last modes. One that is far above the lowest of all cases needs little accuracy."""
        largest = max([1 / self._sought, *(each.inverses[0] for each in self._modes.values())])
        near = self._modes[case].shapes if case in self._modes else []
        return self._stability(u, case, near, Accuracy(self.tolerance, _COUNT, largest))

    def _stability_of(self, solved: Solved) -> Stability:
        if not self._of_part or self._of_part[0] is not solved.analysis:
            self._of_part = solved.analysis, Stability(solved.model, solved.analysis, 1)
        return self._of_part[1]
