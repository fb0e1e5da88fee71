"""What solving a design gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SolvedCase:
    """One load case's cost, and all that ξ needs of it."""

    cost: float
    u: np.ndarray
    w: np.ndarray  # the adjoint of that cost: `u` itself if no solve was needed
    slopes: np.ndarray  # ∂cost/∂response


@dataclass(frozen=True)
class Solution:
    """The cost J of a design. The states are counted from `datum`."""

    objective: float
    cases: Sequence[SolvedCase]
    weights: np.ndarray  # ∂J/∂cost of each case
    steering: np.ndarray  # the same, with any kink of J rounded off
    datum: float
    is_stiffness: bool = False  # J falls as the design stiffens, though w is not u
    tensor: np.ndarray | None = None  # a unit cell's

    @property
    def states(self) -> list[np.ndarray]:
        return [case.u + self.datum if self.datum else case.u for case in self.cases]

    @property
    def self_adjoint(self) -> bool:
        return all(case.w is case.u for case in self.cases)

    @property
    def is_compliance(self) -> bool:
        """Whether J is a measure of stiffness, to which intermediate densities are of no use."""
        return self.is_stiffness or self.self_adjoint
