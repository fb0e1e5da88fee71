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

    def add_shared(self, layout: Layout, vector: np.ndarray) -> Call:
        """What `Block.add_shared` does to a vector. That call is collective."""
        block, table, requests, arrays = self._block, [], list[MPI.Prequest](), list[np.ndarray]()
        for axis, neighbours in enumerate(block.neighbours):
            for rank, end in neighbours:
                places = layout.face(axis, end)
                sent, received = np.zeros((2, len(places)), self._dtype)
                pair = block.comm.Send_init(sent, rank, 1 + end), block.comm.Recv_init(received, rank, -end)
                addresses = [*(each.ctypes.data for each in (places, sent, received)), *map(MPI._addressof, pair)]  # noqa: SLF001
                table.append([axis, len(places), *addresses])
                requests += pair
                arrays += places, sent, received
        mpi = ctypes.CDLL(MPI.__file__)
        start, test = address_of(mpi.MPI_Start), address_of(mpi.MPI_Test)
        call = self._library.bind(
            "add_shared", start, test, is_crowded(), len(table), np.array(table, np.int64), vector
        )
        weakref.finalize(call, _free, requests)
        return call.keeping(arrays)

    def add_sparse(self, matrix: np.ndarray, x: np.ndarray, y: np.ndarray) -> Call:
        """y += A x, where `matrix` is as kernels/sequence.c has it."""
        return self._library.bind("add_sparse", matrix, x, y)


def _free(requests: list[MPI.Prequest]) -> None:
    for request in () if MPI.Is_finalized() else requests:
        request.Free()
