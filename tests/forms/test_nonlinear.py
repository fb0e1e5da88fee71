"""State equations that are given as a residual."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from dolfinx import fem
from ufl import dot, dx, grad, inner


def rod(conductivity, cells=(16, 8), **stated):
    grid = uv.Grid(cells, (2.0, 1.0))

    def residual(u, v, chi):
        return uv.relaxed(chi, 3, 1e-3) * conductivity(u) * dot(grad(u), grad(v)) * dx - 0.5 * v * dx

    return uv.Problem(grid, fem.functionspace(grid.mesh, ("Lagrange", 1)), residual=residual, **stated)


def rubber(force, cells=(32, 8)):
    grid = uv.Grid(cells, (4.0, 1.0))

    def residual(u, v, chi):
        F = ufl.Identity(2) + grad(u)
        W = (inner(F, F) - 2) / 4 - ufl.ln(ufl.det(F)) / 2
        return ufl.derivative(uv.relaxed(chi, 3, 1e-6) * W * dx, u, v)

    V, loads = fem.functionspace(grid.mesh, ("Lagrange", 1, (2,))), [uv.Traction("xmax", force)]
    return uv.Problem(grid, V, residual=residual, loads=loads, supports=[uv.Support("xmin")])


@pytest.mark.parametrize("solver", ["direct", "amg"])
def test_a_conductivity_that_is_not_defined_at_zero(solver):
    """With κ = 1/θ, the logarithm of θ obeys the linear equation."""
    ends = [uv.Support("xmin", value=1.0), uv.Support("xmax", value=20.0)]
    problem = rod(lambda u: 1 / u, supports=ends, cost=lambda u, chi: u * dx)
    (theta,) = uv.evaluate(problem, solver=solver).states
    x = problem.V.tabulate_dof_coordinates()[:, 0]
    assert np.log(theta.x.array) == pytest.approx(np.log(20) * x / 2 + x * (2 - x) / 4, abs=1e-3)
    assert uv.check_xi(problem, solver=solver) < 1e-5


def test_a_bar_is_stretched_to_thrice_its_length():
    problem = rubber(((3 - 1 / 3) / 2, 0))  # the traction is μ (λ − 1/λ)
    assert problem.grid.comm.allreduce(uv.evaluate(problem).states[0].x.array.max(), max) == pytest.approx(8)


@pytest.mark.parallel
def test_the_xi_of_a_large_deflection_with_void_that_is_crushed():
    assert uv.check_xi(rubber((0, -0.003)), uv.Box((0, 0), (4, 1)) - uv.Ball((2.8, 0.5), 0.36)) < 1e-5


@pytest.mark.parallel
def test_a_load_that_has_no_state_is_said_to():
    """With κ = 1/(1 + θ²), the rod can carry only so much heat."""
    problem = rod(lambda u: 0.3 / (1 + u**2), supports=[uv.Support("xmin")], cost=lambda u, chi: u * dx)
    with pytest.raises(uv.SolveError, match=r"no state beyond 4\d% of the load"):
        uv.evaluate(problem)


def test_a_linear_residual_gives_the_design_of_its_bilinear_form():
    as_residual = rod(lambda u: 1, supports=[uv.Support("xmin")])
    as_form = uv.Problem(
        as_residual.grid,
        as_residual.V,
        lambda u, v, chi: uv.relaxed(chi, 3, 1e-3) * dot(grad(u), grad(v)) * dx,
        loads=[lambda v, chi: 0.5 * v * dx],
        supports=[uv.Support("xmin")],
    )
    (one,), (other,) = (uv.optimize(each, uv.Schedule(0.3, 1)) for each in (as_residual, as_form))
    assert one.chi.x.array == pytest.approx(other.chi.x.array, abs=1e-6)


def test_a_limit_on_a_nonlinear_problem_with_two_load_cases():
    cases = [uv.LoadCase([uv.HeatFlux(side, 0.5)]) for side in ("xmax", "ymax")]
    problem = rod(lambda u: 1 + u, supports=[uv.Support("xmin")], loads=cases)

    def warmth(u, chi):
        return u**2 * dx

    assert uv.check_response(problem, warmth) < 1e-4


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({}, "one of a bilinear form"),
        ({"residual": lambda u, v, chi: chi * v * dx}, "does not hold the state"),
        ({"residual": lambda u, v, chi: chi * u * v**2 * dx}, "linear in v"),
        ({"a": lambda u, v, chi: 1j * chi * u * v * dx}, "two fields of a mixed space"),
        ({"a": lambda u, v, chi: chi * u * v * dx - v * dx}, "belongs in the loads.*residual="),
        ({"a": lambda u, v, chi: ufl.derivative(chi * u**2 * dx, u, v)}, "energy as residual="),
    ],
)
def test_an_equation_in_the_wrong_form_is_told_the_right_one(stated, words):
    grid = uv.Grid((4, 4))
    with pytest.raises(uv.InputError, match=words):
        uv.Problem(grid, fem.functionspace(grid.mesh, ("Lagrange", 1)), supports=[uv.Support("xmin")], **stated)
