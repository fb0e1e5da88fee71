"""From one level to the next: the coarse nodes, interpolation, and Galerkin operators.

Each block coarsens its own cells in pairs, so none of this sends a message, and any number of cells will do.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from .layout import Layout
from .native import Library
from .system import System


class Coarsening:
    """Linear interpolation P to the nodes at `positions`, by axis, from every second one along the given axes."""

    def __init__(self, library: Library, fine: Layout, positions: Sequence[np.ndarray], axes: Sequence[bool]) -> None:
        self.library, self.fine = library, fine
        self.kept = [_every_second(x) if halve else np.arange(len(x)) for x, halve in zip(positions, axes)]
        self.positions = [x[kept] for x, kept in zip(positions, self.kept)]
        self.coarse = Layout([len(x) for x in self.positions], fine.components)
        self.parents = [np.searchsorted(X[:-1], x, "right") - 1 for x, X in zip(positions, self.positions)]
        self.shares = [(x - X[p]) / np.diff(X)[p] for x, X, p in zip(positions, self.positions, self.parents)]
        flat = [np.zeros(1, int), np.zeros(1)] * (3 - fine.dim)
        tables = [*flat, *itertools.chain(*zip(self.parents, self.shares))]
        shapes = (_in_3d(fine.nodes), _in_3d(self.coarse.nodes), fine.stride, self.coarse.stride, *tables)
        self._interpolate, self._restrict = (library.bind("transfer", back, *shapes) for back in (0, 1))
        self.fixed = np.zeros(0, int)  # fine unknowns that a correction must leave alone

    def multAdd(self, _: PETSc.Mat, coarse: PETSc.Vec, base: PETSc.Vec, fine: PETSc.Vec) -> None:
        """PETSc's hook for interpolation."""
        if base != fine:
            base.copy(fine)
        self._interpolate(self.fine.start(fine.array), self.coarse.start(coarse.array_r))
        fine.array[self.fixed] = 0

    def multTranspose(self, _: PETSc.Mat, fine: PETSc.Vec, coarse: PETSc.Vec) -> None:
        """PETSc's hook for restriction."""
        coarse.zeroEntries()
        self._restrict(self.fine.start(fine.array_r), self.coarse.start(coarse.array))

    def project(self, stencil: np.ndarray) -> np.ndarray:
        """Pᵀ A P of a stencil [ix, iy(, iz), neighbour, row, column], one axis at a time."""
        dim = self.fine.dim
        for axis, (n, m) in enumerate(zip(self.fine.nodes, self.coarse.nodes)):
            shape = stencil.shape
            result = np.zeros((*shape[:axis], m, *shape[axis + 1 :]))
            outer, inner = math.prod(shape[:axis]), math.prod(shape[axis + 1 : dim])
            before, after = 3**axis, 3 ** (dim - axis - 1) * self.fine.components**2
            tables = (self.parents[axis], self.shares[axis])
            self.library.bind("project_axis")(outer, n, m, inner, before, after, *tables, stencil, result)
            stencil = result
        return stencil


class CellProjection:
    """Pᵀ A P of the matrix-free level, summed from the cells' matrices without forming A."""

    def __init__(self, coarsening: Coarsening, system: System) -> None:
        assert system.elements
        self._coarsening, self._weights = coarsening, system.elements.weights
        coarse, block = coarsening.coarse, system.space.block
        corners = coarse.corners
        self._neighbour = (corners[None] - corners[:, None] + 1) @ 3 ** np.arange(coarse.dim)[::-1]

        # A cell's projected matrices depend on where it lies in its coarse cell, and on which unknowns are fixed.
        ends = [np.column_stack([share[:-1], np.where(share[1:], share[1:], 1)]) for share in coarsening.shares]
        place = functools.reduce(lambda a, b: np.add.outer(5 * a, b), [(2 * e.sum(axis=1)).astype(int) for e in ends])
        fixed = np.concatenate(list(block.corners(system.fixed))).reshape(-1, place.size)
        traits = np.vstack([place.reshape(1, -1).astype(np.uint8), np.packbits(fixed, axis=0)])
        keys = np.ascontiguousarray(traits.T).view(f"V{len(traits)}").ravel()
        _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        self._kinds = kinds.astype(np.int32)

        tables, components = [], coarse.components
        for cell in examples:
            lines = [np.column_stack([1 - e[i], e[i]]) for e, i in zip(ends, np.unravel_index(cell, block.cells))]
            P = np.kron(functools.reduce(np.kron, lines[::-1]), np.eye(components))
            free = ~fixed[:, cell]
            # A trace of the fixed unknowns' diagonal keeps the coarse matrix definite where they are all it has.
            matrices = system.elements.matrices * (np.outer(free, free) + 1e-3 * np.diag(~free))
            tables.append((P.T @ matrices @ P).reshape(2, len(corners), components, len(corners), components))
        self._tables = np.ascontiguousarray(np.transpose(tables, (0, 1, 2, 4, 3, 5)))
        self._springs = self._project_springs(block.keep_owned(system.springs * ~system.fixed))
        self._stencil = np.zeros((*coarse.nodes, 3**coarse.dim, components, components))

    def _project_springs(self, springs: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The springs' entries in the coarse stencil, as (index, value)."""
        coarsening, corners = self._coarsening, self._coarsening.coarse.corners
        component, *node = where = np.nonzero(springs)
        share = np.array([s[i] for s, i in zip(coarsening.shares, node)])
        weight = np.where(corners[:, :, None], share, 1 - share).prod(axis=1)
        rows = [p[i] + corners[:, axis, None, None] for axis, (p, i) in enumerate(zip(coarsening.parents, node))]
        return (*rows, self._neighbour[..., None], component, component), weight[:, None] * weight * springs[where]

    def __call__(self) -> np.ndarray:
        coarsening = self._coarsening
        shapes = [_in_3d([n - 1 for n in layout.nodes]) for layout in (coarsening.fine, coarsening.coarse)]
        firsts = [np.arange(2)] * (3 - coarsening.fine.dim) + coarsening.kept
        self._stencil[...] = 0
        cells = (self._kinds, self._tables, self._weights)
        coarsening.library.bind("project_cells")(
            *shapes, *firsts, *cells, coarsening.coarse.corner_offsets, self._neighbour, self._stencil
        )
        np.add.at(self._stencil, *self._springs)
        return self._stencil


def _every_second(x: np.ndarray) -> np.ndarray:
    """Which nodes stay when cells are joined in pairs. Of an odd number the widest stays single, to avoid slivers."""
    widths = np.diff(x)
    if len(widths) % 2 == 0:
        return np.arange(0, len(x), 2)
    single = 2 * int(np.argmax(widths[::2]))
    return np.concatenate([np.arange(0, single + 1, 2), np.arange(single + 1, len(x), 2)])


def _in_3d(shape: Sequence[int]) -> np.ndarray:
    return np.array([1] * (3 - len(shape)) + list(shape))
