"""Even triangles on a surface, by Mmg. Lengths are in cells."""

from dataclasses import replace

import numpy as np

from .bisection import bisected, with_longest
from .boundary import FREE, KEPT, WALL, Boundary, MeshingError
from .tidying import quality, tidied, untangled

_GRADATION = 1.4  # the most by which an edge is longer than its neighbour
_RIDGE = 9  # the label of one
_HALVINGS = 2
_FEW, _UNTANGLINGS = 60, 6  # triangles, and rounds
_SURELY_A_RIDGE = 40.0  # degrees, which a round wall does not bend by from one facet to the next
_ROUND = 0.125  # of an edge: a wall that is further from its middle has a feature that is too small for it
_FOLD = 170.0  # degrees between the normals of two triangles that lie back to back
_CORNER = 30.0  # degrees by which a ridge turns at a corner


def remeshed(surface: Boundary, longest: float, tolerance: float) -> Boundary:
    """With its ridges and corners kept, and its vertices on it. Mmg stays within about half the tolerance."""
    from mmgpy import MmgMeshS

    ridges = surface.joints[0][surface.sharp].astype(np.int32)
    mesh = MmgMeshS()
    mesh.set_mesh_size(len(surface.vertices), len(surface.facets), len(ridges))
    mesh.set_vertices(np.ascontiguousarray(surface.vertices))
    mesh.set_triangles(surface.facets.astype(np.int32), np.where(surface.origins == WALL, WALL, FREE).astype(np.int64))
    if len(ridges):
        mesh.set_edges(ridges, np.full(len(ridges), _RIDGE, np.int64))
        mesh.set_ridge_edges(np.arange(len(ridges), dtype=np.int32))
    if len(corners := _corners(surface.vertices, ridges)):
        mesh.set_corners(corners)
    try:
        mesh.remesh(hmin=3 * tolerance, hmax=longest, hausd=tolerance, hgrad=_GRADATION, angle=0, verbose=-1)
    except RuntimeError:
        raise MeshingError("Mmg could not remesh its surface") from None
    facets, origins = mesh.get_triangles_with_refs()
    vertices = mesh.get_vertices()
    edges, kinds = mesh.get_edges_with_refs() if len(ridges) else (np.zeros((0, 2), int), np.zeros(0))
    vertices = surface.snapped(vertices, np.isin(np.arange(len(vertices)), edges[kinds == _RIDGE]))
    _, under = surface.nearest(vertices[facets].mean(axis=1))
    origins = np.where((origins == FREE) & (surface.origins[under] == KEPT), KEPT, origins)
    return tidied(Boundary(vertices, facets.astype(int), origins))


def true_at_walls(even: Boundary, exact: Boundary, tolerance: float) -> Boundary:
    """With the edges on round walls halved until they are within the tolerance. Mmg would take thrice the triangles."""
    for _ in range(_HALVINGS):
        edges, neighbours = even.joints
        origins, middles = even.origins[neighbours], even.vertices[edges].mean(axis=1)
        on_ridges = np.abs(even.bends) > _SURELY_A_RIDGE
        lengths, gaps = 2 * np.linalg.norm(even.vertices[edges[:, 0]] - middles, axis=1), np.zeros(len(edges))
        at_walls = (origins == WALL).any(axis=1) & (origins != FREE).all(axis=1)
        gaps[at_walls] = np.linalg.norm(
            exact.snapped(middles[at_walls], on_ridges[at_walls]) - middles[at_walls], axis=1
        )
        if not (split := (gaps > tolerance) & (gaps < _ROUND * lengths)).any():
            break
        own = np.argsort(neighbours.ravel(), kind="stable").reshape(-1, 3) // 2
        split = with_longest(split, own, lengths)
        snapped = exact.snapped(middles[split], on_ridges[split])
        is_near = np.linalg.norm(snapped - middles[split], axis=1, keepdims=True) < _ROUND * lengths[split, None]
        vertices, facets, parents = bisected(
            even.vertices, even.facets, edges[split], np.where(is_near, snapped, middles[split])
        )
        even = Boundary(vertices, facets, even.origins[parents])
    return tidied(even)


def straddling(even: Boundary, surface: Boundary) -> Boundary:
    """With the vertices of free facets moved out, so that those cut as much off the surface as they add to it."""
    centres = even.corners.mean(axis=1)
    gaps, moves = surface.nearest(centres)[0] - centres, np.zeros_like(even.vertices)
    np.add.at(moves, even.facets, gaps[:, None])
    moves *= 0.75 / np.bincount(even.facets.ravel())[:, None]  # a facet's mean gap is 3/4 of that at its centre
    moves[even.facets[even.origins != FREE]] = 0
    return replace(even, vertices=even.vertices + moves)


def checked(surface: Boundary) -> Boundary:
    """Without triangles that are collapsed, folded over or cut others. A few are removed, and more are refused."""
    volume = surface.volume
    for _ in range(_UNTANGLINGS):
        collapsed = np.flatnonzero(quality(surface.corners) < 1e-3)
        tangled = np.unique(np.concatenate([collapsed, _folded(surface), surface.crossing()]))
        if not len(tangled):
            return surface
        if len(tangled) > _FEW:
            break
        surface = untangled(surface, tangled)
        if abs(surface.volume - volume) > 0.005 * volume:
            break
    raise MeshingError("its surface cuts itself, or has a triangle that is collapsed or folded over")


def _folded(surface: Boundary) -> np.ndarray:
    """The triangles that are turned over. One with a single convex knife edge may be the user's own, and is not."""
    pairs = surface.joints[1]
    knife_edges = np.bincount(pairs[surface.bends > _FOLD].ravel())
    return np.union1d(pairs[surface.bends < -_FOLD], np.flatnonzero(knife_edges > 1))


def _corners(vertices: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """The vertices at which a ridge ends, forks or turns sharply."""
    ways = vertices[ridges[:, 1]] - vertices[ridges[:, 0]]
    ways /= np.linalg.norm(ways, axis=1, keepdims=True) + 1e-300
    total, counts = np.zeros_like(vertices), np.bincount(ridges.ravel(), minlength=len(vertices))
    np.add.at(total, ridges[:, 0], ways)
    np.add.at(total, ridges[:, 1], -ways)
    turns = np.linalg.norm(total, axis=1) > 2 * np.sin(np.radians(_CORNER) / 2)
    return np.flatnonzero(turns | (counts > 2)).astype(np.int32)
