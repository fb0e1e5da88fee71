"""The levels of the multigrid cycle. See operator.py for whole and split vectors. All is collective."""

from collections.abc import Iterable
from functools import cached_property
from typing import Protocol

import numpy as np

from .._grid.block import Block
from .._grid.memory import forget, fresh_zeros
from .coarsening import Coarsening, Slab
from .layout import GROUP, Runs
from .native import Call, Library
from .operator import Operator, inverse
from .sequence import Sequencer


class Below(Protocol):
    """What a level hands its residual to: `solve` brings the whole `x` near A⁻¹ times the split `b`."""

    b: np.ndarray
    x: np.ndarray

    def solve(self) -> None: ...


class Level:
    """A V-cycle from one level down, in single precision.

    The smoother is a Chebyshev polynomial of the fourth kind (Lottes, 2023) in D⁻¹A, taken one root at a time.
    Since D ≥ A by construction, it needs no eigenvalue estimate, and stays stable whatever the contrast.
    """

    subtract: Call  # residual −= A x

    def __init__(self, library: Library, block: Block, runs: Runs, down: Coarsening, below: Below, degree: int) -> None:
        self._block, self._runs, self._below, self.layout = block, runs, below, down.fine
        self._vectors = [self.layout.zeros(np.float32) for _ in range(4)]
        self._inverse, self.b, self.residual, self.x = self._vectors
        self._spans = np.zeros((*down.fine.nodes[:-1], 2), np.int32)
        inverse, b, residual, x = map(self.layout.start, self._vectors)
        where = (runs.table, self.layout.stride)
        roots = np.sin(np.pi * np.arange(1, degree + 1, dtype=np.float32) / (2 * degree + 1)) ** 2
        self._relaxations = [
            library.bind("relax", *where, each, inverse, b, residual, x) for each in 1 / roots[:, None]
        ]
        self._reset = library.bind("reset", *where, b, residual, x)
        transfer, coarse = (*down.tables(), self._spans, inverse), down.coarse
        self._restrict = library.bind("restrict_to", *transfer, residual, coarse.start(below.b))
        self._correct = library.bind("correct", *transfer, b, residual, x, coarse.start(below.x))

    def solve(self) -> None:
        down, up = self._halves
        down()
        self._below.solve()
        up()

    @cached_property
    def _halves(self) -> tuple[Call, Call]:
        """What comes before the level below, and what comes after it."""
        sequencer = Sequencer(self._block, np.float32)
        add_shared = sequencer.add_shared(sequencer.faces(self.layout), self.residual)
        smoothing = [call for relax in self._relaxations for call in (self.subtract, add_shared, relax)]
        down = [self._reset, *smoothing[1:], self.subtract, self._restrict]  # from zero, there is nothing to subtract
        return sequencer.chained(down), sequencer.chained([self._correct, *smoothing])

    def _take(self, inverse: np.ndarray) -> None:
        """Begin with a new D⁻¹."""
        for vector in self._vectors:
            vector.fill(0)
        self._inverse[:] = inverse
        used = self.layout.view(inverse).any(axis=0)
        self._spans[..., 0] = used.argmax(axis=-1)
        self._spans[..., 1] = (used.shape[-1] - used[..., ::-1].argmax(axis=-1)) * used.any(axis=-1)


class FineLevel(Level):
    """The matrix-free level. Its operator has a negative factor, and so subtracts."""

    def __init__(self, library: Library, operator: Operator, down: Coarsening, below: Below, degree: int) -> None:
        super().__init__(library, operator.block, operator.runs, down, below, degree)
        self.operator, self.subtract = operator, operator.product(self.x, self.residual)
        self._expand = operator.bind("expand", self.layout.start(self.b))
        self._compress = operator.bind("compress", self.layout.start(self.x))

    def update(self) -> None:
        self.operator.update()
        self._take(self.operator.inverse_bound())

    def precondition(self, r: np.ndarray, z: np.ndarray) -> None:
        """One cycle, between PETSc's compact vectors."""
        self._expand(r)
        self.solve()
        self._compress(z)


class StencilLevel(Level):
    """A coarse level. Each block holds its own cells' part of the matrix."""

    def __init__(self, library: Library, block: Block, down: Coarsening, below: Below, degree: int) -> None:
        super().__init__(library, block, Runs(down.fine), down, below, degree)
        layout, n, self._down = self.layout, self.layout.components, down
        offsets = layout.neighbour_offsets[3**layout.dim // 2 :]
        self._packed = fresh_zeros((layout.count // GROUP, len(offsets), n, n, GROUP), np.float32)
        self._most_nodes = 0  # that have had a place in it since it was last empty
        shape = (self._runs.table, layout.stride, offsets, self._packed)
        self._pack, self._absolute = library.bind("pack", self._packed), library.bind("subtract_absolute", *shape)
        self.subtract = library.bind("subtract", *shape, layout.start(self.x), layout.start(self.residual))

    def update(self, slabs: Iterable[Slab]) -> np.ndarray:
        """Take a new matrix, and return the next level's. D is its sum of absolute values by row, once scaled."""
        layout, n, coarser = self.layout, self.layout.components, self._down.no_stencil()
        if self._runs.length < self._most_nodes / 2:  # so that the void takes no memory
            forget(self._packed)
            self._most_nodes = 0
        for first, stencil in slabs:
            plane = layout.node_count // layout.nodes[0]
            self._pack(first * plane, len(stencil) * plane, stencil)
            self._down.add_projection(first, stencil, coarser)
        own = np.einsum("gcck->cgk", self._packed[:, 0]).reshape(n, -1)[:, : layout.node_count]
        diagonal, sums = layout.vector(own.reshape(n, *layout.nodes), np.float32), layout.zeros(np.float32)
        self._runs.cover(self._block.add_shared(layout.view(diagonal)).any(axis=0))
        scale, self._most_nodes = np.sqrt(inverse(diagonal)), max(self._most_nodes, self._runs.length)
        self._absolute(layout.start(scale), layout.start(sums))
        self._block.add_shared(layout.view(sums))
        self._take(scale * inverse(-sums))
        return coarser


class Repeated:
    """Several cycles of a level, under Chebyshev's acceleration for a spectrum from `lowest` to 1."""

    def __init__(self, level: Level, cycles: int, lowest: float) -> None:
        self._level, self._cycles, self._middle, self._half = level, cycles, (1 + lowest) / 2, (1 - lowest) / 2
        self.b, self.x = level.layout.zeros(np.float32), level.layout.zeros(np.float32)

    def solve(self) -> None:
        level, rho = self._level, self._half / self._middle
        level.b[:] = self.b
        level.solve()
        self.x[:] = step = level.x / self._middle
        for _ in range(self._cycles - 1):
            level.x[:], level.residual[:] = self.x, self.b
            level.subtract()
            level.b[:] = level.residual
            level.solve()
            rho, last = 1 / (2 * self._middle / self._half - rho), rho
            step = rho * last * step + 2 * rho / self._half * level.x
            self.x += step
