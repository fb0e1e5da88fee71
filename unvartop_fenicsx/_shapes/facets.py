"""The boundary of a primitive or a file as flat facets: segments in 2D, and triangles in 3D."""

import math
from functools import singledispatch

import numpy as np

from .primitives import Ball, Box, Cylinder
from .shape import Shape
from .surface import Surface, mesh_of

_FEWEST, _MOST = 24, 720  # sides of a circle

Mesh = tuple[np.ndarray, np.ndarray]  # vertices [n, axis], and facets [n, corner], which run anticlockwise


def facets_of(leaf: Shape, tolerance: float) -> np.ndarray:
    """[facet, corner, axis]. Their corners lie on the shape, and the rest within the tolerance of it."""
    vertices, facets = faceted(leaf, tolerance)
    return vertices[facets]


@singledispatch
def faceted(leaf: Shape, tolerance: float) -> Mesh:
    """A kind of shape that is the user's own has no facets."""
    return np.zeros((0, leaf.dim)), np.zeros((0, leaf.dim), int)


@faceted.register
def _(box: Box, tolerance: float) -> Mesh:
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    corners, facets = _polygon(square) if box.dim == 2 else _prism(square)
    return np.where(corners, box.high, box.low), facets


@faceted.register
def _(cylinder: Cylinder, tolerance: float) -> Mesh:
    axis = np.subtract(cylinder.end, cylinder.start)
    along = axis / np.linalg.norm(axis)
    if cylinder.dim == 2:
        points, facets = _polygon(np.array([(-1, 0), (1, 0), (1, 1), (-1, 1)]))
        across = [np.array([along[1], -along[0]])]
    else:
        points, facets = _prism(_circle(cylinder.radius, tolerance))
        first = np.cross(along, np.eye(3)[np.abs(along).argmin()])
        first /= np.linalg.norm(first)
        across = [first, np.cross(along, first)]
    return cylinder.start + points @ np.array([*(cylinder.radius * each for each in across), axis]), facets


@faceted.register
def _(ball: Ball, tolerance: float) -> Mesh:
    circle = _circle(ball.radius, tolerance)
    if ball.dim == 2:
        points, facets = _polygon(circle)
    else:
        from manifold3d import Manifold

        sphere = Manifold.sphere(1.0, 2 * len(circle)).to_mesh64()
        points, facets = np.array(sphere.vert_properties), np.array(sphere.tri_verts, int)
    return ball.center + ball.radius * points, facets


@faceted.register
def _(surface: Surface, tolerance: float) -> Mesh:
    vertices, faces = mesh_of(surface)
    if surface.dim == 3:
        return vertices, faces
    turns = np.cross(*(vertices[faces[:, k]] - vertices[faces[:, 0]] for k in (1, 2)))[:, 2]
    faces = np.where(turns[:, None] < 0, faces[:, ::-1], faces)
    edges = np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2).astype(np.int64)
    is_shared = np.isin(edges @ (len(vertices), 1), edges @ (1, len(vertices)))
    return vertices[:, :2], edges[~is_shared]


def _circle(radius: float, tolerance: float) -> np.ndarray:
    """The corners of a polygon in the unit circle. There are four on the axes."""
    sides = np.clip(math.pi * math.sqrt(radius / (2 * tolerance)), _FEWEST, _MOST)
    angles = np.linspace(0, 2 * math.pi, 4 * math.ceil(sides / 4), endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _polygon(corners: np.ndarray) -> Mesh:
    numbers = np.arange(len(corners))
    return corners, np.column_stack([numbers, np.roll(numbers, -1)])


def _prism(corners: np.ndarray) -> Mesh:
    """Over a convex polygon, from z = 0 to 1."""
    count = len(corners)
    here, after = _polygon(corners)[1].T
    fan = np.column_stack([np.zeros(count - 2, int), here[1:-1], after[1:-1]])
    walls = [np.column_stack(each) for each in ((here, after, after + count), (here, after + count, here + count))]
    points = np.vstack([np.column_stack([corners, np.full(count, z)]) for z in (0, 1)])
    return points, np.vstack([fan[:, ::-1], fan + count, *walls])


def normals_of(facets: np.ndarray) -> np.ndarray:
    """[facet, axis]: outward, and as long as each facet's area, or in 2D its length."""
    first = facets[:, 1] - facets[:, 0]
    return first[:, ::-1] * (1, -1) if facets.shape[1] == 2 else np.cross(first, facets[:, 2] - facets[:, 0]) / 2


def spread_over(facets: np.ndarray, spacing: float, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points [axis, n] on the facets within some bounds, their unit normals, and the area that each stands for.

    Each facet is halved along its longest edge until it is about as small as the spacing.
    """
    small, dim = [facets[:0]], facets.shape[1]
    while len(facets):
        facets = facets[((facets.max(axis=1) >= bounds[0]) & (facets.min(axis=1) <= bounds[1])).all(axis=1)]
        lengths = np.linalg.norm(np.roll(facets, -1, axis=1) - facets, axis=2)
        areas = np.linalg.norm(normals_of(facets), axis=1)
        done = (lengths.max(axis=1) <= 2 * spacing) & (areas <= spacing ** (dim - 1))
        small.append(facets[done & (areas > 0)])
        rest = ~done & (areas > 0)
        order = (lengths[rest].argmax(axis=1)[:, None] + np.arange(dim)) % dim
        first = np.take_along_axis(facets[rest], order[..., None], axis=1)
        second = first.copy()
        first[:, 1] = second[:, 0] = first[:, :2].mean(axis=1)
        facets = np.concatenate([first, second])
    pieces = np.concatenate(small)
    normals = normals_of(pieces)
    areas = np.linalg.norm(normals, axis=1)
    return pieces.mean(axis=1).T, normals.T / areas, areas
