"""Which material hangs together, what it carries, and how a design is made whole."""

import unvartop_fenicsx as uv
from unvartop_fenicsx._connectivity.load_paths import LoadPaths
from unvartop_fenicsx._connectivity.pieces import pieces_of
from unvartop_fenicsx._connectivity.repair import Repair
from unvartop_fenicsx._manufacturing.rules import Rules
from unvartop_fenicsx._method.bounds import default_bounds

import numpy as np
import pytest
from helpers import cantilever, layout

pytestmark = pytest.mark.parallel


def bar(x):
    return 2.5 - x[1]


def broken(x):
    return np.minimum(bar(x), abs(x[0] - 15) - 1.5)


def with_island(x):
    return np.maximum(bar(x), 1.5 - np.hypot(x[0] - 12, x[1] - 9))


def look(problem, psi):
    model = problem._model
    psi = layout(problem, psi).psi if callable(psi) else psi
    pieces = pieces_of(model.box.block, psi)
    return pieces.count, LoadPaths(model, model.supports.prescribed())(pieces, psi > 0).carried


def test_pieces_are_followed_across_blocks():
    problem = cantilever(uv.Grid((24, 12)))
    assert look(problem, bar) == (1, True)
    assert look(problem, broken) == (2, False)
    assert look(problem, with_island) == (2, True)
    # One node at the wall is a hinge, not a support for this load.
    assert look(problem, lambda x: np.minimum(0.5 + x[0] - x[1], bar(x))) == (1, False)


def test_pieces_that_touch_through_a_hairline_are_not_joined():
    def necked(x):
        return np.where(abs(x[0] - 15) < 1.5, np.where(x[1] == 1, 0.1, -1.0), bar(x))

    assert look(cantilever(uv.Grid((24, 12))), necked) == (2, False)


def repair(problem, field, void):
    model = problem._model
    values, bounds = field(model.box.points()).reshape(model.box.block.nodes), default_bounds(model.allowed)
    paths, rules = LoadPaths(model, model.supports.prescribed()), Rules(model, uv.Making(), bounds.lower, 1 - void)
    return Repair(bounds, paths, rules, "bisection")(values, void)


def test_a_link_through_deep_void_is_not_taken_for_a_thread():
    def parted(x):
        gap = -0.5 - np.hypot(x[1] - 1.5, x[2] - 1.5)  # shallowest along one row of cells
        return np.where(abs(x[0] - 12) < 3, gap, np.clip(4.9 - x[1], -2, 2))

    problem = cantilever(uv.Grid((24, 8, 4)))
    repaired, flaw = repair(problem, parted, 0.5)
    assert not flaw and look(problem, repaired.psi) == (1, True)


@pytest.mark.parametrize("field", [broken, with_island])
def test_a_cut_is_repaired_round_a_prescribed_void(field):
    problem = cantilever(uv.Grid((24, 12)), void=lambda x: (abs(x[0] - 15) < 2) & (x[1] < 5))
    repaired, flaw = repair(problem, field, 0.75)
    assert not flaw and repaired.void == pytest.approx(0.75, abs=1e-3)
    assert look(problem, repaired.psi) == (1, True)
    assert (repaired.psi[problem._model.allowed.void] < 0).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_wall_or_a_gap_that_is_finer_than_a_cell_is_thickened_or_filled(sign):
    def frame(x):
        hairline = 0.5 * (0.15 - abs(x[1] - 8))
        if sign < 0:
            return np.minimum(np.clip(12.5 - x[1], -1, 1), np.maximum(-hairline, abs(x[0] - 12) - 6))
        return np.clip(np.max([3.5 - x[1], abs(x[0] - 12) - 8.5, hairline], axis=0), -1, 1)

    problem = cantilever(uv.Grid((24, 16)))
    repaired, flaw = repair(problem, frame, layout(problem, frame).void)
    box = problem._model.box
    middle = np.outer(box.block.indices[0][:-1] == 12, abs(box.block.indices[1][:-1] - 7.5) < 2)
    across = box.block.sum(repaired.chi[middle].sum())  # of four cells
    assert not flaw and (across > 0.9 if sign > 0 else across == 4)
