"""Loads, as the user states them. acting.py says what each does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import ufl

from .._errors import InputError, finite, positive, store
from .._forms.coefficients import Scalar
from .._grid.regions import Region

Vector = Scalar | Sequence[Scalar]


@dataclass(frozen=True)
class PointLoad:
    """A force, or a heat input, at a point. Between nodes it is spread by the shape functions."""

    at: Sequence[float]
    force: Vector


@dataclass(frozen=True)
class LineLoad:
    """A uniform force per unit length along the straight line from `start` to `end`."""

    start: Sequence[float]
    end: Sequence[float]
    force: Vector


@dataclass(frozen=True)
class NodalLoad:
    """The same force on each node of a region, so the total grows as the grid is refined."""

    where: Region
    force: Vector


@dataclass(frozen=True)
class Traction:
    """A force per unit area of the box's boundary: L = ∫ t·v ds. In 2D the thickness is 1."""

    where: Region
    traction: Vector


@dataclass(frozen=True)
class Pressure:
    """A pressure on the box's boundary, pushing inward: L = −∫ p n·v ds."""

    where: Region
    pressure: Scalar


@dataclass(frozen=True)
class BodyForce:
    """A force per unit volume of material: L = ∫ χ_β^m b·v dx. By default it is proportional to χ, like weight."""

    force: Vector
    exponent: Scalar = 1.0
    contrast: Scalar = 0.0


@dataclass(frozen=True)
class HeatSource:
    """Heat per unit volume: L = ∫ χ_β^m r v dx. By default it is the same in material and void."""

    power: Scalar
    exponent: Scalar = 1.0
    contrast: Scalar = 1.0


@dataclass(frozen=True)
class HeatFlux:
    """Heat per unit area that flows in through the box's boundary: L = ∫ q v ds."""

    where: Region
    inflow: Scalar


Concentrated = PointLoad | LineLoad | NodalLoad
Load: TypeAlias = (
    Concentrated | Traction | Pressure | BodyForce | HeatSource | HeatFlux | ufl.Form | Callable[..., ufl.Form]
)


@dataclass(frozen=True)
class LoadCase:
    """Loads that act together. J is by default the weighted sum of the cases' costs.

    `cost` is this case's own, as a function of (u, chi), in place of the problem's.
    """

    loads: Sequence[Load]
    weight: float = 1.0
    cost: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        store(self, weight=positive("A load case's weight", self.weight))


@dataclass(frozen=True)
class Spring:
    """Springs to the ground on each degree of freedom that a point, line or nodal load acts on.

    The stiffness is spread as the force is: it is per node of a NodalLoad, and per length of a LineLoad.
    """

    port: Concentrated
    stiffness: float

    def __post_init__(self) -> None:
        if not isinstance(self.port, Concentrated):
            raise InputError("A spring's port must be a PointLoad, a LineLoad or a NodalLoad.")
        store(self, stiffness=finite("A spring's stiffness", self.stiffness))
        if self.stiffness < 0:
            raise InputError(f"A spring's stiffness must not be negative, but is {self.stiffness:g}.")
