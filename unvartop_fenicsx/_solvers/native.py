"""Compiling and loading the C kernels.

A library is tuned to the CPU that compiles it, and its name in the cache holds a hash of that CPU's features. So
nodes of different kinds can share a home folder. It is renamed into place whole, so there is no lock to go stale.
"""

import ctypes
import functools
import hashlib
import operator
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from .._errors import PlatformError
from .._failure import together

_SOURCES = Path(__file__).parent / "kernels"


class Library:
    """A compiled file of kernels. Its functions take NumPy arrays, and integers as long."""

    def __init__(self, comm: MPI.Intracomm, name: str, **macros: object) -> None:
        """Compile `kernels/NAME.c` with the macros defined, once on each machine. Collective."""
        source = "".join(f"#define {macro} {value}\n" for macro, value in macros.items())
        source += (_SOURCES / "vectors.h").read_text() + (_SOURCES / f"{name}.c").read_text()
        machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
        leader = machine.rank == 0
        machine.Free()
        with together(comm):
            if leader:
                _build(name, source)
        with together(comm):
            self._library = ctypes.CDLL(str(_build(name, source)))

    def bind(self, name: str, *first: Any) -> "Call":
        """A function with its first arguments set."""
        return Call(getattr(self._library, name), first)


class Call:
    """A kernel with some arguments. They are converted once, which saves most of a small call."""

    def __init__(self, function: Any, arguments: Sequence[Any]) -> None:
        function.restype = None
        self._function, self._alive, self.words = function, list(arguments), list(map(_word, arguments))
        self._converted = list(map(ctypes.c_long, self.words))
        self.address = address_of(function)

    def __call__(self, *rest: Any) -> None:
        self._function(*self._converted, *(ctypes.c_long(_word(each)) for each in rest))

    def keeping(self, others: object) -> "Call":
        """Itself, which from now on keeps alive something else that the kernel reads."""
        self._alive.append(others)
        return self


def address_of(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _word(value: Any) -> int:
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        return value.ctypes.data
    return operator.index(value)


def compiler() -> list[str]:
    """The command of the C compiler: $CC, the one that built Python, or cc."""
    for command in (os.environ.get("CC"), sysconfig.get_config_var("CC"), "cc"):
        if command and shutil.which(shlex.split(command)[0]):
            return shlex.split(command)
    raise PlatformError("No C compiler was found, and forms cannot be compiled without one. Install gcc, or set CC.")


@functools.cache
def cpu_identity() -> str:
    """What tells this kind of CPU from another, or nothing if the system does not say."""
    with suppress(OSError):
        first = Path("/proc/cpuinfo").read_text().split("\n\n")[0].splitlines()
        return "\n".join(line for line in first if line.startswith(("flags", "Features", "model", "CPU part")))
    return ""


def _build(name: str, source: str) -> Path:
    key = hashlib.sha256("\n".join([source, platform.machine(), cpu_identity(), *compiler()]).encode())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "unvartop"
    library = cache / f"{name}-{key.hexdigest()[:24]}.so"
    if library.exists():
        return library
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            built = Path(scratch, library.name)
            command = [
                *compiler(),
                "-O3",
                "-fno-math-errno",
                "-fno-trapping-math",
                "-shared",
                "-fPIC",
                "-x",
                "c",
                "-",
                "-o",
                str(built),
            ]
            for tuning in [["-march=native"]] * bool(cpu_identity()) + [[]]:
                result = subprocess.run(command + tuning, input=source, text=True, capture_output=True)
                if result.returncode == 0:
                    return built.replace(library)
    except OSError as error:
        raise PlatformError(f"Cannot write {cache}: {error.strerror}. Set XDG_CACHE_HOME to another folder.") from None
    raise PlatformError(f"{command[0]} cannot compile our kernels. Set CC to GCC or Clang.\n{result.stderr[-1500:]}")
