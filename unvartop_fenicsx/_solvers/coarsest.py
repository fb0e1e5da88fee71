"""The coarsest level of the multigrid cycle."""

import itertools
from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from .._grid.motions import rigid_motions
from .assembled import GAMG, set_motions
from .layout import Layout
from .system import System, configure

FACTORISE_UP_TO = 4000  # unknowns


class Coarsest:
    """An assembled matrix in double precision. Creating it and all its methods are collective.

    A small one is factorised on every rank. With many ranks it cannot be small, since each block keeps a few
    cells. It then gets a cycle of GAMG, which goes on coarsening across blocks, onto ever fewer ranks.
    """

    def __init__(self, system: System, layout: Layout, positions: Sequence[np.ndarray]) -> None:
        self._block, self.layout = system.space.block, layout
        block, grid, components = self._block, system.grid, layout.components
        numbers = block.numbering(layout.nodes)
        padded = np.pad(numbers, 1, constant_values=-1)
        shifts = itertools.product(range(3), repeat=layout.dim)
        neighbours = np.stack([padded[tuple(slice(s, s + n) for s, n in zip(at, layout.nodes))] for at in shifts], -1)
        each = np.arange(components)
        rows, columns = np.broadcast_arrays(
            components * numbers[..., None, None, None] + each[:, None], components * neighbours[..., None, None] + each
        )
        size = (components * numbers[block.owned].size, None)
        self._matrix = PETSc.Mat().create(grid.comm)
        self._matrix.setSizes((size, size), bsize=components)
        self._matrix.setType("aij")
        # PETSc skips the negative columns, which are the neighbours outside the block.
        self._matrix.setPreallocationCOO(rows.ravel().astype(PETSc.IntType), columns.ravel().astype(PETSc.IntType))
        self._x, self._b = self._matrix.createVecs()

        self._ksp = PETSc.KSP().create(grid.comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setType("preonly")
        if self._x.getSize() <= FACTORISE_UP_TO:
            options = {"pc_type": "redundant", "redundant_pc_type": "cholesky"}
            configure(self._ksp, "unvartop_coarsest_", options | {"redundant_pc_factor_mat_ordering_type": "nd"})
        else:
            x = grid._points([index * h for index, h in zip(positions, grid.spacing)])
            motions = rigid_motions(system.space.fields, x, grid.size).values()
            set_motions(self._matrix, (self._owned(m.reshape(-1, *layout.nodes)).ravel() for m in motions))
            configure(self._ksp, "unvartop_coarsest_amg_", GAMG)

    def update(self, stencil: np.ndarray) -> None:
        self._matrix.setValuesCOO(stencil.ravel())
        self._ksp.setUp()

    def _owned(self, nodal: np.ndarray) -> np.ndarray:
        """A view of the owned nodes in the order of the matrix's rows."""
        return np.moveaxis(nodal[self._block.owned], 0, -1)

    def solve(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """PETSc's hook."""
        self._b.array[:] = self._owned(self._block.add_shared(self.layout.view(b.array_r).copy())).ravel()
        self._ksp.solve(self._b, self._x)
        whole = self.layout.view(x.array)
        mine = self._owned(whole)
        mine[...] = self._x.array_r.reshape(mine.shape)
        self._block.from_owners(whole)
        ksp.setConvergedReason(self._ksp.getConvergedReason())
