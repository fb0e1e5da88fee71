"""The fast path is taken only where it gives DOLFINx's answer."""

import unvartop_fenicsx as uv
from unvartop_fenicsx._analysis import tabulation
from unvartop_fenicsx._analysis.analysis import Analysis

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import THOROUGH, cantilever, holed, python

TERMS = {
    "diffusion": lambda u, v, g: g * ufl.inner(ufl.grad(u), ufl.grad(v)),
    "along x": lambda u, v, g: g * ufl.inner(u.dx(0), v.dx(0)),
    "reaction": lambda u, v, g: g * ufl.inner(u, v),
    "reaction in void too": lambda u, v, g: ufl.inner(u, v),
    "another power": lambda u, v, g: g**2 * ufl.inner(u.dx(1), v.dx(1)),
    "capped": lambda u, v, g: ufl.min_value(g, 0.6) * ufl.inner(u.dx(1), v.dx(1)),
}


@pytest.mark.parametrize("seed", range(10 if THOROUGH else 2))
def test_random_sums_of_terms_give_one_cost_from_every_solver(seed):
    random = np.random.default_rng(seed)
    dim, shape = (3, None) if seed % 5 == 4 else (2, (2,) if seed % 2 else None)
    names = ["diffusion", *random.choice(list(TERMS)[1:3] if seed < 4 else list(TERMS)[1:], 2, replace=False)]
    for _ in range(4):  # the same form, in other units
        length, unit = 10 ** random.uniform(-6, 3), 10 ** random.uniform(-25, 15)
        grid = uv.Grid((21, 11, 5)[:dim], np.array([2, 1, 0.6])[:dim] * length)
        sizes = [unit * 10 ** random.uniform(-6, 2) / length ** (2 * ("reaction" in name)) for name in names]
        sizes = [fem.Constant(grid.mesh, size) for size in [unit, *sizes[1:]]]
        scale = fem.Constant(grid.mesh, np.diag(10 ** random.uniform(-5, 5, 2)) if shape else 1.0)

        def a(u, v, chi, sizes=sizes, scale=scale):
            g = uv.relaxed(chi, 3, 1e-3)
            return sum(size * TERMS[name](scale * u, scale * v, g) for size, name in zip(sizes, names)) * ufl.dx

        V, loads = fem.functionspace(grid.mesh, ("Lagrange", 1, shape)), [uv.NodalLoad("xmax", (1, 1) if shape else 1)]
        problem = uv.Problem(grid, V, a, loads=loads, supports=[uv.Support("xmin")])
        solvers = ["direct", "amg", "multigrid"]
        costs = [uv.evaluate(problem, lambda x, L=length: holed(x / L), solver=name).objective for name in solvers]
        assert costs == pytest.approx([costs[0]] * len(costs), rel=1e-6, abs=0)


def own_form(name, grid):
    x, material = ufl.SpatialCoordinate(grid.mesh), uv.Elastic()
    by_cell, by_node = (fem.Function(fem.functionspace(grid.mesh, each)) for each in (("DG", 0), ("Lagrange", 1)))
    for function in (by_cell, by_node):
        function.interpolate(lambda x: 2 + np.sin(5 * x[0] + x[1]))

    def a(u, v, chi):
        g, moduli = uv.relaxed(chi, 3, 1e-6), {"graded": ufl.exp(x[0]), "by cell": by_cell, "by node": 1 / by_node}
        law = uv.Elastic(moduli[name]) if name in moduli else material
        work = g * ufl.inner(law.stress(uv.strain(u)), uv.strain(v))
        if name == "on a side":
            return work * ufl.dx + (0.1 + chi) * ufl.inner(u, v) * grid.ds("ymax")
        return work * ufl.dx + 3 * work * grid.dx(lambda x: x[0] > 1.3) if name == "in a part" else work * ufl.dx

    V, tip = fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))), uv.Traction("xmax", (0, 1, 0)[: grid.dim])
    return uv.Problem(grid, V, a, loads=[tip], supports=[uv.Support("xmin")])


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "dim"), [("graded", 3), ("by cell", 2), ("by node", 2), ("on a side", 2), ("in a part", 2)]
)
def test_coefficients_that_vary_and_terms_on_sides_take_the_fast_path(name, dim):
    problem = own_form(name, uv.Grid((21, 11, 5)[:dim], (2, 1, 0.6)[:dim]))
    direct, fast = (uv.evaluate(problem, holed, solver=solver).objective for solver in ("direct", "multigrid"))
    assert fast == pytest.approx(direct, rel=1e-8)
    assert uv.check_xi(problem, solver="multigrid") < 1e-5


@pytest.mark.parallel
def test_tables_that_differ_from_dolfinx_are_not_used(monkeypatch):
    problem, tensors = cantilever(uv.Grid((10, 8, 8), (2.0, 1.0, 1.0))), tabulation._mode_tensors
    assert Analysis(problem._model).solver_name == "multigrid"
    monkeypatch.setattr(tabulation, "_mode_tensors", lambda *given: tensors(*given) * (1 + 1e-9))
    analysis = Analysis(problem._model)
    assert analysis.solver_name == "direct" and "differs from DOLFINx's" in analysis.note


LEAK = """
import unvartop_fenicsx as uv
from unvartop_fenicsx._memory import resident

grid = uv.Grid((100, 50))
problem = uv.compliance(grid, uv.Elastic(), supports=[uv.Support("xmin")], loads=[uv.PointLoad((100, 0), (0, 1))])
held = []
for count in range(60):
    solver = ("direct", "amg", "multigrid")[count % 3]
    uv.evaluate(problem, solver=solver) if count % 10 else next(uv.optimize(problem, uv.Schedule(0.1), solver=solver))
    held.append(grid.comm.allreduce(resident()))
if grid.comm.rank == 0:
    print((max(held[-10:]) - max(held[:20])) / 1e6)
"""


@pytest.mark.alone
@pytest.mark.slow
def test_memory_is_flat_over_many_calls_on_two_ranks():
    result = python(["-c", LEAK], 2)
    assert float(result.stdout) < 15, result.stderr  # one leaked solver is about that many MB
