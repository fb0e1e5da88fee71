"""Finding the layout on a grid with half as many cells along each axis, and finishing on the problem's own."""

import gc
import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._analysis.analysis import Analysis
from .._errors import InputError, StoppedShortError
from .._grid.transfer import transferred
from .._method.cutting import with_void
from .._method.history import History
from .._method.iterate import Cut, Scales
from .._method.optimizer import Optimizer, Reached, Settings
from .._method.schedule import Schedule
from .._method.subintegration import Layout, layout_of
from .._part.restating import is_portable, on_cells
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .goal import Goal
from .steering import Judged
from .walk import Walk, optimizer_for

Rebuild: TypeAlias = Callable[[tuple[int, ...]], Problem]
AGAIN = 400_000  # cells: a coarse grid that has more is itself begun on a coarser one
_FEWEST = 8  # cells along an axis: fewer are not halved
_THIN = 0.005  # of the space: the most that may be in walls which the coarse grid cannot hold


class CoarseFirst:
    """Stands in for an `Optimizer`. Its designs are all on the fine grid, and remember which one they came from."""

    def __init__(self, fine: Optimizer, coarse: "Optimizer | CoarseFirst") -> None:
        self._fine, self._coarse = fine, coarse
        self.box, self.clock, self.schedule, self.step_count = fine.box, fine.clock, fine.schedule, fine.step_count
        self.notes = [*fine.notes, f"The layout is found on {' × '.join(map(str, coarse.box.cells))} cells first."]
        self.bounds = fine.bounds
        self._rough: Reached | None = None  # the coarse design to go on from

    @property
    def analysis(self) -> Analysis:
        return self._fine.analysis

    def begin(self) -> Reached:
        self._rough = self._coarse.begin()
        return self._fine.begin()

    def resume(self, index: int, cut: Cut, scales: Scales | None) -> Reached:
        cells, coarse = cut.memory.cells, self._coarse
        if not index:
            return self.begin()
        if cells:
            psi = transferred(self.box, coarse.box, self.bounds.released(cut.layout.psi))
            layout = with_void(coarse.bounds, psi, cut.target)
            memory = replace(cut.memory, cells=None if tuple(cells) == coarse.box.cells else cells)
            self._rough = coarse.resume(index, Cut(layout, cut.multiplier, cut.target, memory), None)
        return self._fine.resume(index, cut, scales)

    def steps(self, reached: Reached, history: History) -> Iterator[Reached]:
        if self._rough:
            lifted = yield from self._coarse_steps(self._rough, reached.index, reached.iterate.scales, history)
            self.clock.add(self._coarse.clock)
            del self._coarse, self._rough
            gc.collect()  # so that two grids are not held at once
            if lifted:
                reached, now = lifted, lifted.iterate
                memory = replace(now.memory, ended=False, nearest=None, cells=None)
                cut = Cut(now.layout, now.multiplier, now.target, memory)
                reached = self._fine.resume(lifted.index, cut, now.scales, now.solution)
                del lifted, now, cut
        steps = self._fine.steps(reached, history)
        del reached
        yield from steps

    def _coarse_steps(
        self, rough: Reached, index: int, scales: Scales, history: History
    ) -> Generator[Reached, None, Reached | None]:
        """Returns the design that the fine grid goes on from: the last one, or the one before a step that failed."""
        spent = len(history.rows)
        self._coarse.clock.merge("setup")
        with suppress(StoppedShortError):
            for reached in self._coarse.steps(rough, history):
                if not (reached.finished and reached.sound):
                    break
                rough = reached
                if rough.index < self.schedule.steps:
                    index = rough.index
                    yield self._lifted(rough, scales)
        saving = 1 - math.prod(self._coarse.box.cells) / math.prod(self.box.cells)
        self._fine.cheaply_spent = saving * (len(history.rows) - spent)
        return replace(self._lifted(rough, scales), index=index) if rough.index else None

    def _lifted(self, reached: Reached, scales: Scales) -> Reached:
        def lifted(field: np.ndarray) -> np.ndarray:
            return transferred(self._coarse.box, self.box, field)

        now, cases = reached.iterate, []
        for case in now.solution.cases:
            u = lifted(case.u)
            cases.append(replace(case, u=u, w=u if case.w is case.u else lifted(case.w)))
        layout = with_void(self.bounds, lifted(self._coarse.bounds.released(now.layout.psi)), now.layout.void)
        memory = replace(now.memory, cells=now.memory.cells or self._coarse.box.cells)
        now = replace(now, layout=layout, solution=replace(now.solution, cases=cases), memory=memory, scales=scales)
        if isinstance(now, Judged):
            now = replace(now, modes=list(map(lifted, now.modes)))
        return replace(reached, iterate=now)


def planned(
    model: Model,
    wanted: Schedule | Goal,
    settings: Settings,
    solver: str,
    start: Layout | None,
    coarse_first: bool | Rebuild,
    hands_over: bool = False,
) -> Optimizer | CoarseFirst:
    """What takes a run's steps. If the coarse grid cannot hold the problem, a note says why. Collective."""
    if coarse_first:
        settings.check_default("coarse grid")
        if not (callable(coarse_first) or _is_ready(model)):
            raise InputError(
                "This problem belongs to its grid's mesh, so coarse_first must be a function that takes the numbers of "
                "cells, and returns the problem on a grid of so many."
            )
    fine = optimizer_for(model, wanted, settings, solver, start, hands_over)
    if not coarse_first:
        return fine
    try:
        rough = _coarser(model, coarse_first)
        ratio = (math.prod(rough.box.size) / math.prod(model.box.size)) ** (1 / model.box.dim)
        if isinstance(fine, Walk) and not math.isclose(ratio, 1):
            raise InputError("Limits need it to be of the same size.")
        if (making := settings.making) and making.min_member:
            making = replace(making, min_member=ratio * making.min_member)
        settings = replace(settings, tau_length=ratio * settings.tau_length, making=making)
        if isinstance(wanted, Goal) and wanted.best != "mass":
            wanted = replace(wanted, fraction=None, mass=None, schedule=fine.schedule)
        first = start and layout_of(rough.box, transferred(model.box, rough.box, start.psi))
        again = math.prod(rough.box.cells) > AGAIN and coarse_first
        return CoarseFirst(fine, planned(rough, wanted, settings, solver, first, again, hands_over=True))
    except InputError as error:
        fine.notes.append(f"Note: all steps take the fine grid, since a coarser one does not serve. {error}")
        return fine


def _is_ready(model: Model) -> bool:
    told = model.stated.description.values()
    return (
        bool(model.stated.material)
        and is_portable(model.stated)
        and not any(hasattr(each, "ufl_shape") for each in told)
    )


def _coarser(model: Model, rebuild: bool | Rebuild) -> Model:
    cells = tuple(n if n < _FEWEST else (n + 1) // 2 for n in model.box.cells)
    if cells == model.box.cells:
        raise InputError("This one is small already.")
    rough = None if callable(rebuild) else on_cells(model, cells)
    if callable(rebuild) and _is_ready(model):
        with suppress(InputError):  # a region that picks nodes may miss those of another grid
            rough = on_cells(model, cells)
    rough = rough or model_of(rebuild(cells))  # type: ignore[operator]
    share, place = rough.allowed.too_thin()
    if share - model.allowed.too_thin()[0] > _THIN:
        raise InputError(f"It would lose {share:.1%} of the space, in thin walls as at {place}.")
    return rough
