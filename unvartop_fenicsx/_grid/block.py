"""One rank's block of the grid.

A *block array* holds a value for each cell or node of the block, indexed [..., ix, iy(, iz)]. Nodes on the face
between two blocks are in both. The upper block owns them. Along a periodic axis, the first block follows the last.
"""

import copy
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import cast

from mpi4py import MPI

import numpy as np

from .splitting import Cuts

_LOWER, _UPPER = slice(None, -1), slice(1, None)  # of each pair of neighbouring layers
_DUPLICATE = MPI.Comm.Create_keyval(delete_fn=lambda comm, key, duplicate: duplicate.Free())


class Block:
    """The cells `start` to `start + cells` of a grid, and the ranks that hold the blocks next to them. Collective.

    `comm` is a duplicate of the one given, so that our messages and the user's never meet.
    """

    def __init__(self, comm: MPI.Intracomm, cuts: Cuts) -> None:
        self.comm = comm = _private(comm)
        self.cuts, self.dim = cuts, len(cuts)
        self.periodic: tuple[int, ...] = ()  # the axes along which the grid wraps round
        self._plain: Block | None = None
        self.split = tuple(len(ends) - 1 for ends in cuts)
        place = [int(p) for p in np.unravel_index(comm.rank, self.split)]
        self.start, stop = (tuple(ends[p + end] for ends, p in zip(cuts, place)) for end in (0, 1))
        self.cells = tuple(b - a for a, b in zip(self.start, stop))
        self.nodes = tuple(n + 1 for n in self.cells)
        self.indices = [np.arange(a, b + 1) for a, b in zip(self.start, stop)]

        # For each axis, the neighbours as (rank, which end of our array touches them).
        self.neighbours = []
        self._lines = []  # and the ranks of all blocks in a row with this one
        for axis, (p, s) in enumerate(zip(place, self.split)):
            stride = math.prod(self.split[axis + 1 :])
            self.neighbours.append([(comm.rank - stride, 0)] * (p > 0) + [(comm.rank + stride, -1)] * (p < s - 1))
            self._lines.append([comm.rank + (k - p) * stride for k in range(s)])

    def wrapped(self, axes: Sequence[int]) -> "Block":
        """The same block in a grid that is periodic along some axes. It may be its own neighbour."""
        block = copy.copy(self)
        vars(block).pop("owned", None)
        block.periodic, block._plain, block.neighbours = tuple(axes), self, list(self.neighbours)  # noqa: SLF001
        for axis in axes:
            line = self._lines[axis]
            place = line.index(self.comm.rank)
            block.neighbours[axis] = [(line[place - 1], 0), (line[(place + 1) % len(line)], -1)]
        return block

    @property
    def plain(self) -> "Block":
        """The same block without any periodic axis."""
        return self._plain or self

    @functools.cached_property
    def owned(self) -> tuple:
        """Index of the nodes that this block owns."""
        return (..., *(slice(None, -1 if self._has_upper(axis) else None) for axis in range(self.dim)))

    def _has_upper(self, axis: int) -> bool:
        return any(end for _, end in self.neighbours[axis])

    def face(self, axis: int, end: int | slice) -> tuple:
        """Index of a block array's first (`end` = 0) or last (−1) layer along `axis`, or of some layers."""
        return (..., end, *[slice(None)] * (self.dim - axis - 1))

    def corners(self, nodal: np.ndarray) -> Iterator[np.ndarray]:
        """For each corner of a cell, in DOLFINx's order, the view of a nodal array by cell."""
        for corner in itertools.product((slice(None, -1), slice(1, None)), repeat=self.dim):
            yield nodal[(..., *reversed(corner))]

    def add_shared(self, nodal: np.ndarray, add: np.ufunc = np.add) -> np.ndarray:
        """Sum, in place, the blocks' parts on the nodes that they share. Collective."""
        for axis, neighbours in enumerate(self.neighbours):
            if not neighbours:
                continue
            faces = [nodal[self.face(axis, end)] for _, end in neighbours]
            for face, part in zip(faces, self._exchange(neighbours, [face.copy() for face in faces])):
                add(face, part, out=face)
        return nodal

    def keep_owned(self, nodal: np.ndarray) -> np.ndarray:
        """Zero, in place, the nodes that another block owns."""
        for axis in range(self.dim):
            if self._has_upper(axis):
                nodal[self.face(axis, -1)] = 0
        return nodal

    def from_owners(self, nodal: np.ndarray) -> np.ndarray:
        """Give shared nodes, in place, their owner's value. Collective."""
        return self.add_shared(self.keep_owned(nodal))

    def fill_halo(self, padded: np.ndarray) -> np.ndarray:
        """Give the outer layer of a padded cell array, in place, the neighbouring blocks' cells. Collective."""
        for axis, neighbours in enumerate(self.neighbours):
            sent = [padded[self.face(axis, -2 if end else 1)].copy() for _, end in neighbours]
            for (_, end), part in zip(neighbours, self._exchange(neighbours, sent)):
                padded[self.face(axis, end)] = part
        return padded

    def _exchange(self, neighbours: list[tuple[int, int]], sent: list[np.ndarray]) -> list[np.ndarray]:
        if not neighbours:
            return []
        received = [np.empty_like(part) for part in sent]
        # The tag tells the two ends apart, since one rank may be at both.
        requests = [self.comm.Irecv(part, rank, -end) for part, (rank, end) in zip(received, neighbours)]
        requests += [self.comm.Isend(part, rank, 1 + end) for part, (rank, end) in zip(sent, neighbours)]
        MPI.Request.Waitall(requests)
        return received

    def padded(self, nodal: np.ndarray, widths: Sequence[int] | np.ndarray, none: float) -> np.ndarray:
        """With so many more layers of nodes at each end of each axis, which are `none` beyond the grid. Collective."""
        for axis, neighbours in enumerate(self.neighbours):
            for done in range(widths[axis]):  # a layer at a time, since a neighbour may be thinner than the padding
                sent = [nodal[self.face(axis, -2 * done - 2 if end else 2 * done + 1)].copy() for _, end in neighbours]
                ends = {end: part for (_, end), part in zip(neighbours, self._exchange(neighbours, sent))}
                beyond, at = np.full_like(nodal[self.face(axis, 0)], none), axis - self.dim
                low, high = (np.expand_dims(ends.get(end, beyond), at) for end in (0, -1))
                nodal = np.concatenate([low, nodal, high], at)
        return nodal

    def along_rays(self, axis: int, change: Callable[..., np.ndarray], *nodal: np.ndarray) -> np.ndarray:
        """What a function makes of the grid's whole rows [ray, node] along an axis, a share on each rank."""
        line, rows = self._lines[axis], np.moveaxis(np.array(nodal, float), axis + 1, -1)

        def swapped(parts: list[np.ndarray]) -> list[np.ndarray]:
            if len(line) == 1:
                return parts
            requests = [self.comm.isend(part, rank) for part, rank in zip(parts, line)]
            parts = [self.comm.recv(source=rank) for rank in line]
            MPI.Request.waitall(requests)
            return parts

        parts = swapped(np.array_split(rows.reshape(len(nodal), -1, rows.shape[-1]), len(line), axis=1))
        whole = change(*np.concatenate([parts[0][..., :1], *(part[..., 1:] for part in parts)], axis=-1))
        ends = itertools.pairwise(np.cumsum([0, *(part.shape[-1] - 1 for part in parts)]))
        result = np.concatenate(swapped([whole[:, first : last + 1] for first, last in ends]))
        return np.ascontiguousarray(np.moveaxis(result.reshape(rows.shape[1:]), -1, axis))

    def swept(self, axis: int, way: int, step: Callable[..., np.ndarray], *nodal: np.ndarray) -> np.ndarray:
        """The layers [layer, ...] that `step(last, index, *layers)` makes, going one way along an axis. Collective.

        `last` is its result for the layer before, and at first None.
        """
        ranks = {end: rank for rank, end in self.neighbours[axis]}
        before, after = (ranks.get(end) for end in (0, -1)[::way])
        layers = list(zip(self.indices[axis], *(np.moveaxis(each, axis, 0) for each in nodal)))[::way]
        results = [step(None, *layers[0]) if before is None else self.comm.recv(source=before)]
        for layer in layers[1:]:
            results.append(step(results[-1], *layer))
        if after is not None:
            self.comm.send(results[-1], after)
        return np.array(results[::way])

    def across(self, axis: int) -> "Block":
        """One layer of nodes, for what needs only the neighbouring blocks, such as `padded`."""
        layer = copy.copy(self)
        layer.dim, layer.neighbours = self.dim - 1, [each for k, each in enumerate(self.neighbours) if k != axis]
        return layer

    def to_cells(self, nodal: np.ndarray, join: np.ufunc = np.maximum) -> np.ndarray:
        """In each cell, the greatest value at its corners, or those values joined otherwise."""
        for axis in range(self.dim):
            nodal = join(nodal[self.face(axis, _LOWER)], nodal[self.face(axis, _UPPER)])
        return nodal

    def to_nodes(self, cellwise: np.ndarray) -> np.ndarray:
        """At each node, the greatest value in the cells round it, which must not be negative. Collective."""
        return self.add_shared(self.gathered(cellwise, np.maximum), np.maximum)

    def gathered(self, cellwise: np.ndarray, join: np.ufunc) -> np.ndarray:
        """At each node, the values of this block's cells round it, joined."""
        for axis in range(self.dim):
            cellwise = self._paired(cellwise, axis, join)
        return cellwise

    def _paired(self, values: np.ndarray, axis: int, join: np.ufunc) -> np.ndarray:
        """With one more layer: each inner one joins two neighbours, and the outer ones are as they were."""
        result = np.empty([n + (k == axis) for k, n in enumerate(values.shape)], values.dtype)
        inner = result[self.face(axis, slice(1, -1))]
        join(values[self.face(axis, _LOWER)], values[self.face(axis, _UPPER)], out=inner)
        for end in 0, -1:
            result[self.face(axis, end)] = values[self.face(axis, end)]
        return result

    def beside(self, nodal: np.ndarray, pick: np.ufunc, none: float) -> np.ndarray:
        """The least or greatest value one edge away from each node. Collective."""
        return self.add_shared(among_neighbours(nodal, pick, none), pick)

    def blurred(self, nodal: np.ndarray) -> np.ndarray:
        """At each node, the mean over the cells round it of their corners' mean. Collective."""
        result = 0.25**self.dim * nodal
        for axis, neighbours in enumerate(self.neighbours):
            pairs = result[self.face(axis, _LOWER)] + result[self.face(axis, _UPPER)]
            result = self._paired(pairs, axis, np.add)
            sent = [pairs[self.face(axis, end)].copy() for _, end in neighbours]
            beyond = {end: part for (_, end), part in zip(neighbours, self._exchange(neighbours, sent))}
            for end in 0, -1:
                result[self.face(axis, end)] += beyond.get(end, pairs[self.face(axis, end)])
        return result

    def grown(self, nodal: np.ndarray) -> np.ndarray:
        """At each node, the greatest value among the nodes that share a cell with it. Collective."""
        return self.to_nodes(self.to_cells(nodal))

    def on_facets(self, nodes: np.ndarray) -> np.ndarray:
        """Those of some nodes that are on a facet with only such nodes. The rest are points or 3D lines. Collective."""
        found, both = np.zeros(self.nodes, bool), (slice(None, -1), slice(1, None))
        for across in range(self.dim):
            corners = list(itertools.product(*((slice(None),) if k == across else both for k in range(self.dim))))
            whole = np.all([nodes[corner] for corner in corners], axis=0)
            for corner in corners:
                found[corner] |= whole
        return self.add_shared(found, np.maximum)

    def numbering(self, nodes: Sequence[int]) -> np.ndarray:
        """Number the nodes of block arrays of this shape, each rank's own in one run. Collective."""
        numbers = np.zeros(nodes, np.int64)
        mine = numbers[self.owned]
        mine[...] = (self.comm.scan(mine.size) - mine.size) + np.arange(mine.size).reshape(mine.shape)
        return self.add_shared(numbers)

    def sum(self, local: float | np.ndarray) -> np.ndarray:
        """The sum over ranks of a number or a small array. Collective."""
        total = np.array(local, dtype=float)
        self.comm.Allreduce(MPI.IN_PLACE, total)
        return total

    def any(self, mask: np.ndarray) -> bool:
        """Whether a mask is true anywhere in the grid. Collective."""
        return bool(self.sum(bool(mask.any())))

    def dot(self, a: np.ndarray, b: np.ndarray) -> float:
        """The inner product of two nodal arrays over the whole grid. Collective."""
        axes = list(range(a.ndim))
        layers = np.einsum(a[self.owned], axes, b[self.owned], axes, axes[: 1 - self.dim])
        return float(self.sum(layers.sum(dtype=float)))  # in single precision, one long sum would lose digits

    def extremes(self, values: np.ndarray) -> tuple[float, float]:
        """The least and the greatest value in the grid. Collective."""
        both = np.array([-values.min(initial=np.inf), values.max(initial=-np.inf)])
        self.comm.Allreduce(MPI.IN_PLACE, both, MPI.MAX)
        return float(-both[0]), float(both[1])


def among_neighbours(values: np.ndarray, pick: np.ufunc, none: float) -> np.ndarray:
    """The least or greatest value one step away along any axis, within one array."""
    result = np.full_like(values, none)
    for axis in range(values.ndim):
        lower, upper = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
        pick(result[lower], values[upper], out=result[lower])
        pick(result[upper], values[lower], out=result[upper])
    return result


def _private(comm: MPI.Intracomm) -> MPI.Intracomm:
    """A communicator's duplicate, which all grids on it share, since MPI has only a few thousand. Collective."""
    if comm.Get_attr(_DUPLICATE) is None:
        comm.Set_attr(_DUPLICATE, comm.Dup())
    return cast(MPI.Intracomm, comm.Get_attr(_DUPLICATE))


def tensor_power(line: np.ndarray, dim: int) -> np.ndarray:
    """A cell's table from that of a line, such as shape functions [corner, point]."""
    return line if dim == 1 else np.kron(line, tensor_power(line, dim - 1))
