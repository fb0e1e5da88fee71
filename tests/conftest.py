import os
import shutil
import subprocess

import unvartop_fenicsx as uv  # noqa: F401  (first, so that the tests can import dolfinx)
from mpi4py import MPI
from unvartop_fenicsx._pictures import child

import pytest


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
def no_pictures(monkeypatch):
    """Leave out the drawing process, which takes a few seconds a run."""
    monkeypatch.setattr(child, "call", lambda *_: "")
