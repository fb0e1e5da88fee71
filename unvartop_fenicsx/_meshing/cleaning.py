"""A design's clean surface: exact where it meets the design domain or a keep-in, and smooth elsewhere."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .boundary import FREE, KEPT, WALL, Boundary, MeshingError
from .free_surface import FreeSurface, Nodal
from .remeshing import checked, remeshed, straddling, true_at_walls
from .solids import FACETING, Solid, boundary_of, solid_of

# Lengths are in cells.
_LONGEST, _TOLERANCE = 2.5, 0.06  # for Mmg
_WALL_TOLERANCE = 0.005
_MANY = 130_000  # facets before remeshing: a larger surface gets up to twice the tolerance
_OFFSET = 0.1  # the most by which the free surface's level leaves ½, to keep the design's volume
_SPECK = 1.0  # the volume under which a piece or a cavity is dropped


@dataclass(frozen=True)
class Regions:
    """The design domain and the keep-ins of a grid: as depths on its nodes, in cells, and as exact surfaces.

    Unless `room_is_exact`, `room` is only the box. `fillets` says whether a design's inner corners are filled, and
    `may_thin` whether its members may give the material for that.
    """

    origin: np.ndarray
    spacing: np.ndarray
    room_depth: np.ndarray
    kept_depth: np.ndarray
    room: Boundary
    room_is_exact: bool
    kept: Boundary | None
    fillets: bool
    may_thin: bool

    @property
    def cell(self) -> float:
        return float(self.spacing.prod() ** (1 / len(self.spacing)))


def clean_surface(psi: np.ndarray, regions: Regions, volume: float, factor: float = 1.0) -> Boundary:
    """As near to that volume as a slight offset brings it."""
    cell, shift = regions.cell, -regions.origin / regions.cell
    room, kept = (each and each.moved(1 / cell, shift) for each in (regions.room, regions.kept))
    assert room
    room_solid, kept_solid = solid_of(room), kept and solid_of(kept)
    design = Nodal(psi, regions.room_depth, regions.kept_depth, regions.room_is_exact, kept is not None)
    free = FreeSurface(design, regions.fillets)

    def cut(level: float) -> Solid:
        contour = free.at(level)
        solid = solid_of(replace(contour, vertices=contour.vertices * regions.spacing / cell))
        return (solid if kept_solid is None else solid + kept_solid) ^ room_solid

    surplus = boundary_of(cut(0.5)).volume - volume / cell**room.dim
    other = 0.5 + math.copysign(_OFFSET, surplus)
    change = boundary_of(cut(other)).volume - volume / cell**room.dim - surplus
    level = 0.5 + (other - 0.5) * min(abs(surplus / (change or 1.0)), 1.0)
    level = level if regions.may_thin else min(level, 0.5)
    solid = cut(level + (factor - 1) / 50)
    return (_evened(solid, factor) if room.dim == 3 else _outline(solid, room, kept)).moved(cell, regions.origin)


def even_surface(exact: Boundary, cell: float, factor: float = 1.0) -> Boundary:
    """A shape's own surface, with even facets."""
    origin = exact.vertices.min(axis=0)
    scaled = exact.moved(1 / cell, -origin / cell)
    solid = solid_of(scaled)
    even = _evened(solid, factor) if exact.dim == 3 else _outline(solid, scaled, None)
    return even.moved(cell, origin)


def _evened(solid: Solid, factor: float) -> Boundary:
    # Mmg takes a long triangle for a curved patch, so those are divided first.
    exact = _without_specks(boundary_of(solid.refine_to_length(2 * factor)))
    tolerance = _TOLERANCE * np.clip(len(exact.facets) / _MANY, 1, 2)
    even = remeshed(exact, factor * _LONGEST, factor * tolerance)
    even = true_at_walls(even, exact, _WALL_TOLERANCE)
    return checked(straddling(even, exact))


def _outline(solid: Solid, room: Boundary, kept: Boundary | None) -> Boundary:
    outline = _without_specks(boundary_of(solid.simplify(FACETING / 2)))
    centres, origins = outline.corners.mean(axis=1), np.full(len(outline.facets), FREE)
    for origin, exact in ((KEPT, kept), (WALL, room)):
        if exact:
            origins[np.linalg.norm(exact.nearest(centres)[0] - centres, axis=1) < 2 * FACETING] = origin
    return _divided(replace(outline, origins=origins), _LONGEST / 2)


def _divided(outline: Boundary, longest: float) -> Boundary:
    """With each segment in equal parts."""
    starts, ends = outline.corners.transpose(1, 0, 2)
    counts = np.ceil(np.linalg.norm(ends - starts, axis=1) / longest).astype(int).clip(1)
    owners, firsts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    shares = (np.arange(counts.sum()) - firsts[owners]) / counts[owners]
    following, starting_at = np.arange(counts.sum()) + 1, np.argsort(outline.facets[:, 0])
    following[firsts + counts - 1] = firsts[starting_at[outline.facets[:, 1]]]
    vertices = starts[owners] + shares[:, None] * (ends - starts)[owners]
    return Boundary(vertices, np.column_stack([np.arange(counts.sum()), following]), outline.origins[owners])


def _without_specks(surface: Boundary) -> Boundary:
    """A shell with no free facet is the user's own, and stays unless it is next to nothing."""
    if not len(surface.facets):
        raise MeshingError("nothing is left of it")
    least = np.where(surface.shells_with(FREE), _SPECK, _SPECK / 100)
    return surface.only((np.abs(surface.shell_volumes) >= least)[surface.pieces])
