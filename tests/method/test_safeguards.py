"""Settings on which the published iteration stops short give sound designs."""

import unvartop_fenicsx as uv
from unvartop_fenicsx._method.schedule import targets_of

import numpy as np
import pytest
from helpers import cantilever, layout, optimized, prepared
from scipy import ndimage


def pieces(step):
    return ndimage.label(step._layout.psi > 0)[1]


@pytest.mark.parametrize(
    ("line", "most"),
    [
        ("cantilever --steps 1", 1.63),
        ("cantilever --steps 3 --void 0.7", 2.73),
        ("cantilever --steps 17 --void 0.85", 6.2),
        ("mbb --steps 3 --void 0.7", 2.65),
        ("mbb --cells 60 20 --void 0.5 --tau 0.5", 1.68),
        ("inverter --cells 80 40 --steps 9 --void 0.72 --tau 0.6", -3.87),
        ("cantilever_middle --cells 76 38 --steps 3 --void 0.76 --curvature -3 --tau 1.47", 5.0),
        ("heat_sink", 1.85),
        ("heat_sink --cells 60 60 --steps 4", 1.85),
        ("cantilever_3d --cells 32 16 16", 11.0),
        ("inverter_3d --cells 24 12 12 --void 0.8 --steps 5", -1.0),
        ("self_weight --cells 40 40 --steps 2 --void 0.7", 0.1),
    ],
)
def test_converges_to_one_piece_at_the_voids_asked_for(line, most):
    problem, schedule, settings = prepared(line)
    steps = list(uv.optimize(problem, schedule, **settings))
    assert [step.void for step in steps] == pytest.approx(targets_of(schedule, 0.0), abs=1e-4)
    assert steps[-1].cost <= most
    assert pieces(steps[-1]) == 1


@pytest.mark.parametrize("name", ["cantilever_middle", "inverter"])
def test_published_settings_lose_nothing(name):
    ours, paper = optimized(name), optimized(f"{name} --paper")
    assert ours[-1].cost <= paper[-1].cost + 0.02 * abs(paper[-1].cost)
    assert sum(len(step.history) for step in ours) <= 1.25 * sum(len(step.history) for step in paper)


def test_published_iteration_says_when_it_fails():
    with pytest.raises(uv.StoppedShortError, match="safeguards"):
        optimized("mbb --cells 60 20 --void 0.5 --tau 0.5 --paper")


def test_a_void_that_the_grid_cannot_hold_stops_short():
    with pytest.raises(uv.StoppedShortError, match="less void, or more cells"):
        optimized("cantilever --cells 20 10 --steps 2 --void 0.98")


def test_an_augmented_lagrangian_that_diverges_is_taken_over():
    steps = optimized("cantilever --cells 40 20 --steps 4 --void 0.4 --augmented-lagrangian 0.5")
    assert steps[-1].void == pytest.approx(0.4, abs=1e-3)
    assert steps[-1].cost < 1.5


@pytest.mark.parallel
def test_mending_is_the_same_on_any_number_of_ranks():
    from mpi4py import MPI

    def cost(comm):
        grid = uv.Grid((24, 24), comm=comm)
        sink = uv.Support(lambda x: (x[0] == 0) & (abs(x[1] - 12) <= 1))
        problem = uv.heat(grid, uv.Conductor(), supports=[sink], loads=[uv.HeatSource(1.0)])
        return list(uv.optimize(problem, uv.Schedule(0.3, 1), tau=0.5))[-1].cost

    assert cost(MPI.COMM_WORLD) == pytest.approx(cost(MPI.COMM_SELF), rel=1e-6)


@pytest.mark.parallel
def test_pieces_are_followed_across_blocks():
    from unvartop_fenicsx._method.pieces import Connectivity

    problem = cantilever(uv.Grid((24, 12)))
    connectivity = Connectivity(problem._model, problem._model.supports.prescribed())

    def look(psi):
        return connectivity(layout(problem, psi).psi)

    bar = look(lambda x: 2.5 - x[1])
    assert bar.carried and not bar.loose.any()
    assert not look(lambda x: np.minimum(2.5 - x[1], abs(x[0] - 15) - 1.5)).carried
    island = look(lambda x: np.maximum(2.5 - x[1], 2.5 - np.hypot(x[0] - 12, x[1] - 8)))
    assert island.carried and island.loose.sum() == 1
    # One node at the wall is a hinge, not a support for this load.
    assert not look(lambda x: np.minimum(0.5 + x[0] - x[1], 2.5 - x[1])).carried
