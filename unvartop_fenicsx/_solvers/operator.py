"""The matrix-free operator.

Vectors come in two forms. In a *whole* one (solutions, corrections) each block holds the full value of the nodes
that it shares. In a *split* one (loads, residuals, products) the blocks' values add up to it. A product takes whole
to split with no message, and the inner product of a whole and a split vector is a plain sum over all entries.
"""

import numpy as np
from scipy import sparse

from .layout import CellValues, Layout, Runs
from .modal import listed, to_modes
from .native import Call, Library
from .sequence import Sequencer, Sparse
from .system import Tabled


class Operator:
    """A system's matrix times `factor`, applied cell by cell. Creating and updating it are collective.

    An `exact` one works in double precision. Any other is for a preconditioner: it works in single precision, with
    each cell's mean coefficients, and with the terms on the sides lumped. `springs` has all that is not the cells'.
    """

    def __init__(self, system: Tabled, factor: float, exact: bool) -> None:
        assert system.elements
        self.elements, self.block, self.factor, self._exact = system.elements, system.box.block, factor, exact
        components, plain = len(system.fixed), self.elements.plain
        self.layout = layout = Layout(self.block.nodes, components)
        self.runs, self.dtype = Runs(layout), np.float64 if exact else np.float32
        S = to_modes(self.block.dim, components)
        matrices = S @ (factor * self.elements.matrices[: None if exact else plain]) @ S.T
        # One point gives a part of the full matrix. As the rest and that part, no entry is needed twice.
        matrices[:plain:2] -= matrices[1:plain:2]
        entries, macro = listed(matrices, components)
        self.entries = entries.astype(self.dtype)
        self._weights = self.elements.stored if exact else CellValues(layout.nodes, plain, np.float32)
        macros = {"DIM": layout.dim, "NC": components, "REAL": "double" if exact else "float", "PLAIN": plain}
        self._library = Library(self.block.comm, "cells", **macros, **{"MATRIX(X)": macro})
        self._cells = layout.corner_offsets, self.entries, self._weights.vector
        self.apply = self.bind("apply", *self._cells)  # as kernels/cells.c has it
        self.sequencer, self.extra = Sequencer(self.block, self.dtype), Sparse()
        self.fixed = layout.places(np.flatnonzero(system.fixed))
        springs = self.block.keep_owned(system.springs * ~system.fixed).ravel()
        self._own_springs = sparse.coo_array((springs[at := np.flatnonzero(springs)], (at, at)), [springs.size] * 2)
        self._couplings = None if system.couplings is None else _among(system.couplings, ~system.fixed)

    def update(self) -> None:
        elements = self.elements
        if not self._exact:
            self._weights.flat[...] = elements.stored.flat[: elements.plain]
        self.runs.cover(np.ones(self.block.nodes, bool) if elements.live is None else elements.live)
        parts = [self._own_springs]
        if self._couplings is not None:
            parts.append(self._couplings if elements.live is None else _among(self._couplings, elements.live))
        if elements.sides is not None:
            parts.append(elements.sides if self._exact else _lumped(elements.sides))
        rows, columns, values = (np.concatenate([getattr(p, name) for p in parts]) for name in ("row", "col", "data"))
        self.springs = sparse.coo_array((abs(self.factor) * values, (rows, columns)), self._own_springs.shape)
        rows, columns = (self.layout.places(each.astype(np.int64)) for each in (rows, columns))
        self.extra.take(rows, columns, self.factor * values)

    def bind(self, name: str, *arguments: object) -> Call:
        """A kernel of cells.c, on this operator's runs."""
        return self._library.bind(name, self.runs.table, self.layout.stride, *arguments)

    def product(self, x: np.ndarray, y: np.ndarray) -> Call:
        """What does y += A x, for a whole x that is zero where fixed. What y gains there means nothing."""
        cells = self.bind("apply", *self._cells, self.layout.stride, 0, self.layout.start(x), self.layout.start(y))
        return self.sequencer.chained([cells, self.sequencer.add_sparse(self.extra, x, y)])

    def multiply(self, nodal: np.ndarray) -> np.ndarray:
        """A x of a block array that is zero where fixed. Collective."""
        return self.block.add_shared(self.split_product(nodal))

    def split_product(self, nodal: np.ndarray) -> np.ndarray:
        """The same from this block's cells alone."""
        product = self.layout.zeros(self.dtype)
        self.product(self.layout.vector(nodal, self.dtype), product)()
        return self.layout.view(product)

    def inverse_bound(self) -> np.ndarray:
        """1/D for a whole diagonal D ≥ |A|, and zero where an unknown is fixed or empty. Collective.

        D sums each cell's diagonal times its largest eigenvalue relative to it.
        """
        layout, bounds, plain = self.layout, [], self.elements.plain or None
        for matrix in self.elements.matrices[:plain]:
            diagonal = np.abs(np.diag(matrix))
            diagonal = np.where(diagonal > 1e-9 * (rows := np.abs(matrix).max(axis=1)), diagonal, rows)
            scale = np.sqrt(inverse(diagonal))
            largest = np.abs(np.linalg.eigvalsh(matrix * np.outer(scale, scale))).max()
            bounds.append(abs(self.factor) * largest * diagonal.reshape(-1, layout.components).max(axis=0))
        vector = layout.zeros(self.dtype)
        for bound, weights in zip(bounds, self._weights.flat):
            sizes = np.abs(weights)
            for offset in layout.corner_offsets[2 ** np.arange(layout.dim)]:
                sizes[offset:] += sizes[:-offset]
            for component, factor in zip(layout.start(vector).reshape(layout.components, -1), bound.tolist()):
                component += factor * sizes
        rows, _, values = self.extra.entries
        np.add.at(vector, rows, np.abs(values))
        self.block.add_shared(layout.view(vector))
        vector[self.fixed] = 0
        return inverse(vector)


def _among(matrix: sparse.coo_array, chosen: np.ndarray) -> sparse.coo_array:
    """Its entries between the unknowns, or the nodes, at which a block array is true."""
    kept = chosen.flat[matrix.row % chosen.size] & chosen.flat[matrix.col % chosen.size]
    return sparse.coo_array((matrix.data[kept], (matrix.row[kept], matrix.col[kept])), matrix.shape)


def inverse(diagonal: np.ndarray) -> np.ndarray:
    """1 / diagonal, and zero where that is."""
    return np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)


def _lumped(matrix: sparse.coo_array) -> sparse.coo_array:
    """The diagonal matrix of the rows' absolute sums."""
    rows, which = np.unique(matrix.row, return_inverse=True)
    return sparse.coo_array((np.bincount(which, abs(matrix.data)), (rows, rows)), matrix.shape)
