"""The optimisation, as an iterator of steps."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._advice import warn
from .._manufacturing.making import Making, checked
from .._method.design import SolvedDesign, Source, layout_from
from .._method.history import History, Row
from .._method.schedule import Schedule
from .._method.smoothing import smoothing_length
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._responses.goal import Goal, with_safety_factor
from .._update.lagrangian import Verified
from .._verification.figures import ResponseFigures
from .driver import Driver, Reached
from .grids import Rebuild, stages_of
from .settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Step(SolvedDesign):
    """The design that a step ended with. It has the `psi`, `chi` and `void` of a `Design`.

    Attributes:
        index: The step's number, from 1.
        target: The void fraction that it aimed at.
        objective (float): The objective J, in the problem's units.
        cost: The relative objective: J over the size that it has in the full design domain.
        states (list[Function]): The state in each load case.
        multiplier: The Lagrange multiplier λ of the volume constraint.
        sound: False if a load has lost its path to the supports, or the objective has jumped.
        history: A row for each iteration of the step, with the columns of history.csv.
        responses: The figures of each of a goal's constraints, and then of its `best` response.
        cells: The cells of the grid that it was found on.
    """

    index: int
    cells: tuple[int, ...]
    target: float
    cost: float
    multiplier: float
    sound: bool
    history: list[Row]
    responses: tuple[ResponseFigures, ...]

    def __repr__(self) -> str:
        return f"Step(index={self.index}, void={self.void:.4f}, cost={self.cost:.6g})"


def optimize(
    problem: Problem,
    schedule: Schedule | Goal,
    *,
    tau: float | None = None,
    tau_length: float | None = None,
    paper: bool = False,
    root_finder: str | None = None,
    augmented_lagrangian: float | None = None,
    solver: str = "auto",
    start: Source = None,
    making: Making | None = None,
    coarse_first: bool | Rebuild = False,
    verify: bool | None = None,
) -> Iterator[Step]:
    """Yield a design for each void fraction of the schedule, or raise `StoppedShortError`. Collective.

    Args:
        problem: What to optimise.
        schedule: The void fractions, or a `Goal` that says what is wanted of the part.
        tau: The length scale, or smoothing length, in cells. It is 1 unless this or `tau_length` is given.
        tau_length: The length scale in the box's units, which keeps the feature size as the grid is refined.
        paper: Run the published update exactly, and not the default one, which converges on more problems.
        root_finder: "bisection", "regula-falsi" or "anderson-bjorck". By default the published update bisects, as
            published, and the default one takes the last, which is quickest.
        augmented_lagrangian: The starting penalty ρ₀, to meet the void by a penalty and not by a root finder.
        solver: "auto", "direct", "amg" or "multigrid".
        start: The first design: a saved step, a `Design`, a shape, or ψ as a Function or a function of x. By default
            the design domain is full.
        making: The manufacturing constraints.
        coarse_first: Find the layout on coarser grids, and take only the last step on this one. For a problem with
            forms of your own, give a function that takes the numbers of cells, and returns it on such a grid.
        verify: Solve the last design of a goal on a mesh that fits it, and reinforce it until it meets the constraints.
            By default that is done if the machine can afford it, and the problem stands for a real part: it has a
            `space`, or a modulus other than 1.
    """
    model = model_of(problem)
    making, schedule = checked(making, model.box.dim), with_safety_factor(schedule, model)
    settings = Settings(smoothing_length(model.box, tau, tau_length), paper, root_finder, augmented_lagrangian, making)
    first = None if start is None else layout_from(model.allowed, start, settings.paper)
    driver = Driver(stages_of(model, schedule, settings, solver, first, coarse_first), verify, lambda line: None)
    for warning in () if model.stated.material else model.warnings:
        warn(warning)
    history = History(model.box, [], lambda row: None)
    return _finished_steps(model, driver, driver.steps(driver.begin(), history), history)


def _finished_steps(model: Model, driver: Driver, steps: Iterator[Reached], history: History) -> Iterator[Step]:
    for reached in steps:
        for warning in driver.verifier.warnings if driver.verifier and reached.iterate.memory.ended else ():
            warn(warning)
        if reached.finished:
            yield _step(model, reached, history)


def _step(model: Model, reached: Reached, history: History) -> Step:
    now = reached.iterate
    return Step(
        void=now.layout.void,
        index=reached.index,
        cells=tuple(now.memory.cells or model.box.cells),
        target=reached.iterate.target,
        cost=now.cost,
        objective=now.solution.objective,
        multiplier=now.multiplier,
        sound=reached.sound,
        history=history.of_step(reached.index),
        responses=now.responses if isinstance(now, Verified) else (),
        _box=model.box,
        _layout=now.layout,
        _model=model,
        _solution=now.solution,
    )
