import itertools
import os
import shutil
import subprocess
from pathlib import Path

# A process waits while another compiles into its cache, so each further worker has its own.
if (worker := os.environ.get("PYTEST_XDIST_WORKER", "gw0")) != "gw0":
    os.environ["XDG_CACHE_HOME"] = str(Path(os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache", "unvartop", worker))

import unvartop_fenicsx as uv  # noqa: F401  (first, so that the tests can import dolfinx)
from mpi4py import MPI
from unvartop_fenicsx._platform import SLEEPING

import pytest
from helpers import THOROUGH

UNDRAWN = str(Path(__file__).with_name("undrawn"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [UNDRAWN, os.environ.get("PYTHONPATH")]))
os.environ |= SLEEPING  # the programs that tests start share the cores with other tests


@pytest.fixture(scope="session", autouse=True)
def screen():
    """A virtual display, from the first test on: once VTK has drawn without one, its process can open no window."""
    if not shutil.which("Xvfb"):
        return ""
    # The server must outlive us, or Xlib aborts at exit. It is stopped when the pipe closes with this process.
    script = "Xvfb -displayfd 1 -screen 0 1400x900x24 -nolisten tcp -noreset & exec >&-; read _; kill $!"
    ended, _ = os.pipe()
    server = subprocess.Popen(["sh", "-c", script], stdin=ended, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"
    return os.environ["DISPLAY"]


@pytest.fixture
def shared_path(tmp_path):
    """A folder that is the same on all ranks."""
    return MPI.COMM_WORLD.bcast(tmp_path)


@pytest.fixture
def pictures(monkeypatch):
    """Let runs draw."""
    monkeypatch.setenv("PYTHONPATH", os.environ["PYTHONPATH"].replace(UNDRAWN, ""))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """On several ranks, a test with many sets of parameters takes every fifth."""
    if MPI.COMM_WORLD.size > 1 and not THOROUGH:
        groups = itertools.groupby(items, lambda item: item.function)
        items[:] = [item for _, group in groups for item in list(group)[::-5]]
