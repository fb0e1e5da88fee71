"""The coarsest level of the multigrid cycle, in double precision. Creating one and all its methods are collective."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc
from scipy import linalg

from .._errors import SolveError
from .._failure import from_root
from .._grid.motions import rigid_motions
from .assembled import GAMG, set_motions, tie_down
from .layout import Layout
from .system import System, configure


def band_size(nodes: Sequence[int], components: int) -> int:
    """The entries of the band of a level with that many nodes in all, when the longest axis is numbered slowest."""
    reach = 1 + np.cumprod(sorted(nodes)[:-1]).sum()
    return int(components**2 * math.prod(nodes) * (reach + 1))


class Coarsest:
    """`solve` brings the whole `x` to A⁻¹ times the split `b`."""

    def __init__(self, system: System, layout: Layout) -> None:
        self._block, self._elements, self._floating = system.space.block, system.elements, system.floating
        self.b, self.x = layout.zeros(np.float32), layout.zeros(np.float32)
        self._nodal_b, self._nodal_x = layout.view(self.b), layout.view(self.x)

    def _regular(self, stencil: np.ndarray, hold_empty: bool) -> np.ndarray:
        """Where the void is left out, faintly hold any island, and if asked, the nodes that have nothing round them."""
        if self._elements and self._elements.live is not None:
            diagonal = np.einsum("...cc->c...", stencil[..., stencil.shape[-3] // 2, :, :])
            diagonal += 1e-9 * diagonal + (hold_empty and self._block.add_shared(diagonal.copy()) == 0)
        return stencil


class BandedCoarsest(Coarsest):
    """A small level, which the first rank gathers and factorises. A solve costs one gather and one scatter."""

    def __init__(self, system: System, layout: Layout, positions: Sequence[np.ndarray]) -> None:
        super().__init__(system, layout)
        everyone = self._block.comm.allgather(positions)
        axes = [np.unique(np.concatenate(parts)) for parts in zip(*everyone)]
        places = [_folded(len(x) - 1) if k in self._block.periodic else np.arange(len(x)) for k, x in enumerate(axes)]
        counts = np.array([each.max() + 1 for each in places])
        order = np.argsort(-counts, kind="stable")
        whole = np.arange(counts.prod()).reshape(counts[order]).transpose(*np.argsort(order))
        numbers = whole[np.ix_(*(each[np.searchsorted(x, own)] for each, x, own in zip(places, axes, positions)))]
        self._total = layout.components * whole.size
        unknowns = np.add.outer(np.arange(layout.components), layout.components * numbers).ravel()
        self._components, self._comm = layout.components, self._block.comm
        everyones = self._comm.gather(unknowns) or [unknowns[:0]]
        self._unknowns, self._counts = np.concatenate(everyones), list(map(len, everyones))
        rows, columns = _entries(numbers, layout.components)
        self._lower = np.flatnonzero((columns >= 0) & (rows >= columns))
        self._rows, self._columns = (each[self._lower].astype(np.int32) for each in (rows, columns))

    def update(self, stencil: np.ndarray) -> None:
        """Unknowns in void that is left out get no place in the band, which makes it shorter and narrower."""
        values = self._regular(stencil, hold_empty=False).ravel()[self._lower]
        entries = np.flatnonzero(values)
        mine = self._rows[entries], self._columns[entries], values[entries]  # far less to send than the band
        everyones = self._comm.gather(mine) or []
        from_root(self._comm, lambda: self._factorise(*map(np.concatenate, zip(*everyones))))

    def _factorise(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        used = np.bincount(rows, minlength=self._total) > 0
        used |= not (self._elements and self._elements.live is not None)
        numbers, self._size = np.cumsum(used) - 1, int(used.sum())
        rows, columns = numbers[rows], numbers[columns]
        self._places = np.where(used, numbers, self._size)[self._unknowns]  # a spare last place takes the others
        width = 1 + int((rows - columns).max(initial=0))
        band = np.bincount(columns * width + rows - columns, values, self._size * width)
        by_diagonal = band.reshape(self._size, width).T
        for component in self._floating:
            diagonal = by_diagonal[0, component :: self._components]
            diagonal[diagonal.argmax()] += diagonal.max()
        try:
            self._factor = linalg.cholesky_banded(by_diagonal, overwrite_ab=True, lower=True, check_finite=False)
        except linalg.LinAlgError:
            raise SolveError(
                "A linear solve failed: the matrix is singular or not positive. Check that the form is well posed "
                "in material and in void, and that the supports hold the body. If so, try the direct solver."
            ) from None

    def solve(self) -> None:
        mine, everyones = self._nodal_b.flatten(), np.empty(len(self._unknowns), np.float32)
        gathered = None if self._comm.rank else (everyones, self._counts)
        self._comm.Gatherv(mine, gathered)
        if gathered:
            whole = np.bincount(self._places, everyones, self._size + 1)
            whole[:-1], _ = linalg.lapack.dpbtrs(self._factor, whole[:-1], lower=True, overwrite_b=True)
            whole[-1] = 0
            everyones[:] = whole[self._places]
        self._comm.Scatterv(gathered, mine)
        self._nodal_x[...] = mine.reshape(self._nodal_x.shape)


class AlgebraicCoarsest(Coarsest):
    """A level that is large because there are many blocks, each of which keeps a few cells.

    It gets one cycle of GAMG, which goes on coarsening across the blocks, onto ever fewer ranks.
    """

    def __init__(self, system: System, layout: Layout, positions: Sequence[np.ndarray]) -> None:
        super().__init__(system, layout)
        box, numbers = system.box, self._block.numbering(layout.nodes)
        size = (layout.components * numbers[self._block.owned].size, None)
        self._matrix = PETSc.Mat().create(box.comm)
        self._matrix.setSizes((size, size), bsize=layout.components)
        self._matrix.setType("aij")
        self._matrix.setPreallocationCOO(*(each.astype(PETSc.IntType) for each in _entries(numbers, layout.components)))
        self._solution, self._load = self._matrix.createVecs()
        x = box.points([box.coordinate(axis, index) for axis, index in enumerate(positions)])
        motions = rigid_motions(system.space.fields, x, box).values()
        set_motions(self._matrix, (self._owned(m.reshape(-1, *layout.nodes)).ravel() for m in motions))
        self._ksp = PETSc.KSP().create(box.comm)
        self._ksp.setOperators(self._matrix)
        configure(self._ksp, "unvartop_coarsest_", GAMG | {"ksp_type": "preonly"})

    def update(self, stencil: np.ndarray) -> None:
        self._matrix.setValuesCOO(self._regular(stencil, hold_empty=True).ravel())
        if self._floating:
            diagonal = self._matrix.getDiagonal()
            tie_down(self._block, diagonal.array.reshape(-1, self._matrix.getBlockSize()).T, self._floating)
            self._matrix.setDiagonal(diagonal)
        self._ksp.setUp()

    def _owned(self, nodal: np.ndarray) -> np.ndarray:
        """A view of the owned nodes in the order of the matrix's rows."""
        return np.moveaxis(nodal[self._block.owned], 0, -1)

    def solve(self) -> None:
        self._load.array[:] = self._owned(self._block.add_shared(self._nodal_b.copy())).ravel()
        self._ksp.solve(self._load, self._solution)  # should this fail, CG will
        mine = self._owned(self._nodal_x)
        mine[...] = self._solution.array_r.reshape(mine.shape)
        self._block.from_owners(self._nodal_x)


def _folded(count: int) -> np.ndarray:
    """Numbers for the nodes of a ring, and for its first node again, such that neighbours differ by 2 at most."""
    index = np.arange(count + 1) % count
    return np.minimum(2 * index, 2 * (count - index) - 1)


def _entries(numbers: np.ndarray, components: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each entry of a stencil. Neighbours outside the block have negative columns."""
    padded, each = np.pad(numbers, 1, constant_values=-1), np.arange(components)
    shifts = itertools.product(range(3), repeat=numbers.ndim)
    neighbours = np.stack([padded[tuple(slice(s, s + n) for s, n in zip(at, numbers.shape))] for at in shifts], -1)
    rows = components * numbers[..., None, None, None] + each[:, None]
    rows, columns = np.broadcast_arrays(rows, components * neighbours[..., None, None] + each)
    return rows.ravel(), columns.ravel()
