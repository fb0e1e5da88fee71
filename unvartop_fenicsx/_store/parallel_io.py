"""One file written by all ranks. All functions are collective."""

import errno
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager, nullcontext
from pathlib import Path

from mpi4py import MPI

import numpy as np

from .._failure import together
from .._grid.box import Box
from . import vti
from .files import commit, partial, writing


@contextmanager
def _shared_file(comm: MPI.Intracomm, path: Path, framing: Mapping[int, bytes], size: int) -> Iterator[MPI.File]:
    """Open a new file of that size, with the framing in place, and commit it after the block."""
    with together(comm), writing(path):
        if comm.rank == 0:
            with partial(path).open("wb") as file:
                _reserve(file.fileno(), size)
                for offset, piece in framing.items():
                    file.seek(offset)
                    file.write(piece)
    # A rank that fails in here cannot rejoin the others, so its error is left to end them all.
    with writing(path):
        try:
            shared = _open(comm, partial(path))
            yield shared
            shared.Sync()
            shared.Close()
        except MPI.Exception as error:
            raise OSError(error.Get_error_string().splitlines()[-1]) from None
    with together(comm), writing(path):
        if comm.rank == 0:
            commit(path)


def _open(comm: MPI.Intracomm, path: Path) -> MPI.File:
    hints = MPI.Info.Create()
    hints.Set("romio_ds_write", "disable")  # data sieving takes locks, and MPICH aborts where there are none
    # MPI takes what is before a colon for a file system's name, so such a path is opened from its own folder.
    colon = ":" in str(path)
    try:
        with chdir(path.parent) if colon else nullcontext():
            return MPI.File.Open(comm, path.name if colon else str(path), MPI.MODE_WRONLY, hints)
    finally:
        hints.Free()


def _reserve(descriptor: int, size: int) -> None:
    """Claim the space now, so that a full disk is met on one rank and not in the middle of a collective write."""
    try:
        os.posix_fallocate(descriptor, 0, size)
    except (AttributeError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.EOPNOTSUPP, errno.EINVAL, errno.ENOSYS):
            raise
        os.ftruncate(descriptor, size)


def write_vti(box: Box, path: Path, arrays: Mapping[str, np.ndarray]) -> tuple[dict[str, int], int]:
    """Write block arrays [component, ix, iy(, iz)]. Returns each one's offset, and the file's size."""
    block = box.block.plain
    framing, offsets, size = vti.layout(box.cells, box.size, box.origin, {name: len(a) for name, a in arrays.items()})
    with _shared_file(box.comm, path, framing, size) as file:
        for name, array in arrays.items():
            part = np.ascontiguousarray((array if name == "chi" else array[block.owned]).T, vti.DTYPE)
            whole = vti.array_shape(name, box.cells, len(array))
            view = MPI.DOUBLE.Create_subarray(whole, part.shape, (*reversed(block.start), 0)).Commit()
            file.Set_view(offsets[name], MPI.DOUBLE, view)
            file.Write_all(part)
            view.Free()
            del part
    return offsets, size


def write_records(comm: MPI.Intracomm, path: Path, header: Callable[[int], bytes], records: list[np.ndarray]) -> None:
    """Write the header for the number of records, and then each rank's, one rank after another."""
    mine = sum(part.nbytes for part in records)
    head = header(comm.allreduce(sum(map(len, records))))
    offset = len(head) + comm.scan(mine) - mine
    with _shared_file(comm, path, {0: head}, len(head) + comm.allreduce(mine)) as file:
        for part in records:
            file.Write_at(offset, part.view(np.uint8))
            offset += part.nbytes
