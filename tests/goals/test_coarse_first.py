"""The layout from a coarser grid."""

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._grid.grid import box_of
from unvartop_fenicsx._grid.transfer import transferred
from unvartop_fenicsx._store.writer import Writer

import numpy as np
import pytest
from helpers import cantilever, optimized

SCHEDULE = uv.Schedule(0.5, 3)


def beam(**changes):
    return cantilever(uv.Grid((61, 30), (2.0, 1.0)), **changes)


@pytest.mark.parallel
def test_a_field_is_carried_between_grids_that_are_split_otherwise():
    def bilinear(box):
        x = box.points().reshape(3, *box.block.nodes)
        return np.array([x[0] * x[1], x[0] - 2 * x[1]])

    source, box = (box_of(uv.Grid(cells, (2, 1), comm=MPI.COMM_WORLD)) for cells in ((17, 4), (5, 23)))
    assert transferred(source, box, bilinear(source)) == pytest.approx(bilinear(box))


@pytest.mark.parallel
def test_steps_say_their_grid_and_keep_out_of_a_hole():
    problem = beam(void=uv.Ball((0.7, 0.5), 0.2))
    (*rough, last), (*_, plain) = (uv.optimize(problem, SCHEDULE, coarse_first=each) for each in (True, False))
    assert [step.cells for step in [*rough, last]] == [(31, 15), (31, 15), (61, 30)]
    assert last.cost == pytest.approx(plain.cost, rel=0.04) and last.cost == pytest.approx(
        uv.evaluate(problem, last).cost
    )
    on_the_fine_grid = last.history[-3:]  # they only polish, so none is as dear as a soft design
    assert all(row["cost"] == pytest.approx(last.cost, rel=0.05) for row in on_the_fine_grid)
    for step in rough:
        assert step.void == pytest.approx(step.target, abs=1e-3) and uv.analyze(problem, step, refine=1).outside < 1e-3


def test_a_run_resumes_from_a_coarse_step(tmp_path, monkeypatch):
    def until_step_1(writer, reached, rows, save=Writer.save):
        if reached.index > 1:
            raise KeyboardInterrupt
        save(writer, reached, rows)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Writer, "save", until_step_1)
        uv.run(beam(), SCHEDULE, tmp_path, coarse_first=True)
    run = uv.run(beam(), SCHEDULE, tmp_path, coarse_first=True, resume=True)
    assert [step.cells[0] for step in run.steps] == [61, 31, 31, 61] and run.steps[2].psi.shape == (62, 31)
    assert run.step().cost == pytest.approx([*uv.optimize(beam(), SCHEDULE, coarse_first=True)][-1].cost, rel=0.02)


def test_a_wall_that_the_coarse_grid_would_lose_keeps_the_run_on_the_fine_one(tmp_path, capsys):
    space = uv.Box((0, 0), (20, 20)) | uv.Box((0, 8.6), (40, 10.2)) | uv.Box((36, 0), (40, 20))
    problem = cantilever(uv.Grid((40, 20)), space=space, loads=[uv.Force(uv.Box((40, 0), (40, 20)), (1, 0))])
    run = uv.run(problem, uv.Goal(fraction=0.6, steps=2), tmp_path, coarse_first=True)
    assert "all steps take the fine grid" in capsys.readouterr().out and {step.cells for step in run.steps} == {
        (40, 20)
    }


def test_a_walk_hands_over_before_its_limit_binds():
    steps = list(uv.optimize(beam(), uv.Goal(best="mass", max_compliance=90), coarse_first=True))
    assert steps[0].cells == (31, 15) and steps[-1].cells == (61, 30) and steps[-1].responses[0].binds


def test_a_problem_with_its_own_forms_needs_a_function():
    assert [step.cells[0] for step in optimized("hot_spot --cells 32 32 --steps 2 --coarse-first")] == [16, 32]
    with pytest.raises(uv.InputError, match="must be a function"):
        uv.optimize(beam(loads=[uv.NodalLoad("xmax", (0, 1))]), SCHEDULE, coarse_first=True)
