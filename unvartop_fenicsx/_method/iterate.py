"""What passes from one iteration to the next. Nothing else does, so these values are what a run folder stores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._analysis.analysis import Analysis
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
    """What the next step needs to know besides ψ and λ."""

    # Of the published update:
    penalty: float | None = None  # ρ of the augmented Lagrangian
    violations: tuple[float, ...] = ()  # its last two |c|
    jumped_from: tuple[float, float] | None = None  # the last sound (void, cost), while steps are unsound
    # Of the default update:
    erosion: float | None = None  # None if ψ comes from elsewhere
    multipliers: Sequence[float] = ()  # of a goal's constraints
    # Of the run:
    nearest: float | None = None  # the least violation of the constraints that a step has had
    ended: bool = False  # the goal needs no further step
    cells: Sequence[int] | None = None  # of the coarser grid that the design was found on, if it was


@dataclass(frozen=True)
class Cut:
    """A design that is yet to be solved: it was cut for the void `target`, and `multiplier` is λ."""

    layout: Layout
    multiplier: float
    target: float
    memory: Memory


@dataclass(frozen=True)
class Iterate(Cut):
    """A design with what solving it gave. `cost` is J/|J₁|."""

    scales: Scales
    solution: Solution
    cost: float
    xi: np.ndarray  # the vector ∫ ξ q dx


class StepFailedError(Exception):
    """A step cannot be finished. `sound` is the last sound design, if the step got beyond where it began."""

    def __init__(self, reason: str, sound: Iterate | None = None) -> None:
        super().__init__(reason)
        self.sound = sound


def solved(analysis: Analysis, cut: Cut, scales: Scales, near: Solution | None = None) -> Iterate:
    """Solve for a design's states and adjoints, starting from those of a design `near` it. Collective."""
    layout = cut.layout
    solution = analysis.solve(layout.chi, near, analysis.tolerance(near, layout.relaxed), layout.cut_cells())
    return with_xi(analysis, cut, scales, solution)


def with_xi(analysis: Analysis, cut: Cut, scales: Scales, solution: Solution) -> Iterate:
    """Add the cost and ξ to the design that was solved last. Collective."""
    with analysis.clock("xi"):
        xi = analysis.xi.load(solution)
    cost = solution.objective / scales.reference
    return Iterate(cut.layout, cut.multiplier, cut.target, cut.memory, scales, solution, cost, xi)
