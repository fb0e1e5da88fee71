"""The grids of a run: the problem's own, and before it any with half as many cells along each axis."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._errors import InputError
from .._grid.transfer import transferred
from .._method.cutting import with_void
from .._method.iterate import Cut, Iterate
from .._method.schedule import Schedule
from .._method.subintegration import Layout, layout_of
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._responses.goal import Goal
from .._update.lagrangian import Verified
from .._verification.variants import is_portable, on_cells
from .settings import Settings
from .stage import Stage

Rebuild: TypeAlias = Callable[[tuple[int, ...]], Problem]
AGAIN = 400_000  # cells: a coarse grid that has more is itself begun on a coarser one
_FEWEST = 8  # cells along an axis: fewer are not halved
_THIN = 0.005  # of the design domain: the most that may be in walls which the coarse grid cannot hold


def stages_of(
    model: Model,
    wanted: Schedule | Goal,
    settings: Settings,
    solver: str,
    start: Layout | None,
    coarse_first: bool | Rebuild,
) -> list[Stage]:
    """From the coarsest to the problem's own. If a coarse grid cannot hold the problem, a note says why. Collective."""
    if coarse_first:
        settings.check_default("coarse grid")
        if not (callable(coarse_first) or _is_ready(model)):
            raise InputError(
                "This problem belongs to its grid's mesh, so coarse_first must be a function that takes the numbers of "
                "cells, and returns the problem on a grid of so many."
            )
    fine = Stage(model, wanted, settings, solver, start)
    if not coarse_first:
        return [fine]
    try:
        coarse = _coarser(model, coarse_first)
        ratio = (math.prod(coarse.box.size) / math.prod(model.box.size)) ** (1 / model.box.dim)
        if fine.has_responses and not math.isclose(ratio, 1):
            raise InputError("With constraints, the coarse box must have the same size.")
        if (making := settings.making) and making.min_member:
            making = replace(making, min_member=ratio * making.min_member)
        if making and making.axis:
            making = replace(making, axis=(ratio * np.array(making.axis)).tolist())
        settings = replace(settings, tau_length=ratio * settings.tau_length, making=making)
        if isinstance(wanted, Goal) and wanted.best != "mass" and wanted.fraction != "free":
            wanted = replace(wanted, fraction=None, mass=None, schedule=fine.schedule)
        first = start and layout_of(coarse.box, transferred(model.box, coarse.box, start.psi))
        again = math.prod(coarse.box.cells) > AGAIN and coarse_first
        return [*stages_of(coarse, wanted, settings, solver, first, again), fine]
    except InputError as error:
        fine.notes.append(f"Note: all steps take the fine grid, since a coarser one cannot be used. {error}")
        return [fine]


def moved_cut(source: Stage, stage: Stage, cut: Cut) -> Cut:
    """A design on another stage's grid, with the same void. Collective."""
    psi = transferred(source.box, stage.box, source.bounds.released(cut.layout.psi))
    return Cut(with_void(stage.bounds, psi, cut.layout.void), cut.multiplier, cut.target, cut.memory)


def moved(source: Stage, stage: Stage, now: Iterate) -> Iterate:
    """The same with its states, adjoints and modes, which are interpolated and not solved again. Collective."""

    def interpolated(field: np.ndarray) -> np.ndarray:
        return transferred(source.box, stage.box, field)

    cases = []
    for case in now.solution.cases:
        u = interpolated(case.u)
        cases.append(replace(case, u=u, w=u if case.w is case.u else interpolated(case.w)))
    now = replace(now, layout=moved_cut(source, stage, now).layout, solution=replace(now.solution, cases=cases))
    return replace(now, modes=list(map(interpolated, now.modes))) if isinstance(now, Verified) else now


def _is_ready(model: Model) -> bool:
    told = model.stated.description.values()
    return (
        bool(model.stated.material or model.stated.cell)
        and is_portable(model.stated)
        and not any(hasattr(each, "ufl_shape") for each in told)
    )


def _coarser(model: Model, rebuild: bool | Rebuild) -> Model:
    cells = tuple(n if n < _FEWEST else (n + 1) // 2 for n in model.box.cells)
    if cells == model.box.cells:
        raise InputError("This grid is small already.")
    coarse = None if callable(rebuild) else on_cells(model, cells)
    if callable(rebuild) and _is_ready(model):
        with suppress(InputError):  # a region that picks nodes may miss those of another grid
            coarse = on_cells(model, cells)
    coarse = coarse or model_of(rebuild(cells))  # type: ignore[operator]
    share, place = coarse.allowed.too_thin()
    if share - model.allowed.too_thin()[0] > _THIN:
        raise InputError(f"It would lose {share:.1%} of the design domain, in thin walls as at {place}.")
    return coarse
