"""The box of cells as the inner work sees it: this rank's block, its coordinates, its mesh and two spaces."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from .._memory import resident
from .block import Block
from .limits import check_size
from .memory import give_back_freed_arrays
from .mesh import block_mesh
from .space import Space
from .splitting import Cuts

_LARGE = 1_500_000  # cells in a block: with more, memory matters more than the time that fresh pages take


class Box:
    """`axes` has the coordinates of the block's nodes along each axis. Creating one is collective."""

    def __init__(
        self,
        comm: MPI.Intracomm,
        cells: tuple[int, ...],
        size: tuple[float, ...],
        origin: tuple[float, ...],
        cuts: Cuts,
    ) -> None:
        check_size(comm, cells, 1, "multigrid")
        self.resident_before = resident()
        self.cells, self.size, self.dim = cells, size, len(cells)
        self.origin, self.end = origin, tuple(at + length for at, length in zip(origin, size))
        self.spacing = tuple(length / n for length, n in zip(size, cells))
        self.cell_volume = math.prod(self.spacing)
        self.cell_edge = self.cell_volume ** (1 / self.dim)  # of a square or cube as large as a cell
        self.block = Block(comm, cuts)
        self.comm = self.block.comm
        if math.prod(self.block.cells) > _LARGE:
            give_back_freed_arrays()
        self.axes = [self.coordinate(axis, index) for axis, index in enumerate(self.block.indices)]
        self.mesh = block_mesh(self.block, cells, self.points())
        self._plain: Box | None = None

    def wrapped(self, axes: Sequence[int]) -> "Box":
        """The same box and mesh, periodic along some axes."""
        box = copy.copy(self.plain)
        vars(box).pop("nodal", None)
        box.block, box._plain = self.block.plain.wrapped(axes), self.plain  # noqa: SLF001
        return box

    @property
    def plain(self) -> "Box":
        """The same box without any periodic axis."""
        return self._plain or self

    def coordinate(self, axis: int, index: np.ndarray) -> np.ndarray:
        """Where the nodes of these numbers lie along an axis. The last is at `end` exactly, however it would round."""
        n, length = self.cells[axis], self.size[axis]
        return self.origin[axis] + np.where(index == n, length, index * length / n)

    def span(self) -> str:
        """Where the box is, for a message."""
        return f"from {_written(self.origin)} to {_written(self.end)}"

    def points(self, axes: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """The block's nodes, or the points of other axes, with shape (3, n)."""
        axes = self.axes if axes is None else axes
        x = np.zeros((3, *map(len, axes)))
        for k, coordinate in enumerate(np.ix_(*axes)):
            x[k] = coordinate
        return x.reshape(3, -1)

    def points_at(self, nodes: np.ndarray) -> np.ndarray:
        """The nodes where a block array is true, with shape (3, n)."""
        x = np.zeros((3, np.count_nonzero(nodes)))
        x[: self.dim] = [axis[index] for axis, index in zip(self.axes, np.nonzero(nodes))]
        return x

    def example(self, nodes: np.ndarray) -> str:
        """The coordinates of the first of some nodes, for a message. Collective."""
        mine = [tuple(x) for x in self.points_at(nodes)[: self.dim].T[:1]]
        return _written(min(point for points in self.comm.allgather(mine) for point in points))

    @cached_property
    def nodal(self) -> Space:
        """The Q1 space of ψ and ξ_τ. Collective on first use."""
        return Space(self.block, fem.functionspace(self.mesh, ("Lagrange", 1)))

    @cached_property
    def cellwise(self) -> fem.FunctionSpace:
        """The DG0 space of χ. Its unknowns are in the order of a block array. Collective on first use."""
        return fem.functionspace(self.mesh, ("DG", 0))

    def cell_function(self, name: str, values: np.ndarray | float = 0.0) -> fem.Function:
        function = fem.Function(self.cellwise, name=name)
        function.x.array[:] = np.ravel(values)
        return function

    def mean(self, cellwise: np.ndarray) -> float:
        """The mean of a cell array over the whole grid. Collective."""
        return float(self.block.sum(cellwise.sum())) / math.prod(self.cells)

    def norm(self, cellwise: np.ndarray) -> float:
        """The 2-norm of a cell array over the whole grid. Collective."""
        return math.sqrt(self.block.sum(np.vdot(cellwise, cellwise)))

    def integrate_shapes(self, cellwise: np.ndarray) -> np.ndarray:
        """∫ f q dx for each Q1 shape function q, of an f that is constant in each cell. Collective."""
        shares = np.broadcast_to(cellwise, self.block.cells) * (self.cell_volume / 2**self.dim)
        return self.block.add_shared(self.block.gathered(shares, np.add))

    def round_nodes(self, cellwise: np.ndarray) -> np.ndarray:
        """At each node, the mean of a cell array over the cells round it. Collective."""
        return self.integrate_shapes(cellwise) / self.integrate_shapes(np.ones(self.block.cells))

    def speckled(self) -> np.ndarray:
        """A χ for trying forms on: void, cut and full cells side by side, the same on any number of ranks."""
        cells = np.ix_(*(index[:-1] for index in self.block.indices))
        scattered = np.ravel_multi_index(cells, self.cells) * 0.6180339887498949 % 1
        return np.clip(2 * scattered - 0.5, 0, 1)


def _written(point: Sequence[float]) -> str:
    return f"({', '.join(f'{x:g}' for x in point)})"
