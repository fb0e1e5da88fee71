import shutil
import subprocess

import unvartop_fenicsx as uv  # noqa: F401  (first, so that the tests can import dolfinx)
from unvartop_fenicsx._results import child

import pytest


@pytest.fixture(scope="session", autouse=True)
def screen():
    """A virtual display, from the first test on: once VTK has drawn without one, its process can open no window."""
    if not shutil.which("Xvfb"):
        yield ""
        return
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp", "-noreset"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server,
        pytest.MonkeyPatch.context() as patch,
    ):
        display = f":{server.stdout.readline().strip()}"
        patch.setenv("DISPLAY", display)
        yield display
        server.terminate()


@pytest.fixture
def no_pictures(monkeypatch):
    """Leave out the drawing process, which takes a few seconds a run."""
    monkeypatch.setattr(child, "call", lambda *_: "")
