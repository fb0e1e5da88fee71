"""What each kind of load does: it is a linear form L(v; χ), or forces on nodes. All is collective."""

import itertools
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np
import ufl
from ufl.core.expr import Expr

from .._errors import InputError, point
from .._forms.coefficients import coefficient
from .._forms.expansion import expansion_load
from .._forms.relaxation import relaxed
from .._grid.box import Box
from .._grid.regions import Region, nodes_in
from .._shapes.shape import Shape
from . import surface_loads
from .body import RealBody
from .footprints import Footprint, footprint
from .inputs import as_vector
from .loads import (
    Bearing,
    BodyForce,
    Force,
    Gravity,
    HeatFlow,
    HeatFlux,
    HeatSource,
    LineLoad,
    Moment,
    NodalLoad,
    PointLoad,
    Pressure,
    Traction,
)
from .site import Forces, Site, components_of, uniform
from .spin import Spin, centrifugal
from .stating import called
from .warming import TemperatureChange, thermal_strain


@singledispatch
def load_form(load: Any, name: str, site: Site) -> ufl.Form | Forces:
    """Any load of no other kind is a function of (v, chi)."""
    if not callable(load):
        raise InputError(f"{name} is no load. Use one such as uv.PointLoad, a UFL form, or a function of (v, chi).")
    return called(name, load, (site.v,), site.chi)


@load_form.register
def _(load: ufl.Form, name: str, site: Site) -> ufl.Form:
    if [argument.ufl_element() for argument in load.arguments()] != [site.v.ufl_element()]:
        raise InputError(f"{name} must have a TestFunction of the state's space, and no other. Or write lambda v, chi:")
    return ufl.replace(load, {load.arguments()[0]: site.v})


@load_form.register
def _(load: PointLoad, name: str, site: Site) -> Forces:
    return _forces(load, site, spread(site.box, [in_cells(site.box, load.at)], [1.0]))


@load_form.register
def _(load: LineLoad, name: str, site: Site) -> Forces:
    box = site.box
    a, b = in_cells(box, load.start), in_cells(box, load.end)
    crossings = [(np.arange(n + 1) - p) / (q - p) for n, p, q in zip(box.cells, a, b) if p != q]
    breaks = np.unique(np.clip(np.concatenate([[0.0, 1.0], *crossings]), 0, 1))
    # Two Gauss points between crossings integrate the shape functions exactly.
    middles, halves = (breaks[1:] + breaks[:-1]) / 2, np.diff(breaks) / 2
    along = np.concatenate([middles - halves / 3**0.5, middles + halves / 3**0.5])
    length = np.linalg.norm((b - a) * box.spacing)
    return _forces(load, site, spread(box, a + np.outer(along, b - a), length * np.tile(halves, 2)), box.dim == 3)


@load_form.register
def _(load: NodalLoad, name: str, site: Site) -> Forces:
    block, nodes = site.box.block, nodes_in(site.box, load.where, "The region of a NodalLoad")
    return _forces(load, site, nodes.astype(float), block.any(nodes & ~block.on_facets(nodes)))


@load_form.register
def _(load: Force, name: str, site: Site) -> Forces:
    found = site.body.footprint(load.where, name)
    if load.through is not None:
        return surface_loads.through(site, found, name, np.array(load.through), load.force)
    return surface_loads.total(site, found, "A force", load.force, site.box.dim)


@load_form.register
def _(load: Bearing, name: str, site: Site) -> Forces:
    return surface_loads.bearing(site, site.body.footprint(load.where, name), name, np.array(load.force))


@load_form.register
def _(load: HeatFlow, name: str, site: Site) -> Forces:
    return surface_loads.total(site, site.body.footprint(load.where, name), "A heat flow", load.power, 1)


@load_form.register
def _(load: Moment, name: str, site: Site) -> Forces:
    return surface_loads.moment(site, site.body.footprint(load.where, name), name, load.moment)


@load_form.register
def _(load: Traction, name: str, site: Site) -> ufl.Form | Forces:
    if isinstance(area := _area(load.where, name, site), Footprint):
        return surface_loads.per_area(site, area, "A traction", load.traction, site.box.dim)
    return _work("A traction", load.traction, site, site.box.dim) * area


@load_form.register
def _(load: Pressure, name: str, site: Site) -> ufl.Form | Forces:
    pressure = as_vector("A pressure", load.pressure)
    if len(pressure) != 1:
        raise InputError(f"A pressure needs 1 number here, not {load.pressure!r}.")
    if not site.space.fields_of(site.box.dim):
        raise InputError("A pressure needs a vector field, and this state has none. For heat, use HeatFlux.")
    if isinstance(area := _area(load.where, name, site), Footprint):
        return surface_loads.pressure(site, area, pressure)
    traction = -coefficient(site.v, pressure)[0] * ufl.FacetNormal(site.box.mesh)
    return _work("A pressure", traction, site, site.box.dim) * area


@load_form.register
def _(load: HeatFlux, name: str, site: Site) -> ufl.Form | Forces:
    if isinstance(area := _area(load.where, name, site), Footprint):
        return surface_loads.per_area(site, area, "A heat flux", load.inflow, 1)
    return _work("A heat flux", load.inflow, site, 1) * area


@load_form.register
def _(load: BodyForce, name: str, site: Site) -> ufl.Form:
    return _share(load, site) * _work("A body force", load.force, site, site.box.dim) * ufl.dx


@load_form.register
def _(load: Gravity, name: str, site: Site) -> ufl.Form:
    return _inertial(name, site, np.array(point("Gravity", load.acceleration)))


@load_form.register
def _(load: Spin, name: str, site: Site) -> ufl.Form:
    matrix, centre = (coefficient(site.v, each) for each in centrifugal(load, site.box.dim))
    return _inertial(name, site, matrix * (ufl.SpatialCoordinate(site.box.mesh) - centre))


@load_form.register
def _(load: TemperatureChange, name: str, site: Site) -> ufl.Form:
    free_strain = coefficient(site.v, thermal_strain([load], site.material, name))
    in_material = ufl.conditional(ufl.gt(site.chi, 0), site.stiff, 0)
    return expansion_load(site.v, in_material, site.material, free_strain)  # type: ignore[arg-type]


@load_form.register
def _(load: HeatSource, name: str, site: Site) -> ufl.Form:
    in_void = isinstance(load.contrast, Expr) or load.contrast > 0
    return (site.room if in_void else 1) * _share(load, site) * _work("A heat source", load.power, site, 1) * ufl.dx


def _inertial(name: str, site: Site, acceleration: Any) -> ufl.Form:
    """A force that goes as χ² keeps the penalised cut cells from sagging."""
    if not (density := site.material and site.material.density):
        raise InputError(f"{name} needs a material with a density. In a weak form of your own, use BodyForce.")
    force = (coefficient(site.v, density) if isinstance(acceleration, Expr) else density) * acceleration
    return load_form(BodyForce(force, exponent=1 if isinstance(site.body, RealBody) else 2), name, site)


def _area(where: Region, name: str, site: Site) -> ufl.Measure | Footprint:
    """The box's sides within a region. For a shape, or a function that meets no side, the space's surface."""
    if not isinstance(where, Shape):
        try:
            return site.ds(where)
        except InputError:
            allowed = site.body.allowed
            if not (callable(where) and allowed.holds and footprint(allowed, where, name).on_surface):
                raise
            return site.body.footprint(where, name)
    if not (found := site.body.footprint(where, name)).on_surface:
        raise InputError(f"{name} needs a surface, but one of its shapes meets none. Widen that, or give a force.")
    return found


def in_cells(box: Box, point: Sequence[float], what: str = "load") -> np.ndarray:
    """A point's coordinates in units of cells. One within rounding of a node is on it."""
    x = as_vector(f"A {what}'s position", point)
    if isinstance(x, Expr) or len(x) != box.dim:
        raise InputError(f"A {what}'s position needs {box.dim} numbers here, not {point!r}.")
    if (np.abs((x - box.origin) / box.size - 0.5) > 0.5 + 1e-6).any():  # the margin is for single precision
        at = tuple(x.tolist())
        raise InputError(f"The {what} at {at} is outside the box, {box.span()}. Move it in.")
    place = np.clip((x - box.origin) / box.spacing, 0, box.cells)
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
    return block.add_shared(block.plain.keep_owned(weights))  # which joins periodic sides


def _forces(
    load: PointLoad | LineLoad | NodalLoad, site: Site, weights: np.ndarray, concentrated: bool = True
) -> Forces:
    name = f"The force of a {type(load).__name__}"
    force, nodes = uniform(name, load.force), np.nonzero(weights)
    components = components_of(name, site.space, len(force), (1, site.box.dim))
    return Forces(components, force, nodes, weights[nodes], concentrated)


def _work(name: str, value: Any, site: Site, usual: int) -> Expr:
    """A load's intensity times the test function of its field, which has `usual` components."""
    intensity, v = coefficient(site.v, as_vector(name, value)), as_vector(name, site.v)
    work = sum(part * v[k] for part, k in zip(intensity, components_of(name, site.space, len(intensity), (usual,))))
    return work if site.thickness == 1 else coefficient(site.v, site.thickness) * work


def _share(load: BodyForce | HeatSource, site: Site) -> Expr:
    share = relaxed(site.chi, load.exponent, load.contrast)
    return share if isinstance(load.contrast, Expr) or load.contrast != 1 else 1
