"""Prescribed values of the state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._failure import together, users_code
from .._grid.grid import Grid, Region


@dataclass(frozen=True)
class Support:
    """Holds the state at `value` on the nodes of a region: a displacement, or a temperature.

    `components` picks some only, as in `components=[1]` for a roller; those of a mixed space count straight
    through its fields. `value` is one number, one for each held component, or a function of x that gives them.
    """

    where: Region
    components: Sequence[int] | None = None
    value: float | Sequence[float] | Callable[[np.ndarray], Any] = 0.0

    def _apply(self, grid: Grid, fixed: np.ndarray, values: np.ndarray, name: str) -> None:
        held = np.arange(len(fixed)) if self.components is None else np.atleast_1d(self.components)
        if held.dtype.kind not in "iu" or not np.isin(held, range(len(fixed))).all():
            raise InputError(f"{name} holds components {self.components}, but there are {list(range(len(fixed)))}.")
        nodes = grid._select(self.where, name)
        x = grid._points()[:, nodes.ravel()]
        with together(grid.comm), users_code(f"The value of {name.lower()}"):
            if callable(self.value):
                given = np.asarray(self.value(x), dtype=float)
            else:
                given = np.asarray(self.value, dtype=float).reshape(-1, 1)
            if given.ndim == 2 and len(given) not in (1, len(held)):
                raise InputError(f"{name} holds {len(held)} components, but has {len(given)} values.")
            if not np.isfinite(given).all():
                raise InputError(f"{name} has a value that is NaN or infinite.")
            for component, value in zip(held, np.broadcast_to(given, (len(held), x.shape[1]))):
                fixed[component][nodes] = True
                values[component][nodes] = value


@dataclass(frozen=True)
class Symmetry:
    """A plane of symmetry, or a row of rollers, on a side of the box: no displacement normal to it."""

    side: str

    def _apply(self, grid: Grid, fixed: np.ndarray, values: np.ndarray, name: str) -> None:
        if len(fixed) < grid.dim:
            raise InputError("Symmetry holds a displacement. In heat conduction a side with no support is symmetric.")
        Support(self.side, [grid._side(self.side)[0]])._apply(grid, fixed, values, name)
