"""What the iteration works on, and its two moves: solving a design, and recording a cut."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._clock import Clock
from .._errors import InputError
from .._problem.analysis import Analysis, Solution
from .._problem.design import Design
from .._problem.problem import Problem
from .cutting import cut_to_void
from .pieces import Connectivity
from .regularization import Regularization

COLUMNS = ("step", "iteration", "target", "cost", "void", "multiplier", "design_change", "multiplier_change", "kept")
Row = dict[str, float]


@dataclass(frozen=True)
class Solved:
    """A design, the λ that it was cut at, and what solving it gave. `cost` is J/|J₁| and `field` is ξ_τ."""

    design: Design
    multiplier: float
    solution: Solution
    cost: float
    field: np.ndarray

    @property
    def point(self) -> tuple[float, float]:
        """(void, cost)."""
        return self.design.void, self.cost


@dataclass
class Memory:
    """All that passes from one step to the next besides ψ and λ. A run folder stores it."""

    reference: float = math.nan  # |J₁|
    shift: float = math.nan
    norm: float = math.nan
    penalty: float | None = None  # ρ of the augmented Lagrangian
    violations: list[float] = field(default_factory=list)  # its last two |c|
    jumped_from: tuple[float, float] | None = None  # the last sound (void, cost), while steps are unsound
    damped: bool = False  # the published iteration has failed, and is not tried again


class StepFailedError(Exception):
    """A step cannot be finished. `sound` is the last sound design, if the step got beyond where it began."""

    def __init__(self, reason: str, sound: Solved | None = None) -> None:
        super().__init__(reason)
        self.sound = sound


class Workspace:
    """A problem with its solvers set up, and the run's memory. All methods are collective."""

    def __init__(self, problem: Problem, solver: str, length: float, root_finder: str | None) -> None:
        self.problem, self.root_finder, self.clock = problem, root_finder, Clock()
        with self.clock("setup"):
            self.analysis = Analysis(problem, solver, self.clock)
            self._regularize = Regularization(problem.grid, length, direct=self.analysis.solver_name == "direct")
            self.connectivity = Connectivity(problem)
        self.memory = Memory()
        self.rows: list[Row] = []
        self.step = 0
        self.on_iteration: Callable[[Row], None] = lambda row: None

    def solve(self, design: Design, multiplier: float, near: Solved | None = None) -> Solved:
        """The state and the cost of a design, then its ξ, shifted, normalised and smoothed."""
        grid, memory = self.problem.grid, self.memory
        solution = self.analysis.solve(design._chi, near.solution if near else None)
        if math.isnan(memory.reference):
            with self.clock("setup"):
                self._take_scales(design, solution)
        with self.clock("xi"):
            load = self.analysis.xi_load(solution)
            if memory.shift:
                material = grid._integrate_shapes(design._chi)
                load -= (self._least_shift(load, material) if memory.damped else memory.shift) * material
        with self.clock("smooth"):
            smooth = self._regularize(load / memory.norm, 1e-3 * self.analysis.tolerance if near else 1e-13)
        return Solved(design, multiplier, solution, solution.objective / memory.reference, smooth)

    def _least_shift(self, load: np.ndarray, material: np.ndarray) -> float:
        """Just enough shift for the design's boundary to stand clear of empty void, where ξ is near 0.

        The published shift also holds material in place. Damping does that too, and both freeze a mechanism.
        """
        block, volume = self.problem.grid._block, self.problem.grid._cell_volume
        void = self.problem.grid._integrate_shapes(np.ones(block.cells)) - material
        boundary = material * void
        at_boundary = block.dot(load, boundary) / (block.dot(material + void, boundary) + 1e-9 * volume**3)
        typical = block.dot(np.abs(load), material) / block.dot(material + void, material)
        return max(self.memory.shift, min(0.0, 2 * at_boundary - 0.3 * typical))

    def cost_scale(self, cost: float) -> float:
        """What to measure a change of cost against. Any but compliance may pass through zero."""
        return abs(cost) if self.analysis.self_adjoint and self.problem._homogeneous else max(abs(cost), 1.0)

    def _take_scales(self, design: Design, solution: Solution) -> None:
        """The run's first design fixes the units of the cost and of ξ."""
        grid, memory = self.problem.grid, self.memory
        low, high = grid._block.extremes(self.analysis.xi(design._chi, solution).x.array)
        memory.shift, memory.norm = min(0.0, low), max(high - low, high) or -low
        if not 0 < memory.norm < math.inf:
            raise InputError(
                "The cost does not respond to the design: ξ is zero or not finite where the box is full. "
                "Check that the cost depends on a state that the loads move."
            )
        # A cost that starts at zero is measured against how much the material can change it.
        scale = memory.norm * math.prod(grid.size)
        memory.reference = abs(solution.objective) if abs(solution.objective) > 1e-14 * scale else scale

    def cut(self, smooth: np.ndarray, target: float, guess: float, usual: str = "bisection") -> tuple[Design, float]:
        with self.clock("cut"):
            return cut_to_void(self.problem, smooth, target, self.root_finder or usual, guess)

    def record(self, old: Solved, new: Design, multiplier: float, target: float, size: float) -> Row:
        """Count an iteration. As published, its row has the cost before the cut, and the void after it.

        `size` is the norm of χ at the step's start.
        """
        change = self.norm(new._chi - old.design._chi) / size
        drift = (multiplier - old.multiplier) / multiplier if multiplier else 0.0
        number = self.rows[-1]["iteration"] + 1 if self.rows and self.rows[-1]["step"] == self.step else 1
        values = (self.step, number, target, old.cost, new.void, multiplier, change, drift, 1)
        self.rows.append(dict(zip(COLUMNS, values)))
        self.on_iteration(self.rows[-1])
        return self.rows[-1]

    def discard(self, since: int) -> None:
        """Mark the rows from that one on as having led nowhere."""
        for row in self.rows[since:]:
            row["kept"] = 0

    def norm(self, cellwise: np.ndarray) -> float:
        return math.sqrt(self.problem.grid._block.sum(np.vdot(cellwise, cellwise)))
