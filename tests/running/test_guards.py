"""What a run notices, and what it survives."""

import signal
import subprocess
import sys

import unvartop_fenicsx as uv
from unvartop_fenicsx._pictures import child, fonts

import numpy as np
import pytest
import trimesh
import ufl
from helpers import cantilever, python, summary
from PIL import Image


def limited(response):
    return uv.Goal(fraction=0.9, steps=1, limits=[uv.Limit(response, at_most=1e5, name="mine")])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (uv.Displacement(uv.Ball((1, 1), 0.2)), uv.Displacement(uv.Ball((1.5, 1), 0.2))),
        ("compliance", "displacement"),
        (lambda u, chi: u[0] ** 2 * ufl.dx, lambda u, chi: u[1] ** 2 * ufl.dx),
    ],
)
@pytest.mark.parallel
def test_a_resume_notices_a_changed_limit(first, second, shared_path):
    for _ in range(2):
        uv.run(cantilever(), limited(first), shared_path, resume=True)
    with pytest.raises(uv.RunFolderError, match=r"limit 1 \(mine\) changed"):
        uv.run(cantilever(), limited(second), shared_path, resume=True)


@pytest.mark.parametrize("flag", ["mirror", "min_member", "coarse_first", "making", "paper", "out"])
@pytest.mark.parametrize("given", [False, True])
def test_a_programs_own_flag_wins(flag, given):
    seen = []

    def problem(options):
        seen.append(getattr(options, flag))
        return cantilever()

    demo = uv.Demo(problem, cells=(12, 6), void=0.3, flags={flag: "mine"})
    options = demo._parser().parse_args([f"--{flag.replace('_', '-')}"] * given)
    *_, settings = demo._prepare(options)
    assert seen == [given] and not any([settings["making"], settings["coarse_first"], settings["paper"], options.out])


def test_the_memory_estimate_counts_cases_modes_and_triangles(monkeypatch, tmp_path):
    trimesh.creation.icosphere(5).export(tmp_path / "ball.stl")
    grid, material = uv.Grid((60, 30), (2, 1)), uv.Elastic(density=1)
    many = cantilever(grid, loads=[uv.LoadCase([uv.PointLoad((2, 0), (n, 1))]) for n in range(30)])
    monkeypatch.setenv("UNVARTOP_MEMORY_GB", "0.04")
    uv.check(cantilever(grid, material=material), tmp_path / "fits")
    with pytest.raises(uv.InputError, match="with 30 load cases"):
        uv.run(many, uv.Schedule(0.5), tmp_path / "run")
    with pytest.raises(uv.InputError, match="with 4 modes"):
        uv.run(cantilever(grid, material=material), uv.Goal(fraction=0.5, min_frequency=0.01), tmp_path / "run")
    monkeypatch.setenv("UNVARTOP_MEMORY_GB", "0.005")
    with pytest.raises(uv.InputError, match="20,480 triangles, which need"):
        uv.Surface(tmp_path / "ball.stl")
    assert not (tmp_path / "run").exists()


def test_failed_exports_do_not_cost_the_report(tmp_path, pictures, monkeypatch):
    command = child._command
    failing = [sys.executable, "-c", "raise OSError('no room')"]
    monkeypatch.setattr(child, "_command", lambda task, *rest: failing if task == "3mf" else command(task, *rest))
    monkeypatch.setattr("unvartop_fenicsx._store.claim.Claim.clear", lambda *_, **__: (tmp_path / "design.stl").mkdir())
    with pytest.warns(UserWarning):
        uv.run(cantilever(space=uv.Box((0, 0), (2, 1)), thickness=1), uv.Schedule(0.2, 1), tmp_path)
    stl, packed = summary(tmp_path)["warnings"]
    assert "design.stl" in stl and "no room" in packed and "no room" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "design.png").exists()


@pytest.mark.parametrize(
    ("number", "opengl", "words"),
    [
        (signal.SIGKILL, "", "memory ran out"),
        (signal.SIGSEGV, "", "Segmentation fault"),
        (signal.SIGSEGV, child.NO_OPENGL, "OpenGL"),
        (signal.SIGXCPU, child.NO_OPENGL, "CPU time"),
    ],
)
def test_a_failed_drawing_names_its_cause(number, opengl, words, monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], -number))
    monkeypatch.setattr(child, "opengl_trouble", lambda: opengl)
    assert words in child.call("report")


@pytest.mark.parametrize("cells", [(4, 2), (4, 2, 2)])
def test_a_title_is_drawn_as_it_was_typed(cells, tmp_path):
    """Typeset, the first two would look alike. As empty boxes, the last two would."""
    problem, pictures = cantilever(uv.Grid(cells)), []
    for name in ("$a b$", "$ab$", "支", "架"):
        pictures.append(
            np.array(Image.open(uv.export(uv.check(problem, tmp_path / "run", name=name), tmp_path / "a.png")))
        )
    assert (pictures[0] != pictures[1]).any() and (pictures[2] != pictures[3]).any()
    assert fonts.legible("a\U000f0000") == "a[U+F0000]"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux binds a process to cores")
def test_ranks_yield_if_they_outnumber_the_cores_that_the_job_may_use():
    script = "import os; [os.environ.pop(k) for k in list(os.environ) if 'MPIR' in k]\n"
    script += "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
    script += "import unvartop_fenicsx; print('MPIR_CVAR_CH4_PROGRESS_THROTTLE' in os.environ)"
    assert [python(["-c", script], MPI_LOCALNRANKS=ranks).stdout.strip() for ranks in "12"] == ["False", "True"]
