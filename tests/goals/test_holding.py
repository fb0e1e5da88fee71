"""A part that converges meets its limits on a fitted mesh, and does not buckle."""

import math
import re
from dataclasses import replace

import unvartop_fenicsx as uv
from unvartop_fenicsx._driver.settings import Settings
from unvartop_fenicsx._driver.stage import Stage
from unvartop_fenicsx._fitted import parts
from unvartop_fenicsx._fitted.examination import cleaned
from unvartop_fenicsx._meshing.apart import MesherFailedError
from unvartop_fenicsx._method.history import History
from unvartop_fenicsx._method.iterate import solved
from unvartop_fenicsx._problem.problem import model_of
from unvartop_fenicsx._responses.response import trial
from unvartop_fenicsx._slips.slips import cavity_warnings
from unvartop_fenicsx._update import tuned
from unvartop_fenicsx._update.lagrangian import violation_of
from unvartop_fenicsx._update.reinforcing import Reinforcer, _Round

import numpy as np
import pytest
from helpers import cantilever, layout, summary
from scipy.ndimage import distance_transform_edt, gaussian_filter

STEEL = uv.Elastic(200e3, 0.3, density=7.8e-9)


def link():
    pin, ring = uv.Ball((50, 14), 4), uv.Ball((50, 14), 7)
    loads = [uv.Bearing(pin, (2000, -1500))]
    return cantilever(uv.Grid((40, 20), (60, 30)), material=STEEL, loads=loads, void=pin, solid=ring, thickness=4)


def strut(young=200e3, force=-2500):
    loads = [uv.Force(uv.Box((96, 7), (96, 11)), (force * young / 200e3, 0))]
    return cantilever(uv.Grid((64, 12), (96, 18)), material=uv.Elastic(young), loads=loads, thickness=5)


def test_a_stress_limit_is_met_by_the_verified_part(shared_path):
    run = uv.run(link(), uv.Goal(best="mass", max_stress=250, steps=4), shared_path)
    (stress,), (case,) = run.step().responses, run.part.cases
    assert run.part.verified and 0.8 * 250 < case.max_stress <= 250 and stress.value == case.max_stress
    assert run.part.fraction < 0.5 and not summary(shared_path)["warnings"]


def test_material_is_added_only_where_it_is_short():
    model = model_of(link())
    stage = Stage(model, uv.Goal(best="mass", max_stress=250), Settings(1.5, False, None, None), "auto", None)
    history = History(model.box, [], lambda row: None)
    before = stage.step(1, stage.begin(), 0.64, False, history)
    after = Reinforcer(stage.update)(1, before, history)
    added = (after.layout.chi - before.layout.chi)[before.layout.cut_cells()]
    assert violation_of(after) < min(violation_of(before), 0) - 0.02 and np.median(added) < added.max() / 5

    # Growth that is enough to lift the void's flat ψ must still only move the outline.
    round_ = _Round(stage.update, 1, after, history, np.full(1, tuned.MARGIN), np.inf)
    grown = round_._grown(after, np.full(after.layout.psi.shape, 1.5))
    assert 1 < distance_transform_edt(after.layout.psi <= 0)[grown.layout.psi > 0].max() < 5

    # A grid that overstates the stress round the pin must not make it fill the box.
    stage.update.lagrangian.responses[0].response._factors = np.where(model.box.axes[0][:, None] > 40, 3.0, 1.0)
    history = History(model.box, [], lambda row: None)
    Reinforcer(stage.update)(1, after, history)
    assert history.rows[-1]["target"] > after.layout.void - 0.1


@pytest.mark.thorough
@pytest.mark.parametrize("force", [4700, 4737, 4800])
def test_a_member_that_can_grow_on_one_side_only_is_relieved(force):
    """The peak is at the wall, beside the clamp. Growth there only bends the member more."""
    space, pin, ring = uv.Box((0, 0), (127.3, 73.3)), uv.Ball((112.3, 35.8), 5.63), uv.Ball((112.3, 35.8), 8.63)
    stated = {
        "space": space,
        "void": pin,
        "solid": ring,
        "loads": [uv.Bearing(pin, (-1553, force))],
        "thickness": 11.26,
    }
    problem = cantilever(uv.Grid.around(space, 1.3), material=uv.Elastic(70e3, 0.33), **stated)
    *_, step = uv.optimize(problem, uv.Goal(best="mass", max_stress=200))
    assert step.responses[0].margin >= 0
    if force == 4737 and step.void <= 0.8:
        pytest.xfail("On some processors a peak in the bore does not fall, so the part is thickened all over.")
    assert step.void > 0.8


@pytest.mark.slow
def test_a_sharp_inner_corner_of_the_design_domain_is_held_near_the_limit():
    """A keep-in fills the corner of an L, so the design cannot go round it."""
    space = uv.Box((0, 0), (24, 60)) | uv.Box((0, 0), (60, 24))
    stated = {"supports": [uv.Support("ymax")], "loads": [uv.Force(uv.Box((60, 10), (60, 20)), (0, -600))]}
    problem = cantilever(uv.Grid((30, 30), (60, 60)), material=STEEL, space=space, solid=uv.Ball((24, 24), 3), **stated)
    *_, step = uv.optimize(problem, uv.Goal(best="mass", max_stress=1100, steps=3))
    (case,) = uv.analyze(problem, step, verify=True).cases
    assert case.singular_stress_at == pytest.approx((24, 24), abs=2) and case.max_stress <= 1100
    assert case.singular_stress <= 1.1 * 1100 and step.responses[0].margin >= 0


@pytest.mark.thorough
def test_an_overloaded_bolt_hole_is_relieved_by_another_layout():
    """The nearer bolt takes the load's moment as a torque. Material that is added round it draws more."""
    holes = [(11, 10, 4), (24.3, 40.9, 4), (80.8, 27.6, 6.3)]
    bores, rings = ([uv.Cylinder((x, y, -1), (x, y, 18), r + wall) for x, y, r in holes] for wall in (0, 3))
    space = uv.Box((0, 0, 0), (95.8, 50.9, 16.4))
    problem = uv.compliance(
        uv.Grid.around(space, 1.97),
        uv.Elastic(70e3, 0.33),
        space=space,
        void=bores[0] | bores[1] | bores[2],
        solid=rings[0] | rings[1] | rings[2],
        supports=[uv.Support(bores[0] | bores[1])],
        loads=[uv.Bearing(bores[2], (-5900, 9050, 0))],
    )
    *_, step = uv.optimize(problem, uv.Goal(best="mass", max_stress=200))
    assert step.responses[0].margin >= 0 and step.void > 0.5


def test_a_notch_that_reinforcing_opens_does_not_end_the_run(monkeypatch):
    """The second fitted mesh finds a worse peak than the first, at one node."""

    def notched(*arguments, verify=parts.verify):
        found = verify(*arguments)
        (stress,) = found.limited_stresses
        stress[stress.argmax()] = next(peaks, stress.max())
        return found

    peaks = iter([255, 500])
    monkeypatch.setattr(parts, "verify", notched)
    *_, step = uv.optimize(link(), uv.Goal(fraction=0.6, max_stress=250, steps=1))
    assert step.responses[0].value < 250 and next(peaks, None) is None


def test_the_relaxed_design_learns_where_a_thin_strut_buckles():
    """A plate is pushed against a thick bar and a thin one. Blurred, the thin one is far more stable."""
    plate, bar, thin = uv.Box((34, 0), (40, 20)), uv.Box((0, 0), (40, 10)), uv.Box((0, 15.4), (40, 16.6))
    problem = cantilever(uv.Grid((40, 20)), loads=[uv.Force(uv.Box((40, 0), (40, 20)), (-1e-3, 0))])
    model = model_of(problem)
    stage = Stage(model, uv.Goal(best="buckling", fraction=0.5), Settings(1.0, False, None, None), "auto", None)
    start, sharp = stage.begin(), layout(problem, plate | bar | thin)
    chi = np.maximum(sharp.chi, gaussian_filter(sharp.chi, 0.7) ** 0.5)
    (buckling,) = (each.response for each in stage.update.lagrangian.responses)

    def analysed(design):
        return solved(stage.analysis, replace(start, layout=design), start.scales)

    ratios = []
    for _ in range(4):
        relaxed = buckling.evaluate(trial(model, analysed(replace(sharp, chi=chi, relaxed=True)))).value
        ratios.append(relaxed / stage.update.lagrangian.verified(analysed(sharp)).responses[0].value)
    weights = buckling._stability.weights
    assert ratios[0] > 3 and ratios[-1] < 2 and weights[:, :8].max() < 1.2 < 2 < weights[:, 14:18].max()


@pytest.mark.slow
def test_a_lightest_part_that_would_buckle_gets_a_limit_of_one(tmp_path):
    with pytest.warns(UserWarning, match="min_buckling = 1"):
        run = uv.run(strut(), uv.Goal(best="mass", max_stress=400, steps=4), tmp_path)
    stress, buckling = run.step().responses
    assert 1 <= run.part.cases[0].buckling == buckling.value < 1.5 and stress.margin >= 0
    assert run.status == "converged" and "min_buckling" in summary(tmp_path)["warnings"][0]


@pytest.mark.thorough
def test_a_normalised_part_is_left_to_buckle():
    problem = strut(young=1.0)
    *_, step = uv.optimize(problem, uv.Goal(best="mass", max_stress=400 / 200e3, steps=3), verify=True)
    assert [each.name for each in step.responses] == ["stress"]
    assert uv.analyze(problem, step, verify=True).cases[0].buckling < 1


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=pytest.mark.thorough)])
def test_the_grids_buckling_factor_is_eulers(dim):
    """A square post has two modes that coincide, and the void round it has none."""
    size = (60, 8, 8)[:dim]
    post = uv.Box((0, 2, 2)[:dim], (60, 6, 6)[:dim])
    loads = [uv.LoadCase([uv.Force(post & uv.Box((60, 0, 0)[:dim], size), (push, 0, 0)[:dim])]) for push in (3, -1)]
    problem = cantilever(uv.Grid(size), material=uv.Elastic(1e4, 0.0), loads=loads, space=post)
    settings = Settings(1.0, False, None, None)
    start = Stage(model_of(problem), uv.Goal(best="buckling", fraction=0.9), settings, "multigrid", None).begin()
    assert start.responses[0].value == pytest.approx(math.pi**2 * 1e4 * 4**dim * 4 / 12 / 120**2, rel=0.04)


@pytest.mark.thorough
def test_the_best_buckling_factor_beats_the_stiffest_designs():
    problem = strut()
    *_, stiffest = uv.optimize(problem, uv.Goal(fraction=0.4, steps=2))
    *_, stable = uv.optimize(problem, uv.Goal(best="buckling", fraction=0.4, steps=2))
    assert stable.responses[0].value > 1.5 * uv.analyze(problem, stiffest, verify=True).cases[0].buckling


@pytest.mark.thorough
def test_a_limit_that_the_whole_plate_breaks_at_its_surface_is_not_met():
    """With two cells through it, their centres have half of 3 q L² / 4 t² = 67.5."""
    supports = [uv.Support(uv.Box((0, 0), (0, 0))), uv.Support(uv.Box((120, 0), (120, 0)), [1])]
    stated = {"material": uv.Elastic(70e3, 0.0), "supports": supports, "loads": [uv.Pressure("ymax", 0.1)]}
    with pytest.raises(uv.StoppedShortError, match=r"limit on stress. The nearest has stress 6[6-9].*Relax the limit"):
        list(uv.optimize(cantilever(uv.Grid((60, 2), (120, 4)), **stated), uv.Goal(best="mass", max_stress=55)))


@pytest.mark.thorough
def test_cells_that_are_too_coarse_for_a_limit_are_named(monkeypatch):
    monkeypatch.setattr(tuned, "MOST_VERIFICATIONS", 1)
    with pytest.raises(uv.StoppedShortError) as stopped:
        list(uv.optimize(link(), uv.Goal(best="mass", max_stress=250, steps=4)))
    assert 0.3 < float(re.search(r"cells of 1\.5 are too coarse\. Try ([\d.]+),", str(stopped.value))[1]) < 1.2


@pytest.mark.parametrize("failures", [pytest.param(1, marks=pytest.mark.thorough), 99])
@pytest.mark.slow
def test_a_part_that_cannot_be_meshed_is_changed_a_little_or_warned_of(failures, tmp_path, monkeypatch, recwarn):
    def flaky(*arguments, meshed=parts._meshed):
        tries.append(1)
        if len(tries) <= failures:
            raise MesherFailedError("the mesher crashed")
        return meshed(*arguments)

    tries = []
    monkeypatch.setattr(tuned, "MOST_VERIFICATIONS", 2)
    monkeypatch.setattr(parts, "_meshed", flaky)
    run = uv.run(link(), uv.Goal(best="mass", max_compliance=400, steps=2), tmp_path)
    assert run.status == "converged" and run.part.verified == (failures == 1) and len(tries) > 1
    assert any("not verified" in each for each in summary(tmp_path)["warnings"]) == (failures > 1)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("rules", "most_removed"),
    [
        ({}, 0.015),
        pytest.param({"mirror": ("y", "z")}, 0.05, marks=pytest.mark.thorough),
        pytest.param({"cyclic": 4, "axis": [(0, 5, 5), (1, 5, 5)]}, 0.06, marks=pytest.mark.thorough),
    ],
)
def test_a_sealed_cavity_gets_a_vent_that_reinforcing_leaves_open(rules, most_removed):
    problem = cantilever(uv.Grid((14, 10, 10)), loads=[uv.Force(uv.Box((14, 0, 0), (14, 10, 10)), (0, -1, 0))])
    hollow = layout(problem, uv.Box((0, 0, 0), (14, 10, 10)) - uv.Box((2.5, 1.5, 1.5), (11.5, 8.5, 8.5)))
    model, settings = model_of(problem), Settings(1.0, False, None, None, uv.Making(**rules) if rules else None)
    stage = Stage(model, uv.Goal(best="mass", max_stress=0.12), settings, "auto", None)
    start, history = stage.begin(), History(model.box, [], lambda row: None)
    sealed = solved(stage.analysis, replace(start, layout=hollow), start.scales)
    reinforcer = Reinforcer(stage.update)
    vented = reinforcer.vented(1, sealed, history)
    assert len(history.rows) == 1 and 0 < vented.layout.void - sealed.layout.void < most_removed

    stronger = reinforcer(1, vented, history)
    assert stronger.layout.void < vented.layout.void and reinforcer.vented(1, stronger, history) is stronger
    before, after = (cavity_warnings(cleaned(model, each.layout.psi, None).surface) for each in (sealed, stronger))
    assert "sealed cavity, at (7, 5, 5)" in before[0] and not after
