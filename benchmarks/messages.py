"""Counts the messages that a 3D run really sends, beside what model.py assumes.

mpirun -n 8 python benchmarks/messages.py        or on 27 or 64 ranks: cubic blocks of 24³ cells
"""

import collections
import ctypes

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._grid import block
from unvartop_fenicsx._solvers import sequence
from unvartop_fenicsx._solvers.multigrid import Multigrid
from unvartop_fenicsx._solvers.native import address_of

import model
from common import prepared
from petsc4py import PETSc

WIDTH = 24
counts, in_cg, levels = collections.Counter(), collections.Counter(), set()
START = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)


def counted(method, name):
    def call(*arguments, **keywords):
        counts[name] += 1
        return method(*arguments, **keywords)

    return call


class Counting(MPI.Intracomm):
    """Counts the messages that are sent from Python."""

    __module__ = MPI.__name__  # by which petsc4py knows a communicator
    Isend = counted(MPI.Intracomm.Isend, "sent")


for name in ("Allreduce", "allreduce", "allgather", "gather", "bcast", "Gatherv", "Scatterv"):
    setattr(Counting, name, counted(getattr(MPI.Intracomm, name), "collective"))


def count_from_c():
    """The kernels start a send and a receive for each message."""
    start = address_of(ctypes.CDLL(MPI.__file__).MPI_Start)
    counting = START(counted(START(start), "started"))
    sequence.address_of = lambda function: address_of(counting if address_of(function) == start else function)


def so_far():
    """The exchanges and collectives of rank 0, whose block is in a corner, with three neighbours."""
    of_petsc = sum(PETSc.Log.Event(name).getPerfInfo()["count"] for name in ("VecDot", "VecTDot", "VecNorm"))
    exchanges = (counts["sent"] + counts["started"] / 2) / 3
    return collections.Counter(exchanges=exchanges, collectives=counts["collective"] + of_petsc)


def count_cg(until=Multigrid._until):
    def watched(solver, *arguments):
        before = so_far()
        until(solver, *arguments)
        in_cg.update(so_far() - before, cycles=solver._ksp.its + 1)
        levels.add(1 + len(solver._between))

    Multigrid._until = watched


def main(private=block._private):
    block._private = lambda comm: Counting(private(comm))
    PETSc.Log.begin()
    count_from_c()
    count_cg()
    cells = WIDTH * round(MPI.COMM_WORLD.size ** (1 / 3))
    problem, schedule, settings = prepared(f"cantilever_3d --cells {cells} {cells} {cells} --void 0.6 --steps 2")
    before = so_far()
    iterations = sum(len(step.history) for step in uv.optimize(problem, schedule, **settings))
    rest, (depth,) = so_far() - before - in_cg, levels
    rows = {
        "Cycles in a design iteration": (in_cg["cycles"] / iterations, model.CYCLES),
        f"Exchanges in a cycle of {depth} levels": (in_cg["exchanges"] / in_cg["cycles"], sum(model.EXCHANGES[:depth])),
        "Collectives in a cycle": (in_cg["collectives"] / in_cg["cycles"], model.collectives(depth)),
        "Other exchanges in a design iteration": (rest["exchanges"] / iterations, model.OTHER_EXCHANGES),
        "Other collectives in a design iteration": (rest["collectives"] / iterations, model.OTHER_COLLECTIVES),
    }
    if MPI.COMM_WORLD.rank == 0:
        print("| | Counted | In the model |\n|---|---|---|")
        for label, (found, assumed) in rows.items():
            print(f"| {label} | {found:.1f} | {assumed} |")


if __name__ == "__main__":
    main()
