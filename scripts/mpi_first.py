"""Lets DOLFINx's pip wheel be imported in any order. install.sh has `.venv` load this whenever Python starts.

The wheel's libraries need MPI's, but only mpi4py knows where that is.
"""

import ctypes
import sys
from contextlib import suppress


class LoadMpiFirst:
    """An import hook that finds no module. It loads MPI's library when one is about to need it."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in ("dolfinx", "petsc4py", "slepc4py"):
            with suppress(OSError):
                ctypes.CDLL(f"{sys.prefix}/lib/libmpi.so.12")


sys.meta_path.insert(0, LoadMpiFirst)
