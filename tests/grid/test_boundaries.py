"""Regions are true between the nodes, and loads and supports find the surfaces that they name."""

import unvartop_fenicsx as uv
from mpi4py import MPI

import numpy as np
import pytest
from helpers import cantilever, layout
from scipy import ndimage


def material_at(psi, x):
    return ndimage.map_coordinates(psi, x, order=1) > 0


def radius(x):
    return np.hypot(x[0] - 17.3, x[1] - 10.4)


@pytest.mark.parametrize(
    ("void", "solid"),
    [
        (uv.Ball((17.3, 10.4), 3.6), uv.Ball((17.3, 10.4), 5.5)),
        (lambda x: radius(x) < 3.6, lambda x: abs(radius(x) - 4.55) < 0.95),
    ],
)
def test_a_hole_is_round_and_its_ring_whole(void, solid):
    *_, last = uv.optimize(cantilever(uv.Grid((40, 20)), void=void, solid=solid), uv.Schedule(0.55, 2))
    turn = np.linspace(0, 2 * np.pi, 500)
    covered = {
        r: material_at(last._layout.psi, [17.3 + r * np.cos(turn), 10.4 + r * np.sin(turn)]) for r in (3.5, 3.7, 5.4)
    }
    assert not covered[3.5].any() and covered[3.7].all() and covered[5.4].all()


@pytest.mark.parametrize("corners", [((10, 5), (20, 9)), ((10.4, 5.7), (20.5, 9.2)), ((10.3, 2), (10.7, 9))])
def test_no_material_enters_a_keep_out_even_at_its_corners(corners):
    problem, (low, high) = cantilever(uv.Grid((30, 12)), void=uv.Box(*corners)), np.array(corners)
    x = np.array(np.meshgrid(*np.linspace(low + 0.1, high - 0.1, 80).T)).reshape(2, -1)
    assert not material_at(layout(problem).psi, x).any()
    assert 360 * uv.evaluate(problem).void < np.prod(high - low) + (0.1 if high[0] == 20 else 14)


def test_the_reference_is_the_fullest_design():
    problem = cantilever(uv.Grid((30, 30)), supports=[uv.Support("ymax")], void=lambda x: (x[0] > 10) & (x[1] > 10))
    first = next(uv.optimize(problem, uv.Schedule(0.46, 1)))
    assert uv.evaluate(problem).void == pytest.approx(4 / 9) and first.cost >= 1
    assert uv.evaluate(problem, first).cost == pytest.approx(first.cost)
    published = next(uv.optimize(problem, uv.Schedule(0.5, 1), paper=True))
    assert uv.evaluate(problem, published).cost == pytest.approx(published.cost)


def test_a_function_that_knows_only_the_nodes_still_serves():
    grid = uv.Grid((12, 6))
    mask = np.zeros((13, 7), bool)
    mask[4:7, 2:5] = True
    assert uv.evaluate(cantilever(grid, void=lambda x: mask.ravel())).void == pytest.approx(4 / 72)


def plate(comm=None, at=(0, 0), **changes):
    """With a hole that is loaded, and one that is held."""
    space, held, loaded = (
        uv.Box(at, np.add(at, (30, 12))),
        uv.Ball(np.add(at, (6, 6)), 3),
        uv.Ball(np.add(at, (24.3, 6)), 2.5),
    )
    stated = {"supports": [uv.Support(held)], "loads": [uv.Force(loaded, (1, -2)), uv.Moment(loaded, 5)]} | changes
    return uv.compliance(
        uv.Grid.around(space, 1, comm=comm), uv.Elastic(density=2), space=space, void=held | loaded, **stated
    )


@pytest.mark.parallel
def test_a_design_is_the_same_in_any_frame_and_on_any_ranks():
    here, there = (
        list(uv.optimize(p, uv.Goal(mass=300, steps=2)))[-1] for p in (plate(MPI.COMM_SELF), plate(at=(-512, 64)))
    )
    assert there.cost == pytest.approx(here.cost, rel=1e-4) and 720 * (1 - there.void) == pytest.approx(300, rel=0.002)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("load", "force", "moment"),
    [
        (uv.Force(uv.Ball((24.3, 6), 2.5), (1, -2)), (1, -2), -54.6),
        (uv.Moment(uv.Ball((24.3, 6), 2.5), 5), (0, 0), 5),
        (uv.Force(lambda x: np.hypot(x[0] - 24.3, x[1] - 6) < 3, (0, 1)), (0, 1), 24.3),
        (uv.Pressure(uv.Ball((24.3, 6), 2.5) & uv.Box((24.3, 0), (30, 12)), 2), (10, 0), -60),
        (uv.Traction(uv.Box((10.3, 12), (14.6, 12)), (0, 1)), (0, 4.3), 4.3 * 12.45),
        (uv.Traction(lambda x: np.hypot(x[0] - 24.3, x[1] - 6) < 3, (0, 1)), (0, 5 * np.pi), 5 * np.pi * 24.3),
        (uv.Force(uv.Box((12, 2), (16, 8)), (0, 1)), (0, 1), 14),
        (uv.Force(uv.Box((30, 12), (30, 12)), (0, 1)), (0, 1), 30),
    ],
)
def test_a_load_has_its_force_and_its_moment(load, force, moment):
    model = plate(loads=[load])._model
    f, (x, y, _) = model.cases[0].loading.vector(), model.box.points().reshape(3, *model.box.block.nodes)
    assert model.cases[0].loading.totals(f) == pytest.approx(force, rel=0.01, abs=0.02)
    assert model.box.block.dot(f[1], x) - model.box.block.dot(f[0], y) == pytest.approx(moment, rel=0.01)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: plate(loads=[uv.Force(uv.Ball((24.3, 6), 1), (0, 1))]), "touches nothing"),
        (lambda: plate(loads=[uv.Pressure(uv.Ball((15, 6), 1), 1)]), "needs a surface"),
        (lambda: plate(loads=[uv.Moment(uv.Box((30, 0), (30, 0)), 1)]), "Widen it"),
        (lambda: plate(solid=uv.Ball((1, 1, 1), 1)), "3D shape"),
        (lambda: uv.optimize(plate(), uv.Goal(mass=700)), "out of reach"),
        (lambda: uv.optimize(cantilever(), uv.Goal(mass=1)), "density"),
        (lambda: uv.Goal(fraction=30), "write 0.3"),
        (lambda: uv.optimize(cantilever(void=uv.Box((0.9, 0), (1.2, 1))), uv.Schedule(0.5)), "does not join"),
    ],
)
def test_what_cannot_work_is_named(attempt, words):
    with pytest.raises(uv.InputError, match=words):
        attempt()
