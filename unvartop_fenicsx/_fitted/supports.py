"""Each kind of support as springs on a fitted mesh. A rigid one has very stiff springs. All is collective."""

from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np
from scipy import sparse

from .._failure import together, users_code
from .._forms.elasticity import Elastic
from .._grid.regions import side
from .._meshing.boundary import MeshingError
from .._problem.loads import PointLoad, Spring
from .._problem.supports import Support, Symmetry
from .loads import points_of
from .places import Places
from .points import Points

_RIGID = 1e5  # times the stiffness of a cell


@dataclass(frozen=True)
class Springs:
    """At each point, the force on the part is `stiffness` (`values` − u).

    Where they end, the stress has no limit, unless they `mirror` the part.
    """

    points: Points
    stiffness: np.ndarray  # [point, component, component]
    values: np.ndarray  # [point, component]
    mirror: bool = False

    def matrix(self) -> sparse.csr_array:
        count, components = self.values.shape
        shapes = sparse.kron(self.points.shapes, sparse.eye_array(components), "csr")
        blocks = sparse.bsr_array((self.stiffness, np.arange(count), np.arange(count + 1)), (count * components,) * 2)
        return sparse.csr_array(shapes.T @ blocks @ shapes)

    def forces(self, u: np.ndarray) -> np.ndarray:
        """On the nodes, for a state [node, component]."""
        return self.points.spread(np.einsum("pij,pj->pi", self.stiffness, self.values - self.points.shapes @ u))


@singledispatch
def springs_of(support: Any, name: str, places: Places) -> Springs:
    raise MeshingError(f"{name} belongs to the grid")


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
    return Springs(rollers.points, rollers.stiffness, rollers.values, mirror=True)


@springs_of.register
def _(spring: Spring, name: str, places: Places) -> Springs:
    points, acts = points_of(spring.port, name, places), np.diag(np.ravel(spring.port.force) != 0)
    amounts = points.shares if isinstance(spring.port, PointLoad) else points.amounts
    return Springs(points, spring.stiffness * amounts[:, None, None] * acts, np.zeros((len(points), len(acts))))


def rigid(places: Places) -> float:
    material: Any = places.model.stated.material
    modulus = material.young if isinstance(material, Elastic) else np.max(material.conductivity)
    return _RIGID * float(modulus) * (places.thickness if places.mesh.dim == 2 else places.cell)
