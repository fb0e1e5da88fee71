"""With paper=True, the authors' histories are followed step for step."""

import itertools

import unvartop_fenicsx as uv

import pytest
import ufl
from helpers import THOROUGH, optimized, prepared
from published import STEPS

ON_ANY_RANKS = ("multiload", "inverter")


def check(steps, published):
    assert [len(step.history) for step in steps] == [iterations for iterations, *_ in published]
    for step, (_, cost, void, multiplier) in zip(steps, published):
        row = step.history[-1]
        assert (row["void"], row["multiplier"]) == pytest.approx((void, multiplier), rel=1e-6)
        assert cost is None or row["cost"] == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("line", [pytest.param(k, marks=[pytest.mark.parallel] * (k in ON_ANY_RANKS)) for k in STEPS])
def test_history(line):
    problem, schedule, settings = prepared(f"{line} --paper")
    count = 6 if line == "bridge" and not THOROUGH else None
    check(list(itertools.islice(uv.optimize(problem, schedule, **settings), count)), STEPS[line][:count])


@pytest.mark.parametrize("line", ["l_shape", "gripper"])
def test_history_with_multigrid(line):
    check(optimized(f"{line} --paper --solver multigrid"), STEPS[line])


def test_no_smoothing_leaves_a_projection():
    grid = uv.Grid((9, 5))
    x = ufl.SpatialCoordinate(grid.mesh)
    assert grid._box.nodal.read(uv.regularize(grid, x[0] * x[1], tau=0)).ravel() == pytest.approx(
        grid._box.points()[:2].prod(axis=0), abs=1e-9
    )
    assert optimized("cantilever --cells 40 20 --steps 2 --void 0.1 --tau 0 --paper")[-1].void == pytest.approx(
        0.1, abs=1e-4
    )
