"""CG preconditioned by geometric multigrid, with a matrix-free fine level and Galerkin coarse levels."""

import math

import numpy as np
from petsc4py import PETSc

from .coarsening import CellProjection, Coarsening
from .coarsest import AlgebraicCoarsest, BandedCoarsest, band_size
from .levels import FineLevel, Level, StencilLevel
from .matrix_free import MatrixFree, Operator, shell
from .native import Library
from .system import configure

LARGEST_BAND = 4_000_000  # entries of a coarsest level that each rank factorises
FINE_DEGREE, COARSE_DEGREE = 3, 4
# Thin members blur on the levels below this one, and those levels are cheap. So it gets three cycles, not one.
DEEP, DEEP_CYCLES = 2, 3
DEEP_SOLVER = {
    "ksp_type": "chebyshev",
    "ksp_chebyshev_eigenvalues": "0.1,1",
    "ksp_max_it": DEEP_CYCLES,
    "ksp_norm_type": "none",
    "ksp_convergence_test": "skip",
}

AnyLevel = Level | BandedCoarsest | AlgebraicCoarsest


class Multigrid(MatrixFree):
    """PETSc runs CG in double precision and the cycle; our levels smooth in single precision."""

    def _precondition(self, pc: PETSc.PC) -> None:
        system, block, comm = self.system, self.operator.block, self.system.box.comm
        library = Library(comm, "levels", DIM=block.dim, NC=system.space.components)
        self._coarsenings, band = self._coarsen(library)
        self._coarsenings[0].fixed = self.operator.fixed
        self._project_cells = CellProjection(self._coarsenings[0], system)
        self._fine = FineLevel(library, Operator(system, np.float32), FINE_DEGREE)
        self._between = [StencilLevel(library, block, c.coarse, COARSE_DEGREE) for c in self._coarsenings[:-1]]
        coarsest = BandedCoarsest if band <= LARGEST_BAND else AlgebraicCoarsest
        self._coarsest = coarsest(system, self._coarsenings[-1].coarse, self._coarsenings[-1].positions)

        levels: list[AnyLevel] = [self._fine, *self._between, self._coarsest]
        deep = self._cycle(pc, levels[: DEEP + 1], self._coarsenings[:DEEP])
        if len(levels) > DEEP + 1:
            configure(deep, "unvartop_deep_", DEEP_SOLVER)
            self._cycle(deep.getPC(), levels[DEEP:], self._coarsenings[DEEP:])
        configure(self._ksp, "unvartop_multigrid_", {"ksp_max_it": 3000})

    def _cycle(self, pc: PETSc.PC, levels: list[AnyLevel], coarsenings: list[Coarsening]) -> PETSc.KSP:
        """Make `pc` a V-cycle over the levels, finest first. Returns the solver of the last."""
        comm = self.system.box.comm
        pc.setType("mg")
        pc.setMGLevels(len(levels))
        for number, level in enumerate(reversed(levels)):
            smoother = pc.getMGSmoother(number)
            smoother.setType("python")
            smoother.setPythonContext(level)
            smoother.setNormType(PETSc.KSP.NormType.PRECONDITIONED)  # unused, but PETSc refuses NONE here
            smoother.getPC().setType("none")
            smoother.setOperators(shell(level, level.layout, level.layout, comm))
        for number, coarsening in enumerate(reversed(coarsenings), 1):
            pc.setMGInterpolation(number, shell(coarsening, coarsening.fine, coarsening.coarse, comm))
        return pc.getMGSmoother(0)

    def _coarsen(self, library: Library) -> tuple[list[Coarsening], int]:
        """Halve the axes along which cells are shortest, until the level is small or the blocks are.

        Also returns the size of the last level's band. Solving with it should be a small part of a cycle.
        """
        box, block, layout = self.system.box, self.operator.block, self.operator.layout
        positions, spacing = block.indices, np.array(box.spacing)
        largest = np.ceil(np.divide(box.cells, block.split))  # the cells of the largest block, so all ranks agree
        coarsenings, affordable = [], min(LARGEST_BAND, 100_000 + 20 * np.prod(largest))
        while True:
            divisible = largest > np.where(np.array(block.split) > 1, 2, 1)
            axes = divisible & (spacing <= 1.5 * spacing[divisible].min(initial=math.inf))
            coarsenings.append(Coarsening(library, layout, positions, axes))
            layout, positions = coarsenings[-1].coarse, coarsenings[-1].positions
            largest, spacing = np.where(axes, np.ceil(largest / 2), largest), np.where(axes, 2 * spacing, spacing)
            band = band_size(list(np.minimum(largest * block.split, box.cells) + 1), layout.components)
            visits = DEEP_CYCLES if len(coarsenings) > DEEP else 1
            if visits * band <= affordable or (largest <= 2).all():
                return coarsenings, band

    def update(self) -> None:
        self.operator.update()
        self._fine.update()
        stencil = self._project_cells()
        for level, coarsening in zip(self._between, self._coarsenings[1:]):
            level.update(stencil)
            stencil = coarsening.project(stencil)
        self._coarsest.update(stencil)
