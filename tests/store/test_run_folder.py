"""Saving, opening and resuming."""

import csv
import errno
import json
import os
import shutil
import signal
import time

import unvartop_fenicsx as uv
from unvartop_fenicsx._cli.command import main
from unvartop_fenicsx._store import parallel_io
from unvartop_fenicsx._store.stored import stress_of

import numpy as np
import pytest
import pyvista as pv
import ufl
from dolfinx import fem
from helpers import (
    ROOT,
    SMALL,
    cantilever,
    contents,
    demo,
    diffusion,
    optimized,
    prepared,
    python,
    saved,
    start,
    summary,
    wait_for,
)


def table(folder):
    with (folder / "history.csv").open() as file:
        return np.array(list(csv.reader(file))[1:], dtype=float)


def test_a_folder_holds_every_step_for_pyvista_and_for_us(tmp_path, pictures):
    line, out = "multiload --cells 21 18 --steps 3 --void 0.3", tmp_path / "été & co: run"
    assert python([*demo(line), "--out", out], 3).returncode == 0
    run, steps, told = uv.open_run(out), optimized(line), summary(out)
    assert [step.index for step in run.steps] == [0, 1, 2, 3] and run.cases == 2
    for stored, step in zip(run.steps[1:], steps):
        assert stored.psi == pytest.approx(step._layout.psi, abs=1e-9) and stored.chi == pytest.approx(step._layout.chi)
        assert np.moveaxis(stored.state(1), -1, 0) == pytest.approx(step._solution.states[1], abs=1e-6)

    design = pv.read(out / told["design"])
    assert design.point_data["psi"] == pytest.approx(run.step().psi.ravel("F"))
    assert 1 - design.cell_data["chi"].mean() == pytest.approx(told["void"])
    assert design.point_data["displacement_1"].shape == (22 * 19, 3) and design.bounds[:4] == (0, 21, 0, 18)
    assert pv.get_reader(out / "series.pvd").time_values == [0, 1, 2, 3]
    assert (told["status"], told["ranks"], told["iterations"]) == ("converged", 3, len(table(out)))
    assert told["cost"] == pytest.approx(uv.evaluate(prepared(line)[0], run.step()).cost)
    assert (out / "design.png").exists() and (out / "history.png").exists()


def test_the_first_format_still_opens_whole_and_resumes(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "run")
    run = uv.open_run(out)
    assert (run.cells, run.cases, run.fields, len(run.steps)) == ((12, 8), 2, {"displacement": 2}, 3)
    assert 1 - run.step().chi.mean() == pytest.approx(run.step().void) == pytest.approx(0.2, abs=1e-3)
    work = 0.12 * (run.step().state(0)[12, 8, 1] - run.step().state(1)[12, 0, 1])
    assert work == pytest.approx(run.step().objective)
    assert saved("multiload --cells 12 8 --steps 2 --void 0.2", out, resume=True).history == run.history


def test_the_second_format_opens_whole_and_resumes_from_its_case_file(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format-2", tmp_path / "run")
    run = uv.open_run(out)
    assert (run.origin, run.part.cases[0].name, len(run.steps)) == ((10, -3), "down", 3)
    assert run.part.mass == pytest.approx(0.7 * 6 * (72 - 1.44 * np.pi), rel=0.02)
    assert stress_of(run, run.step()).max() == pytest.approx(run.part.cases[0].max_stress, rel=0.3)
    run.steps[-1].path.unlink()
    main(["run", str(ROOT / "tests/data/case-1/plate.toml"), "--out", str(out), "--resume"])
    again = uv.open_run(out)
    assert again.status == "converged" and again.steps[1].cost == run.steps[1].cost


def test_the_third_format_opens_whole_and_resumes(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format-3", tmp_path / "run")
    run = uv.open_run(out)
    assert (run.status, len(run.steps), run.part.cases[0].name) == ("converged", 3, "down")
    assert {"update_x", "update_xi"} <= set(pv.read(run.steps[1].path).point_data)
    run.steps[-1].path.unlink()
    main(["run", str(ROOT / "tests/data/case-1/plate.toml"), "--out", str(out), "--resume"])
    again = uv.open_run(out)
    assert again.status == "converged" and again.steps[1].cost == run.steps[1].cost


def test_a_stored_goal_with_rules_opens_whole_and_resumes(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format-2-goal", tmp_path / "run")
    run = uv.open_run(out)
    assert [(each.name, each.binds) for each in run.step().responses] == [("displacement", True), ("frequency", False)]
    assert run.step().mode(3).any() and len(run.breaches) == 2
    run.steps[-1].path.unlink()
    main(["run", str(ROOT / "tests/data/case-1/light.toml"), "--out", str(out), "--resume"])
    again = uv.open_run(out)
    assert again.status == "converged" and again.steps[1].responses == run.steps[1].responses


@pytest.mark.parametrize(
    ("line", "tolerance"),
    [
        ("mbb --cells 60 20 --void 0.5 --tau 0.5", 1e-6),
        pytest.param(
            "cantilever --cells 40 20 --steps 8 --void 0.3 --augmented-lagrangian 0.003 --paper",
            1e-6,
            marks=pytest.mark.thorough,
        ),
        # Multigrid stops early, so with it even an uninterrupted run depends on the number of ranks.
        pytest.param(
            "cantilever_3d --cells 20 10 10 --steps 8 --void 0.7 --solver direct", 1e-4, marks=pytest.mark.thorough
        ),
    ],
)
@pytest.mark.slow
def test_killed_at_random_and_resumed_on_other_ranks(line, tolerance, tmp_path):
    whole, out, random = saved(line, tmp_path / "whole"), tmp_path / "run", np.random.default_rng(0)
    arguments = demo(f"{line} --out {out} --resume")
    for ranks, awaited in ((1, "run.json"), (2, "steps/0002.vti"), (1, "steps/0005.vti")):
        process = start(arguments, ranks)
        wait_for(out / awaited, process)
        time.sleep(random.uniform(0, 0.05))
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        time.sleep(0.5)  # for the launcher's children to go too
    result = python(arguments, 3)
    assert result.returncode == 0 and "Resuming after step" in result.stdout, result.stderr
    assert [step.cost for step in uv.open_run(out).steps] == pytest.approx([s.cost for s in whole.steps], rel=tolerance)
    assert table(out) == pytest.approx(table(whole.path), rel=1e-6, abs=1e-9)


def test_a_run_with_multigrid_resumes_to_the_same_designs(tmp_path):
    line = "cantilever_3d --cells 20 10 10 --steps 8 --void 0.7 --solver multigrid"
    whole = [step.cost for step in saved(line, tmp_path / "run").steps]
    for file in sorted((tmp_path / "run/steps").glob("*.vti"))[3:]:
        file.unlink()
    assert [step.cost for step in saved(line, tmp_path / "run", resume=True).steps] == pytest.approx(whole, rel=1e-2)


@pytest.mark.parametrize(
    ("number", "ranks"),
    [pytest.param(signal.SIGTERM, 1, marks=pytest.mark.thorough), (signal.SIGINT, 1), (signal.SIGTERM, 2)],
)
def test_a_signal_stops_the_run_cleanly(number, ranks, tmp_path):
    process = start(demo(f"cantilever --out {tmp_path}"), ranks)
    wait_for(tmp_path / "steps/0002.vti", process)
    process.send_signal(number)
    _, said = process.communicate(timeout=60)
    assert said.count(number.name) == 1 and "Traceback" not in said
    assert ranks > 1 or process.returncode == 3  # a launcher that was signalled reports a status of its own
    assert "interrupted" in summary(tmp_path)["status"]
    assert len(saved("cantilever", tmp_path, resume=True).history) == sum(
        len(s.history) for s in optimized("cantilever")
    )


def test_a_full_disk_keeps_what_was_saved(tmp_path, monkeypatch):
    reserve, room = parallel_io._reserve, iter([True] * 3)

    def limited(*arguments):
        if not next(room, False):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        reserve(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(parallel_io, "_reserve", limited)
        with pytest.raises(uv.RunFolderError, match="No space left"):
            saved(SMALL, tmp_path / "run")
    assert len(uv.open_run(tmp_path / "run").steps) == 3
    saved(SMALL, tmp_path / "run", resume=True)
    assert table(tmp_path / "run") == pytest.approx(table(saved(SMALL, tmp_path / "whole").path))


@pytest.mark.slow
def test_stopping_short_saves_a_sound_design_and_exits_3(tmp_path, pictures):
    for number, line in enumerate(
        ["cantilever --cells 20 10 --steps 1 --void 0.98", "mbb --cells 60 20 --steps 2 --paper"]
    ):
        result = python(demo(f"{line} --out {number}"), cwd=tmp_path)
        told = summary(tmp_path / str(number))
        assert result.returncode == 3 and "Stopped short" in result.stderr
        assert told["status"] != "converged" and told["cost"] < 50 and (tmp_path / f"{number}/design.png").exists()
    assert summary(tmp_path / "0")["void"] > 0.5


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{SMALL} --tau 1", "tau was 0.5, and is now 1.0"),
        (f"{SMALL} --void 0.4", "void was 0.3"),
        (f"{SMALL} --cells 42 20", "cells was"),
        (f"{SMALL} --plane-strain", "plane strain was False"),
        (f"{SMALL} --paper", "paper was False"),
        (SMALL.replace("cantilever", "cantilever_middle"), "the loads changed"),
    ],
)
def test_resuming_with_other_settings_is_refused(line, words, tmp_path):
    saved(SMALL, tmp_path)
    before = contents(tmp_path)
    with pytest.raises(uv.RunFolderError, match=words):
        saved(line, tmp_path, resume=True)
    assert contents(tmp_path) == before


def test_resuming_with_another_form_is_refused(tmp_path):
    grid = uv.Grid((12, 6))
    V, stated = (
        fem.functionspace(grid.mesh, ("Lagrange", 1)),
        {"loads": [uv.HeatSource(1)], "supports": [uv.Support("xmin")]},
    )
    first, second = (uv.Problem(grid, V, diffusion, cost=lambda u, chi, k=k: k * u * ufl.dx, **stated) for k in (1, 2))
    uv.run(first, uv.Schedule(0.1, 1), tmp_path)
    with pytest.raises(uv.RunFolderError, match="the forms changed"):
        uv.run(second, uv.Schedule(0.1, 1), tmp_path, resume=True)


def test_deleted_steps_cost_only_themselves(tmp_path):
    whole = saved(SMALL, tmp_path / "run")
    whole.step(1).path.unlink()
    for file in ("last.stl", "steps.gif"):
        assert uv.export(whole.path, tmp_path / file).exists()
    assert saved(SMALL, whole.path, resume=True).history == whole.history
    assert pv.get_reader(whole.path / "series.pvd").time_values == [0, 2, 3, 4]
    whole.step(4).path.unlink()
    with pytest.raises(uv.RunFolderError, match=r"0004\.vti is missing"):
        uv.export(whole.path, tmp_path / "last.stl")
    assert saved(SMALL, whole.path, resume=True).step().cost == pytest.approx(whole.step().cost)


def test_a_saved_step_never_shows_another_runs_design(tmp_path):
    first = saved(f"{SMALL} --steps 1 --void 0.1", tmp_path).step()
    saved(f"{SMALL} --steps 1 --void 0.2", tmp_path, overwrite=True)
    with pytest.raises(uv.RunFolderError, match="has been replaced"):
        first.psi.sum()


def test_an_unfinished_run_of_the_first_format_resumes_with_its_patch_made_whole(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format-1-unfinished", tmp_path / "run")
    patch = uv.Traction(lambda x: (x[0] == 2) & (abs(x[1] - 0.5) < 0.3), (0, -1))
    problem, before = cantilever(uv.Grid((16, 8), (2.0, 1.0)), loads=[patch]), uv.open_run(out)
    run = uv.run(problem, uv.Schedule(0.45, 3), out, resume=True)
    assert (before.status, run.status, run.steps[:2]) == ("unfinished", "converged", before.steps)
    assert run.step().cost == pytest.approx(uv.evaluate(problem, run.step()).cost)


def newer(folder):
    (folder / "run.json").write_text(json.dumps(json.loads((folder / "run.json").read_text()) | {"format": 99}))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: os.truncate(folder / "steps/0001.vti", 100), "is truncated"),
        (lambda folder: os.truncate(folder / "run.json", 100), "truncated or damaged"),
        (lambda folder: (folder / "run.json").write_text("[1]"), "another program's"),
        (lambda folder: (folder / "run.json").unlink(), "not a run folder"),
        (newer, "Install a newer"),
    ],
)
def test_a_spoilt_folder_is_refused_and_left_alone(spoil, words, tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "run")
    spoil(out)
    before = contents(out)
    for action in (lambda: uv.open_run(out), lambda: saved(SMALL, out, resume=True)):
        with pytest.raises(uv.RunFolderError, match=words):
            action()
    assert contents(out) == before


def test_nothing_is_lost_unless_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = saved(SMALL, None), saved(SMALL, None)
    assert (str(first.path), str(second.path)) == ("runs/run-1", "runs/run-2")
    assert saved(SMALL, None, resume=True).path == second.path
    (first.path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    for out, more, words in ((first.path, {}, "earlier run"), (tmp_path, {"overwrite": True}, "other files")):
        with pytest.raises(uv.RunFolderError, match=words):
            saved(SMALL, out, **more)
    with pytest.raises(uv.InputError):
        saved(SMALL, first.path, overwrite=True, solver="none")
    assert contents(tmp_path) == before
    saved(f"{SMALL} --steps 2", first.path, overwrite=True)
    assert len(list(first.path.glob("steps/*"))) == 3 and (first.path / "notes.txt").read_text() == "mine"


def test_a_saved_design_starts_a_finer_run_and_meets_other_loads(tmp_path):
    coarse = saved(SMALL, tmp_path / "coarse").step()
    fine = saved(f"cantilever --cells 80 40 --steps 2 --void 0.4 --start-from {tmp_path / 'coarse'}", tmp_path / "fine")
    assert fine.step(0).void == pytest.approx(coarse.void, abs=3e-3)
    assert fine.step(0).psi[::2, ::2] * coarse.psi[0, 0] == pytest.approx(coarse.psi * fine.step(0).psi[0, 0])
    assert fine.step(1).void == pytest.approx(0.35, abs=3e-3) and coarse.cost < fine.step().cost < 1.45
    other = uv.evaluate(prepared("cantilever_middle --cells 40 20")[0], coarse)
    assert other.void == pytest.approx(coarse.void) and other.cost > coarse.cost
