"""CG preconditioned by geometric multigrid, with a matrix-free fine level and Galerkin coarse levels."""

import math

import numpy as np
from petsc4py import PETSc

from .coarsening import CellProjection, Coarsening
from .coarsest import AlgebraicCoarsest, BandedCoarsest, band_size
from .levels import Below, FineLevel, Repeated, StencilLevel
from .matrix_free import Hook, MatrixFree
from .native import Library
from .operator import Operator
from .system import System

LARGEST_BAND = 4_000_000  # entries of a coarsest level that one rank factorises
_CHEAP, _NEIGHBOURS = 100_000, 6  # entries that any grid can afford for each neighbour's messages; the most neighbours
FINE_DEGREE, COARSE_DEGREE = 3, 3
# Thin members blur on the levels below this one, and those levels are cheap. So it gets three cycles, not one.
DEEP, DEEP_CYCLES, DEEP_LOWEST = 2, 3, 0.1
BY_ENERGY = 20  # the relative error in the energy norm that stands for a relative residual of 1


class Multigrid(MatrixFree):
    """PETSc runs CG in double precision, and our cycle runs in single."""

    system: System

    def __init__(self, system: System) -> None:
        super().__init__(system, "unvartop_multigrid_", 3000)
        block, comm = self.operator.block, system.box.comm
        macros = {"DIM": block.dim, "NC": system.space.components}
        library = Library(comm, "levels", REAL="float", **macros)
        (first, *rest), band = self._coarsen(Library(comm, "galerkin", REAL="double", **macros))
        last, kind = [first, *rest][-1], BandedCoarsest if band <= LARGEST_BAND else AlgebraicCoarsest
        self._coarsest = kind(system, last.coarse, last.positions)
        self._between: list[StencilLevel] = []
        below: Below = self._coarsest
        for depth, coarsening in reversed(list(enumerate(rest, 1))):
            self._between.insert(0, level := StencilLevel(library, block, coarsening, below, COARSE_DEGREE))
            below = Repeated(level, DEEP_CYCLES, DEEP_LOWEST) if depth == DEEP else level
        self._fine = FineLevel(library, Operator(system, -self._factor, exact=False), first, below, FINE_DEGREE)
        self._projection = CellProjection(first, self._fine.operator, system.fixed)

    def _preconditioner(self) -> Hook:
        self._fine.update()
        slabs = self._projection.slabs(whole=not self._between)
        for level in self._between:
            slabs = iter([(0, level.update(slabs))])
        self._coarsest.update(next(slabs)[1])
        return self._fine.precondition

    def approximate(self, b: np.ndarray) -> np.ndarray:
        return self._vectors.nodal(self.approximate_compact(self._vectors.keep_owned(self._vectors.of(b))))

    def approximate_compact(self, b: np.ndarray) -> np.ndarray:
        """The same from a split compact vector to a whole one."""
        x = self._factor * b
        self._fine.precondition(x, x)
        return x

    def _iterate(self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float) -> None:
        """The cycle tells the error's energy, which is what a cost and ξ feel. A guess gives that a scale."""
        if not (self.lean and (energy := self._rescale(load, solution))):
            return super()._iterate(load, solution, tolerance)
        self._until(PETSc.KSP.NormType.NATURAL, BY_ENERGY * tolerance * math.sqrt(energy), load, solution)
        self._rescale(load, solution)  # so that the error of the load's work is of the second order

    def _rescale(self, load: PETSc.Vec, solution: PETSc.Vec) -> float:
        """Take the multiple of a solution that has the least error, and return its energy."""
        if not (work := load.dot(solution)):
            return 0.0
        image = load.duplicate()
        self._matrix.mult(solution, image)
        factor = work / (image.dot(solution) or math.inf)
        image.destroy()
        solution.scale(factor)
        return float(max(factor * work, 0.0))

    def _coarsen(self, galerkin: Library) -> tuple[list[Coarsening], int]:
        """Halve the axes along which cells are shortest, until the level is small or the blocks are.

        Also returns the size of the last level's band. Solving with it should be a small part of a cycle, or take
        no longer than the messages of a further level would.
        """
        box, block, layout = self.system.box, self.operator.block, self.operator.layout
        positions, spacing = block.indices, np.array(box.spacing)
        largest = np.array([np.diff(ends).max() for ends in block.cuts])  # of any block's cells, so all ranks agree
        cheap = _CHEAP * np.clip(box.comm.size - 1, 1, _NEIGHBOURS)
        coarsenings, affordable = [], min(LARGEST_BAND, cheap + 20 * np.prod(largest))
        while True:
            divisible = largest > np.where(np.array(block.split) > 1, 2, 1)
            axes = divisible & (spacing <= 1.5 * spacing[divisible].min(initial=math.inf))
            coarsenings.append(Coarsening(galerkin, layout, positions, axes))
            layout, positions = coarsenings[-1].coarse, coarsenings[-1].positions
            largest, spacing = np.where(axes, np.ceil(largest / 2), largest), np.where(axes, 2 * spacing, spacing)
            band = band_size(list(np.minimum(largest * block.split, box.cells) + 1), layout.components)
            band *= 2 if block.periodic else 1
            visits = DEEP_CYCLES if len(coarsenings) > DEEP else 1
            if visits * band <= affordable or (largest <= 2).all():
                return coarsenings, band
