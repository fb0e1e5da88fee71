"""A keep-in that reaches beyond the design domain, and a keep-out that misses it."""

import numpy as np
from scipy.spatial import ConvexHull

from .._advice import name_of
from .._problem.allowed import ADD_TO_SPACE
from .._problem.statement import Statement
from .._shapes.shape import Shape, members

_POINTS, _FEWEST = 200_000, 200  # at which the shapes of a region are tried: in all, and in each


def region_warnings(stated: Statement) -> list[str]:
    space, cell, found = stated.space, max(stated.grid.spacing), []
    if not isinstance(space, Shape):
        return []
    for name, shape, x, spacing in _sampled(stated.solid, "The solid"):
        inside = space(x)
        if _stands_out(x, inside, cell + spacing):
            share = f"{1 - inside.mean():.0%} of {shape!r} lies outside the design domain, and is cut off"
            found.append(f"{name}: {share}. {ADD_TO_SPACE}")
    for name, shape, x, spacing in _sampled(stated.void, "The void"):
        if not space(x).any() and space.distance(x).min() > cell + spacing:
            found.append(
                f"{name}: {shape!r} touches nothing, since it lies outside the design domain. Check its place."
            )
    return found


def _sampled(region: object, otherwise: str) -> list[tuple[str, Shape, np.ndarray, float]]:
    """For each member of a region: the region's name, the member, a lattice of points in it, and their spacing."""
    shapes, found = members(region) if isinstance(region, Shape) else [], []
    for shape in shapes:
        count = round(max(_POINTS / len(shapes), _FEWEST) ** (1 / shape.dim))
        low, high = shape.bounds
        x = (
            low[:, None]
            + (high - low)[:, None] * (np.indices([count] * shape.dim).reshape(shape.dim, -1) + 0.5) / count
        )
        if (x := x[:, shape(x)]).size:
            found.append((name_of(region, otherwise), shape, x, (high - low).max() / count))
    return found


def _stands_out(x: np.ndarray, inside: np.ndarray, reach: float) -> bool:
    """Whether any point is so far beyond the hull of those inside. A bore through a boss lies within that."""
    if inside.all() or inside.sum() <= len(x):
        return not inside.all()
    planes = ConvexHull(x[:, inside].T, qhull_options="QJ").equations
    outside = x[:, ~inside]
    return any((plane[:-1] @ outside + plane[-1]).max() > reach for plane in planes)
