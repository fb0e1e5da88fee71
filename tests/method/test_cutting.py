"""Subintegration and cutting, on seeded random fields."""

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._method.bounds import published_bounds
from unvartop_fenicsx._method.cutting import ROOT_FINDERS, Levels
from unvartop_fenicsx._method.design import on_nodes
from unvartop_fenicsx._method.subintegration import material_share

import numpy as np
import pytest
from helpers import cantilever, layout

pytestmark = pytest.mark.parallel


def waves(seed, grid):
    random = np.random.default_rng(seed)
    k, phase = random.normal(size=(6, 3)) * 6 / max(grid.size), random.uniform(0, 6, (6, 1))
    return grid._box.nodal.function(on_nodes(grid._box, lambda x: np.sin(k @ x + phase).sum(axis=0), "field"), "field")


@pytest.mark.parametrize("dim", [2, 3])
def test_share_is_bounded_and_symmetric(dim):
    corners = np.random.default_rng(dim).normal(size=(700, *[2] * dim))
    chi = material_share(corners.reshape(700, -1))
    assert ((chi >= 0) & (chi <= 1)).all()
    assert material_share(-corners.reshape(700, -1)) == pytest.approx(1 - chi)
    for image in (corners[:, ::-1], corners[..., ::-1], corners.swapaxes(1, 2), 7 * corners):
        assert material_share(image.reshape(700, -1)) == pytest.approx(chi)


def test_cells_whose_points_agree_are_not_cut():
    assert material_share(np.array([[1, 1, 1, -1e-4], [-1, -1, -1, 1e-4]])).tolist() == [1.0, 0.0]
    assert material_share(np.zeros((1, 4))) == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cells", [(23, 17), (11, 9, 7)])
def test_a_plane_cuts_off_its_exact_volume(cells, seed):
    grid = uv.Grid(cells, [1.0] * len(cells))
    reach = np.random.default_rng(seed).uniform(0.5, 1.0, grid.dim)
    design = layout(cantilever(grid), lambda x: (1 / reach) @ x[: grid.dim] - 1)
    assert design.void == pytest.approx(reach.prod() / (2 if grid.dim == 2 else 6), abs=1e-3)


@pytest.mark.parametrize("cells", [(23, 17), (9, 7, 5)])
def test_void_grows_with_the_level(cells):
    problem = cantilever(uv.Grid(cells))
    levels = Levels(
        published_bounds(problem._model.allowed), on_nodes(problem.grid._box, waves(1, problem.grid), "field")
    )
    voids = [levels.void(level) for level in np.linspace(-7, 7, 60)]
    assert voids[0] == 0 and voids[-1] == 1 and (np.diff(voids) >= 0).all()


@pytest.mark.parametrize("root_finder", ROOT_FINDERS)
@pytest.mark.parametrize("seed", range(3))
def test_cut_meets_the_void_and_the_regions(root_finder, seed):
    grid = uv.Grid((60, 40))
    problem = cantilever(grid, solid=lambda x: x[0] < 3, void=lambda x: (x[0] > 50) & (x[1] > 30))
    design, _ = uv.cut(problem, waves(seed, grid), 0.2 + 0.2 * seed, root_finder=root_finder)
    assert design.void == pytest.approx(0.2 + 0.2 * seed, abs=1e-4)
    psi, allowed = design._layout.psi, problem._model.allowed
    assert (psi[allowed.solid] > 0).all() and (psi[allowed.void] < 0).all()
    assert uv.subintegrate(grid, design.psi).x.array == pytest.approx(design.chi.x.array)


@pytest.mark.parametrize("root_finder", ROOT_FINDERS)
def test_a_tiny_grid_gets_the_nearest_void_on_any_number_of_ranks(root_finder):
    def last(comm):
        problem = cantilever(uv.Grid((6, 3), comm=comm))
        return list(uv.optimize(problem, uv.Schedule(0.2, 2), root_finder=root_finder))[-1]

    step, alone = last(MPI.COMM_WORLD), last(MPI.COMM_SELF)
    assert step.void == pytest.approx(0.2, abs=5e-3)
    assert (step.void, step.cost) == pytest.approx((alone.void, alone.cost), rel=1e-6)


@pytest.mark.parametrize("cells", [(40, 20), (16, 8, 8)])
def test_a_bar_in_uniform_tension_on_any_number_of_ranks(cells):
    def last(comm):
        grid = uv.Grid(cells, comm=comm)
        supports = [uv.Symmetry(side) for side in ("xmin", "ymin", "zmin")[: grid.dim]]
        problem = cantilever(grid, supports=supports, loads=[uv.Traction("xmax", (1, 0, 0)[: grid.dim])])
        return problem, list(uv.optimize(problem, uv.Schedule(0.3, 3)))[-1]

    problem, step = last(MPI.COMM_WORLD)
    full, holed = (uv.analyze(problem, design).cases[0].compliance for design in (None, step))
    assert step.void == pytest.approx(0.3, abs=1e-3)
    assert 1 / 0.7 - 0.01 < holed / full < 1.15 / 0.7  # straight strips would give 1 / 0.7
    assert step.cost == pytest.approx(last(MPI.COMM_SELF)[1].cost, rel=1e-6 if len(cells) == 2 else 1e-2)
