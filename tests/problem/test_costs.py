"""Costs that are functions of integrals and point values, and of several load cases."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import cantilever, diffusion, holed

pytestmark = pytest.mark.parallel
DOWN, OUT = uv.PointLoad((2, 0), (0, -1)), uv.PointLoad((2, 1), (4, 0))


def plate(cost=None, **stated):
    grid = uv.Grid((8, 6), (2.0, 1.0))
    V, usual = fem.functionspace(grid.mesh, ("Lagrange", 1)), {"loads": [uv.HeatFlux("xmax", 1.0)]}
    return uv.Problem(grid, V, diffusion, supports=[uv.Support("xmin")], cost=cost, **usual | stated)


# In the full plate, u = x.
COSTS = {
    "root": (lambda u, chi: uv.integral(chi * u**2 * ufl.dx) ** 0.5, (8 / 3) ** 0.5),
    "ratio": (lambda u, chi: uv.integral(u * ufl.ds) / uv.integral(chi**2 * u * ufl.dx), 3.0),
    "point": (lambda u, chi: (uv.value_at(u, (1.3, 0.4)) - 1) ** 2, 0.09),
    "mixed": (lambda u, chi: ufl.ln(uv.integral(u * ufl.dx)) * uv.value_at(u**2, (2, 1)), 4 * np.log(2)),
}


@pytest.mark.parametrize("name", COSTS)
def test_a_function_of_integrals_and_point_values(name):
    cost, exact = COSTS[name]
    problem = plate(cost)
    assert uv.evaluate(problem).objective == pytest.approx(exact)
    assert uv.check_xi(problem) < 1e-5


def test_each_case_has_its_own_cost_and_any_function_combines_them():
    flux = [uv.HeatFlux("xmax", 1.0)]
    cases = [uv.LoadCase(flux, 2.0, COSTS["point"][0]), uv.LoadCase(flux, cost=COSTS["root"][0]), uv.LoadCase(flux)]
    assert uv.evaluate(plate(loads=cases)).objective == pytest.approx(0.18 + (8 / 3) ** 0.5 + 2)
    ratio = plate(loads=cases, combine=lambda costs: costs[0] / costs[2] + costs[1] ** 2)
    assert uv.evaluate(ratio).objective == pytest.approx(0.09 + 8 / 3)
    assert uv.check_xi(ratio) < 1e-5


def test_a_component_at_a_point_is_the_work_of_a_load_there():
    own = cantilever(loads=[uv.LoadCase([DOWN], cost=lambda u, chi: -uv.value_at(u, (2, 0))[1])])
    assert uv.evaluate(own, holed).objective == pytest.approx(uv.evaluate(cantilever(), holed).objective)


def test_the_worst_case_is_reported_exactly_and_made_less_bad():
    grid = uv.Grid((40, 20), (2.0, 1.0))
    alone = [cantilever(grid, loads=[load]) for load in (DOWN, OUT)]
    both = {
        how: cantilever(grid, loads=[uv.LoadCase([DOWN]), uv.LoadCase([OUT])], combine=how) for how in ("sum", "worst")
    }
    worst = {}
    for how, problem in both.items():
        *_, last = uv.optimize(problem, uv.Schedule(0.5, 2))
        worst[how] = max(uv.evaluate(each, last).objective for each in alone)
    assert last.objective == pytest.approx(worst["worst"]) and worst["worst"] < 0.97 * worst["sum"]
    assert uv.check_xi(both["worst"]) < 1e-5


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"cost": lambda u, chi: ufl.sqrt(u * u * ufl.dx)}, r"uv.integral\(form\)"),
        ({"cost": lambda u, chi: u * uv.integral(u * ufl.dx)}, "outside any integral"),
        ({"cost": lambda u, chi: uv.integral(u * ufl.dx) * u * ufl.dx}, "Multiply it out"),
        ({"cost": lambda u, chi: uv.value_at(u.dx(0), (1, 1))}, "without derivatives"),
        ({"cost": lambda u, chi: uv.value_at(u, (3, 1))}, "outside the box"),
        ({"cost": lambda u, chi: ufl.sqrt(-uv.value_at(u, (1, 1)))}, "NaN or infinite"),
        ({"combine": "max"}, "'sum', 'worst'"),
    ],
)
def test_a_cost_that_cannot_work(stated, words):
    with pytest.raises(uv.InputError, match=words):
        uv.evaluate(plate(**stated))
