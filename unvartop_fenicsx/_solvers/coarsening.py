"""From one level to the next: the coarse nodes, interpolation, and Galerkin operators.

Each block coarsens its own cells in pairs, so none of this sends a message, and any number of cells will do.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .layout import Layout
from .native import Library
from .operator import Operator

Slab = tuple[int, np.ndarray]  # some planes of a stencil [ix, iy(, iz), neighbour, row, column], and the first ix
_SLAB_BYTES = 3e6  # the first coarse stencil is too large to hold whole in double precision


class Coarsening:
    """Linear interpolation P to the nodes at `positions`, by axis, from every second one along the given axes."""

    def __init__(self, galerkin: Library, fine: Layout, positions: Sequence[np.ndarray], axes: Sequence[bool]) -> None:
        self.galerkin, self.fine = galerkin, fine
        self.kept = [_every_second(x) if halve else np.arange(len(x)) for x, halve in zip(positions, axes)]
        self.positions = [x[kept] for x, kept in zip(positions, self.kept)]
        self.coarse = Layout([len(x) for x in self.positions], fine.components)
        self.parents = [np.searchsorted(X[:-1], x, "right") - 1 for x, X in zip(positions, self.positions)]
        self.shares = [(x - X[p]) / np.diff(X)[p] for x, X, p in zip(positions, self.positions, self.parents)]
        self._project_axis = galerkin.bind("project_axis")

    def tables(self) -> tuple[object, ...]:
        """The first arguments of the transfers in kernels/levels.c."""
        n, m = (np.array(_in_3d(each.nodes, 1)) for each in (self.fine, self.coarse))
        axes = _in_3d(list(zip(self.parents, self.shares)), (np.zeros(1, int), np.zeros(1)))
        lines = np.zeros(m[0] * m[1] * n[2], np.float32)
        weights = itertools.chain(*((parent, share.astype(np.float32)) for parent, share in axes))
        return n, m, self.fine.stride, self.coarse.stride, *weights, lines

    def no_stencil(self, planes: int | None = None) -> np.ndarray:
        """Zeros for the coarse stencil, or for so many planes of it."""
        first, *rest = self.coarse.nodes
        return np.zeros((planes or first, *rest, 3**self.coarse.dim, *[self.coarse.components] * 2))

    def add_projection(self, first: int, stencil: np.ndarray, coarse: np.ndarray) -> None:
        """Add Pᵀ A P of a slab to the coarse stencil, one axis at a time."""
        dim = self.fine.dim
        for axis in reversed(range(dim)):
            shape, m, start = stencil.shape, self.coarse.nodes[axis], 0 if axis else first
            result = np.zeros((*shape[:axis], m, *shape[axis + 1 :])) if axis else coarse
            outer, inner = math.prod(shape[:axis]), math.prod(shape[axis + 1 : dim])
            before, after = 3**axis, 3 ** (dim - axis - 1) * self.fine.components**2
            tables = (start, self.fine.nodes[axis], self.parents[axis], self.shares[axis])
            self._project_axis(outer, shape[axis], m, inner, before, after, *tables, stencil, result)
            stencil = result


class CellProjection:
    """Pᵀ A P of the matrix-free level, summed from the cells' matrices without forming A."""

    def __init__(self, coarsening: Coarsening, operator: Operator, fixed_nodes: np.ndarray) -> None:
        self._coarsening, self._operator, self._fixed = coarsening, operator, fixed_nodes
        coarse, block, elements = coarsening.coarse, operator.block, operator.elements
        corners = coarse.corners
        self._neighbour = (corners[None] - corners[:, None] + 1) @ 3 ** np.arange(coarse.dim)[::-1]

        # A cell's projected matrices depend on where it lies in its coarse cell, and on which unknowns are fixed.
        ends = [np.column_stack([share[:-1], np.where(share[1:], share[1:], 1)]) for share in coarsening.shares]
        places = [(2 * e.sum(axis=1)).astype(np.int32) for e in ends]
        keys = functools.reduce(lambda a, b: np.add.outer(5 * a, b), places).ravel()
        held = np.nonzero(block.to_cells(fixed_nodes.any(axis=0)))
        fixed = np.concatenate([corner[:, *held] for corner in block.corners(fixed_nodes)])
        keys[np.ravel_multi_index(held, block.cells)] += 125 * (1 + np.unique(fixed, axis=1, return_inverse=True)[1])
        _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        self._kinds = kinds.astype(np.int32)
        tables, components = [], coarse.components
        for cell in zip(*np.unravel_index(examples, block.cells)):
            lines = [np.column_stack([1 - e[i], e[i]]) for e, i in zip(ends, cell)]
            P = np.kron(functools.reduce(np.kron, lines[::-1]), np.eye(components))
            free = ~np.concatenate([corner[:, *cell] for corner in block.corners(fixed_nodes)])
            # A trace of the fixed unknowns' diagonal keeps the coarse matrix definite where they are all it has.
            matrices = elements.matrices[: elements.plain] * (np.outer(free, free) + 1e-3 * np.diag(~free))
            tables.append((P.T @ matrices @ P).reshape(-1, len(corners), components, len(corners), components))
        self._tables = np.ascontiguousarray(abs(operator.factor) * np.transpose(tables, (0, 1, 2, 4, 3, 5)))

    def slabs(self, whole: bool) -> Iterator[Slab]:
        """The stencil, a few planes at a time unless `whole`. Each slab overwrites the last."""
        coarsening, coarse, elements = self._coarsening, self._coarsening.coarse, self._operator.elements
        cells, fine = [n - 1 for n in coarse.nodes], np.array(_in_3d(self._operator.block.cells, 1))
        thickness = cells[0] if whole else max(1, int(_SLAB_BYTES / coarsening.no_stencil(1).nbytes))
        firsts, project = _in_3d(coarsening.kept, np.arange(2)), coarsening.galerkin.bind("project_cells")
        weights = elements.stored.vector, elements.stored.layout.stride
        rest = (*firsts[1:], self._kinds, elements.plain, self._tables, *weights, coarse.corner_offsets)
        planes = coarsening.no_stencil(min(thickness, cells[0]) + 1)
        for first in range(0, cells[0], thickness):
            shape = np.array(_in_3d([min(thickness, cells[0] - first), *cells[1:]], 1))
            stencil = planes[: shape[0] + 1]
            project(fine, shape, firsts[0][first:], *rest, self._neighbour, stencil)
            self._add_springs(first, stencil)
            if first + thickness < cells[0]:  # the next cells have yet to add to the last plane
                yield first, stencil[:-1]
                planes[0], planes[1:] = stencil[-1], 0
            else:
                yield first, stencil

    def _add_springs(self, first: int, stencil: np.ndarray) -> None:
        coarsening, corners, operator = self._coarsening, self._coarsening.coarse.corners, self._operator
        where = np.array(np.unravel_index(operator.springs.row, self._fixed.shape))
        plane = coarsening.parents[0][where[1]] - first
        here = (plane >= 0) & (plane < len(stencil) - 1) & ~self._fixed[*where]
        component, *node = where[:, here]
        share = np.array([s[i] for s, i in zip(coarsening.shares, node)])
        weight = np.where(corners[:, :, None], share, 1 - share).prod(axis=1)
        ix, *rows = (p[i] + corners[:, axis, None, None] for axis, (p, i) in enumerate(zip(coarsening.parents, node)))
        other = operator.springs.col[here] // self._fixed[0].size
        index = (ix - first, *rows, self._neighbour[..., None], component, other)
        np.add.at(stencil, index, weight[:, None] * weight * operator.springs.data[here])


def _every_second(x: np.ndarray) -> np.ndarray:
    """Which nodes stay when cells are joined in pairs. Of an odd number the widest stays single, to avoid slivers."""
    widths = np.diff(x)
    if len(widths) % 2 == 0:
        return np.arange(0, len(x), 2)
    single = 2 * int(np.argmax(widths[::2]))
    return np.concatenate([np.arange(0, single + 1, 2), np.arange(single + 1, len(x), 2)])


def _in_3d(axes: Sequence[Any], missing: Any) -> list[Any]:
    """The kernels take three axes. In 2D the second is the one that is `missing`."""
    return [axes[0], *[missing] * (3 - len(axes)), *axes[1:]]
