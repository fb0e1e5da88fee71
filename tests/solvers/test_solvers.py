"""The iterative solvers against the factorisation, on odd grids and cut designs."""

import unvartop_fenicsx as uv
from unvartop_fenicsx._analysis.analysis import Analysis
from unvartop_fenicsx._solvers import coarsening, multigrid

import numpy as np
import problems
import pytest
from helpers import cantilever, layout

pytestmark = pytest.mark.parallel
KINDS = [problems.weighted_cases, problems.mechanism, problems.moved_support, problems.heat]
GRIDS = [((37, 19), (2.0, 1.0)), ((13, 7, 5), (2.0, 1.0, 0.4))]


def lattice(problem):
    """Thin members, with void of the full contrast between them."""
    return layout(problem, lambda x: 0.3 - np.sin(7 * x[0] + 2 * x[2]) * np.sin(9 * x[1] + x[0]))


def error(problem, solver, design):
    exact, found = (Analysis(problem._model, name).solve(design.chi) for name in ("direct", solver))
    a, b = (np.array([(case.u, case.w) for case in solution.cases]) for solution in (exact, found))
    return (problem.grid._box.block.dot(a - b, a - b) / problem.grid._box.block.dot(a, a)) ** 0.5


@pytest.mark.parametrize("shape", GRIDS)
@pytest.mark.parametrize("kind", KINDS)
def test_matrix_free_operator_equals_the_assembled_one(kind, shape):
    problem = kind(uv.Grid(*shape))
    analysis, block, free = (
        Analysis(problem._model, "multigrid"),
        problem.grid._box.block,
        ~problem._model.supports.fixed,
    )
    analysis.matrix.set_chi(lattice(problem).chi)
    analysis.solver.update()
    operator = analysis.solver.operator
    x = block.from_owners(np.random.default_rng(0).normal(size=free.shape)) * free
    y = operator.layout.zeros()
    operator.product(operator.layout.vector(x), y)()
    product = block.add_shared(operator.layout.view(y)) * free / operator.factor
    assert product == pytest.approx(analysis.matrix.multiply(x) * free, abs=1e-13)


@pytest.mark.parametrize("solver", ["multigrid", "amg"])
@pytest.mark.parametrize("shape", GRIDS)
@pytest.mark.parametrize("kind", KINDS)
def test_solutions_equal_the_direct_ones(kind, shape, solver):
    problem = kind(uv.Grid(*shape))
    assert error(problem, solver, lattice(problem)) < 1e-6


@pytest.mark.parametrize("cells", [(29, 11, 13), (23, 1, 2), (3, 1, 1), (3, 41), (131, 67)])
def test_multigrid_on_any_grid_with_point_supports(cells):
    grid = uv.Grid(cells)
    problem = cantilever(grid, supports=[uv.Support(lambda x: (x[0] == 1) & (x[1] % 3 < 2))])
    assert error(problem, "multigrid", layout(problem)) < 1e-6


def test_multigrid_on_an_optimised_design_takes_few_iterations():
    problem = cantilever(uv.Grid((27, 13, 11)), loads=[uv.LineLoad((27, 0, 0), (27, 0, 11), (0, -1, 0))])
    design = list(uv.optimize(problem, uv.Schedule(0.6, 1)))[-1]._layout
    assert error(problem, "multigrid", design) < 1e-6
    analysis = Analysis(problem._model, "multigrid")
    analysis.solve(design.chi, tolerance=1e-4)
    assert analysis.solver.iterations < 30


def test_repeating_the_deep_levels_saves_iterations(monkeypatch):
    monkeypatch.setattr(multigrid, "LARGEST_BAND", 2000)
    problem, iterations = cantilever(uv.Grid((131, 67))), []
    comb = layout(problem, lambda x: np.maximum(6 - x[1], np.cos(0.3 * x[0]) - 0.5))
    assert error(problem, "multigrid", comb) < 1e-6
    for deep in (multigrid.DEEP, 99):
        monkeypatch.setattr(multigrid, "DEEP", deep)
        analysis = Analysis(problem._model, "multigrid")
        analysis.solve(comb.chi)
        iterations.append(analysis.solver.iterations)
    assert iterations[0] < 0.8 * iterations[1]


def test_the_coarsest_level_of_many_ranks(monkeypatch):
    monkeypatch.setattr(multigrid, "LARGEST_BAND", 0)
    problem = problems.weighted_cases(uv.Grid((21, 11, 9), (2.0, 1.0, 1.0)))
    assert isinstance(Analysis(problem._model, "multigrid").solver._coarsest, multigrid.AlgebraicCoarsest)
    assert error(problem, "multigrid", lattice(problem)) < 1e-6


@pytest.mark.parametrize("kind", [problems.own_scalar, problems.coupled])
def test_amg_solves_forms_that_are_not_symmetric(kind):
    problem = kind(uv.Grid((41, 31), (2.0, 1.0)))
    assert error(problem, "amg", lattice(problem)) < 1e-6


def test_auto_chooses_from_the_form_and_says_when_it_falls_back():
    grid = uv.Grid((10, 8, 8), (2.0, 1.0, 1.0))
    for kind in (cantilever, problems.heat, problems.own_anisotropic):
        assert Analysis(kind(grid)._model).solver_name == "multigrid"
    fallback = Analysis(problems.own_scalar(grid)._model)
    assert fallback.solver_name == "direct" and "does not apply" in fallback.note
    with pytest.raises(uv.InputError, match="does not apply"):
        Analysis(problems.own_scalar(grid)._model, "multigrid")


def test_a_solve_that_does_not_converge_raises():
    problem = cantilever(uv.Grid((37, 19), (2.0, 1.0)))
    analysis = Analysis(problem._model, "multigrid")
    analysis.solver._most = 1
    with pytest.raises(uv.SolveError, match="DIVERGED"):
        analysis.solve(lattice(problem).chi)


@pytest.mark.parametrize("cells", [(90, 41), (27, 15, 18)])
def test_leaving_out_the_void_changes_no_cost(cells):
    problem = cantilever(uv.Grid(cells), contrast=1e-9)
    ell = layout(problem, lambda x: np.maximum(np.minimum(4.3 - x[1], 5.4 - x[2]), 3.5 - x[0]))
    whole, lean = (Analysis(problem._model, "multigrid", halo=halo) for halo in (0, 1))
    found, expected = (each.solve(ell.chi, tolerance=1e-7).objective for each in (lean, whole))
    assert found == pytest.approx(expected, rel=1e-4)
    block = problem.grid._box.block
    assert block.sum(lean.solver.operator.runs.length) < 0.7 * block.sum(whole.solver.operator.runs.length)


def test_the_void_is_solved_after_all_if_it_bears_a_load():
    problem = cantilever(uv.Grid((60, 30)))
    severed = layout(problem, lambda x: np.abs(x[0] - 30) - 6)
    expected = Analysis(problem._model, "direct").solve(severed.chi).objective
    found = Analysis(problem._model, "multigrid", halo=1).solve(severed.chi, tolerance=1e-6)
    assert found.objective == pytest.approx(expected, rel=1e-4)


@pytest.mark.parallel
def test_the_cycle_is_the_same_however_its_first_stencil_is_sliced(monkeypatch):
    problem, results = cantilever(uv.Grid((41, 19, 18))), []
    for size in (1, 1e12):
        monkeypatch.setattr(coarsening, "_SLAB_BYTES", size)
        analysis = Analysis(problem._model, "multigrid")
        analysis.matrix.set_chi(0.5 + 0.5 * problem._model.box.speckled())
        analysis.solver.update()
        results.append(analysis.solver.approximate(analysis.load(0)))
    assert analysis.solver._between and results[0] == pytest.approx(results[1], abs=1e-3 * np.abs(results[1]).max())
