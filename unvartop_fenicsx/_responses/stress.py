"""The peak of von Mises's stress."""

import numpy as np
import ufl

from .._errors import InputError
from .._fitted.verifying import Verification
from .._forms.elasticity import Elastic, mises_squared
from .._forms.expansion import stress_components
from .._method.design import SolvedDesign
from .._verification.figures import Part
from .._verification.singular import discount, singular_points
from .peak import Peak
from .response import MEMORY, Context, Linearization, arrays_of, part_of

RELAXATION = 0.5  # the power of χ on the material's stress, by which a member that fades takes its stress with it
LEARNING = 0.45  # the power of a place's share of the peak that its weight gains
USUAL = 1.25  # a fitted mesh with over so many times the grid's stress has found a notch, a pinhole or a thin skin
FLOOR = 0.6  # of the peak: places with less stress are all alike


class Stress(Peak):
    """Its weights learn where the part's stress stays near the peak.

    That stress is the grid's, times a factor at each node by which the last fitted mesh differed from it.
    """

    name, kind, corrects_itself = "stress", "stress", True

    def __init__(self, context: Context) -> None:
        model, box = context.model, context.model.box
        material, u, chi = model.stated.material, model.variables.u, model.variables.chi
        if not isinstance(material, Elastic) or not model.cases:
            raise InputError(
                "Stress needs a problem from compliance or mechanism. State any other as your own response."
            )
        components = stress_components(u, material, model.variables.thermal_strain)
        super().__init__(context, chi**RELAXATION * ufl.sqrt(mises_squared(components)))
        centres = [(axis[1:] + axis[:-1]) / 2 for axis in box.axes]
        self._discount = discount(box, singular_points(model, context.cases), centres)
        self._block, self.weights = box.block, self.weights * self._discount
        self._learnt = self._peaks = self._fitted = self._is_a_notch = np.zeros(box.block.nodes)
        self._factors: np.ndarray | float = 1.0

    def of_part(self, part: Part) -> float:
        return max(case.max_stress or 0.0 for case in self._context.cases_of(part))

    def verified(self, design: SolvedDesign) -> float:
        block, self._peaks = self._block, self._factors * self._on_the_grid(design)
        top = block.extremes(self._peaks)[1]
        share = np.maximum(self._peaks / (top or 1.0), FLOOR)
        self._learnt = MEMORY * self._learnt + LEARNING * block.blurred(np.log(share / FLOOR))
        self.weights = self._discount * np.exp(sum(block.corners(self._learnt)) / 2**block.dim)
        return top

    def fitted(self, design: SolvedDesign, found: Verification) -> float:
        top = max(float(found.limited_stresses[case].max()) for case in self._context.cases)
        grid = self._on_the_grid(design)
        peaks = found.peaks_at_nodes(self._model.box, self._context.cases)
        fitted = self._block.grown(peaks)
        for _ in range(2):  # the grid's stress is carried so much further into the void
            fitted = np.where(fitted >= 0, fitted, self._block.grown(fitted))
        ratios = np.where(fitted >= 0, fitted / np.maximum(grid, 1e-300), top / np.maximum(grid, top or 1.0))
        at_clamps = self._model.supports.rigid_nodes & (peaks > FLOOR * top)  # where the grid's steps hide much of it
        self._fitted, self._is_a_notch = peaks, (ratios > USUAL) & ~at_clamps
        self._factors = np.where(self._is_a_notch, USUAL, ratios)  # the grid would not see that it has been filled
        return top

    def overload(self, level: float, aim: float, fitted: bool) -> np.ndarray:
        """Where stress is over a level, by what share it is over the aim: on the last fitted mesh, or else on the grid.

        A notch counts twice, since it is narrow, so that less of what is added to it stays after smoothing.
        """
        peaks, weights = (self._fitted, 1 + self._is_a_notch) if fitted else (self._peaks, 1)
        return weights * np.log(np.where(peaks > level, peaks / aim, 1.0))

    def beyond(self, design: SolvedDesign, level: float) -> Linearization:
        """As `evaluate`, for the design that was verified last, but only where its stress is beyond the level."""
        _, chi, solution = arrays_of(design)
        block, learnt = self._block, self.weights
        own = block.to_nodes(self._fields(chi, solution).max(axis=0).reshape(chi.shape))
        peaks = sum(block.corners(self._peaks)) / 2**block.dim
        self.weights = (block.to_cells(self._peaks) > level) * peaks / np.maximum(block.to_cells(own), level / 10)
        try:
            return self.evaluate(design)
        finally:
            self.weights = learnt

    def _on_the_grid(self, design: SolvedDesign) -> np.ndarray:
        """The highest stress round each node, in any load case."""
        solved = part_of(design)
        assert solved
        stress = np.max([solved.stresses[number] for number in self._context.cases], axis=0)
        for _ in range((solved.part.refine + 1) // 2):
            stress = solved.model.box.block.grown(stress)
        return self._block.grown(solved.coarse(stress))
