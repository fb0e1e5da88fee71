"""The peak of von Mises's stress."""

import numpy as np
import ufl

from .._errors import InputError
from .._forms.elasticity import Elastic, mises_squared, stress_components
from .._method.design import SolvedDesign
from .._verification.analysis import Solved
from .._verification.singular import discount, singular_points
from .peak import Peak
from .response import Context, part_of

RELAXATION = 0.5  # the power of χ on the material's stress, by which a member that fades takes its stress with it
LEARNING, MEMORY = 0.45, 0.7  # the power of a place's share of the peak that its weight gains, and that it keeps
FLOOR = 0.6  # of the peak: places with less stress are all alike


class Stress(Peak):
    """Its weights learn where the part's true stress stays near the peak."""

    name = "stress"

    def __init__(self, context: Context) -> None:
        model, box = context.model, context.model.box
        material, u, chi = model.stated.material, model.variables.u, model.variables.chi
        if not isinstance(material, Elastic) or not model.cases:
            raise InputError(
                "Stress needs a problem from compliance or mechanism. State any other as your own response."
            )
        super().__init__(context, chi**RELAXATION * ufl.sqrt(mises_squared(stress_components(u, material))))
        centres = [(axis[1:] + axis[:-1]) / 2 for axis in box.axes]
        self._discount = discount(box, singular_points(model, range(len(model.cases))), centres)
        self.weights, self._learnt = self.weights * self._discount, np.zeros(box.block.nodes)

    def verified(self, design: SolvedDesign) -> float:
        solved = part_of(design)
        assert solved
        self._learn(solved)
        return max(case.max_stress or 0.0 for case in solved.part.cases)

    def _learn(self, solved: Solved) -> None:
        block, true = self._model.box.block, np.max(solved.stresses, axis=0)
        for _ in range((solved.part.refine + 1) // 2):
            true = solved.model.box.block.grown(true)
        true = block.grown(solved.coarse(true))
        share = np.maximum(true / (block.extremes(true)[1] or 1.0), FLOOR)
        self._learnt = MEMORY * self._learnt + LEARNING * block.blurred(np.log(share / FLOOR))
        self.weights = self._discount * np.exp(sum(block.corners(self._learnt)) / 2**block.dim)
