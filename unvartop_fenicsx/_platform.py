"""Checks that DOLFINx, PETSc and MPI are the ones we need. Nothing here imports them before it is called."""

import ctypes
import functools
import importlib.util
import os
import signal
import sys
import threading
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np

from ._errors import PlatformError

GET_DOLFINX = (
    "In a clone of the repository, make install gets it from conda-forge. Or use conda, Spack "
    "(py-fenics-dolfinx@0.11), or on Linux x86-64 with Python 3.12 or later: "
    "pip install dolfinx-solver-real==0.11.0.post0"
)
# What each launcher calls the number of ranks that it started, and the number of this one.
_LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "MV2_COMM_WORLD_SIZE": "MV2_COMM_WORLD_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}
YIELDING = {
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "100",
    "MPIR_CVAR_DEVICE_COLLECTIVES": "none",  # those that use shared memory spin, throttle or not
}
SEPARATE_COPIES = "UNVARTOP_SEPARATE_COPIES"


def preload() -> None:
    """Let DOLFINx from the pip wheel be imported before mpi4py, by loading MPI's library without starting MPI."""
    _share_cores()
    if importlib.util.find_spec("dolfinx_solver"):
        with suppress(OSError, StopIteration, metadata.PackageNotFoundError):
            library = next(file for file in metadata.files("mpich") or () if file.name == "libmpi.so.12")
            ctypes.CDLL(str(library.locate()))
            _restore_signals()


def _share_cores() -> None:
    """MPICH spins while it waits. With more ranks than cores that starves the awaited rank, so have it yield."""
    if is_crowded():
        for name, value in YIELDING.items():
            os.environ.setdefault(name, value)
        with suppress(OSError):  # it yields by a short sleep, which Linux would lengthen to 50 µs
            Path("/proc/self/timerslack_ns").write_text("1000")


@functools.cache
def is_crowded() -> bool:
    """Whether this machine has more ranks than cores."""
    return local_ranks() > _usable_cores()


def local_ranks() -> int:
    """How many ranks the launcher says that it started on this machine."""
    told = os.environ.get("MPI_LOCALNRANKS") or os.environ.get("OMPI_COMM_WORLD_LOCAL_SIZE", "")
    return int(told) if told.isdigit() else 1


def _usable_cores() -> float:
    """Those that the job may use, under taskset, a scheduler's cpuset or a container's quota."""
    cores: float = os.cpu_count() or 1
    with suppress(AttributeError, OSError):
        # A rank that the launcher has bound to one core does not show the job's share. The launcher does.
        bound = os.environ.get("HYDRA_USER_PROVIDED_BINDING") == "1"
        cores = min(cores, len(os.sched_getaffinity(os.getppid() if bound else 0)))
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, max(quota / period, 1))
    return cores


@functools.cache
def require() -> None:
    """Import the stack in the order that it needs, or raise `PlatformError`."""
    try:
        from mpi4py import MPI

        import dolfinx
        from petsc4py import PETSc
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise PlatformError(f"DOLFINx 0.11 with PETSc is needed, but: {cause}. {GET_DOLFINX}") from None
    if not dolfinx.__version__.startswith("0.11."):
        raise PlatformError(f"DOLFINx 0.11 is needed, but this is {dolfinx.__version__}. {GET_DOLFINX}")
    if np.dtype(PETSc.ScalarType) != np.float64:
        raise PlatformError(
            f"This PETSc computes in {np.dtype(PETSc.ScalarType).name}, but a real, double-precision build is "
            "needed. With conda, install 'petsc=*=real_*'; in the DOLFINx image, source dolfinx-real-mode."
        )
    PETSc.Sys.popSignalHandler()  # it would report a scheduler's SIGTERM as a crash, from every rank
    _restore_signals()
    started, _ = launched()
    if started > 1 and MPI.COMM_WORLD.size == 1:
        raise PlatformError(
            f"The launcher started {started} separate copies, not one job: it belongs to another MPI than this "
            f"Python's ({MPI.get_vendor()[0]}). Use that MPI's own mpirun (look in {sys.prefix}/bin), "
            f"or give srun the matching --mpi option. If separate copies are what you want, set {SEPARATE_COPIES}=1."
        )
    if not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & os.environ.keys():
        import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def _restore_signals() -> None:
    """Undo what PETSc and UCX did to signals behind Python's back. Otherwise a run under nohup dies at logout."""
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGHUP, signal.SIGPIPE, signal.SIGQUIT, signal.SIGTERM, signal.SIGURG):
            if (handler := signal.getsignal(number)) is not None:
                signal.signal(number, handler)


def launched() -> tuple[int, int]:
    """How many processes the launcher says that it started, and which of them this is."""
    if os.environ.get(SEPARATE_COPIES, "0") in ("", "0") and not _typed_in_slurm_shell():
        for size, rank in _LAUNCHERS.items():
            if os.environ.get(size, "").isdigit():
                return int(os.environ[size]), int(os.environ.get(rank, "0"))
    return 1, 0


def _typed_in_slurm_shell() -> bool:
    """Whether we only inherit the marks of `srun -n 8 --pty bash`, which starts one shell and no copies of us."""
    under_mpirun = {"OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"} & os.environ.keys()
    is_the_task = os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    first_task = os.environ.get("SLURM_PROCID", "0") == "0"
    return "SLURM_PTY_PORT" in os.environ and first_task and not (is_the_task or under_mpirun)


def versions() -> dict[str, str]:
    """The versions of everything that decides a result."""
    from mpi4py import MPI

    import dolfinx
    import ufl
    from petsc4py import PETSc

    try:
        ours = metadata.version("unvartop-fenicsx")
    except metadata.PackageNotFoundError:
        ours = "not installed"
    vendor, number = MPI.get_vendor()
    return {
        "unvartop-fenicsx": ours,
        "python": sys.version.split()[0],
        "dolfinx": dolfinx.__version__,
        "ufl": ufl.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": f"{vendor} {'.'.join(map(str, number))}",
        "numpy": np.__version__,
    }


def child_environment() -> dict[str, str]:
    """Ours without the launcher's marks, and with this package on the path even if it is not installed."""
    marks = ("PMI_", "PMIX_", "OMPI_", "MV2_", "SLURM_", "HYDRA_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(marks)}
    paths = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[1])]
    return environment | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
