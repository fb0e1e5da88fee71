"""Each kind of load as forces [node, component] on a fitted mesh. All is collective."""

from collections.abc import Sequence
from functools import partial, singledispatch
from typing import Any

import numpy as np

from .._errors import InputError
from .._forms.expansion import thermal_modulus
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
    PointMass,
    Pressure,
    Traction,
    acceleration_of,
)
from .._problem.spin import Spin
from .._problem.warming import TemperatureChange, thermal_strain
from .places import Places, Samples
from .points import Points, body_forces

_ALONG_A_CELL = 4  # points of a line load


@singledispatch
def nodal_forces(load: Any, name: str, places: Places) -> np.ndarray:
    raise MeshingError(f"{name} is defined on the grid's own mesh")


@nodal_forces.register
def _(load: Force | PointLoad, name: str, places: Places) -> np.ndarray:
    return _through(points_of(load, name, places), np.ravel(load.force), getattr(load, "through", None))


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
    return _couple(points_of(load, name, places), np.pad(np.ravel(load.moment), (2 * (places.mesh.dim == 2), 0)))


@nodal_forces.register
def _(load: BodyForce, name: str, places: Places) -> np.ndarray:
    return np.outer(places.volumes, load.force)


@nodal_forces.register
def _(load: Gravity | Spin, name: str, places: Places) -> np.ndarray:
    stated, acceleration = places.model.stated, partial(acceleration_of, load)
    forces = (stated.density or 0.0) * places.thickness * body_forces(places.mesh, acceleration)
    for carried, points in carried_masses(places):
        if carried.through is None:
            forces += points.spread(carried.mass * points.shares[:, None] * acceleration(points.x))
        else:
            forces += _through(points, carried.mass * acceleration(np.array([carried.through]))[0], carried.through)
    return forces


@nodal_forces.register
def _(load: TemperatureChange, name: str, places: Places) -> np.ndarray:
    """∫ p div v dx is the work of a tension p on the whole surface."""
    material: Any = places.model.stated.material
    pressure, surface = thermal_modulus(material, places.mesh.dim) * thermal_strain([load], material), places.surface
    return surface.spread(pressure * places.thickness * surface.amounts[:, None] * surface.normals)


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


def carried_masses(places: Places) -> list[tuple[PointMass, Points]]:
    return [(each, points_of(each, f"Mass {n}", places)) for n, each in enumerate(places.model.stated.masses, 1)]


def links_of(points: Points, centre: Sequence[float]) -> np.ndarray:
    """[axis, node, component]: the forces of a unit force at a centre. They also give that centre's motion."""
    return np.array([_through(points, unit, centre) for unit in np.eye(len(centre))])


def _through(points: Points, force: np.ndarray, at: Sequence[float] | None) -> np.ndarray:
    even = points.spread(np.outer(points.shares, force))
    if at is None:
        return even
    arm, padding = at - points.shares @ points.x, (0, 3 - len(at))
    return even + _couple(points, np.cross(np.pad(arm, padding), np.pad(force, padding)))


def _couple(points: Points, moment: np.ndarray) -> np.ndarray:
    """Forces that grow with the distance from the centroid, as a bolt pattern's do."""
    dim = points.x.shape[1]
    arms = np.pad(points.x - points.shares @ points.x, [(0, 0), (0, 3 - dim)])
    spread = arms.T * points.shares @ arms
    turn = np.linalg.pinv(np.trace(spread) * np.eye(3) - spread, 1e-9) @ moment
    return points.spread(points.shares[:, None] * np.cross(turn, arms)[:, :dim])


def pulls_on_a_bore(load: Any, name: str, places: Places) -> bool:
    """Whether a plain force acts across a hole, where a pin could only push."""
    if not isinstance(load, Force) or load.through:
        return False
    points, force = points_of(load, name, places), np.array(load.force, float)
    arms = points.x - points.shares @ points.x
    is_a_hole = np.linalg.norm(points.shares @ points.normals) < 0.2 and (arms * points.normals).sum() < 0
    return bool(is_a_hole and abs(force @ bore_axis(points.normals, points.amounts)) < 0.7 * np.linalg.norm(force))
