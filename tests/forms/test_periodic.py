"""Periodic sides, and unit cells."""

import unvartop_fenicsx as uv

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem
from ufl import dot, dx, grad

SOLVERS = ["direct", "amg", "multigrid"]


def bulk(C):
    return C[:2, :2].mean()


def poisson(C):
    return (C[0, 1] / C[0, 0] + C[0, 1] / C[1, 1]) / 2


def waves(grid, load, supports, **stated):
    def a(u, v, chi):
        return uv.relaxed(chi, 3, 1e-3) * dot(grad(u), grad(v)) * dx

    return uv.Problem(grid, fem.functionspace(grid.mesh, ("Lagrange", 1)), a, loads=[load], supports=supports, **stated)


@pytest.mark.parallel
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_wave_between_periodic_sides_needs_no_support_and_has_no_mean(solver):
    grid = uv.Grid((45, 30), (1.0, 1.0))
    x, y = 2 * np.pi * ufl.SpatialCoordinate(grid.mesh)
    problem = waves(grid, lambda v, chi: ufl.sin(x + y + 1) * v * dx, [uv.Periodic("x"), uv.Periodic("y")])
    (u,) = uv.evaluate(problem, solver=solver).states
    x, y, _ = 2 * np.pi * problem.V.tabulate_dof_coordinates().T
    assert 8 * np.pi**2 * u.x.array == pytest.approx(np.sin(x + y + 1), abs=0.01)


def test_a_point_load_does_the_same_work_anywhere_along_a_periodic_axis():
    grid, supports = uv.Grid((12, 6)), [uv.Periodic("x"), uv.Support("ymin")]
    works = [
        uv.evaluate(
            uv.compliance(grid, uv.Elastic(), supports=supports, loads=[uv.PointLoad((x, 6), (1, 1))])
        ).objective
        for x in (0, 5, 12)
    ]
    assert works == pytest.approx([works[0]] * 3)


@pytest.mark.parallel
@pytest.mark.parametrize("solver", SOLVERS[::-1])
def test_a_laminate_conducts_by_the_two_means(solver):
    cell = uv.unit_cell(uv.Grid((8, 12, 6), (1, 1, 1)), uv.Conductor(2.0), np.trace, contrast=0.1)
    tensor = uv.homogenize(cell, uv.Box((0, 0.25, 0), (1, 0.5, 1)), refine=1, solver=solver)
    along, across = 0.25 * 2 + 0.75 * 0.2, 1 / (0.25 / 2 + 0.75 / 0.2)
    assert tensor == pytest.approx(np.diag([along, across, along]), abs=1e-4)


def test_a_full_cell_has_its_materials_tensor_and_a_hole_may_lie_anywhere():
    cell = uv.unit_cell(uv.Grid((12, 12), (1, 1)), uv.Elastic(0.91, 0.3), bulk)
    assert uv.homogenize(cell, refine=1) == pytest.approx(np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]]), abs=1e-9)

    def hole(at):
        return lambda x: np.hypot((x[0] - at + 0.5) % 1 - 0.5, (x[1] - at + 0.5) % 1 - 0.5) - 0.3

    inside, on_the_corners = (uv.homogenize(cell, hole(at), solver="multigrid") for at in (0.5, 0.0))
    assert on_the_corners == pytest.approx(inside, abs=1e-5)


@pytest.mark.parametrize("cells", [(7, 6), (4, 3, 4)])
def test_the_xi_of_a_function_of_the_tensor(cells):
    cell = uv.unit_cell(uv.Grid(cells), uv.Elastic(), lambda C: np.linalg.inv(C)[0, 1] + C[0, -1])
    assert uv.check_xi(cell) < 1e-5
    assert uv.check_response(cell, poisson) < 1e-5


def test_the_xi_of_a_cost_that_feels_the_constant():
    grid = uv.Grid((8, 6), (1.0, 1.0))
    x = ufl.SpatialCoordinate(grid.mesh)[0]
    stated = {"supports": [uv.Periodic("x")], "cost": lambda u, chi: chi * (u + 1) ** 2 * dx}
    assert uv.check_xi(waves(grid, lambda v, chi: (x - 0.5) * v * dx, **stated)) < 1e-5


@pytest.mark.parallel
def test_a_cell_comes_near_the_bound_on_its_bulk_modulus_and_tiles(shared_path):
    cell = uv.unit_cell(uv.Grid((32, 32), (1, 1)), uv.Elastic(), lambda C: -bulk(C))
    step = uv.run(cell, uv.Schedule(0.5, 2), shared_path / "run", making=uv.Making(min_member=0.1)).step()
    assert 0.96 < bulk(uv.homogenize(cell, step)) / 0.1852 < 1.005
    assert step.psi[0] == pytest.approx(step.psi[-1], abs=1e-9)
    assert step.psi[:, 0] == pytest.approx(step.psi[:, -1], abs=1e-9)


@pytest.mark.parametrize(
    ("supports", "words"),
    [([uv.Periodic("x")], "do not add up to zero"), ([uv.Periodic("z")], "2D grid has no z")],
)
def test_periodic_sides_that_cannot_be(supports, words):
    with pytest.raises(uv.InputError, match=words):
        waves(uv.Grid((4, 4)), lambda v, chi: v * dx, supports)


@pytest.mark.parametrize("supports", [[uv.Periodic("x")], [uv.Support("xmin", [1]), uv.Support("xmax", [1])]])
def test_the_pressure_in_a_channel_needs_no_support_if_its_ends_are_periodic_or_open(supports):
    grid = uv.Grid((6, 16), (1.0, 1.0))
    Q1 = basix.ufl.element("Lagrange", "quadrilateral", 1)
    W = fem.functionspace(grid.mesh, basix.ufl.mixed_element([basix.ufl.blocked_element(Q1, shape=(2,)), Q1]))

    def a(trial, test, chi):
        (u, p), (v, q) = ufl.split(trial), ufl.split(test)
        momentum = ufl.inner(grad(u), grad(v)) + 1e4 * (1 - chi) * dot(u, v) - p * ufl.div(v)
        return (momentum - q * ufl.div(u) - 1e-3 * dot(grad(p), grad(q))) * dx

    walls = [uv.Support(side, [0, 1]) for side in ("ymin", "ymax")]
    problem = uv.Problem(grid, W, a, loads=[lambda test, chi: test[0] * dx], supports=walls + supports)
    assert uv.evaluate(problem).objective == pytest.approx(1 / 12, rel=0.005)


def test_a_load_that_cancels_in_the_full_cell_is_not_taken_for_unbalanced():
    problem = waves(
        uv.Grid((7, 5), (1.0, 1.0)), lambda v, chi: -uv.relaxed(chi, 3, 1e-3) * v.dx(0) * dx, [uv.Periodic("x")]
    )
    across = 1 / (3 / 7 + 4 / 7 / 1e-3)  # the layers' harmonic mean
    layers = uv.evaluate(problem, uv.Box((2 / 7, 0), (5 / 7, 1)))
    assert layers.objective == pytest.approx(3 / 7 + 4e-3 / 7 - across, rel=1e-3)
