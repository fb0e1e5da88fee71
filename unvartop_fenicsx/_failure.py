"""How a failure on any rank ends all ranks, with one message."""

import functools
import math
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import TYPE_CHECKING, NoReturn, TypeVar

from ._errors import InputError, PlatformError, UnvartopError
from ._platform import launched

if TYPE_CHECKING:
    from mpi4py import MPI

Result = TypeVar("Result")

_TAG = 31999
_PATIENCE = 3.0  # seconds for which a failed rank waits for the others to fail too


@contextmanager
def together(comm: "MPI.Comm") -> Iterator[None]:
    """Raise on all ranks an `UnvartopError` that some rank meets in this block. Collective; the block is not."""
    failure = None
    try:
        yield
    except UnvartopError as error:
        failure = error
    first = comm.allreduce(comm.rank if failure else comm.size, op=sys.modules["mpi4py.MPI"].MIN)
    if first < comm.size:
        shared = comm.bcast(failure, root=first)
        raise failure if failure and comm.rank == first else shared


def from_root(comm: "MPI.Comm", task: Callable[[], Result]) -> Result:
    """What a task gives on rank 0. The other ranks sleep rather than spin, which frees their cores. Collective."""
    started = time.monotonic()
    with together(comm):
        try:
            result = task() if comm.rank == 0 else None
        finally:
            request = comm.Ibarrier()
            while not request.Test():
                time.sleep(min(0.02, (time.monotonic() - started) / 20))  # so a short task is not made longer
    return comm.bcast(result)


@contextmanager
def users_code(what: str, hint: str = "") -> Iterator[None]:
    """Turn whatever a user's function raises into an `InputError` that says where."""
    try:
        yield
    except UnvartopError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames[2:] if "site-packages" not in frame.filename] or frames
        place = f"{theirs[-1].filename}, line {theirs[-1].lineno}"
        raise InputError(f"{what} raised {type(error).__name__}: {error} ({place}).{hint}") from error


def end_all(message: str, status: int) -> NoReturn:
    """Print `message` once and end every rank, whether all of them call this or only some."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or mpi.COMM_WORLD.size == 1:
        if launched()[1] == 0:
            print(message, file=sys.stderr, flush=True)
        else:
            time.sleep(_PATIENCE)  # a launcher may kill the copy that speaks as soon as another ends
        sys.exit(status)

    comm = mpi.COMM_WORLD
    if comm.rank == 0:
        print(message, file=sys.stderr, flush=True)
        everyone = _arrive([comm.Irecv(bytearray(1), r, _TAG) for r in range(1, comm.size)], _PATIENCE)
        for rank in range(1, comm.size) if everyone else ():
            comm.Send(b"!", rank, _TAG)
    else:
        # Higher ranks wait longer, so that the lowest failed rank is the one to speak.
        requests = [comm.Isend(b"!", 0, _TAG), comm.Irecv(bytearray(1), 0, _TAG)]
        everyone = _arrive(requests, _PATIENCE + 1 + math.log2(comm.rank))
        if not everyone:
            print(f"[rank {comm.rank}] {message}", file=sys.stderr, flush=True)
    if not everyone:
        time.sleep(0.2)  # lets the launcher pass the message on
        comm.Abort(status)
    sys.exit(status)


def _arrive(requests: "list[MPI.Request]", seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not all(request.Test() for request in requests):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


@functools.cache
def catch_uncaught() -> None:
    """Make an uncaught exception end all ranks. Without this, the others would wait for ever."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        mpi = sys.modules.get("mpi4py.MPI")
        if isinstance(error, PlatformError) and not hasattr(sys, "ps1"):
            end_all(f"error: {error}", 2)
        if mpi is None or mpi.COMM_WORLD.size == 1:
            previous(kind, error, trace)
        else:
            end_all("".join(traceback.format_exception(error)).rstrip(), 1)

    sys.excepthook = hook
