"""Loads. Each is either a linear form L(v, χ), or concentrated on nodes."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from ufl.core.expr import Expr

from .._errors import InputError, finite, positive
from .._grid.grid import Grid, Region
from .._physics import constant, relaxed

Vector = float | Sequence[float]


class Concentrated(ABC):
    """A load that is its `force` times a weight at each node."""

    force: Vector

    @abstractmethod
    def _weights(self, grid: Grid) -> np.ndarray: ...

    def _force(self, components: int) -> np.ndarray:
        return _numbers(f"The force of a {type(self).__name__}", self.force, components)


class Distributed(ABC):
    """A load that is a linear form."""

    @abstractmethod
    def _form(self, grid: Grid, v: Expr, chi: Expr) -> ufl.Form: ...


Load = Concentrated | Distributed | Callable[[Expr, Expr], ufl.Form]


@dataclass(frozen=True)
class PointLoad(Concentrated):
    """A force, or a heat input, at a point. Between nodes it is spread by the shape functions."""

    at: Sequence[float]
    force: Vector

    def _weights(self, grid: Grid) -> np.ndarray:
        return _spread(grid, [_in_cells(grid, self.at)], [1.0])


@dataclass(frozen=True)
class LineLoad(Concentrated):
    """A uniform force per unit length along the straight line from `start` to `end`."""

    start: Sequence[float]
    end: Sequence[float]
    force: Vector

    def _weights(self, grid: Grid) -> np.ndarray:
        a, b = _in_cells(grid, self.start), _in_cells(grid, self.end)
        crossings = [(np.arange(n + 1) - p) / (q - p) for n, p, q in zip(grid.cells, a, b) if p != q]
        breaks = np.unique(np.clip(np.concatenate([[0.0, 1.0], *crossings]), 0, 1))
        # Two Gauss points between crossings integrate the shape functions exactly.
        middles, halves = (breaks[1:] + breaks[:-1]) / 2, np.diff(breaks) / 2
        along = np.concatenate([middles - halves / 3**0.5, middles + halves / 3**0.5])
        length = np.linalg.norm(np.subtract(self.end, self.start))
        return _spread(grid, a + np.outer(along, b - a), length * np.tile(halves, 2))


@dataclass(frozen=True)
class NodalLoad(Concentrated):
    """The same force on each node of a region, so the total grows as the grid is refined."""

    where: Region
    force: Vector

    def _weights(self, grid: Grid) -> np.ndarray:
        return grid._select(self.where, "The region of a NodalLoad").astype(float)


@dataclass(frozen=True)
class Traction(Distributed):
    """A force per unit area on boundary facets: L = ∫ t·v ds. In 2D the thickness is 1."""

    where: Region
    traction: Sequence[float] | Expr

    def _form(self, grid: Grid, v: Expr, chi: Expr) -> ufl.Form:
        return ufl.inner(_datum("A traction", self.traction, v), v) * grid.ds(self.where)


@dataclass(frozen=True)
class Pressure(Distributed):
    """A pressure on boundary facets, pushing inward: L = −∫ p n·v ds."""

    where: Region
    pressure: float | Expr

    def _form(self, grid: Grid, v: Expr, chi: Expr) -> ufl.Form:
        normal = ufl.dot(ufl.FacetNormal(grid.mesh), v)
        return -_datum("A pressure", self.pressure, normal) * normal * grid.ds(self.where)


@dataclass(frozen=True)
class BodyForce(Distributed):
    """A force per unit volume of material: L = ∫ χ_β^m b·v dx. By default it is proportional to χ, like weight."""

    force: Sequence[float] | Expr
    exponent: float = 1.0
    contrast: float = 0.0

    def _form(self, grid: Grid, v: Expr, chi: Expr) -> ufl.Form:
        return _volume_load(_datum("A body force", self.force, v), v, chi, self.exponent, self.contrast)


@dataclass(frozen=True)
class HeatSource(Distributed):
    """Heat per unit volume: L = ∫ χ_β^m r v dx. By default it is the same in material and void."""

    power: float | Expr
    exponent: float = 1.0
    contrast: float = 1.0

    def _form(self, grid: Grid, v: Expr, chi: Expr) -> ufl.Form:
        return _volume_load(_datum("A heat source", self.power, v), v, chi, self.exponent, self.contrast)


@dataclass(frozen=True)
class HeatFlux(Distributed):
    """Heat per unit area that flows in through boundary facets: L = ∫ q v ds."""

    where: Region
    inflow: float | Expr

    def _form(self, grid: Grid, v: Expr, chi: Expr) -> ufl.Form:
        return ufl.inner(_datum("A heat flux", self.inflow, v), v) * grid.ds(self.where)


@dataclass(frozen=True)
class LoadCase:
    """Loads that act together. The cost is the weighted sum over the cases."""

    loads: Sequence[Load]
    weight: float = 1.0

    def __post_init__(self) -> None:
        positive("A load case's weight", self.weight)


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
        if finite("A spring's stiffness", self.stiffness) < 0:
            raise InputError(f"A spring's stiffness must not be negative, but is {self.stiffness:g}.")


def _volume_load(density: Expr, v: Expr, chi: Expr, exponent: float, contrast: float) -> ufl.Form:
    share = relaxed(chi, exponent, contrast)
    return (1 if contrast == 1 else share) * ufl.inner(density, v) * ufl.dx


def _numbers(name: str, value: Any, length: int) -> np.ndarray:
    entries = np.atleast_1d(np.array(value, dtype=object))
    if entries.shape != (length,):
        raise InputError(f"{name} needs {length} {'numbers' if length > 1 else 'number'} here, not {value!r}.")
    return np.array([finite(name, entry) for entry in entries])


def _datum(name: str, value: Any, like: Expr) -> Expr:
    """A load's intensity as a UFL expression of the same shape as `like`."""
    if isinstance(value, Expr):
        return value
    return constant(like, _numbers(name, value, int(np.prod(like.ufl_shape))).reshape(like.ufl_shape))


def _in_cells(grid: Grid, point: Sequence[float]) -> np.ndarray:
    """A point's coordinates in units of cells. One within rounding of a node is on it."""
    place = _numbers("A load's position", point, grid.dim) / grid.spacing
    place = np.where(np.abs(place - np.round(place)) < 1e-9, np.round(place), place)
    if (place < 0).any() or (place > grid.cells).any():
        raise InputError(f"The load at {tuple(point)} is outside the box, from the origin to {grid.size}. Move it in.")
    return place


def _spread(grid: Grid, places: Any, amounts: Any) -> np.ndarray:
    """Σ amount · N(place) on the block's nodes."""
    block = grid._block
    weights, lower = np.zeros(block.nodes), np.floor(places).astype(int)
    for corner in itertools.product((0, 1), repeat=grid.dim):
        shares = np.prod(1 - np.abs(places - (lower + corner)), axis=1) * amounts
        nodes = lower + corner - block.start
        here = ((nodes >= 0) & (nodes < block.nodes)).all(axis=1)
        np.add.at(weights, tuple(nodes[here].T), shares[here])
    return weights
