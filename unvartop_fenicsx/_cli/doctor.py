"""`unvartop doctor`. Each check returns what it found, or raises with what to do."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from .. import _platform
from .._errors import PlatformError
from .._pictures import child

# What a launcher sets for each rank. The user's own settings, such as OMPI_MCA_* and HYDRA_*, are not among them.
_RANK_MARKS = ("PMI_", "PMIX_RANK", "PMIX_NAMESPACE", "PMIX_SERVER_", "OMPI_COMM_WORLD_", "MV2_COMM_WORLD_")


def examine() -> bool:
    """Print a line for each check. Returns whether runs will work; a lack of OpenGL is only a warning."""
    speaks = _platform.launched()[1] == 0

    def report(name: str, check: Callable[[], str], severity: str = "FAIL") -> bool:
        try:
            verdict, text = "ok", check()
        except Exception as error:  # a broken installation can raise anything
            verdict, text = severity, str(error)
        if speaks:
            print(f"{verdict:4}  {name:9} {text}", flush=True)
        return verdict != "FAIL"

    checks = {"launcher": _launcher, "solvers": _solvers, "compiler": _compiler, "solve": _solve}
    results = [report(name, check) for name, check in checks.items()] if report("versions", _versions) else [False]
    report("OpenGL", _opengl, "warn")
    return all(results)


def _versions() -> str:
    _platform.require()
    versions = _platform.versions() | {"pyvista": metadata.version("pyvista")}
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _launcher() -> str:
    from mpi4py import MPI

    if MPI.COMM_WORLD.size > 1:
        return f"this job has {MPI.COMM_WORLD.size} ranks"
    own = Path(sys.executable).with_name("mpirun")
    remedy = f"Activate the environment, or use {own}." if own.exists() else "Load the MPI that mpi4py was built with."
    launcher = shutil.which("mpirun") or shutil.which("mpiexec")
    if launcher is None and own.exists():
        launcher, aside = str(own), " It is not on the PATH: activate the environment to use plain mpirun."
    elif launcher is None:
        raise PlatformError(f"There is no mpirun on the PATH, so runs are limited to one rank. {remedy}")
    else:
        aside = ""
    command = [launcher, "-n", "2", sys.executable, "-c", "from mpi4py import MPI; print(MPI.COMM_WORLD.size)"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_RANK_MARKS)}
    result = subprocess.run(command, capture_output=True, errors="replace", timeout=60, env=environment)
    if result.returncode != 0:
        said = "\n".join(f"      | {line}" for line in (result.stderr or result.stdout).strip().splitlines()[-20:])
        raise PlatformError(f"{launcher} cannot start 2 ranks, and ends with status {result.returncode}:\n{said}")
    if "".join(result.stdout.split()) != "22":
        raise PlatformError(f"{launcher} does not start one job of 2 ranks: it may belong to another MPI. {remedy}")
    return f"{launcher} starts a job of 2 ranks.{aside}"


def _solvers() -> str:
    import numpy as np
    from petsc4py import PETSc

    from .._solvers.assembled import factoriser

    direct = factoriser() or "PETSc's own LU, which is slow: install a PETSc with MUMPS"
    return f"direct ({direct}), amg, multigrid; {8 * np.dtype(PETSc.IntType).itemsize}-bit indices"


def _compiler() -> str:
    from .._solvers.native import compiler

    return subprocess.run([*compiler(), "--version"], capture_output=True, text=True, check=True).stdout.splitlines()[0]


def _solve() -> str:
    import unvartop_fenicsx as uv

    grid = uv.Grid((16, 8), (2.0, 1.0))
    supports, loads = [uv.Symmetry("xmin"), uv.Symmetry("ymin")], [uv.Traction("xmax", (1.0, 0.0))]
    bar = uv.compliance(grid, uv.Elastic(), supports=supports, loads=loads)
    for solver in ("direct", "amg", "multigrid"):
        if abs((found := uv.evaluate(bar, solver=solver).objective) - 2) > 1e-6:
            raise PlatformError(
                f"The {solver} solver gives {found} for a bar whose compliance is 2. "
                "Delete ~/.cache/fenics and ~/.cache/unvartop, and if that does not help, reinstall DOLFINx."
            )
    return "a bar in tension has its exact compliance with each solver"


def _opengl() -> str:
    if trouble := child.opengl_trouble():
        raise PlatformError(f"{trouble} Runs still save all their data, and 2D pictures.")
    return "draws off screen; " + ("a display is set" if child.has_display() else "no display for unvartop view")
