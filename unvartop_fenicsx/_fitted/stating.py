"""A ready-made problem's loads and supports on one fitted mesh. All is collective."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._advice import name_of
from .._joints.convection import Convection
from .._problem.warming import TemperatureChange, thermal_strain
from .._verification.singular import reach_of_a_point
from .floating import Floating
from .loads import carried_masses, links_of, nodal_forces, points_of, pulls_on_a_bore
from .places import Places
from .supports import Springs, guide_springs, rigid, springs_of
from .system import Carried

AWAY = 1.5  # cells: nearer than this to a clamp's edge or a sharp inner corner, the stress is shown apart
_ON_A_CORNER = 2.0  # cells: the longest edge of an element on such a corner
_SQUARE = 0.3  # the cosine between the normals at an edge that is about a right angle, or sharper


class Stated:
    """`forces` has each load case's, and `output` a mechanism's, on the nodes."""

    def __init__(self, places: Places) -> None:
        self.places, self.mesh, stated = places, places.mesh, places.model.stated
        self.components = places.model.space.components
        self._names = [name_of(each, f"Support {n}") for n, each in enumerate(stated.supports, 1)]
        self.supports = [springs_of(each, name, places) for each, name in zip(stated.supports, self._names)]
        self.all_springs = [*self.supports, *(springs_of(each, "A spring", places) for each in stated.springs)]
        self.all_springs += [guide_springs(*stop, places) for stop in places.model.guides.stops]
        self._loads = [
            [(load, name_of(load, f"Load {n} ({type(load).__name__})")) for n, load in enumerate(case.loads, 1)]
            for case in stated.cases
        ]
        self.thermal_strains = [thermal_strain(case.loads, stated.material) for case in stated.cases]
        self.zero = np.zeros((len(self.mesh.nodes), self.components))
        self.forces = [sum((nodal_forces(*each, places) for each in case), self.zero) for case in self._loads]
        self.output = sum((nodal_forces(load, "The output", places) for load in stated.output), self.zero)

    @cached_property
    def floating(self) -> Floating:
        model = self.places.model
        guided = model.guides.motions_at(model.box, self.mesh.nodes.T).transpose(0, 2, 1) if model.guides.stops else ()
        return Floating(self.mesh, self.components, self.all_springs, guided)

    def springs(self) -> sparse.csr_array:
        pins = self.floating.pins(rigid(self.places))
        none = sparse.csr_array((self.zero.size,) * 2) if pins is None else pins
        return sum((each.matrix() for each in self.all_springs if len(each.points)), none)

    def masses(self) -> Carried:
        unit, spread, remote = np.eye(self.components), sparse.csr_array((self.zero.size,) * 2), []
        for each, points in carried_masses(self.places):
            if each.through is None:
                spread += Springs(points, each.mass * points.shares[:, None, None] * unit, 0 * points.x).matrix()
            else:
                remote += list(each.mass**0.5 * links_of(points, each.through))
        return Carried(spread if spread.nnz else None, remote)

    def thermal_forces(self, case: int) -> np.ndarray:
        warming = [each for each in self._loads[case] if isinstance(each[0], TemperatureChange)]
        return sum((nodal_forces(*each, self.places) for each in warming), self.zero)

    def free_work(self, case: int, u: np.ndarray) -> float:
        """What the work of a load case exceeds its elastic energy by, if a change of temperature expands the part."""
        strain = self.thermal_strains[case]
        return float(np.vdot(self.thermal_forces(case), 2 * u - strain * self.mesh.nodes)) if strain else 0.0

    @cached_property
    def at_corners(self) -> np.ndarray:
        """The nodes near a sharp inner corner, where stress has no limit as the elements shrink."""
        return self._near(self._corner_points, AWAY * self.places.cell)

    @property
    def coarse_at_corners(self) -> np.ndarray:
        """The elements on a sharp inner corner that are too large, and so would show too little of its stress."""
        mesh, cell = self.mesh, self.places.cell
        on_corners = self._near(self._corner_points, cell / 2)[mesh.cells].any(axis=1)
        return on_corners & (mesh.straight.longest_edges > _ON_A_CORNER * cell)

    def regular(self, case: int) -> np.ndarray:
        """The nodes that are clear of the other such places: the edges of supports, and point loads.

        Just beyond such an edge's reach only the surface counts. A maximum under it is the flank of the edge's peak.
        """
        mesh, reach = self.mesh, AWAY * self.places.cell
        edges = [np.zeros((0, mesh.dim)), *(mesh.nodes[self._singular_edges(each)] for each in self.supports)]
        acting = [each.points for each in self.all_springs]
        acting += [points_of(*each, self.places) for each in self._loads[case] if _has_a_place(each[0])]
        points = [np.zeros((0, mesh.dim)), *(each.x[each.singular] for each in acting)]
        is_inside = ~np.isin(np.arange(len(mesh.nodes)), mesh.facets)
        near = self._near(np.vstack(edges), reach) | (is_inside & self._near(np.vstack(edges), 2 * reach))
        return ~(near | self._near(np.vstack(points), reach_of_a_point(self.places.model.box)))

    @cached_property
    def _corner_points(self) -> np.ndarray:
        return self.mesh.surface.inner_corners(self.places.cell / 2)

    def _near(self, points: np.ndarray, reach: float) -> np.ndarray:
        return np.isfinite(KDTree(points).query(self.mesh.nodes, distance_upper_bound=reach)[0])

    def _singular_edges(self, springs: Springs) -> np.ndarray:
        mesh, surface = self.mesh, self.places.surface
        held = np.isin(np.arange(len(mesh.facets)), springs.points.facets) & (springs.singular_edges != "none")
        nodes = np.intersect1d(mesh.facets[held], mesh.facets[~held])
        if springs.singular_edges != "flat":
            return nodes
        sides = [abs(surface.shapes.T) @ (surface.normals * each[surface.facets, None]) for each in (held, ~held)]
        one, other = (side[nodes] / np.linalg.norm(side[nodes], axis=1, keepdims=True) for side in sides)
        return nodes[(one * other).sum(axis=1) > _SQUARE]

    def notes(self) -> list[str]:
        found = [f"{name} does not touch the part." for name, its in zip(self._names, self.supports) if not its.points]
        if self.floating.motions:
            found.append("The part, or a piece of it, is free to move. Its loads balance, so it needs no support.")
            found += ["Its buckling is not checked."] * (self.components > 1)
        if self.places.model.guides.stops:
            found.append(
                "The supports leave the part free to turn or to slide. No load drives it that way, so it is held at a "
                "point, with no force."
            )
        if any(self.thermal_strains) and any(each.singular_edges == "any" for each in self.supports):
            found.append(
                "A clamp or a pin does not expand with the part, so a change of temperature stresses the material "
                "round it. To let the part grow there, give that support a stiffness, or let it slide."
            )
        if self.mesh.dim == 2 and any(isinstance(each, Convection) for each in self.places.model.stated.supports):
            found.append("In 2D, convection cools the plate's edges alone, and not its two faces.")
        pulling = [name for case in self._loads for load, name in case if pulls_on_a_bore(load, name, self.places)]
        found += [
            f"{name} is spread all round a bore. A pin only pushes, which can double the stress: for one, use a "
            "bearing load."
            for name in dict.fromkeys(pulling)
        ]
        return found


def _has_a_place(load: object) -> bool:
    return any(hasattr(load, key) for key in ("where", "at", "start"))
