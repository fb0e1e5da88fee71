"""Refusing a grid that the memory or PETSc's indices cannot hold, before anything is allocated."""

import math
import os
import resource
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from .._errors import InputError
from .._failure import together

OVERRIDE = "UNVARTOP_MEMORY_GB"


def check_size(comm: MPI.Intracomm, cells: Sequence[int], components: int, solver: str, held: float = 0.0) -> None:
    """Raise `InputError` if a run with that many unknowns a node would not fit. Collective.

    `held` is the memory that this rank has taken for the grid already, which the estimate includes.
    """
    dim, grid = len(cells), " × ".join(map(str, cells))
    unknowns = components * math.prod(n + 1 for n in cells)
    largest = int(np.iinfo(PETSc.IntType).max)
    if unknowns > 0.9 * largest:  # the margin is for nodes that blocks share, and padding
        raise InputError(
            f"A grid of {grid} cells has {unknowns:.2g} unknowns or more, beyond this PETSc's 32-bit indices "
            f"({largest:.2g}), and needs about {memory(cells, components, solver) / 1e9:,.0f} GB of memory. "
            "Use fewer cells, or a PETSc with 64-bit indices."
        )
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    ranks_here = node.size
    node.Free()
    with together(comm):
        share = ranks_here / comm.size
        needed = share * memory(cells, components, solver)
        free = _free_memory(ranks_here, min(held * ranks_here, share * _fields(cells, components)))
        if needed > free:
            leaner = "" if solver == "multigrid" else ", a leaner solver (multigrid needs least)"
            raise InputError(
                f"A grid of {grid} cells needs about {needed / 1e9:,.1f} GB of memory on this machine with the "
                f"{solver} solver, and {free / 1e9:,.1f} GB is free. Use fewer cells{leaner} or more machines. "
                f"If you know better, set {OVERRIDE} to the GB that the run may take on each machine."
            )
    # DOLFINx numbers a rank's own entries with 32 bits in every build.
    entries = unknowns / comm.size * (2**dim if solver == "multigrid" else components * 3**dim)
    if entries > 2**31 - 1:
        raise InputError(
            f"A grid of {grid} cells gives each rank {entries:.2g} entries to number with the {solver} solver, "
            f"beyond 32-bit indices. Use at least {math.ceil(entries * comm.size / (2**31 - 1))} ranks."
        )


def memory(cells: Sequence[int], components: int, solver: str) -> float:
    """Bytes that a run needs, all ranks together. Fitted to measured peaks: see docs/limits.md."""
    dim, nodes = len(cells), math.prod(n + 1 for n in cells)
    entries = nodes * components**2 * 3**dim
    fields = _fields(cells, components)
    if solver == "multigrid":
        return fields + 8 * entries / 2**dim
    fields += (200 + 70 * components) * nodes  # DOLFINx's copies for assembly
    if solver == "amg":
        return fields + 24 * entries
    # Nested dissection fills in by the size of the widest separator.
    separator = nodes / (max(cells) + 1)
    fill = 6 * math.log2(separator) if dim == 2 else 14 * math.sqrt(separator)
    return fields + 50 * entries + 8 * nodes * components**2 * fill


def resident() -> int:
    """The bytes that this process holds, or 0 if the system does not say."""
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    return 0


def _fields(cells: Sequence[int], components: int) -> float:
    """The part of the estimate that is not the solver's: the mesh, the spaces and the fields."""
    return math.prod(n + 1 for n in cells) * (700 + 30 * components)


def _free_memory(ranks_here: int, held: float) -> float:
    """The least of what the machine, the job's control group and the process limit leave us, with what we hold."""
    if told := os.environ.get(OVERRIDE):
        try:
            return 1e9 * float(told)
        except ValueError:
            raise InputError(f"{OVERRIDE} must be a number, such as 64 or inf, not {told!r}.") from None
    limits = [math.inf]
    with suppress(OSError, IndexError):
        limits.append(held + 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.partition(":/")[2])
            for folder in (group, *group.parents):
                for file in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        limits.append(int(Path("/sys/fs/cgroup", file).read_text()))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space * ranks_here)
    return min(limits)
