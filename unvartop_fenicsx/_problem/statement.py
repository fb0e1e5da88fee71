"""A problem as the user stated it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError
from .._forms.elasticity import Elastic
from .._forms.heat import Conductor
from .._grid.grid import Grid
from .._grid.limits import Demands
from .._grid.regions import Region
from .._shapes.shape import leaves
from .._shapes.surface import Surface, triangles_of
from .cell import Cell
from .costs import Combine, OwnCost
from .loads import Load, LoadCase, PointMass, Spring
from .supports import AnySupport

MOST_CASES = 1000


@dataclass(frozen=True)
class Statement:
    """The arguments of `Problem`, and then what only the ready-made problems say."""

    grid: Grid
    V: fem.FunctionSpace
    a: Callable[[Expr, Expr, Expr], ufl.Form] | None
    loads: Sequence[Load] | Sequence[LoadCase] | None = ()  # None if it only vibrates
    supports: Sequence[AnySupport] = ()
    cost: OwnCost | None = None
    output: Sequence[Load] = ()
    springs: Sequence[Spring] = ()
    solid: Region | None = None
    void: Region | None = None
    names: Sequence[str] | None = None
    hourglass: float | None = None
    combine: Combine = "sum"
    space: Region | None = None
    residual: Callable[[Expr, Expr, Expr], ufl.Form] | None = None
    islands: bool | None = False

    material: Elastic | Conductor | None = None  # of a part
    cell: Cell | None = None  # in place of that and of the loads, for a unit cell
    thickness: float | None = None
    units: str | None = None  # of length, which stands for a system
    stiff: Callable[[Expr], Expr] | None = None  # the design's share of the stiffness, from χ
    inertia: Callable[[Expr, Expr, Expr], ufl.Form] | None = None
    masses: Sequence[PointMass] = ()
    factor: float = 1.0  # on the cost
    relative: bool = False  # count the state from its lowest prescribed value, to which `a` must be blind
    description: Mapping[str, Any] = field(default_factory=dict)  # what a resumed run can name when it differs

    @property
    def cases(self) -> list[LoadCase]:
        if self.loads is None:
            return []
        items = listed("loads", self.loads)
        cases = [item for item in items if isinstance(item, LoadCase)]
        if cases and len(cases) < len(items):
            raise InputError("The loads mix LoadCase with single loads. Put each load in a LoadCase.")
        check_case_count(len(cases))
        return cases or [LoadCase(items)]

    @property
    def placed(self) -> list[Any]:
        """All that acts somewhere: the supports, the loads, the ports and the masses."""
        return [*self.supports, *(load for case in self.cases for load in case.loads), *self.output, *self.masses]

    @property
    def regions(self) -> list[Region]:
        places = [self.space, self.void, self.solid, *(getattr(each, "where", None) for each in self.placed)]
        return [where for where in places if where is not None]

    @property
    def files(self) -> list[Surface]:
        """The surface files that its shapes come from."""
        shapes = {id(leaf): leaf for where in self.regions for leaf in leaves(where)}
        return [leaf for leaf in shapes.values() if isinstance(leaf, Surface)]

    def demands(self, modes: int = 0) -> Demands:
        """On the memory, if so many natural modes are to be found."""
        return Demands(len(self.cases), modes, sum(map(triangles_of, self.files)))

    @property
    def density(self) -> float | None:
        return self.material.density if self.material else None


def check_case_count(count: int) -> None:
    if count > MOST_CASES:
        raise InputError(
            f"There are more load cases than the limit of {MOST_CASES:,}. Keep only those that may govern the design."
        )


def listed(name: str, items: Any) -> list[Any]:
    if not isinstance(items, list | tuple | np.ndarray):
        raise InputError(f"{name} must be a list, even of one: {name}=[...].")
    return list(items)
