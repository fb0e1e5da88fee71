"""Each kind of support as springs on a fitted mesh. A rigid one has very stiff springs. All is collective."""

from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, Literal

import numpy as np
from scipy import sparse

from .._failure import together, users_code
from .._forms.elasticity import Elastic
from .._grid.regions import side
from .._joints.contact import Contact
from .._joints.restraint import restraint_of
from .._joints.sliding import Sliding
from .._meshing.boundary import MeshingError
from .._problem.loads import PointLoad, Spring
from .._problem.supports import Support, Symmetry
from .loads import points_of
from .places import Places, Samples
from .points import Points, on_nodes

_RIGID = 1e5  # times the stiffness of a cell
_COVERED = 0.97  # of the area that the grid finds: a part that touches so much of a place touches all of it


@dataclass(frozen=True)
class Springs:
    """At each point, the force on the part is `stiffness` (`values` − u).

    Where they end, the stress has no limit: at "any" edge, at "none", or only where the surface goes on "flat".
    """

    points: Points
    stiffness: np.ndarray  # [point, component, component]
    values: np.ndarray  # [point, component]
    singular_edges: Literal["any", "flat", "none"] = "any"

    def matrix(self) -> sparse.csr_array:
        count, components = self.values.shape
        shapes = sparse.kron(self.points.shapes, sparse.eye_array(components), "csr")
        blocks = sparse.bsr_array((self.stiffness, np.arange(count), np.arange(count + 1)), (count * components,) * 2)
        return sparse.csr_array(shapes.T @ blocks @ shapes)

    def forces(self, u: np.ndarray) -> np.ndarray:
        """On the nodes, for a state [node, component]."""
        return self.points.spread(self._at_points(u))

    def work(self, u: np.ndarray) -> float:
        """That the ground does as it moves."""
        return float(np.vdot(self._at_points(u), self.values))

    def _at_points(self, u: np.ndarray) -> np.ndarray:
        return np.einsum("pij,pj->pi", self.stiffness, self.values - self.points.shapes @ u)


@singledispatch
def springs_of(support: Any, name: str, places: Places) -> Springs:
    """Any support of no other kind is a `Restraint`. A rigid one holds nodes, since more points would lock it."""
    if not (restraint := restraint_of(support, name, places.model.space.components)):
        raise MeshingError(f"{name} is defined on the grid's own mesh")
    points = places.region(restraint.where, name, whole_facets=restraint.is_rigid)
    contact, area = Contact(points.x, points.normals, points.amounts), places.whole_area(restraint.where, name)
    if restraint.is_rigid:
        points = on_nodes(places.mesh, np.unique(points.facets))
        amounts = rigid(places) * points.amounts
    else:
        covered = points.amounts.sum()
        amounts = restraint.stiffness(covered if covered > _COVERED * area else area, places.thickness) * points.amounts
    components = len(restraint.value)
    matrices = restraint.matrices(name, contact, places.cell, points.x) if points else np.eye(components)
    edges: Any = "none" if not restraint.is_rigid else "flat" if isinstance(support, Sliding) else "any"
    return Springs(points, amounts[:, None, None] * matrices, np.tile(restraint.value, (len(points), 1)), edges)


@springs_of.register
def _(support: Support, name: str, places: Places) -> Springs:
    points, components = places.region(support.where, name, whole_facets=True), places.model.space.components
    held = list(range(components)) if support.components is None else np.atleast_1d(support.components)
    values, value = np.zeros((components, len(points))), support.value
    with together(places.model.box.comm), users_code(f"The value of {name.lower()}"):
        x = np.pad(points.x.T, [(0, 3 - places.mesh.dim), (0, 0)])
        values[held] = value(x) if callable(value) else np.reshape(value, (-1, 1))
    stiffness = rigid(places) * np.diag(np.isin(range(components), held))
    return Springs(points, np.tile(stiffness, (len(points), 1, 1)), values.T)


@springs_of.register
def _(support: Symmetry, name: str, places: Places) -> Springs:
    rollers = springs_of(Support(support.side, [side(places.model.box, support.side)[0]]), name, places)
    return Springs(rollers.points, rollers.stiffness, rollers.values, "none")


@springs_of.register
def _(spring: Spring, name: str, places: Places) -> Springs:
    points, acts = points_of(spring.port, name, places), np.diag(np.ravel(spring.port.force) != 0)
    amounts = points.shares if isinstance(spring.port, PointLoad) else points.amounts
    return Springs(points, spring.stiffness * amounts[:, None, None] * acts, np.zeros((len(points), len(acts))))


def guide_springs(x: np.ndarray, direction: np.ndarray, places: Places) -> Springs:
    points = places.at(Samples(x[None], np.ones(1), np.ones(1, bool), np.zeros(1, bool)))
    stiffness = np.tile(rigid(places) * np.outer(direction, direction), (len(points), 1, 1))
    return Springs(replace(points, singular=points.amounts < 0), stiffness, 0 * points.x, "none")


def rigid(places: Places) -> float:
    material: Any = places.model.stated.material
    modulus = material.young if isinstance(material, Elastic) else np.max(material.conductivity)
    return _RIGID * float(modulus) * (places.thickness if places.mesh.dim == 2 else places.cell)
