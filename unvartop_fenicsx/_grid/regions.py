"""What a user's region selects. All that takes a box is collective."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from dolfinx import mesh

from .._errors import InputError
from .._failure import together, users_code
from .._shapes.shape import Shape
from .box import Box

Region: TypeAlias = str | Callable[[np.ndarray], Any] | mesh.MeshTags | tuple[mesh.MeshTags, int] | np.ndarray
"""A side of the box ("xmin", "xmax", "ymin", ...), a shape, a function from points x of shape (3, n) to n booleans,
or DOLFINx's entities: tags, a pair (tags, value), or the numbers of boundary facets."""

_WAYS = 'a side such as "xmin", a shape, a function of x such as lambda x: x[0] < 1, or a pair (tags, value)'


def side(box: Box, name: str) -> tuple[int, float]:
    """The axis that a side is normal to, and its coordinate there."""
    sides = {f"{'xyz'[k]}{end}": (k, at) for k in range(box.dim) for end, at in (("min", 0), ("max", 1))}
    if not isinstance(name, str) or name not in sides:
        raise InputError(f"{name!r} is no side of the box. Use one of {', '.join(sides)}.")
    axis, at = sides[name]
    return axis, (box.end if at else box.origin)[axis]


def is_geometric(where: Region) -> bool:
    """Whether a region can tell of any point, and not just of the mesh's entities."""
    return isinstance(where, str) or callable(where)


def contains(box: Box, where: Region, what: str, x: np.ndarray) -> np.ndarray:
    """Which of the points are in a geometric region."""
    with together(box.comm):
        return ask(box, where, what, x)


def ask(box: Box, where: Region, what: str, x: np.ndarray) -> np.ndarray:
    """The same on one rank alone."""
    if isinstance(where, Shape) and where.dim != box.dim:
        raise InputError(f"{what} is a {where.dim}D shape, but the grid is {box.dim}D.")
    with users_code(what):
        if isinstance(where, str):
            axis, at = side(box, where)
            return np.abs(x[axis] - at) < 1e-6 * box.spacing[axis]
        assert callable(where)
        mask = np.asarray(where(x)) if x.size else np.zeros(0, bool)
        if mask.dtype != bool or mask.shape != x.shape[1:]:
            raise InputError(f"{what} must give one boolean for each point, as in lambda x: (x[0] > 1) & (x[1] < 2).")
        return mask


def select(box: Box, where: Region, what: str, axes: Sequence[np.ndarray]) -> np.ndarray:
    """Which points of a lattice are in a geometric region, which must hold some."""
    mask = contains(box, where, what, box.points(axes))
    if not box.block.any(mask):
        raise InputError(
            f"{what} selects nothing. The box runs {box.span()}, with nodes "
            f"{box.spacing} apart: move or widen the region, or refine the grid."
        )
    return mask.reshape([len(axis) for axis in axes])


def nodes_in(box: Box, where: Region, what: str, numbers_are_facets: bool = True) -> np.ndarray:
    """The block array that is true on a region's nodes."""
    if is_geometric(where):
        return select(box, where, what, box.axes)
    dim, numbers = entities(box, where, what, box.dim - 1 if numbers_are_facets else None)
    box.mesh.topology.create_connectivity(dim, 0)
    vertices = box.mesh.topology.connectivity(dim, 0).array.reshape(-1, 2**dim)[numbers]
    x, mask = box.mesh.geometry.x[vertices.ravel()], np.zeros(box.block.nodes, bool)
    mask[tuple(np.searchsorted(axis, x[:, k]) for k, axis in enumerate(box.axes))] = True
    return box.block.add_shared(mask, np.maximum)


def entities(box: Box, where: Any, what: str, plain: int | None) -> tuple[int, np.ndarray]:
    """The dimension and this rank's numbers of the entities that are meant. Bare numbers have dimension `plain`."""
    tags, value = where if isinstance(where, tuple) and len(where) == 2 else (where, None)
    if isinstance(tags, mesh.MeshTags):
        dim, numbers = tags.dim, _tagged(box, tags, value, what)
    else:
        with together(box.comm):
            numbers = np.asarray(where) if isinstance(where, np.ndarray | list | range) else np.array(None)
            if plain is None or numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
                union = " Join several shapes with |, as in a | b." * isinstance(where, list | tuple)
                raise InputError(f"{what} cannot be this {type(where).__name__}. Give {_WAYS}.{union}")
        dim, numbers = plain, numbers.astype(np.int32)
        known = np.arange(np.prod(box.block.cells)) if dim == box.dim else boundary_facets(box)
        if box.block.any(~np.isin(numbers, known)):
            kind = "cells" if dim == box.dim else "boundary facets"
            raise InputError(f"{what} has numbers that are not those of {kind} of grid.mesh. Give those, {_WAYS}.")
    if not box.block.sum(numbers.size):
        raise InputError(f"{what} selects nothing: it has no entity of the mesh. Check its marker, or its tag.")
    return dim, numbers


def boundary_facets(box: Box) -> np.ndarray:
    box.mesh.topology.create_connectivity(box.dim - 1, box.dim)
    return mesh.exterior_facet_indices(box.mesh.topology)


def _tagged(box: Box, tags: mesh.MeshTags, value: int | None, what: str) -> np.ndarray:
    if tags.topology is not box.mesh.topology._cpp_object:  # noqa: SLF001
        raise InputError(f"{what} has tags of another mesh. Make them on grid.mesh.")
    if value is not None:
        return tags.indices[tags.values == value]
    if len(values := np.unique(np.concatenate(box.comm.allgather(np.unique(tags.values))))) > 1:
        raise InputError(f"{what} has the tags {values.tolist()}. Say which is meant, as in (tags, {values[-1]}).")
    return tags.indices
