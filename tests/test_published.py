"""With paper=True, the authors' histories are followed step for step."""

import pytest
from helpers import optimized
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
    check(optimized(f"{line} --paper"), STEPS[line])


@pytest.mark.parametrize("line", ["l_shape", "gripper"])
def test_history_with_multigrid(line):
    check(optimized(f"{line} --paper --solver multigrid"), STEPS[line])


def test_no_smoothing():
    steps = optimized("cantilever --cells 40 20 --steps 2 --void 0.1 --tau 0 --paper")
    assert steps[-1].void == pytest.approx(0.1, abs=1e-4)
    assert 1 < steps[-1].cost < 1.1
