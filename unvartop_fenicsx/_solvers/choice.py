"""Which solver runs."""

import math
from collections.abc import Callable

from petsc4py import PETSc

from .._errors import InputError
from .._grid.box import Box
from .._grid.limits import Demands, check_size
from .._memory import resident
from .assembled import Amg, Direct
from .multigrid import Multigrid
from .system import Solver, System

SOLVERS: dict[str, Callable[[System], Solver]] = {"direct": Direct, "amg": Amg, "multigrid": Multigrid}
# By dimension, from how many cells each iterative solver is chosen over the factorisation. For tight solves in
# 2D multigrid counts them by rank, since its many small messages would outweigh the work of a small block.
_MULTIGRID_FROM = {2: 20_000, 3: 500}
_AMG_FROM = {2: 2_000_000, 3: 10_000}


def choose(wanted: str, system: System, obstacle: str, lean: bool, demands: Demands) -> tuple[str, str]:
    """The solver's name, and a line for the user if `obstacle` keeps `auto` from multigrid. Collective."""
    if wanted not in ("auto", *SOLVERS):
        raise InputError(f"There is no solver {wanted!r}. Use auto, {', '.join(SOLVERS)}.")
    if wanted == "multigrid" and obstacle:
        raise InputError(f"The multigrid solver does not apply, since {obstacle}. Use auto, direct or amg.")
    box = system.box
    name, note, cells = wanted, "", math.prod(box.cells)
    if wanted == "auto":
        name = (
            "multigrid"
            if cells >= _MULTIGRID_FROM[box.dim] * (box.comm.size if box.dim == 2 and not lean else 1)
            else "direct"
        )
        if name == "multigrid" and obstacle:
            # Aggregation is less sure of a form that is not symmetric, so the factorisation is kept for longer.
            name = "amg" if cells >= _AMG_FROM[box.dim] * (1 if system.symmetric else 5) else "direct"
            note = f"Using the assembled {name} solver: matrix-free multigrid does not apply, since {obstacle}."
    check_size(box.comm, box.cells, system.space.components, name, demands, resident() - box.resident_before)
    return name, note


def make_solver(name: str, system: System) -> Solver:
    """Collective."""
    free_solvers(system.box)
    return SOLVERS[name](system)


def free_solvers(box: Box) -> None:
    """Free the solvers that are no longer referred to. On several ranks, petsc4py does so only if asked. Collective."""
    for _ in range(2):  # destroying a KSP lets go of the objects that its Python hooks hold
        PETSc.garbage_cleanup(box.comm)
