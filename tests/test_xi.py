"""ξ against finite differences, for each kind of problem and term, in 2D and 3D."""

import unvartop_fenicsx as uv

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import cantilever


def along_y(grid, size=1.0):
    return (0, size, 0)[: grid.dim]


def weighted_cases(grid):
    corner = uv.PointLoad(grid.size, (1, 2, 3)[: grid.dim])
    return cantilever(grid, loads=[uv.LoadCase([corner], 0.3), uv.LoadCase([uv.Pressure("ymax", 1.0)], 2.0)])


def mechanism(grid):
    ports = {
        "input": uv.NodalLoad("xmax", along_y(grid)),
        "output": uv.PointLoad(np.divide(grid.size, 1.7), along_y(grid, -1)),
    }
    return uv.mechanism(grid, uv.Elastic(), supports=[uv.Support("xmin")], input_spring=0.1, output_spring=0.2, **ports)


def self_weight(grid):
    loads = [uv.BodyForce(along_y(grid), exponent=2, contrast=1e-4), uv.Traction("xmax", along_y(grid, 0.1))]
    return cantilever(grid, loads=loads, solid=lambda x: x[0] == 0)


def moved_support(grid):
    supports = [uv.Support("xmin"), uv.Symmetry("ymin"), uv.Support("xmax", [0], 0.5)]
    return cantilever(grid, supports=supports, loads=[uv.Traction("ymax", along_y(grid, 0.1))])


def heat(grid):
    material = uv.Conductor(np.eye(grid.dim) + 0.4)
    supports = [uv.Support("xmin", value=20.0), uv.Support("xmax", value=21.0)]
    loads = [uv.HeatSource(1.0, exponent=2, contrast=0.1), uv.HeatFlux("ymax", 0.5)]
    return uv.heat(grid, material, supports=supports, loads=loads)


def own_scalar(grid):
    """Varying coefficients, advection, a Robin term with no support at all, and χ in the load and the cost."""
    V, x = fem.functionspace(grid.mesh, ("Lagrange", 1)), ufl.SpatialCoordinate(grid.mesh)
    kappa, top, right = fem.Function(V), grid.ds("ymax"), grid.dx(lambda x: x[0] > 1)
    kappa.interpolate(lambda x: 1 + x[1])

    def a(u, v, chi):
        diffusion = uv.relaxed(chi, 3, 1e-2) * kappa * (1 + x[0]) * ufl.dot(ufl.grad(u), ufl.grad(v))
        return (diffusion + 0.2 * u.dx(0) * v) * ufl.dx + (1 + chi) * u * v * top

    def cost(u, chi):
        return (chi * u**2 + ufl.sin(u)) * right + chi**2 * u * ufl.ds

    return uv.Problem(grid, V, a, loads=[lambda v, chi: chi * x[1] * v * ufl.dx], cost=cost)


def own_anisotropic(grid):
    """A fibre along a diagonal, with a stress measure as the cost."""
    V, fibre = fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))), ufl.as_vector([1.0] * grid.dim)

    def a(u, v, chi):
        stretch = [ufl.dot(fibre, uv.strain(w) * fibre) for w in (u, v)]
        return uv.relaxed(chi, 3, 1e-3) * (ufl.inner(uv.strain(u), uv.strain(v)) + stretch[0] * stretch[1]) * ufl.dx

    def cost(u, chi):
        return chi**2 * ufl.tr(uv.strain(u)) ** 2 * ufl.dx

    return uv.Problem(
        grid, V, a, loads=[uv.PointLoad(grid.size, along_y(grid))], supports=[uv.Support("xmin")], cost=cost
    )


def coupled(grid):
    Q1 = basix.ufl.element("Lagrange", grid.mesh.basix_cell(), 1)
    W = fem.functionspace(grid.mesh, basix.ufl.mixed_element([basix.ufl.blocked_element(Q1, shape=(grid.dim,)), Q1]))

    def a(trial, test, chi):
        (u, theta), (v, q) = ufl.split(trial), ufl.split(test)
        elastic = ufl.inner(uv.strain(u), uv.strain(v)) - theta * ufl.div(v)
        return uv.relaxed(chi, 3, 1e-2) * (elastic + ufl.dot(ufl.grad(theta), ufl.grad(q))) * ufl.dx

    heating, port = uv.PointLoad(grid.size, [0] * grid.dim + [1]), uv.PointLoad(grid.size, [*along_y(grid), 0])
    return uv.Problem(grid, W, a, loads=[heating], output=[port], supports=[uv.Support("xmin")])


KINDS = [cantilever, weighted_cases, mechanism, self_weight, moved_support, heat, own_scalar, own_anisotropic, coupled]


@pytest.mark.parametrize("dim", [pytest.param(2, marks=pytest.mark.parallel), 3])
@pytest.mark.parametrize("kind", KINDS)
def test_xi_is_the_derivative_of_the_cost(kind, dim):
    assert uv.check_xi(kind(uv.Grid((7, 5, 3)[:dim], (2.0, 1.0, 0.8)[:dim]))) < 1e-5


@pytest.mark.parametrize("cells", [(7, 5), (5, 4, 3)])
def test_tabulated_xi_equals_ufls_point_by_point(cells, monkeypatch):
    from unvartop_fenicsx._problem import analysis

    problem = mechanism(uv.Grid(cells))
    design = problem._design_from(lambda x: np.hypot(x[0] - 2.2, x[1] - 2.1) - 1.3)

    def both():
        solver = analysis.Analysis(problem, "direct")
        solution = solver.solve(design._chi)
        return np.append(solver.xi_load(solution), solver.xi(design._chi, solution).x.array)

    def refuse(_):
        raise analysis.NotUniformError("asked not to")

    tabulated = both()
    monkeypatch.setattr(analysis, "Tabulation", refuse)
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
