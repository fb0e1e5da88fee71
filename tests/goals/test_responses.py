"""Each response's ξ against finite differences, and the modes against theory."""

import unvartop_fenicsx as uv
from unvartop_fenicsx._analysis.analysis import Analysis
from unvartop_fenicsx._analysis.gradient import Gradient
from unvartop_fenicsx._goals import frequency
from unvartop_fenicsx._goals.aims import aims_of
from unvartop_fenicsx._goals.response import Setting

import numpy as np
import pytest
import ufl
from helpers import cantilever

pytestmark = pytest.mark.parallel


def loaded(dim):
    grid = uv.Grid((8, 6, 4)[:dim], (2.0, 1.0, 0.7)[:dim])
    tip, down = (2, 0.5, 0.35)[:dim], np.array((0, -1, 0.2)[:dim])
    cases = [uv.LoadCase([uv.Force("xmax", down), uv.Gravity(down / 4)]), uv.LoadCase([uv.PointLoad(tip, -1.2 * down)])]
    return cantilever(grid, material=uv.Elastic(density=2.0), loads=cases, masses=[uv.PointMass(tip, 0.3)], exponent=3)


def heated(dim):
    grid = uv.Grid((8, 6, 4)[:dim])
    return uv.heat(grid, uv.Conductor(), supports=[uv.Support("xmin", value=20)], loads=[uv.HeatSource(1.0)])


def sway(u, chi):
    return uv.integral(chi * u[0] ** 2 * ufl.dx) ** 0.5


@pytest.mark.parametrize(
    ("make", "dim", "wanted"),
    [
        *((loaded, dim, name) for dim in (2, 3) for name in ("stress", "frequency")),
        *((loaded, 2, each) for each in ("displacement", "compliance", uv.Displacement((1.5, 1.0)), sway)),
        (heated, 2, "temperature"),
    ],
)
def test_a_responses_xi_is_its_derivative(make, dim, wanted, monkeypatch):
    monkeypatch.setattr(frequency, "TOLERANCE", 1e-7)
    model = make(dim)._model
    block, analysis = model.box.block, Analysis(model, "direct")
    gradient = Gradient(model, analysis.matrix)
    response = aims_of(Setting(model, analysis, gradient), [], wanted)[0].response
    x = model.box.points().reshape(3, *block.nodes)
    grey, direction = 0.55 + 0.4 * np.sin(3 * x[0] + 5 * x[1] + x[2]), np.cos(4 * x[0] - 2 * x[1] + 3 * x[2])

    def solved(step):
        chi = sum(block.corners(grey + step * direction)) / 2**dim
        solution = analysis.solve(chi, tolerance=1e-12, cut=chi < 0)
        return response.slope(chi, solution), solution

    difference, (slope, solution) = (solved(1e-4)[0].value - solved(-1e-4)[0].value) / 2e-4, solved(0)
    total = slope.direct
    for number, (measured, case) in enumerate(zip(slope.cases, solution.cases)):
        total = total + gradient.of_state(number, case.u, analysis.adjoint(measured, case.u, None, 1e-12))
    assert block.dot(total, direction) == pytest.approx(difference, rel=1e-4)


@pytest.mark.parametrize("solver", [pytest.param("direct", marks=pytest.mark.thorough), "multigrid"])
def test_a_square_bar_in_a_larger_box_has_a_repeated_frequency_and_no_false_one(solver):
    bar, grid = uv.Box((0, 1, 1), (40, 3, 3)), uv.Grid((40, 8, 8), (40, 4, 4))
    problem = uv.vibration(grid, uv.Elastic(1e4, 0.0, density=2.0), supports=[uv.Support("xmin")])
    first = 1.8751**2 / (2 * np.pi * 40**2) * np.sqrt(1e4 * 4 / 12 / 2.0)
    found = uv.analyze(problem, bar, solver=solver).frequencies
    assert found == pytest.approx([first, first, 6.267 * first, 6.267 * first], rel=0.025)


def test_a_heavy_mass_swings_on_the_beam_as_on_a_spring():
    problem = cantilever(
        material=uv.Elastic(density=1e-6), loads=[uv.Force("xmax", (0, 1))], masses=[uv.PointMass("xmax", 3)]
    )
    part = uv.analyze(problem, frequencies=True)
    assert 2 * np.pi * part.frequencies[0] == pytest.approx((3 * part.cases[0].compliance) ** -0.5, rel=0.06)
