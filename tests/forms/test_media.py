"""A void that is a medium, a free volume, and terms on the design's outline."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from dolfinx import fem
from ufl import dot, dx, grad

WALLS = [uv.Support(side) for side in ("xmin", "xmax", "ymin", "ymax")]


def plate(a, **stated):
    grid = uv.Grid((32, 32), (1.0, 1.0))
    return uv.Problem(grid, fem.functionspace(grid.mesh, ("Lagrange", 1)), a, supports=WALLS, **stated)


def conduction(contrast):
    return lambda u, v, chi: (contrast + chi) * dot(grad(u), grad(v)) * dx


@pytest.mark.parametrize("free", [pytest.param(False, marks=pytest.mark.parallel), True])
def test_two_heat_sources_are_recovered_from_their_temperature(free):
    def a(u, v, chi):
        return dot(grad(u), grad(v)) * dx

    loads = [lambda v, chi: chi * v * dx]
    known = plate(a, loads=loads)
    truth = uv.evaluate(known, uv.Ball((0.3, 0.65), 0.16) | uv.Ball((0.7, 0.3), 0.13))
    problem = uv.Problem(
        known.grid, known.V, a, loads=loads, supports=WALLS, cost=lambda u, chi: grad(u - truth.states[0]) ** 2 * dx
    )
    *_, last = uv.optimize(problem, uv.Goal(fraction="free") if free else uv.Schedule(truth.void, 3))
    wrong = known.grid.comm.allreduce(np.abs(last.chi.x.array - truth.chi.x.array).sum())
    assert wrong < 0.2 * (1 - truth.void) * 32**2


@pytest.mark.parametrize(
    ("contrast", "islands", "is_medium"), [(0.01, None, False), (0.01, True, True), (1, None, True), (1, False, False)]
)
def test_a_load_may_act_in_the_void_only_if_that_is_a_medium(contrast, islands, is_medium):
    stated = {"loads": [uv.PointLoad((0.5, 0.5), 1.0)], "void": uv.Ball((0.5, 0.5), 0.2), "islands": islands}
    if is_medium:
        assert uv.evaluate(plate(conduction(contrast), **stated)).objective > 0
    else:
        with pytest.raises(uv.InputError, match="acts in a keep-out region"):
            plate(conduction(contrast), **stated)


def test_the_outline_has_its_true_length_and_a_run_warns_of_a_term_on_it():
    known = plate(conduction(1), loads=[lambda v, chi: v * dx])
    grid, stated = known.grid, {"loads": [lambda v, chi: v * dx], "supports": WALLS}
    problem = uv.Problem(grid, known.V, conduction(1), cost=lambda u, chi: grid.outline(chi) * dx, **stated)
    assert uv.evaluate(problem, uv.Ball((0.51, 0.48), 0.37)).objective == pytest.approx(2 * np.pi * 0.37, rel=0.04)

    def fin(u, v, chi):
        return conduction(1e-3)(u, v, chi) + grid.outline(chi) * u * v * ufl.dx

    with pytest.warns(UserWarning, match="the update cannot steer by it"):
        uv.optimize(uv.Problem(grid, known.V, fin, **stated), uv.Schedule(0.3, 1))


@pytest.mark.parallel
def test_a_void_that_differs_among_the_ranks_is_refused():
    problem = plate(conduction(1), loads=[lambda v, chi: v * dx])
    if problem.grid.comm.size == 1:
        pytest.skip("It takes two ranks.")
    with pytest.raises(uv.InputError, match="different void fractions"):
        uv.optimize(problem, uv.Schedule(0.3 + 0.01 * problem.grid.comm.rank, 1))
