"""The levels of the multigrid cycle, as PETSc's PCMG calls them. See matrix_free.py for whole and split vectors."""

from abc import ABC, abstractmethod

import numpy as np
from petsc4py import PETSc

from .._grid.block import Block
from .layout import Layout
from .matrix_free import Operator, inverse
from .native import Library


class Level(ABC):
    """A matrix and its smoother, in single precision.

    The smoother is a Chebyshev polynomial of the fourth kind (Lottes, 2023) in D⁻¹A. Since D ≥ A by construction,
    it needs no eigenvalue estimate, and stays stable whatever the contrast.
    """

    def __init__(self, library: Library, block: Block, layout: Layout, degree: int) -> None:
        self._block, self.layout = block, layout
        self._inverse, self._b, self._x, self._step, self._product = (layout.zeros(np.float32) for _ in range(5))
        vectors = (self._inverse, self._b, self._product, self._step, self._x)
        factors = [(max(2 * k - 1, 0) / (2 * k + 3), (8 * k + 4) / (2 * k + 3)) for k in range(degree)]
        self._relaxations = [library.bind("relax", layout.size, *pair, *vectors) for pair in factors]

    @abstractmethod
    def _multiply(self) -> None:
        """Put A `_x` into `_product`, which is zero before."""

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """PETSc's hook for the residual."""
        self._x[:] = x.array_r
        self._multiply()
        y.array[:] = self._product
        self._product.fill(0)

    def solve(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """PETSc's hook for smoothing."""
        view, warm = self.layout.view, ksp.getInitialGuessNonzero()
        self._b[:] = b.array_r
        self._x[:] = x.array_r if warm else 0
        self._block.add_shared(view(self._b))
        for k, relax in enumerate(self._relaxations):
            if warm or k:
                self._multiply()
                self._block.add_shared(view(self._product))
            relax()
        x.array[:] = self._x
        ksp.setConvergedReason(PETSc.KSP.ConvergedReason.CONVERGED_ITS)


class FineLevel(Level):
    """The matrix-free level."""

    def __init__(self, library: Library, operator: Operator, degree: int) -> None:
        super().__init__(library, operator.block, operator.layout, degree)
        self._operator = operator

    def update(self) -> None:
        """Collective."""
        self._operator.update()
        self._inverse[:] = inverse(self._operator.bound())
        self._inverse[self._operator.fixed] = 0

    def _multiply(self) -> None:
        self._operator.add_product(self._x, self._product)


class StencilLevel(Level):
    """A coarse level. Each block holds its own cells' part of the matrix."""

    def __init__(self, library: Library, block: Block, layout: Layout, degree: int) -> None:
        super().__init__(library, block, layout, degree)
        self._packed = layout.zeros(np.float32, components=3**layout.dim * layout.components**2)
        shape = (layout.node_count, layout.stride, layout.neighbour_offsets)
        self._pack = library.bind("pack", *shape)
        self._apply = library.bind("apply", *shape, self._packed, layout.start(self._x), layout.start(self._product))

    def update(self, stencil: np.ndarray) -> None:
        """Take a new matrix. D is its sum of absolute values by row, after scaling to a unit diagonal. Collective."""
        layout = self.layout
        diagonal = layout.vector(np.einsum("...cc->c...", stencil[..., 3**layout.dim // 2, :, :]))
        self._block.add_shared(layout.view(diagonal))
        scale, sums = np.sqrt(inverse(diagonal)), layout.zeros()
        self._pack(stencil, layout.start(scale), self._packed, layout.start(sums))
        self._block.add_shared(layout.view(sums))
        self._inverse[:] = scale * inverse(sums)

    def _multiply(self) -> None:
        self._apply()
