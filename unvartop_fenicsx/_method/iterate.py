"""What passes from one iteration to the next. Nothing else does, so these values are what a run folder stores."""

from dataclasses import dataclass

import numpy as np

from .._analysis.solution import Solution
from .subintegration import Layout


@dataclass(frozen=True)
class Scales:
    """The units of the cost and of ξ, which the full box fixes."""

    reference: float  # |J₁|
    shift: float
    norm: float


@dataclass(frozen=True)
class Memory:
    """What an update remembers besides ψ and λ."""

    penalty: float | None = None  # ρ of the augmented Lagrangian
    violations: tuple[float, ...] = ()  # its last two |c|
    jumped_from: tuple[float, float] | None = None  # the last sound (void, cost), while steps are unsound
    damped: bool = False  # the published iteration has failed, and is not tried again


@dataclass(frozen=True)
class Cut:
    """A design that is yet to be solved: ψ = field − `multiplier`, cut for the void `target`."""

    layout: Layout
    multiplier: float
    target: float
    memory: Memory


@dataclass(frozen=True)
class Iterate(Cut):
    """A design with what solving it gave. `cost` is J/|J₁|, and `field` is ξ_τ."""

    scales: Scales
    solution: Solution
    cost: float
    field: np.ndarray

    @property
    def point(self) -> tuple[float, float]:
        """(void, cost)."""
        return self.layout.void, self.cost
