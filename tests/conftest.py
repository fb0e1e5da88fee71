import itertools
import os
import shutil
import subprocess
from pathlib import Path

import compiling  # isort: skip  (first, since it chooses the cache)

import unvartop_fenicsx as uv  # noqa: F401  (first, so that the tests can import dolfinx)
from mpi4py import MPI
from unvartop_fenicsx._platform import YIELDING

import pytest
import pyvista
from helpers import THOROUGH

UNDRAWN = str(Path(__file__).with_name("undrawn"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [UNDRAWN, os.environ.get("PYTHONPATH")]))
if "PYTEST_XDIST_WORKER" in os.environ:  # a rank that waits then leaves its core to the other worker
    os.environ |= YIELDING
pyvista.global_theme.anti_aliasing = None  # it is slow without a graphics card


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


@pytest.fixture(autouse=True)
def compiled_elsewhere():
    compiling.take_from_others()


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
    """Leave out the thorough tests. On several ranks, a test with many sets of parameters takes every fifth."""
    items[:] = [item for item in items if THOROUGH or not item.get_closest_marker("thorough")]
    if MPI.COMM_WORLD.size > 1 and not THOROUGH:
        groups = itertools.groupby(items, lambda item: item.function)
        items[:] = [item for _, group in groups for item in list(group)[::-5]]
