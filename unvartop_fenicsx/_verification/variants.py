"""A ready-made problem, stated again: for the real part, for a goal, or on another grid."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from ufl.core.expr import Expr

from .._forms.coefficients import Scalar
from .._grid.grid import Grid, with_cells
from .._problem.body import Body
from .._problem.building import build
from .._problem.loads import BodyForce, HeatSource, LoadCase, NodalLoad
from .._problem.model import Model
from .._problem.standard import with_physics
from .._problem.statement import Statement
from .._shapes.shape import Shape

_MOST_CELLS = 1_000_000
_LEAST_SHARE = 0.2  # an empty cell takes some time too
_TIMES = {2: (4, 2), 3: (2,)}  # powers of 2, which put the old nodes at exactly their old coordinates


def refinement(stated: Statement, share: float = 1.0) -> int:
    """How much finer the part is solved, unless the user says. `share` is that of the cells which count."""
    grid = stated.grid
    cells = max(share, _LEAST_SHARE) * math.prod(grid.cells)
    affordable = (times for times in _TIMES[grid.dim] if times**grid.dim * cells <= _MOST_CELLS)
    return next(affordable, 1) if is_portable(stated) else 1


def is_portable(stated: Statement) -> bool:
    """Whether a problem means the same on another grid: nothing in it belongs to this one's mesh or nodes."""
    loads = [load for case in stated.cases for load in case.loads]
    if not all(dataclasses.is_dataclass(load) for load in loads):
        return False
    places = (stated.space, stated.void, stated.solid)
    return all(map(_is_plain, [stated.material, stated.cell, *stated.placed, *stated.springs])) and all(
        map(_is_place, places)
    )


def _is_place(where: Any) -> bool:
    return where is None or isinstance(where, str) or callable(where)


def _is_plain(value: Any) -> bool:
    if isinstance(value, Shape):
        return True
    if isinstance(value, NodalLoad) or hasattr(value, "ufl_shape") or not _is_place(getattr(value, "where", None)):
        return False
    if dataclasses.is_dataclass(value):
        return all(map(_is_plain, vars(value).values()))
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return _is_place(value) or isinstance(value, int | float | range | np.ndarray | np.generic)


def unpenalised(stated: Statement, grid: Grid, contrast: Scalar) -> Statement:
    """With stiffness and weight proportional to χ, every cell integrated in full, and no cost of the user's."""

    def real(load: Any) -> Any:
        if isinstance(load, BodyForce):
            return BodyForce(load.force)
        return dataclasses.replace(load, exponent=1) if isinstance(load, HeatSource) else load

    cases = [LoadCase([real(load) for load in case.loads], name=case.name) for case in stated.cases]
    stated = with_physics(stated, grid, 1, contrast)
    return dataclasses.replace(stated, loads=cases or None, hourglass=1.0, combine="sum", solid=None)


def with_exponent_at_most(model: Model, most: float) -> Model:
    """A high exponent hides the stress of a member that fades. Collective."""
    stated, exponent = model.stated, model.stated.description.get("exponent", 0)
    if not stated.material or isinstance(exponent, Expr) or exponent <= most:
        return model
    return build(with_physics(stated, stated.grid, most, stated.description["contrast"]), Body(model.allowed))


def on_cells(model: Model, cells: Sequence[int]) -> Model:
    """A ready-made problem on another grid over the same box. Collective."""
    stated, told = model.stated, model.stated.description
    return build(with_physics(stated, with_cells(stated.grid, cells), told["exponent"], told["contrast"]))
