"""ξ against finite differences, for each kind of problem and term, in 2D and 3D."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import cantilever, layout
from problems import coupled, heat, mechanism, moved_support, own_anisotropic, own_scalar, self_weight, weighted_cases

KINDS = [cantilever, weighted_cases, mechanism, self_weight, moved_support, heat, own_scalar, own_anisotropic, coupled]


@pytest.mark.parametrize("dim", [pytest.param(2, marks=pytest.mark.parallel), 3])
@pytest.mark.parametrize("kind", KINDS)
def test_xi_is_the_derivative_of_the_cost(kind, dim):
    assert uv.check_xi(kind(uv.Grid((7, 5, 3)[:dim], (2.0, 1.0, 0.8)[:dim]))) < 1e-5


@pytest.mark.parametrize("cells", [(7, 5), (5, 4, 3)])
def test_tabulated_xi_equals_ufls_point_by_point(cells, monkeypatch):
    from unvartop_fenicsx._analysis import analysis, matrix

    problem = mechanism(uv.Grid(cells))
    design = layout(problem, lambda x: np.hypot(x[0] - 2.2, x[1] - 2.1) - 1.3)

    def both():
        solver = analysis.Analysis(problem._model, "direct")
        solution = solver.solve(design.chi)
        return np.append(solver.xi.load(solution), solver.xi.function(design.chi, solution).x.array)

    def refuse(*_):
        raise matrix.NotUniformError("asked not to")

    tabulated = both()
    monkeypatch.setattr(matrix, "Tabulation", refuse)
    assert both() == pytest.approx(tabulated, abs=1e-10 * abs(tabulated).max())


def test_the_check_notices_a_cost_that_ufl_cannot_differentiate():
    grid = uv.Grid((7, 5))

    def a(u, v, chi):
        return uv.relaxed(chi, 3, 1e-2) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx

    def staircase(u, chi):
        return (u + 1e3 * ufl.conditional(chi > 0.95, 1, 0)) * ufl.dx

    V = fem.functionspace(grid.mesh, ("Lagrange", 1))
    problem = uv.Problem(grid, V, a, loads=[uv.HeatSource(1.0)], supports=[uv.Support("xmin")], cost=staircase)
    assert uv.check_xi(problem) > 1e-2
