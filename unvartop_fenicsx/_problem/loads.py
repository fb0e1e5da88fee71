"""Loads, as the user states them. load_forms.py says what each does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import ufl

from .._errors import InputError, finite, point, positive, store
from .._forms.coefficients import Scalar
from .._grid.regions import Region
from .._shapes.primitives import Box
from .spin import Spin, centrifugal
from .warming import TemperatureChange

Vector = Scalar | Sequence[Scalar]


@dataclass(frozen=True)
class PointLoad:
    """A `force`, or a heat input, `at` a point. Between nodes it is spread by the shape functions."""

    at: Sequence[float]
    force: Vector


@dataclass(frozen=True)
class LineLoad:
    """A uniform `force` per unit length along the straight line from `start` to `end`."""

    start: Sequence[float]
    end: Sequence[float]
    force: Vector


@dataclass(frozen=True)
class NodalLoad:
    """The same `force` on each node of the region `where`, so the total grows as the grid is refined."""

    where: Region
    force: Vector


@dataclass(frozen=True)
class Force:
    """A total `force`, spread evenly over the design domain's surface within the region `where`, holes included.

    A shape that meets no surface acts on the volume inside it, or along itself if it is flat. The force acts at
    the centroid, or `through` a point that may be off the part. The surface then bears its moment too, as it would a
    `Moment`, and stays free to deform.
    """

    where: Region
    force: Vector
    through: Sequence[float] | None = None

    def __post_init__(self) -> None:
        store(self, through=None if self.through is None else point("The point that a force acts at", self.through))


@dataclass(frozen=True)
class Bearing:
    """A total `force` from a pin in the bore `where`: a pressure on the half that it pushes, falling as a cosine."""

    where: Region
    force: Sequence[float]

    def __post_init__(self) -> None:
        store(self, force=point("A bearing load's force", self.force))


@dataclass(frozen=True)
class Moment:
    """A total `moment` about the centroid of what a `Force` on `where` would act on. In 2D it is one number."""

    where: Region
    moment: Vector


@dataclass(frozen=True)
class HeatFlow:
    """A total flow of heat, `power`, into the surface that a `Force` on `where` would act on."""

    where: Region
    power: Scalar


@dataclass(frozen=True)
class Gravity:
    """The material's weight under an `acceleration`, such as (0, 0, -9810) in millimetres. It needs a density."""

    acceleration: Sequence[float]


@dataclass(frozen=True)
class Traction:
    """A force per unit area, `traction`, on the box's sides within the region `where`.

    If `where` is a shape, it acts on the design domain's surface inside that shape.
    """

    where: Region
    traction: Vector


@dataclass(frozen=True)
class Pressure:
    """A `pressure` that pushes inward, L = −∫ p n·v ds, in `where`, as a `Traction` acts."""

    where: Region
    pressure: Scalar


@dataclass(frozen=True)
class BodyForce:
    """A force per unit volume of material. By default it is proportional to χ, like weight.

    Args:
        force: Its value in full material. It is multiplied by `relaxed(chi, exponent, contrast)`.
        exponent: For self-weight, 2 keeps cut cells from sagging.
        contrast: The void's share of the force.
    """

    force: Vector
    exponent: Scalar = 1.0
    contrast: Scalar = 0.0


@dataclass(frozen=True)
class HeatSource:
    """Heat per unit volume. By default it is the same throughout the design domain.

    Args:
        power: Its value in full material.
        exponent: With 0, the void is heated like the material. Otherwise the power is multiplied by
            `relaxed(chi, exponent, contrast)`.
        contrast: The void's share of the heat, if the exponent is not 0.
    """

    power: Scalar
    exponent: Scalar = 1.0
    contrast: Scalar = 1.0


@dataclass(frozen=True)
class HeatFlux:
    """An `inflow` of heat per unit area, L = ∫ q v ds, in `where`, as a `Traction` acts."""

    where: Region
    inflow: Scalar


Concentrated = PointLoad | LineLoad | NodalLoad
OnSurface = Force | Bearing | Moment | HeatFlow | Traction | Pressure | HeatFlux
InVolume = BodyForce | Gravity | Spin | TemperatureChange | HeatSource
Load: TypeAlias = Concentrated | OnSurface | InVolume | ufl.Form | Callable[..., ufl.Form]


@dataclass(frozen=True)
class LoadCase:
    """Some `loads` that act together. By default the objective sums those of the cases, each times its `weight`.

    `cost` is this case's own objective, as a function of (u, chi). `name` labels the case in the results.
    """

    loads: Sequence[Load]
    weight: float = 1.0
    cost: Callable[..., Any] | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        store(self, weight=positive("A load case's weight", self.weight))


@dataclass(frozen=True)
class PointMass:
    """A `mass` that the part carries. `where` is a point, or a region over which it is spread as a `Force` would be.

    It lowers the frequencies, and `Gravity` pulls on it. It is no part of the part's own mass. With `through`, all of
    it is at that point, which may be off the part, and which is linked to the region as a `Force` would be.
    """

    where: Sequence[float] | Region
    mass: float
    through: Sequence[float] | None = None

    def __post_init__(self) -> None:
        store(self, where=as_place(self.where), mass=positive("A point mass", self.mass))
        store(self, through=None if self.through is None else point("The centre of a mass", self.through))


def acceleration_of(load: Gravity | Spin, x: np.ndarray) -> np.ndarray:
    """At some points [n, axis]."""
    if isinstance(load, Gravity):
        return np.tile(np.array(load.acceleration, float), (len(x), 1))
    matrix, centre = centrifugal(load, x.shape[1])
    return (x - centre) @ matrix


def as_place(where: Any) -> Region:
    """A region as it is, or a point as a shape."""
    return where if isinstance(where, str) or callable(where) else Box(*[point("A place", where)] * 2)


@dataclass(frozen=True)
class Spring:
    """Springs to the ground on each degree of freedom that `port`, a point, line or nodal load, acts on.

    The `stiffness` is spread as the force is: it is per node of a NodalLoad, and per length of a LineLoad.
    """

    port: Concentrated
    stiffness: float

    def __post_init__(self) -> None:
        if not isinstance(self.port, Concentrated):
            raise InputError("A spring's port must be a PointLoad, a LineLoad or a NodalLoad.")
        store(self, stiffness=finite("A spring's stiffness", self.stiffness))
        if self.stiffness < 0:
            raise InputError(f"A spring's stiffness must not be negative, but is {self.stiffness:g}.")
