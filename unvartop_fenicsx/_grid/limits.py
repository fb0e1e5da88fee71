"""Refusing a grid that the memory or PETSc's indices cannot hold, before anything is allocated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from .._errors import InputError
from .._failure import together
from .._memory import IF_YOU_KNOW_BETTER, free_memory
from .._shapes.surface import HELD_BY_A_TRIANGLE

_CASE_VECTORS, _MODE_VECTORS = 4, 22  # as long as the state: what each further load case takes, and each mode


@dataclass(frozen=True)
class Demands:
    """What a problem holds in memory besides its grid and its solver."""

    cases: int = 1
    modes: int = 0
    triangles: int = 0  # of its surface files, which every rank holds whole

    def __str__(self) -> str:
        counts = {"load cases": self.cases, "modes": self.modes, "triangles": self.triangles}
        told = " and ".join(f"{count:,} {name}" for name, count in counts.items() if count > 1)
        return f", with {told}," if told else ""


def check_size(
    comm: MPI.Intracomm,
    cells: Sequence[int],
    components: int,
    solver: str,
    demands: Demands | None = None,
    held: float = 0.0,
) -> None:
    """Raise `InputError` if a run with that many unknowns a node would not fit. Collective.

    `held` is the memory that this rank has taken for the grid already, which the estimate includes.
    """
    dim, grid, demands = len(cells), " × ".join(map(str, cells)), demands or Demands()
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
        surfaces = ranks_here * demands.triangles * HELD_BY_A_TRIANGLE
        vectors = 8 * unknowns * (_CASE_VECTORS * max(demands.cases - 1, 0) + _MODE_VECTORS * demands.modes)
        needed = share * (memory(cells, components, solver) + vectors) + surfaces
        free = free_memory(ranks_here, min(held * ranks_here, share * _fields(cells, components)) + surfaces)
        if needed > free:
            leaner = "" if solver == "multigrid" else ", a leaner solver (multigrid needs least)"
            raise InputError(
                f"A grid of {grid} cells{demands} needs about {needed / 1e9:,.2f} GB of memory on this machine with "
                f"the {solver} solver, and {free / 1e9:,.2f} GB is free. Use fewer cells{leaner} or more machines. "
                + IF_YOU_KNOW_BETTER
            )
    # DOLFINx numbers a rank's own entries with 32 bits in every build.
    entries = unknowns / comm.size * (2**dim if solver == "multigrid" else components * 3**dim)
    if entries > 2**31 - 1:
        raise InputError(
            f"A grid of {grid} cells gives each rank {entries:.2g} entries to number with the {solver} solver, "
            f"beyond 32-bit indices. Use at least {math.ceil(entries * comm.size / (2**31 - 1))} ranks."
        )


def memory(cells: Sequence[int], components: int, solver: str) -> float:
    """Bytes that a run needs, all ranks together. Fitted to measured peaks: see docs/limitations.md."""
    dim, nodes = len(cells), math.prod(n + 1 for n in cells)
    entries = nodes * components**2 * 3**dim
    fields = _fields(cells, components)
    if solver == "multigrid":
        return fields + 2 * entries / 2**dim
    fields += (400 + 55 * components) * nodes  # DOLFINx's copies for assembly, and vectors in double precision
    if solver == "amg":
        return fields + 24 * entries
    # Nested dissection fills in by the size of the widest separator.
    separator = nodes / (max(cells) + 1)
    fill = 6 * math.log2(separator) if dim == 2 else 14 * math.sqrt(separator)
    return fields + 50 * entries + 8 * nodes * components**2 * fill


def _fields(cells: Sequence[int], components: int) -> float:
    """The part of the estimate that is not the solver's: the mesh, the spaces and the fields."""
    return math.prod(n + 1 for n in cells) * (500 + 45 * components)
