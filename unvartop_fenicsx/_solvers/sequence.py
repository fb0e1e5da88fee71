"""Kernels and messages that follow one another with no Python between them."""

import ctypes
import weakref
from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
import numpy.typing as npt

from .._grid.block import Block
from .._platform import is_crowded
from .layout import Layout
from .native import Call, Library, address_of

_ARGUMENTS = 18  # as in kernels/sequence.c


Faces = dict[tuple[int, int], np.ndarray]  # for an axis and an end of it, where the shared nodes lie in a vector


class Sparse:
    """A sparse matrix that can change between the calls of a kernel. `table` is as kernels/sequence.c has it."""

    def __init__(self) -> None:
        self.table = np.zeros(4, np.int64)

    def take(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        self.entries = rows, columns, values
        self.table[:] = len(values), *(each.ctypes.data for each in self.entries)


class Sequencer:
    """For the vectors of one precision. Creating one is collective."""

    def __init__(self, block: Block, dtype: npt.DTypeLike) -> None:
        self._block, self._dtype = block, dtype
        self._library = Library(
            block.comm, "sequence", DIM=block.dim, REAL="float" if dtype is np.float32 else "double"
        )

    def chained(self, calls: Sequence[Call]) -> Call:
        """One call that makes them all in turn."""
        table = np.zeros((len(calls), 1 + _ARGUMENTS), np.int64)
        for row, call in zip(table, calls):
            row[: 1 + len(call.words)] = call.address, *call.words
        return self._library.bind("run", len(calls), table).keeping(calls)

    def faces(self, layout: Layout) -> Faces:
        sides = [(axis, end) for axis, neighbours in enumerate(self._block.neighbours) for _, end in neighbours]
        return {side: layout.face(*side) for side in sides}

    def add_shared(self, faces: Faces, *vector: np.ndarray) -> Call:
        """What `Block.add_shared` does to a vector, which is given now or at the call. That call is collective."""
        block, table, requests, arrays = self._block, [], list[MPI.Prequest](), list[np.ndarray]()
        for axis, neighbours in enumerate(block.neighbours):
            for rank, end in neighbours:
                places = faces[axis, end]
                sent, received = np.zeros((2, len(places)), self._dtype)
                pair = block.comm.Send_init(sent, rank, 1 + end), block.comm.Recv_init(received, rank, -end)
                addresses = [*(each.ctypes.data for each in (places, sent, received)), *map(MPI._addressof, pair)]  # noqa: SLF001
                table.append([axis, len(places), *addresses])
                requests += pair
                arrays += places, sent, received
        mpi = ctypes.CDLL(MPI.__file__)
        start, test = address_of(mpi.MPI_Start), address_of(mpi.MPI_Test)
        call = self._library.bind(
            "add_shared", start, test, is_crowded(), len(table), np.array(table, np.int64), *vector
        )
        weakref.finalize(call, _free, requests)
        return call.keeping(arrays)

    def add_sparse(self, matrix: Sparse, *x_and_y: np.ndarray) -> Call:
        """y += A x."""
        return self._library.bind("add_sparse", matrix.table, *x_and_y)


def _free(requests: list[MPI.Prequest]) -> None:
    for request in () if MPI.Is_finalized() else requests:
        request.Free()
