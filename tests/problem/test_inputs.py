"""Constants and Functions are read when they are used, and NumPy's numbers are as good as Python's."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import cantilever, diffusion, holed, summary

pytestmark = pytest.mark.parallel


def changing(place, grid):
    """A problem with a coefficient in that place, and the array that holds its value."""
    V = fem.functionspace(grid.mesh, ("Lagrange", 1))
    c, f = fem.Constant(grid.mesh, 1.5), fem.Function(V)
    f.x.array[:] = 1.5
    usual = {"loads": [uv.HeatSource(1.0)], "supports": [uv.Support("xmin")]}
    ways = {
        "form": lambda: uv.Problem(grid, V, lambda u, v, chi: c * diffusion(u, v, chi), **usual),
        "load": lambda: uv.Problem(grid, V, diffusion, **usual | {"loads": [lambda v, chi: f * v * grid.ds("xmax")]}),
        "cost": lambda: uv.Problem(grid, V, diffusion, cost=lambda u, chi: (u + c) ** 2 * ufl.dx, **usual),
        "modulus": lambda: cantilever(grid, material=uv.Elastic(c)),
        "graded modulus": lambda: cantilever(grid, material=uv.Elastic(f)),
        "exponent": lambda: cantilever(grid, exponent=c),
        "force": lambda: cantilever(grid, loads=[uv.PointLoad((2, 0), (0, -c))]),
        "support": lambda: cantilever(grid, loads=[], supports=[uv.Support("xmin"), uv.Support("xmax", [1], c)]),
        "varying support": lambda: cantilever(
            grid, loads=[], supports=[uv.Support("xmin"), uv.Support("xmax", [1], f)]
        ),
    }
    return ways[place](), f.x.array if place in ("load", "graded modulus", "varying support") else c.value


PLACES = ["form", "load", "cost", "modulus", "graded modulus", "exponent", "force", "support", "varying support"]


@pytest.mark.parametrize("place", PLACES)
def test_a_change_between_steps_is_followed(place):
    problem, value = changing(place, uv.Grid((24, 12), (2.0, 1.0)))
    solver = "direct" if place == "graded modulus" else "multigrid"
    for step in uv.optimize(problem, uv.Schedule(0.2, 2), solver=solver):
        true = uv.evaluate(problem, step, solver="direct")
        assert (step.objective, step.cost) == pytest.approx((true.objective, true.cost), rel=1e-6)
        value *= 1.4
        assert uv.evaluate(problem, step).objective != pytest.approx(step.objective, rel=1e-4)


@pytest.mark.parametrize("place", PLACES)
def test_a_result_never_changes_afterwards(place):
    problem, value = changing(place, uv.Grid((12, 6), (2.0, 1.0)))
    at_once, later = uv.evaluate(problem, holed), uv.evaluate(problem, holed)
    expected = at_once.cost, at_once.xi.x.array.copy(), at_once.states[0].x.array.copy()
    value *= 2
    assert uv.evaluate(problem, holed).objective != later.objective
    assert later.cost == pytest.approx(expected[0], rel=1e-9) and (value == 3.0).all()
    assert later.xi.x.array == pytest.approx(expected[1]) and later.states[0].x.array == pytest.approx(expected[2])


def test_a_load_may_be_zero_until_it_is_used():
    grid = uv.Grid((12, 6), (2.0, 1.0))
    traction = fem.Constant(grid.mesh, (0.0, 0.0))
    problem = cantilever(grid, loads=[uv.Traction("xmax", traction)])
    traction.value = (0.0, -1.0)
    plain = cantilever(grid, loads=[uv.Traction("xmax", (0, -1))])
    assert uv.evaluate(problem).objective == pytest.approx(uv.evaluate(plain).objective)


@pytest.mark.parametrize("real", [np.float16, np.float32, np.float64, np.longdouble, np.array])
def test_numpy_numbers_give_the_run_of_pythons(real, shared_path):
    def objective(name, real, whole, vector):
        grid = uv.Grid(vector((16, 8), np.uint8), vector((2.0, 1.0), np.float32))
        loads = [uv.LineLoad(vector((2, 1), np.uint8), vector((2, 0), np.uint8), vector((0, -1), np.int8))]
        supports = [uv.Support("xmin", vector((0, 1), np.int16), real(0))]
        material, more = uv.Elastic(real(2), real(0.25), real(0) > 1), {"exponent": whole(3), "contrast": real(2**-10)}
        cases = [uv.LoadCase(loads, real(0.5))]
        problem = uv.compliance(grid, material, supports=supports, loads=cases, hourglass=real(0.125), **more)
        schedule = uv.Schedule(real(0.25), whole(2), real(0), real(-1))
        uv.run(problem, schedule, shared_path / name, tau=real(0.5), paper=real(0) > 1)
        return summary(shared_path / name)["objective"]

    assert objective("numpy", real, np.int8, np.array) == objective("python", float, int, lambda values, _: values)


def test_a_load_at_a_corner_given_in_single_precision():
    grid = uv.Grid((6, 3), (0.3, 0.1))
    loads = [uv.PointLoad(at, (0, 1)) for at in (np.float32([0.3, 0.1]), (0.3, 0.1))]
    assert len({round(uv.evaluate(cantilever(grid, loads=[load])).objective, 6) for load in loads}) == 1
