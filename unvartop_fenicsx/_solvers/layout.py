"""How the kernels' vectors lie in memory."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

GROUP = 16  # as in kernels/vectors.h


class Layout:
    """Flat vectors that hold each component of a block's nodes in turn, with zeros before and after.

    The zeros let a kernel read any node's neighbours, and run in whole groups of nodes, without a test.
    """

    def __init__(self, nodes: Sequence[int], components: int) -> None:
        self.nodes, self.components, self.dim = tuple(nodes), components, len(nodes)
        self.node_count = math.prod(nodes)
        steps = np.array([math.prod(nodes[axis + 1 :]) for axis in range(self.dim)])
        self.corners = np.array([corner[::-1] for corner in itertools.product((0, 1), repeat=self.dim)])
        self.corner_offsets = self.corners @ steps
        self.neighbour_offsets = np.array(list(itertools.product((-1, 0, 1), repeat=self.dim))) @ steps
        self.count = _round_up(self.node_count, GROUP)
        self.margin = _round_up(int(steps.sum()), GROUP)
        self.stride = self.margin + self.count
        self.size = components * self.stride + self.margin

    def zeros(self, dtype: npt.DTypeLike = np.float64, components: int | None = None) -> np.ndarray:
        """A vector that starts on a cache line."""
        size = (components or self.components) * self.stride + self.margin
        spare = np.zeros(size + 64, dtype)
        return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size]

    def view(self, vector: np.ndarray) -> np.ndarray:
        """The vector as a block array [component, ix, iy(, iz)], sharing its memory."""
        return vector[self.margin :].reshape(-1, self.stride)[:, : self.node_count].reshape(-1, *self.nodes)

    def cell_view(self, vector: np.ndarray) -> np.ndarray:
        """The same for values on cells, each of which lies at its first corner."""
        return self.view(vector)[(slice(None), *[slice(None, -1)] * self.dim)]

    def vector(self, nodal: np.ndarray, dtype: npt.DTypeLike = np.float64) -> np.ndarray:
        vector = self.zeros(dtype)
        self.view(vector)[...] = nodal
        return vector

    def places(self, unknowns: np.ndarray) -> np.ndarray:
        """Where some entries of a flat block array lie in a vector."""
        return self.margin + unknowns // self.node_count * self.stride + unknowns % self.node_count

    def face(self, axis: int, end: int) -> np.ndarray:
        """Where the block's first (`end` = 0) or last (−1) layer of nodes along an axis lies in a vector."""
        indices = [np.arange(n)[[end]] if k == axis else np.arange(n) for k, n in enumerate(self.nodes)]
        nodes = np.ravel_multi_index(np.ix_(*indices), self.nodes).ravel()
        return np.add.outer(self.margin + self.stride * np.arange(self.components), nodes).ravel()

    def first_corners(self, cells: np.ndarray) -> np.ndarray:
        """The numbers of the nodes at which some cells lie."""
        nodes, layer, stride = cells.astype(np.int64), 1, 1
        for count in self.nodes[:0:-1]:
            layer *= count - 1
            nodes += cells // layer * stride
            stride *= count
        return nodes

    def start(self, vector: np.ndarray) -> np.ndarray:
        """The vector from its first node on, as a kernel takes it."""
        return vector[self.margin :]


class CellValues:
    """So many numbers for each cell. `cells` [number, ix, iy(, iz)] and `flat` [number, node] are views of `vector`."""

    def __init__(self, nodes: Sequence[int], count: int, dtype: npt.DTypeLike = np.float64) -> None:
        self.layout = layout = Layout(nodes, count)
        self.vector = layout.start(whole := layout.zeros(dtype))
        self.cells, self.flat = layout.cell_view(whole), self.vector.reshape(count, -1)


class Runs:
    """The nodes that the kernels visit. `table` is as kernels/vectors.h has it, and changes in place."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self.table = layout, np.zeros(layout.count // GROUP + 3, np.int64)
        self.table[:3], self.length = (1, 0, layout.count), layout.count

    def cover(self, nodes: np.ndarray) -> None:
        """Visit the nodes where a block array is true, and as few others as can be."""
        padded = np.zeros(self._layout.count + 2 * GROUP, bool)
        padded[GROUP : GROUP + nodes.size] = nodes.ravel()
        halves = padded.view(np.uint64)
        ends = GROUP * np.flatnonzero(np.diff((halves[::2] | halves[1::2]) != 0))
        self.table[0], self.table[1 : 1 + len(ends)] = len(ends) // 2, ends
        self.length = int(ends[1::2].sum() - ends[::2].sum())

    def groups(self) -> np.ndarray:
        """Whether each group of nodes is visited."""
        ends = np.zeros(self._layout.count // GROUP + 1, bool)
        ends[self.table[1 : 1 + 2 * self.table[0]] // GROUP] = True
        return np.logical_xor.accumulate(ends)[:-1]


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple
