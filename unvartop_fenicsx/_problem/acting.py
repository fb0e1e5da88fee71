"""What each kind of load does: it is a linear form L(v; χ), or forces on nodes. All is collective."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np
import ufl
from ufl.core.expr import Expr

from .._errors import InputError
from .._forms.coefficients import coefficient
from .._forms.relaxation import relaxed
from .._grid.box import Box
from .._grid.regions import Region, nodes_in
from .._grid.space import Space
from .inputs import as_vector, is_uniform, present_value
from .loads import BodyForce, HeatFlux, HeatSource, LineLoad, NodalLoad, PointLoad, Pressure, Traction
from .stating import called


@dataclass(frozen=True)
class Site:
    """What a load is applied to."""

    box: Box
    space: Space
    ds: Callable[[Region], ufl.Measure]
    v: Expr
    chi: Expr


@dataclass(frozen=True)
class Forces:
    """A force on some components of the state, times a weight at each of some nodes."""

    components: range
    force: Expr | np.ndarray
    nodes: tuple[np.ndarray, ...]
    weights: np.ndarray

    def add_to(self, vector: np.ndarray) -> np.ndarray:
        for component, force in zip(self.components, present_value(self.force)):
            vector[component][self.nodes] += force * self.weights
        return vector


@singledispatch
def acting(load: Any, name: str, site: Site) -> ufl.Form | Forces:
    """Any load of no other kind is a function of (v, chi)."""
    if not callable(load):
        raise InputError(f"{name} is no load. Use one such as uv.PointLoad, a UFL form, or a function of (v, chi).")
    return called(name, load, (site.v,), site.chi)


@acting.register
def _(load: ufl.Form, name: str, site: Site) -> ufl.Form:
    if [argument.ufl_element() for argument in load.arguments()] != [site.v.ufl_element()]:
        raise InputError(f"{name} must have a TestFunction of the state's space, and no other. Or write lambda v, chi:")
    return ufl.replace(load, {load.arguments()[0]: site.v})


@acting.register
def _(load: PointLoad, name: str, site: Site) -> Forces:
    return _forces(load, site, spread(site.box, [in_cells(site.box, load.at)], [1.0]))


@acting.register
def _(load: LineLoad, name: str, site: Site) -> Forces:
    box = site.box
    a, b = in_cells(box, load.start), in_cells(box, load.end)
    crossings = [(np.arange(n + 1) - p) / (q - p) for n, p, q in zip(box.cells, a, b) if p != q]
    breaks = np.unique(np.clip(np.concatenate([[0.0, 1.0], *crossings]), 0, 1))
    # Two Gauss points between crossings integrate the shape functions exactly.
    middles, halves = (breaks[1:] + breaks[:-1]) / 2, np.diff(breaks) / 2
    along = np.concatenate([middles - halves / 3**0.5, middles + halves / 3**0.5])
    length = np.linalg.norm((b - a) * box.spacing)
    return _forces(load, site, spread(box, a + np.outer(along, b - a), length * np.tile(halves, 2)))


@acting.register
def _(load: NodalLoad, name: str, site: Site) -> Forces:
    return _forces(load, site, nodes_in(site.box, load.where, "The region of a NodalLoad").astype(float))


@acting.register
def _(load: Traction, name: str, site: Site) -> ufl.Form:
    return _work("A traction", load.traction, site, site.box.dim) * site.ds(load.where)


@acting.register
def _(load: Pressure, name: str, site: Site) -> ufl.Form:
    pressure = as_vector("A pressure", load.pressure)
    if len(pressure) != 1:
        raise InputError(f"A pressure needs 1 number here, not {load.pressure!r}.")
    traction = -coefficient(site.v, pressure)[0] * ufl.FacetNormal(site.box.mesh)
    if not site.space.fields_of(site.box.dim):
        raise InputError("A pressure needs a vector field, and this state has none. For heat, use HeatFlux.")
    return _work("A pressure", traction, site, site.box.dim) * site.ds(load.where)


@acting.register
def _(load: HeatFlux, name: str, site: Site) -> ufl.Form:
    return _work("A heat flux", load.inflow, site, 1) * site.ds(load.where)


@acting.register
def _(load: BodyForce, name: str, site: Site) -> ufl.Form:
    return _share(load, site) * _work("A body force", load.force, site, site.box.dim) * ufl.dx


@acting.register
def _(load: HeatSource, name: str, site: Site) -> ufl.Form:
    return _share(load, site) * _work("A heat source", load.power, site, 1) * ufl.dx


def in_cells(box: Box, point: Sequence[float], what: str = "load") -> np.ndarray:
    """A point's coordinates in units of cells. One within rounding of a node is on it."""
    x = as_vector(f"A {what}'s position", point)
    if isinstance(x, Expr) or len(x) != box.dim:
        raise InputError(f"A {what}'s position needs {box.dim} numbers here, not {point!r}.")
    if (np.abs(x / box.size - 0.5) > 0.5 + 1e-6).any():  # the margin is for single precision
        at = tuple(x.tolist())
        raise InputError(f"The {what} at {at} is outside the box, from the origin to {box.size}. Move it in.")
    place = np.clip(x / box.spacing, 0, box.cells)
    return np.where(np.abs(place - np.round(place)) < 1e-9, np.round(place), place)


def spread(box: Box, places: Any, amounts: Any) -> np.ndarray:
    """Σ amount · N(place) on the block's nodes."""
    block = box.block
    weights, lower = np.zeros(block.nodes), np.floor(places).astype(int)
    for corner in itertools.product((0, 1), repeat=box.dim):
        shares = np.prod(1 - np.abs(places - (lower + corner)), axis=1) * amounts
        nodes = lower + corner - block.start
        here = ((nodes >= 0) & (nodes < block.nodes)).all(axis=1)
        np.add.at(weights, tuple(nodes[here].T), shares[here])
    return weights


def _forces(load: PointLoad | LineLoad | NodalLoad, site: Site, weights: np.ndarray) -> Forces:
    name = f"The force of a {type(load).__name__}"
    force, nodes = as_vector(name, load.force), np.nonzero(weights)
    if not is_uniform(force):
        raise InputError(f"{name} must be numbers or Constants. For one that varies in space, use a Traction.")
    return Forces(_components(name, site.space, len(force), (1, site.box.dim)), force, nodes, weights[nodes])


def _work(name: str, value: Any, site: Site, usual: int) -> Expr:
    """A load's intensity times the test function of its field, which has `usual` components."""
    intensity, v = coefficient(site.v, as_vector(name, value)), as_vector(name, site.v)
    return sum(part * v[k] for part, k in zip(intensity, _components(name, site.space, len(intensity), (usual,))))


def _components(name: str, space: Space, given: int, sizes: tuple[int, ...]) -> range:
    """The components that so many numbers are for: all of the state's, or those of the one field that they fit."""
    fitting = [range(given)] if given == space.components else space.fields_of(given) * (given in sizes)
    if len(fitting) > 1:
        raise InputError(
            f"{name} is ambiguous, since {len(fitting)} fields of the state could take it. Give it a number for "
            f"each of the {space.components} components, or write it as a function of (v, chi)."
        )
    if not fitting:
        counts = sorted({space.components, *(size for size in sizes if space.fields_of(size))})
        raise InputError(
            f"{name} needs {' or '.join(map(str, counts))} number{'s' * (counts != [1])} here, not {given}."
        )
    return fitting[0]


def _share(load: BodyForce | HeatSource, site: Site) -> Expr:
    share = relaxed(site.chi, load.exponent, load.contrast)
    return share if isinstance(load.contrast, Expr) or load.contrast != 1 else 1
