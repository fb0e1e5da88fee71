"""The interface of every response, built in or the user's own, and its gradient by the adjoint method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from .._analysis.analysis import Analysis
from .._analysis.gradient import Gradient
from .._analysis.solution import Solution
from .._errors import InputError, finite
from .._fitted.verifying import Verification
from .._grid.jit import compiled
from .._method.design import SolvedDesign
from .._method.iterate import Iterate
from .._problem.functionals import Measured, combined
from .._problem.model import Model
from .._verification.analysis import Solved
from .._verification.cell import CellSolver
from .._verification.figures import CaseFigures, Part

POWER = 12  # of a smooth maximum: a load case or a mode that is 1/12 short of the worst counts 1/e as much
MEMORY = 0.7  # the power of the weights that a response keeps, each time that it learns from a sharp design
_ADJOINT_TOLERANCE = 1.5e-3


@dataclass(frozen=True)
class Linearization:
    """A response's value and its partial derivatives, each as a linear UFL form or a Function that holds its vector.

    Args:
        value: The same on all ranks.
        by_chi: The derivative by χ with the states fixed, or None if that is zero.
        by_states: The derivative by the state of each load case, or None for one that does not count.
    """

    value: float
    by_chi: Any = None
    by_states: Sequence[Any] = ()


class Response(ABC):
    """A number that depends on a design and its states. It can be a constraint, or a `Goal`'s objective.

    Write `evaluate`, and test it with `check_response`. The library solves the adjoint problems. Both methods are
    collective, and get a design with the Functions `chi`, `psi` and `states`.
    """

    name = "response"

    @abstractmethod
    def evaluate(self, design: SolvedDesign) -> Linearization:
        """The value and its derivatives. χ may take any value from 0 to 1, and the value must be smooth in it."""

    def verified(self, design: SolvedDesign) -> float:
        """The value that is reported and held to the limit, for a sharp design. By default, that of `evaluate`."""
        return self.evaluate(design).value


class BuiltIn(Response):
    """A response that is among a part's figures, so that a fitted mesh can verify it."""

    kind: str | None = None  # of quantity
    corrects_itself = False  # after `fitted`, so that `verified` needs no factor

    @abstractmethod
    def of_part(self, part: Part) -> float: ...

    def verified(self, design: SolvedDesign) -> float:
        solved = part_of(design)
        assert solved
        return self.of_part(solved.part)

    def fitted(self, design: SolvedDesign, found: Verification) -> float | None:
        """Its value on the fitted mesh of a sharp design, if it has one there."""
        return self.of_part(found.part)


@dataclass(frozen=True)
class Context:
    """What the responses on one grid share. If a response is `only` for some load cases, that has their numbers."""

    model: Model
    analysis: Analysis
    only: tuple[int, ...] = ()

    @property
    def cases(self) -> list[int]:
        return list(self.only or range(len(self.model.cases)))

    def cases_of(self, part: Part) -> list[CaseFigures]:
        return [part.cases[number] for number in self.cases]

    @cached_property
    def gradient(self) -> Gradient:
        return Gradient(self.model, self.analysis.matrix)

    @cached_property
    def cell_solver(self) -> CellSolver:
        return CellSolver(self.model)


@dataclass(frozen=True, eq=False, repr=False)
class _Trial(SolvedDesign):
    _part: Callable[[int | None], Solved] | None


def trial(model: Model, now: Iterate, part: Callable[[int | None], Solved] | None = None) -> SolvedDesign:
    """An iterate as responses get it. `part(refine)` solves a sharp one as the exported part."""
    return _Trial(now.layout.void, model.box, now.layout, now.solution.objective, model, now.solution, part)


def arrays_of(design: SolvedDesign) -> tuple[np.ndarray, np.ndarray, Solution]:
    """ψ, χ and the solution as block arrays, which the built-in responses use for speed."""
    layout, solution = design._layout, design._solution  # noqa: SLF001
    return layout.psi, layout.chi, solution


def part_of(design: SolvedDesign, refine: int | None = None) -> Solved | None:
    """A sharp design, solved as the exported part. None if the problem has forms of the user's own. Collective."""
    solve = getattr(design, "_part", None)
    return solve(refine) if solve else None


def gradient(
    context: Context,
    solution: Solution,
    terms: Sequence[tuple[float, Linearization]],
    adjoints: list[np.ndarray | None],
    tolerance: float = _ADJOINT_TOLERANCE,
) -> np.ndarray:
    """The total derivative of a weighted sum of responses, on the nodes, for the design that was solved last.

    It takes one adjoint solve a load case. `adjoints` has their guesses, and gets their solutions. Collective.
    """
    total = np.zeros(context.model.box.block.nodes)
    for weight, each in terms:
        finite("A response's value", each.value)
        if len(each.by_states) not in (0, len(solution.cases)):
            raise InputError(f"by_states needs an entry for each of the {len(solution.cases)} load cases, or none.")
        total += weight * _by_chi(context, each.by_chi)
    for number, case in enumerate(solution.cases):
        loads = [(weight, _by_state(context, each.by_states[number])) for weight, each in terms if each.by_states]
        adjoint = context.analysis.adjoint(combined(0.0, loads), case.u, adjoints[number], tolerance)
        total += context.gradient.of_state(number, case.u, adjoint)
        adjoints[number] = adjoint
    return total


def _by_chi(context: Context, given: Any) -> np.ndarray | float:
    if isinstance(given, ufl.Form):
        vectors = [fem.assemble_vector(part).array for part in compiled(given)]
        return context.gradient.shared(np.sum(vectors, axis=0)) if vectors else 0.0
    if isinstance(given, fem.Function):
        return context.gradient.shared(given.x.array)
    return 0.0 if given is None else given


def _by_state(context: Context, given: Any) -> Measured:
    space = context.model.space
    if isinstance(given, ufl.Form):
        return Measured(0.0, space.assemble(compiled(given)))
    if isinstance(given, fem.Function):
        return Measured(0.0, space.block.from_owners(space.read(given)))
    return Measured(0.0) if given is None else given


def smooth_maximum(values: np.ndarray, power: float = POWER) -> tuple[float, np.ndarray]:
    """A p-norm that takes either sign, and its slope by each value."""
    top = values.max() or 1.0
    ratios, power = np.maximum(values / top, 1e-9), power * np.sign(top)
    norm = (ratios**power).sum() ** (1 / power)
    return float(top * norm), (ratios / norm) ** (power - 1)
