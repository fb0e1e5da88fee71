"""A B-rep solid from a clean surface, or from an outline. No solids are intersected, so nothing can fail to meet."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from OCP import gp
from OCP.BRep import BRep_Builder
from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism
from OCP.ShapeFix import ShapeFix_Shape
from OCP.TopoDS import TopoDS, TopoDS_Face, TopoDS_Shell, TopoDS_Solid

from .._meshing.boundary import Boundary, MeshingError
from .analytic import Plane, Round
from .charts import Charting, Faces
from .curves import Curve
from .edges import Edges
from .labels import on_exact_faces
from .occ import Geometry, is_sound, wire_of
from .patches import Patch, patch_of

_ATTEMPTS = 14  # each about halves a face that fails, so these take the largest down to single facets
_SAMPLING = 0.08  # along an edge
_LEAST_GAP, WIDEST_GAP = 2e-4, 0.04  # between an edge and its faces


def prism_of(loops: list[list[Curve]], height: float, geometry: Geometry) -> Any:
    builder, face = BRep_Builder(), TopoDS_Face()
    builder.MakeFace(face, geometry.surface(Plane(np.zeros(3), np.eye(3)[2]), np.zeros(3)), 1e-7)
    for loop in loops:
        vertices = [geometry.vertex(curve(np.zeros(1))[0], 2 * _LEAST_GAP) for curve in loop]
        edges = map(geometry.edge, loop, vertices, [*vertices[1:], vertices[0]])
        builder.Add(face, wire_of([(edge, True) for edge in edges]))
    return BRepPrimAPI_MakePrism(face, gp.gp_Vec(0, 0, geometry.scale * height)).Shape()


def solid_of(surface: Boundary, exact: Sequence[Boundary], geometry: Geometry) -> Any:
    """The edges of a face that fails are kept closer to its facets. If it fails again and again, it is divided."""
    charting, failures = Charting(surface), np.zeros(len(surface.vertices), int)
    faces, patches = charting.faces(*on_exact_faces(surface, exact)), dict[bytes, Patch]()
    for _ in range(_ATTEMPTS):
        built = _Built(surface, faces, Edges(surface, faces, failures), geometry, patches)
        if not (built.failed or built.gaping):
            return built.solid()
        stubborn = [label for label in built.failed if failures[surface.facets[faces.labels == label]].min() > 1]
        failures[np.unique(surface.facets[np.isin(faces.labels, built.failed + built.gaping)])] += 1
        faces = charting.divided(faces, sorted({*stubborn, *built.gaping}))
    raise MeshingError(f"{len({*built.failed, *built.gaping})} of its {len(built.faces)} faces are not valid")


class _Built:
    """OpenCASCADE's `faces`, and the labels of those that `failed` its check or are `gaping` at their edges.

    `patches` keeps the fits for the next attempt."""

    def __init__(
        self, surface: Boundary, faces: Faces, edges: Edges, geometry: Geometry, patches: dict[bytes, Patch]
    ) -> None:
        self._surface, self._geometry, self._edges, self._builder = surface, geometry, edges.edges, BRep_Builder()
        self._members = np.split(np.argsort(faces.labels, kind="stable"), np.cumsum(np.bincount(faces.labels))[:-1])
        self._samples = [_sampled(edge.curve, surface.vertices[edge.vertices]) for edge in edges.edges]
        loops, gaps, carriers = edges.loops(), np.full(len(edges.edges), _LEAST_GAP), list[Plane | Round | Patch]()
        self.gaping = []
        for label, kind in enumerate(faces.kinds):
            own = [number for loop in loops[label] for number, _ in loop]
            border = np.vstack([self._samples[number] for number in own])
            if isinstance(kind, np.ndarray):
                if (key := border.tobytes() + kind.tobytes()) not in patches:
                    patches[key] = patch_of(surface.corners[self._members[label]], kind, border, _SAMPLING)
                carriers.append(patches[key])
                its = np.full(len(own), patches[key].gap)
            else:
                carriers.append(kind)
                its = np.array([np.abs(kind.offsets(self._samples[number])[0]).max() for number in own])
            gaps[own] = np.maximum(gaps[own], 1.3 * its)
            self.gaping += [label] * bool(its.max() > WIDEST_GAP)

        widest = dict.fromkeys(edges.corners, 0.0)
        for edge, gap in zip(edges.edges, gaps):
            widest |= {end: max(widest[end], gap) for end in (edge.vertices[0], edge.vertices[-1])}
        vertices = {vertex: geometry.vertex(x, 1.1 * widest[vertex]) for vertex, x in edges.corners.items()}
        self._made = [
            geometry.edge(each.curve, vertices[each.vertices[0]], vertices[each.vertices[-1]]) for each in edges.edges
        ]
        for edge, gap in zip(self._made, gaps):
            self._builder.UpdateEdge(edge, geometry.scale * gap)
        self.faces = [self._face(label, carrier, loops[label]) for label, carrier in enumerate(carriers)]
        checked = (label for label, carrier in enumerate(carriers) if not isinstance(carrier, Round))
        # A gaping face is divided in any case, and OpenCASCADE might never finish meshing it.
        self.failed = [label for label in checked if label not in self.gaping and not is_sound(self.faces[label])]

    def solid(self) -> Any:
        """A cylinder gets its seam here."""
        self._builder.MakeSolid(solid := TopoDS_Solid())
        pieces = self._surface.pieces[[members[0] for members in self._members]]
        for piece in np.argsort(-np.bincount(self._surface.pieces, np.linalg.det(self._surface.corners))):
            self._builder.MakeShell(shell := TopoDS_Shell())
            for label in np.flatnonzero(pieces == piece):
                self._builder.Add(shell, self.faces[label])
            shell.Closed(True)
            self._builder.Add(solid, shell)
        fix = ShapeFix_Shape(solid)
        fix.SetPrecision(self._geometry.scale * _LEAST_GAP)
        fix.SetMaxTolerance(self._geometry.scale * 2 * WIDEST_GAP)
        fix.Perform()
        return fix.Shape()

    def _face(self, label: int, carrier: Plane | Round | Patch, loops: list[list[tuple[int, bool]]]) -> Any:
        is_bore = isinstance(carrier, Round) and carrier.way < 0  # its surface faces into the material
        away = (
            _seam(carrier, self._surface.corners[self._members[label]]) if isinstance(carrier, Round) else np.zeros(3)
        )
        self._builder.MakeFace(face := TopoDS_Face(), self._geometry.surface(carrier, away), 1e-7)
        for loop in loops:
            for number, _ in loop if isinstance(carrier, Patch) else ():
                trace = self._geometry.trace(self._edges[number].curve, carrier)  # type: ignore[arg-type]
                self._builder.UpdateEdge(self._made[number], trace, face, 0.0)
            edges = [(self._made[number], forward != is_bore) for number, forward in loop]
            self._builder.Add(face, wire_of(edges[::-1] if is_bore else edges))
        return TopoDS.Face(face.Reversed()) if is_bore else face


def _sampled(curve: Curve, chain: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(np.diff(chain, axis=0), axis=1).sum()
    return curve(np.linspace(0, 1, 6 + int(length / _SAMPLING)))


def _seam(cylinder: Round, corners: np.ndarray) -> np.ndarray:
    """The direction of the widest gap in a face, seen along its axis."""
    across = np.linalg.svd(cylinder.axis[None])[2][1:]
    angles = np.sort(np.arctan2(*(across @ (corners.mean(axis=1) - cylinder.point).T)))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = (angles + gaps / 2)[gaps.argmax()]
    return np.array([np.sin(middle), np.cos(middle)]) @ across
