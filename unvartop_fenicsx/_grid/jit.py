"""Compiling forms, in a cache that a killed job cannot leave locked."""

import fcntl
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mpi4py import MPI

import ufl
from dolfinx import fem, jit

from .._errors import InputError, PlatformError
from .._failure import together


def compiled(form: ufl.Form) -> list[fem.Form]:
    """Compile a form as a sum of parts, one for each quadrature rule and set of subdomains. Collective.

    Rules must not share a kernel: FFCx 0.11 would reuse a coefficient's value at the one-point rule's point in
    the other rule.
    """
    parts = defaultdict(list)
    for integral in form.integrals():
        parts[str(integral.metadata()), id(integral.subdomain_data())].append(integral)
    if not parts:
        return []
    with compiling(form.ufl_domain().ufl_cargo().comm) as options:
        return [fem.form(ufl.Form(integrals), jit_options=options) for integrals in parts.values()]


@contextmanager
def compiling(comm: MPI.Intracomm) -> Iterator[dict[str, Any]]:
    """Give DOLFINx's JIT options for a block that compiles. Collective."""
    usual = jit.get_options()
    cache = Path(usual["cache_dir"], "unvartop")
    with ExitStack() as stack:
        with together(comm):
            if comm.rank == 0:
                _take(cache, stack)
        try:
            # -w silences the compiler about unused tables in the generated code.
            yield {
                "cache_dir": cache,
                "timeout": 120,
                "cffi_extra_compile_args": [*usual["cffi_extra_compile_args"], "-w"],
            }
        except Exception as error:  # DOLFINx raises on all ranks
            cause = comm.bcast(f"{type(error).__name__}: {error}".partition("\n")[0])
            raise InputError(f"A form cannot be compiled ({cause}). Check it, or run: unvartop doctor") from error


def _take(cache: Path, stack: ExitStack) -> None:
    """Lock the cache against our other jobs, and remove the marks of compilations that died.

    FFCx marks a compilation by creating its C file, and would wait for that for ever. Our lock dies with its process.
    """
    try:
        cache.mkdir(parents=True, exist_ok=True)
        lock = stack.enter_context((cache / "lock").open("a"))
    except OSError as error:
        raise PlatformError(f"Cannot write {cache}: {error.strerror}. Set XDG_CACHE_HOME to another folder.") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        dead_before = float("inf")
    except OSError:  # a file system without locks
        dead_before = time.time() - 100
    names = {path.name for path in cache.iterdir()}
    for name in names:
        if name.endswith(".c") and f"{name}.cached" not in names and (cache / name).stat().st_mtime < dead_before:
            (cache / name).unlink(missing_ok=True)
