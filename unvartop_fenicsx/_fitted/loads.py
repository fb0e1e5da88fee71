"""Each kind of load as forces [node, component] on a fitted mesh. All is collective."""

from functools import singledispatch
from typing import Any

import numpy as np

from .._errors import InputError
from .._meshing.boundary import MeshingError
from .._problem.bearing import bore_axis, pin_forces
from .._problem.loads import (
    Bearing,
    BodyForce,
    Force,
    Gravity,
    HeatFlow,
    HeatFlux,
    HeatSource,
    LineLoad,
    Moment,
    PointLoad,
    Pressure,
    Traction,
)
from .places import Places, Samples
from .points import Points

_ALONG_A_CELL = 4  # points of a line load


@singledispatch
def nodal_forces(load: Any, name: str, places: Places) -> np.ndarray:
    raise MeshingError(f"{name} belongs to the grid")


@nodal_forces.register
def _(load: Force | PointLoad, name: str, places: Places) -> np.ndarray:
    points = points_of(load, name, places)
    return points.spread(np.outer(points.shares, load.force))


@nodal_forces.register
def _(load: HeatFlow, name: str, places: Places) -> np.ndarray:
    points = points_of(load, name, places)
    return points.spread(np.outer(points.shares, load.power))


@nodal_forces.register
def _(load: LineLoad, name: str, places: Places) -> np.ndarray:
    points = points_of(load, name, places)
    return points.spread(np.outer(points.amounts, load.force))


@nodal_forces.register
def _(load: Traction | HeatFlux, name: str, places: Places) -> np.ndarray:
    points = points_of(load, name, places)
    intensity = load.traction if isinstance(load, Traction) else load.inflow
    return points.spread(np.outer(places.thickness * points.amounts, intensity))


@nodal_forces.register
def _(load: Pressure, name: str, places: Places) -> np.ndarray:
    points = points_of(load, name, places)
    return points.spread(-places.thickness * np.asarray(load.pressure) * points.amounts[:, None] * points.normals)


@nodal_forces.register
def _(load: Bearing, name: str, places: Places) -> np.ndarray:
    points = points_of(load, name, places)
    return points.spread(pin_forces(name, np.array(load.force), points.normals, points.amounts))


@nodal_forces.register
def _(load: Moment, name: str, places: Places) -> np.ndarray:
    """Forces that grow with the distance from the centroid, as a bolt pattern's do."""
    points, dim = points_of(load, name, places), places.mesh.dim
    arms = np.pad(points.x - points.shares @ points.x, [(0, 0), (0, 3 - dim)])
    spread = arms.T * points.shares @ arms
    moment = np.pad(np.ravel(load.moment), (2 * (dim == 2), 0))
    turn = np.linalg.pinv(np.trace(spread) * np.eye(3) - spread) @ moment
    return points.spread(points.shares[:, None] * np.cross(turn, arms)[:, :dim])


@nodal_forces.register
def _(load: BodyForce, name: str, places: Places) -> np.ndarray:
    return np.outer(places.volumes, load.force)


@nodal_forces.register
def _(load: Gravity, name: str, places: Places) -> np.ndarray:
    masses = (places.model.stated.density or 0.0) * places.volumes
    for points, amounts in carried_masses(places):
        masses = masses + points.spread(amounts)
    return np.outer(masses, load.acceleration)


@nodal_forces.register
def _(load: HeatSource, name: str, places: Places) -> np.ndarray:
    if load.contrast and places.volumes.sum() < 0.98 * places.thickness * places.model.allowed.volume:
        raise MeshingError(f"{name} heats the void too, which a mesh of the part does not have")
    return np.outer(places.volumes, load.power)


def points_of(load: Any, name: str, places: Places) -> Points:
    if isinstance(load, PointLoad):
        points = places.at(Samples(np.array([load.at], float), np.ones(1), np.ones(1, bool), np.zeros(1, bool)))
    elif isinstance(load, LineLoad):
        way = np.subtract(load.end, load.start)
        count = 1 + int(_ALONG_A_CELL * np.linalg.norm(way) / places.cell)
        x = load.start + np.outer((np.arange(count) + 0.5) / count, way)
        amounts, singular = np.full(count, np.linalg.norm(way) / count), np.full(count, len(way) == 3)
        points = places.at(Samples(x, amounts, singular, np.zeros(count, bool)))
    else:
        points = places.region(load.where, name)
    if not len(points):
        raise InputError(f"{name} does not touch the design. Check that the two are in one frame and one unit.")
    return points


def carried_masses(places: Places) -> list[tuple[Points, np.ndarray]]:
    """The points of each, and the mass at them."""
    found = [(points_of(each, f"Mass {n}", places), each.mass) for n, each in enumerate(places.model.stated.masses, 1)]
    return [(points, mass * points.shares) for points, mass in found]


def pulls_on_a_bore(load: Any, name: str, places: Places) -> bool:
    """Whether a plain force acts across a hole, where a pin could only push."""
    if not isinstance(load, Force):
        return False
    points, force = points_of(load, name, places), np.array(load.force, float)
    arms = points.x - points.shares @ points.x
    is_a_hole = np.linalg.norm(points.shares @ points.normals) < 0.2 and (arms * points.normals).sum() < 0
    return bool(is_a_hole and abs(force @ bore_axis(points.normals, points.amounts)) < 0.7 * np.linalg.norm(force))
