"""Running the demos, in this process and as programs."""

import functools
import json
import os
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import unvartop_fenicsx as uv
from unvartop_fenicsx._cli.command import main
from unvartop_fenicsx._method.design import layout_from

import numpy as np
import pytest
import ufl
from scipy.stats import qmc

ROOT = Path(__file__).resolve().parent.parent
MPIRUN = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
THOROUGH = bool(os.environ.get("THOROUGH"))  # run the longest cases too
SMALL = "cantilever --cells 40 20 --steps 4 --void 0.3"


def prepared(line):
    """The problem, the schedule and the other arguments of `optimize` for a line such as "mbb --steps 3"."""
    name, *arguments = line.split()
    demo = runpy.run_path(str(ROOT / "demos" / f"{name}.py"))["demo"]
    return demo._prepare(demo._parser().parse_args(arguments))


def optimized(line):
    problem, schedule, settings = prepared(line)
    return list(uv.optimize(problem, schedule, **settings))


def saved(line, out, **more):
    problem, schedule, settings = prepared(line)
    return uv.run(problem, schedule, out, **settings | more)


def demo(line):
    """The arguments of Python that run a demo."""
    name, *arguments = shlex.split(line)
    return [ROOT / "demos" / f"{name}.py", *arguments]


def start(arguments, ranks=1, cwd=None, **variables):
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    hidden = ("PYTEST_", "OMPI_", "PMIX_", "DISPLAY")  # programs draw without a display, as on a cluster
    environment = {k: v for k, v in os.environ.items() if not k.startswith(hidden)} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL, "text": True}
    command = [*launcher, sys.executable, *arguments]
    # A shell's background job ignores Ctrl-C, and would hand that down.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command, cwd=cwd, env=environment, start_new_session=True, preexec_fn=heed, **pipes)


def python(arguments, ranks=1, cwd=None, timeout=240, **variables):
    """Run Python to its end, under a time limit."""
    process = start(arguments, ranks, cwd, **variables)
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.005)


def refusal(capsys, *arguments):
    """What the command says as it refuses some arguments."""
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    assert ended.value.code == 2
    return capsys.readouterr().err


def volume(shape):
    low, high = shape.bounds
    return shape((low + (high - low) * qmc.Sobol(shape.dim, seed=0).random(2**16)).T).mean() * np.prod(high - low)


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def layout(problem, design=None):
    """A design's block arrays."""
    return layout_from(problem._model.allowed, design)


def holed(x):
    """A design for the box of 2 × 1."""
    return np.hypot(x[0] - 0.9, x[1] - 0.45) - 0.3


def diffusion(u, v, chi):
    return uv.relaxed(chi, 3, 1e-3) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx


def cantilever(grid=None, **changes):
    """A small valid problem, with some arguments replaced."""
    grid = grid or uv.Grid((12, 6), (2.0, 1.0))
    tip = uv.PointLoad(at=(grid.size[0], 0, 0)[: grid.dim], force=(0, -1, 0)[: grid.dim])
    return uv.compliance(grid, **{"material": uv.Elastic(), "supports": [uv.Support("xmin")], "loads": [tip]} | changes)
