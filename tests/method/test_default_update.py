"""The default update gives sound designs, on the demos and on problems unlike them."""

import itertools

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._method.schedule import targets_of

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import cantilever, diffusion, optimized, prepared
from judge import sampled
from scipy import ndimage


def pieces(step):
    """Of the real shape, sampled four times as finely."""
    return ndimage.label(sampled(step._layout.psi, 4) > 0)[1]


def last(problem, *schedule, **settings):
    return list(uv.optimize(problem, uv.Schedule(*schedule), **settings))[-1]


@pytest.mark.parametrize(
    ("line", "most"),
    [
        ("cantilever --steps 1", 1.63),
        ("cantilever --steps 3 --void 0.7", 2.73),
        ("inverter --cells 80 40 --steps 9 --void 0.72 --tau 0.6", -4.04),
        ("inverter --cells 116 58 --steps 1 --void 0.32 --curvature 1 --tau 1.32", -3.0),
        ("cantilever_middle --cells 76 38 --steps 3 --void 0.76 --curvature -3 --tau 1.47", 5.0),
        pytest.param("heat_sink", 1.8, marks=pytest.mark.thorough),
        ("heat_sink --cells 60 60 --steps 4", 1.85),
        ("inverter_3d --cells 24 12 12 --void 0.8 --steps 5", -1.0),
        ("self_weight --cells 40 40 --steps 2 --void 0.7", 0.1),
        ("cloak --cells 40 40", 0.2),
    ],
)
def test_converges_to_one_piece_at_the_voids_asked_for(line, most):
    problem, schedule, settings = prepared(line)
    steps = list(uv.optimize(problem, schedule, **settings))
    assert [step.void for step in steps] == pytest.approx(targets_of(schedule, uv.evaluate(problem).void), abs=1e-4)
    assert steps[-1].cost <= most
    assert pieces(steps[-1]) == 1


@pytest.mark.parametrize(("count", "released"), [(10, 225.9), pytest.param(17, 219.8, marks=pytest.mark.thorough)])
def test_a_truss_of_thin_members_is_whole_and_as_stiff_as_that_of_the_second_release(count, released):
    """Most of its cells are cut, so the penalised objective says little. The figures are true compliances."""
    problem, schedule, settings = prepared(f"cantilever --steps {count} --void 0.85")
    steps = list(uv.optimize(problem, schedule, **settings))
    assert [step.void for step in steps] == pytest.approx(targets_of(schedule, 0.0), abs=1e-4)
    assert all(step.sound for step in steps) and pieces(steps[-1]) == 1
    assert uv.analyze(problem, steps[-1]).cases[0].compliance <= released


@pytest.mark.parametrize(("name", "cost", "iterations"), [("cantilever_middle", 2.387, 57), ("inverter", -3.463, 47)])
def test_published_settings_lose_nothing(name, cost, iterations):
    steps = optimized(name)
    assert steps[-1].cost <= cost + 0.02 * abs(cost)
    assert sum(len(step.history) for step in steps) <= 1.25 * iterations


@pytest.mark.parallel
def test_a_traction_on_the_whole_end():
    """Against a density method's compliance on this grid, which has no penalised cut cells."""
    assert last(cantilever(uv.Grid((60, 20)), loads=[uv.Traction("xmax", (0, -1))]), 0.5).objective < 1.08 * 76_814


@pytest.mark.parametrize(
    ("line", "compliance"),
    [
        ("mbb --cells 60 20 --void 0.5 --tau 0.5", 68.0),
        ("mbb --steps 3 --void 0.7", 651.5),
        ("mbb --cells 150 50 --steps 6 --void 0.7 --curvature -1 --tau 1", 664.9),
    ],
)
def test_an_mbb_beam_is_as_stiff_as_the_second_releases(line, compliance):
    """By its verified compliance, since with thin members the cost also counts how many cells are cut."""
    problem, schedule, settings = prepared(line)
    steps = list(uv.optimize(problem, schedule, **settings))
    assert [step.void for step in steps] == pytest.approx(targets_of(schedule, 0.0), abs=1e-4)
    assert pieces(steps[-1]) == 1 and uv.analyze(problem, steps[-1]).cases[0].compliance < 1.01 * compliance
    assert steps[-1].cost == pytest.approx(uv.evaluate(problem, steps[-1]).cost)


def test_a_coarse_3d_cantilever_is_as_stiff_as_the_first_releases():
    problem, schedule, settings = prepared("cantilever_3d --cells 32 16 16")
    *_, step = uv.optimize(problem, schedule, **settings)
    assert pieces(step) == 1 and uv.analyze(problem, step).cases[0].compliance < 18.16


def test_an_inverter_needs_no_pads():
    problem = uv.mechanism(
        uv.Grid((40, 20)),
        uv.Elastic(),
        supports=[uv.Symmetry("ymax"), uv.Support(lambda x: (x[0] == 0) & (x[1] <= 1))],
        input=uv.PointLoad((0, 20), (1, 0)),
        output=uv.PointLoad((40, 20), (-1, 0)),
        input_spring=0.1,
        output_spring=0.1,
    )
    assert last(problem, 0.7).objective < -0.6


def test_loads_that_balance_need_no_support():
    pinch = [uv.PointLoad((50, 2), (0, -1)), uv.PointLoad((50, 14), (0, 1))]
    step = last(cantilever(uv.Grid((50, 16)), loads=pinch), 0.8, 4)
    assert step.cost < 1.2 and not step._layout.chi[:20].any()


def test_heat_may_cross_the_void():
    sink, everywhere = uv.Support(lambda x: (x[0] == 0) & (abs(x[1] - 15) <= 2)), uv.NodalLoad(lambda x: x[0] >= 0, 1.0)
    step = last(uv.heat(uv.Grid((30, 30)), uv.Conductor(), supports=[sink], loads=[everywhere]), 0.6, 4)
    assert step.cost < 2.5 and pieces(step) == 1


@pytest.mark.parametrize("power", [1, 3])
def test_a_stress_cost_does_better_than_the_stiffest_design(power):
    grid, material = uv.Grid((40, 40)), uv.Elastic()
    stated = {"supports": [uv.Support("ymax")], "loads": [uv.LineLoad((40, 12), (40, 16), (0, -0.25))]}
    stated["void"] = lambda x: (x[0] > 16) & (x[1] > 16)

    def a(u, v, chi):
        return uv.relaxed(chi, 5, 1e-6) * ufl.inner(material.stress(uv.strain(u)), uv.strain(v)) * ufl.dx

    def cost(u, chi):
        stress = material.stress(uv.strain(u))
        return uv.relaxed(chi, 5, 1e-6) ** power * ufl.inner(stress, stress) ** 3 * ufl.dx

    problem = uv.Problem(grid, fem.functionspace(grid.mesh, ("Lagrange", 1, (2,))), a, cost=cost, **stated)
    stiffest = last(uv.compliance(grid, material, **stated), 0.65, 3)
    assert last(problem, 0.65, 3).objective < uv.evaluate(problem, stiffest).objective


def test_a_misfit_is_followed_until_it_has_settled():
    grid = uv.Grid((40, 20), (2.0, 1.0))
    push = uv.PointLoad((2, 0.5), (0, -1))
    aimed = uv.LoadCase(
        [push], cost=lambda u, chi: sum((uv.value_at(u, (2, 0.5))[k] - to) ** 2 for k, to in enumerate((5, -90)))
    )
    assert last(cantilever(grid, loads=[aimed]), 0.5, 3).cost < 0.02


def test_a_cost_that_starts_at_zero():
    grid = uv.Grid((20, 20), (1.0, 1.0))
    x, supports = ufl.SpatialCoordinate(grid.mesh), [uv.Support("xmin", value=1), uv.Support("xmax")]
    V = fem.functionspace(grid.mesh, ("Lagrange", 1))
    problem = uv.Problem(grid, V, diffusion, supports=supports, cost=lambda u, chi: (u - 1 + x[0]) ** 2 * ufl.dx)
    round_hole = uv.evaluate(problem, lambda x: np.hypot(x[0] - 0.5, x[1] - 0.5) - (0.1 / np.pi) ** 0.5)
    assert last(problem, 0.1, 2).objective < 0.2 * round_hole.objective


def test_published_iteration_says_when_it_fails():
    with pytest.raises(uv.StoppedShortError, match="leave out paper=True"):
        optimized("mbb --cells 60 20 --void 0.5 --tau 0.5 --paper")


def test_a_void_that_the_grid_cannot_hold_stops_short():
    with pytest.raises(uv.StoppedShortError, match="less void, or more cells"):
        optimized("cantilever --cells 20 10 --steps 2 --void 0.98")


def test_an_augmented_lagrangian_that_diverges_is_taken_over():
    steps = optimized("cantilever --cells 40 20 --steps 4 --void 0.4 --augmented-lagrangian 0.5")
    assert steps[-1].void == pytest.approx(0.4, abs=1e-3)
    assert steps[-1].cost < 1.5


@pytest.mark.parallel
def test_repair_is_the_same_on_any_number_of_ranks():
    def cost(comm):
        sink = uv.Support(lambda x: (x[0] == 0) & (abs(x[1] - 12) <= 1))
        problem = uv.heat(uv.Grid((24, 24), comm=comm), uv.Conductor(), supports=[sink], loads=[uv.HeatSource(1.0)])
        return last(problem, 0.3, 1, tau=0.5).cost

    assert cost(MPI.COMM_WORLD) == pytest.approx(cost(MPI.COMM_SELF), rel=1e-6)


def test_material_that_is_a_burden_sprouts_no_twigs():
    steps = optimized("self_weight")
    material = sampled(steps[-1]._layout.psi, 4) > 0
    assert (ndimage.binary_opening(material, iterations=3) != material).sum() < 0.02 * material.sum()
    assert all(after.cost < before.cost for before, after in itertools.pairwise(steps)) and steps[-1].cost < 0.04


def test_no_step_of_a_heat_sink_costs_more_than_a_lighter_one():
    costs = [step.cost for step in optimized("heat_sink")]
    assert costs == sorted(costs)
    assert costs[5] < 1.05 * optimized("heat_sink --steps 6 --void 0.3")[-1].cost


@pytest.mark.parametrize("start", [None, lambda x: np.hypot(x[0], x[1]) - 0.15])
def test_a_flat_xi_gives_no_foam(start):
    """A quarter of a unit cell comes near Hashin and Shtrikman's bound on the bulk modulus."""
    grid, material, swell = uv.Grid((40, 40), (0.5, 0.5)), uv.Elastic(), ufl.Identity(2)

    def energy(strain, other, chi):
        return uv.relaxed(chi, 3, 1e-6) * ufl.inner(material.stress(strain), other) * ufl.dx

    cell = uv.Problem(
        grid,
        fem.functionspace(grid.mesh, ("Lagrange", 1, (2,))),
        lambda u, v, chi: energy(uv.strain(u), uv.strain(v), chi),
        loads=[lambda v, chi: -energy(swell, uv.strain(v), chi)],
        cost=lambda u, chi: -energy(swell + uv.strain(u), swell, chi),
        supports=[uv.Symmetry(side) for side in ("xmin", "xmax", "ymin", "ymax")],
    )
    assert -last(cell, 0.5, 4, start=start).objective > 0.9 * 0.1852


def sawn(slit, dim=2, cell=2):
    """A block of 100 × 60 on the ground, with a slit from x = 30 to its far side, and a load above that."""

    def box(low, high):
        return uv.Box((*low, 0)[:dim], (*high, 4 * cell)[:dim])

    grid = uv.Grid((100 // cell, 60 // cell, 4)[:dim], (100, 60, 4 * cell)[:dim])
    load = uv.Force(box((85, 60), (95, 60)), (0, -1, 0)[:dim])
    void = box((30, slit[0]), (100, slit[1]))
    return uv.compliance(grid, uv.Elastic(), supports=[uv.Support("ymin")], loads=[load], void=void)


@pytest.mark.parallel
@pytest.mark.parametrize("slit", [(29.5, 30.5), (28.9, 29.1), (28.5, 31.5)])
def test_a_design_goes_round_a_slit(slit):
    """Welded shut, the slit would let a post stand under the load, with a twentieth of this compliance."""
    problem = sawn(slit)
    step, wide = last(problem, 0.6, 3), last(sawn((27, 33)), 0.6, 3)
    assert 0.7 * wide.objective < step.objective < 1.1 * wide.objective
    assert uv.analyze(problem, step).cases[0].compliance < 1.1 * step.objective


def test_a_design_goes_round_a_hairline_in_3d():
    step, wide = (last(sawn(slit, dim=3, cell=4), 0.5, 2) for slit in [(29.9, 30.1), (25, 35)])
    assert 0.7 * wide.objective < step.objective < 1.1 * wide.objective


def test_a_slit_that_leaves_no_way_round_is_refused():
    """The arm under the load is two cells thick, and has a hairline along each of its sides."""
    void = uv.Box((4, 9.4), (40, 9.5)) | uv.Box((4, 11.5), (40, 11.6))
    problem = cantilever(uv.Grid((40, 20)), loads=[uv.PointLoad((40, 10.5), (0, -1))], void=void)
    with pytest.raises(uv.InputError, match=r"slit at .* cells of 1 would weld"):
        last(problem, 0.6, 3)


def test_a_part_whose_loads_balance_stays_on_its_mount():
    grid, bore = uv.Grid((40, 40), (100, 100), origin=(-50, -50)), uv.Ball((0, 0), 30)
    foot, pressure = uv.Support(uv.Box((-10, -50), (10, -50))), uv.Pressure(bore, 1.0)
    step = last(uv.compliance(grid, uv.Elastic(), supports=[foot], loads=[pressure], void=bore), 0.82, 4)
    assert pieces(step) == 1 and (step._layout.psi[:, 0] > 0).any()


@pytest.mark.thorough
def test_a_lost_diagonal_is_not_excused_as_a_thin_member():
    """A whole truss of this volume has a compliance of about 50, and one without its diagonal has 135."""
    problem, schedule, settings = prepared("cantilever_3d --cells 32 16 16 --void 0.95")
    try:
        *_, step = uv.optimize(problem, schedule, **settings)
    except uv.StoppedShortError as error:
        assert "lost a member that it needs" in str(error)
    else:
        assert uv.analyze(problem, step).cases[0].compliance < 75


def test_a_step_that_loses_a_load_path_is_not_convergence():
    """The props under a printed deck leave no material for a lower chord."""
    grid = uv.Grid((80, 20))
    supports = [uv.Support(uv.Box((0, 0), (4, 0))), uv.Support(uv.Box((76, 0), (80, 0)), [1])]
    problem = uv.compliance(grid, uv.Elastic(), supports=supports, loads=[uv.Pressure("ymax", 1.0)])
    steps = []
    with pytest.raises(uv.StoppedShortError, match="lost a member that it needs"):
        for step in uv.optimize(problem, uv.Schedule(0.6, 6), making=uv.Making(build="+y", min_member=2.1)):
            steps.append(step)
    assert ([step for step in steps if step.sound][-1]._layout.psi[10:70, 0] > 0).all()
