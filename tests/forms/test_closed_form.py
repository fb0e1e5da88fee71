"""Elasticity, heat and smoothing against exact solutions."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from helpers import cantilever

pytestmark = pytest.mark.parallel
SIDES = ("xmin", "ymin", "zmin")


def grid_of(dim):
    return uv.Grid((7, 5, 3)[:dim], (3.0, 1.0, 0.5)[:dim])


def state(problem, design=None):
    """The points, and the state at them."""
    values = problem._model.space.read(uv.evaluate(problem, design).states[0])
    return problem.grid._box.points(), values.reshape(len(values), -1)


@pytest.mark.parametrize(("dim", "plane_strain"), [(2, False), (2, True), (3, False)])
def test_bar_in_tension(dim, plane_strain):
    material, supports = uv.Elastic(200.0, 0.25, plane_strain), [uv.Symmetry(side) for side in SIDES[:dim]]
    x, u = state(uv.compliance(grid_of(dim), material, supports=supports, loads=[uv.Traction("xmax", (2, 0, 0)[:dim])]))
    along, across = (1 - 0.25**2, 0.25 * 1.25) if plane_strain else (1, 0.25)
    assert u[0] == pytest.approx(0.01 * along * x[0], abs=1e-10)
    assert u[1] == pytest.approx(-0.01 * across * x[1], abs=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
def test_pressure_on_every_side(dim):
    loads = [uv.Pressure(f"{axis}max", 3.0) for axis in "xyz"[:dim]]
    x, u = state(cantilever(grid_of(dim), supports=[uv.Symmetry(side) for side in SIDES[:dim]], loads=loads))
    assert u == pytest.approx(-3.0 * (1 - (dim - 1) * 0.3) * x[:dim], abs=1e-8)


@pytest.mark.parametrize("dim", [2, 3])
def test_bar_under_its_own_weight(dim):
    x, u = state(cantilever(grid_of(dim), material=uv.Elastic(poisson=0), loads=[uv.BodyForce((2, 0, 0)[:dim])]))
    assert u[0] == pytest.approx(2 * (3 * x[0] - x[0] ** 2 / 2), abs=1e-8)


@pytest.mark.parametrize("dim", [2, 3])
def test_prescribed_stretch(dim):
    supports = [*map(uv.Symmetry, SIDES[:dim]), uv.Support("xmax", [0], lambda x: 0.1 * x[0])]
    problem = cantilever(grid_of(dim), supports=supports, loads=[])
    x, u = state(problem)
    assert u[:2] == pytest.approx(np.array([0.1 * x[0], -0.03 * x[1]]), abs=1e-9)
    assert uv.evaluate(problem).objective == pytest.approx(-0.01 * np.prod(problem.grid.size))


def test_slender_beam_bends_as_timoshenko_says():
    problem = cantilever(uv.Grid((200, 20), (10.0, 1.0)), loads=[uv.Traction("xmax", (0, -1))])
    assert uv.evaluate(problem).objective == pytest.approx(4 * 10**3 + 10 * 2.6 * 1.2, rel=5e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_heat_with_source_flux_and_anisotropy(dim):
    material = uv.Conductor(np.diag([2.0, 7.0, 0.1][:dim]))
    loads = [uv.HeatSource(4.0), uv.HeatFlux("xmax", 6.0)]
    x, theta = state(uv.heat(grid_of(dim), material, supports=[uv.Support("xmin", value=293.0)], loads=loads))
    assert theta[0] == pytest.approx(293 + 9 * x[0] - x[0] ** 2, abs=1e-7)


def test_heat_along_tilted_axes():
    # θ = x, so q = −(2, 1): what enters at the top leaves at the bottom.
    loads = [uv.HeatFlux("xmax", 2.0), uv.HeatFlux("ymax", 1.0), uv.HeatFlux("ymin", -1.0)]
    x, theta = state(uv.heat(grid_of(2), uv.Conductor([[2, 1], [1, 3]]), supports=[uv.Support("xmin")], loads=loads))
    assert theta[0] == pytest.approx(x[0], abs=1e-10)


def test_plane_strain_equals_a_slab_held_in_z():
    def holed(x):
        return np.hypot(x[0] - 5.2, x[1] - 3.1) - 1.9

    flat = cantilever(uv.Grid((12, 6)), material=uv.Elastic(plane_strain=True), hourglass=0.1)
    supports = [uv.Support("xmin"), uv.Support(lambda x: x[2] >= 0, [2])]
    slab = cantilever(uv.Grid((12, 6, 1)), supports=supports, loads=[uv.LineLoad((12, 0, 0), (12, 0, 1), (0, -1, 0))])
    u, slab_u = state(flat, holed)[1], state(slab, holed)[1].reshape(3, -1, 2)
    for layer in range(2):
        assert slab_u[:2, :, layer] == pytest.approx(u, abs=1e-7)


def test_loads_between_nodes_keep_their_force_and_moment():
    grid = grid_of(3)
    point, line = uv.PointLoad((1.1, 0.33, 0.4), 1), uv.LineLoad((0.2, 0.1, 0), (2.2, 0.9, 0.5), 1)
    for load, total, centre in ((point, 1, point.at), (line, np.sqrt(4.89), (1.2, 0.5, 0.25))):
        problem = uv.heat(grid, uv.Conductor(), supports=[uv.Support("xmin")], loads=[load])
        weights, x = problem._model.cases[0].loading.vector()[0], grid._box.points().reshape(3, *grid._box.block.nodes)
        moments = [grid._box.block.dot(weights, part) for part in (np.ones_like(weights), *x)]
        assert moments == pytest.approx([total, *(total * np.array(centre))])


def test_smoothing_damps_a_cosine_by_its_factor():
    grid = uv.Grid((200, 3), (1.0, 0.1))
    smooth = uv.regularize(grid, ufl.cos(3 * np.pi * ufl.SpatialCoordinate(grid.mesh)[0]), tau_length=0.1)
    exact = np.cos(3 * np.pi * grid._box.points()[0]) / (1 + (0.3 * np.pi) ** 2)
    assert grid._box.nodal.read(smooth).ravel() == pytest.approx(exact, abs=2e-4)


@pytest.mark.parametrize("cells", [(30, 15), (12, 6, 6)])
def test_units_do_not_matter(cells):
    def last(length, young, force):
        grid = uv.Grid(cells, np.multiply(cells, length / cells[1]))
        load = uv.PointLoad((2 * length, 0, 0)[: grid.dim], (0, -force, 0)[: grid.dim])
        problem = cantilever(grid, material=uv.Elastic(young), loads=[load])
        step = list(uv.optimize(problem, uv.Schedule(0.4, 3), tau_length=length / cells[1]))[-1]
        return step._layout.chi, step.objective * young / force**2 * length ** (grid.dim - 2)

    chi, objective = last(1.0, 1.0, 1.0)
    for units in ((0.05, 210e9, 1e3), (50.0, 210e3, 1e3)):
        other_chi, other_objective = last(*units)
        assert other_chi == pytest.approx(chi, abs=1e-9 if len(cells) == 2 else 0.02)
        assert other_objective == pytest.approx(objective, rel=1e-4)


def test_kelvin_and_celsius_give_one_design():
    def last(sink):
        supports, loads = [uv.Support(lambda x: (x[0] == 0) & (x[1] < 4), value=sink)], [uv.HeatSource(1, contrast=0.1)]
        return list(
            uv.optimize(uv.heat(uv.Grid((16, 16)), uv.Conductor(), supports=supports, loads=loads), uv.Schedule(0.2, 2))
        )[-1]

    assert last(293.0)._layout.chi == pytest.approx(last(20.0)._layout.chi)
