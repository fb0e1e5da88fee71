"""Limits steer the design, and hold for its true figures."""

import json
import re

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._cli.command import main
from unvartop_fenicsx._meshing.solids import loops_of
from unvartop_fenicsx._store.surfaces import stored_surface
from unvartop_fenicsx._store.writer import Writer

import numpy as np
import pytest
from helpers import THOROUGH, cantilever, summary
from judge import true_figures
from limits import limited
from matplotlib.path import Path
from PIL import Image
from random_problems import Spec

PLATE = """
[part]
space = { box = [[0, 0], [40, 16]] }
cell = 1
[material]
young = 1e4
density = 1e-3
[[support]]
on = { box = [[0, 0], [0, 16]] }
"""
LOAD = "[[load]]\non = { box = [[40, 6], [40, 10]] }\nforce = [0, -10]\n"
MASS = "[[mass]]\non = { box = [[40, 6], [40, 10]] }\nmass = 0.5\n"


def plate():
    load = uv.Force(uv.Box((40, 6), (40, 10)), (0, -10))
    return cantilever(uv.Grid((40, 16)), material=uv.Elastic(1e4, density=1e-3), loads=[load])


def judged(run):
    """Its exported outline, in squares of a quarter of a cell."""
    outline, centres = stored_surface(run).surface, (np.mgrid[:160, :64].reshape(2, -1).T + 0.5) / 4
    inside = sum(Path(outline.vertices[loop]).contains_points(centres) for loop in loops_of(outline.facets)) % 2
    ends = [(np.array((x, 6 * (x > 0))), np.array((x, 16 - 6 * (x > 0)))) for x in (0, 40)]
    spec = Spec(0, "compliance", (40, 16), 1.0, 1e4, 0.0, 0, [(ends[0], None)], [[(ends[1], (0, -10))]])
    return true_figures(spec, inside.reshape(160, 64) > 0, 1e-3)


def case(folder, text, *options):
    (folder / "plate.toml").write_text(PLATE + text)
    main(["run", str(folder / "plate.toml"), "--out", str(folder / "out"), *options])
    return uv.open_run(folder / "out")


@pytest.mark.parallel
@pytest.mark.skipif(MPI.COMM_WORLD.size == 1 and not THOROUGH, reason="it is long, and runs on two ranks")
@pytest.mark.slow
def test_the_lightest_part_ends_where_a_limit_binds(shared_path):
    sag = uv.Limit(uv.Displacement((40, 8)), at_most=0.16, name="sag")
    run = uv.run(plate(), uv.Goal(best="mass", limits=[sag], min_frequency=3), shared_path)
    (pitch, sag), figures = run.step().responses, judged(run)
    assert sag.binds and sag.margin >= 0 and not pitch.binds and 0.3 < run.part.fraction < 0.5
    assert (figures["displacement"], figures["frequency"]) == pytest.approx((sag.value, pitch.value), rel=0.04)
    assert summary(shared_path)["responses"][1]["name"] == "sag" and len(run.steps) > 3
    assert run.part.verified and run.part.frequencies[0] == pytest.approx(run.step().frequencies[0], rel=0.01)


def test_a_stress_limit_rounds_a_corner_that_the_stiffest_design_keeps():
    load, corner = uv.Force(uv.Box((40, 13), (40, 16)), (0, -1)), uv.Box((16, 16), (41, 41))
    problem = cantilever(uv.Grid((40, 40)), supports=[uv.Support("ymax")], loads=[load], void=corner)
    *_, stiffest = uv.optimize(problem, uv.Goal(fraction=0.55, steps=2))
    bound = 0.8 * uv.analyze(problem, stiffest).cases[0].max_stress
    *_, step = uv.optimize(problem, uv.Goal(fraction=0.55, steps=2, max_stress=bound))
    assert uv.analyze(problem, step).cases[0].max_stress <= 1.001 * bound and step.void == pytest.approx(
        stiffest.void, abs=1e-3
    )


def test_a_mechanism_takes_a_limit_on_the_users_own_response():
    def stroke(u, chi):
        return uv.value_at(u, (0, 16))[0]

    ports = {"input": uv.PointLoad((0, 16), (1, 0)), "output": uv.PointLoad((32, 16), (-1, 0))}
    supports = [uv.Symmetry("ymax"), uv.Support(uv.Box((0, 0), (0, 2)))]
    problem = uv.mechanism(
        uv.Grid((32, 16)), uv.Elastic(), supports=supports, input_spring=0.05, output_spring=0.05, **ports
    )
    *_, free = uv.optimize(problem, uv.Goal(fraction=0.4, steps=2))
    bound = 0.9 * uv.analyze(problem, free).cases[0].compliance
    *_, step = uv.optimize(problem, uv.Goal(fraction=0.4, steps=2, limits=[uv.Limit(stroke, at_most=bound)]))
    (part,) = uv.analyze(problem, step).cases
    assert step.responses[0].name == "stroke" and part.compliance <= 1.001 * bound and part.output > 0


def test_the_lightest_heat_sink_keeps_its_temperature():
    supports, loads = [uv.Support(uv.Box((0, 12), (0, 18)), value=20)], [uv.HeatFlow(uv.Box((30, 3), (30, 9)), 5)]
    problem = uv.heat(uv.Grid((30, 30)), uv.Conductor(), supports=supports, loads=loads)
    *_, step = uv.optimize(problem, uv.Goal(best="mass", max_temperature=45))
    assert uv.analyze(problem, step).cases[0].max_temperature == pytest.approx(44.6, abs=0.41) and step.void > 0.7


@pytest.mark.slow
def test_a_limit_that_cannot_be_met_is_named_and_the_nearest_design_kept(tmp_path, capsys):
    with pytest.raises(SystemExit) as ended:
        case(tmp_path, LOAD + '[goal]\nbest = "mass"\nmax_displacement = 0.05\nmax_compliance = 100')
    said, run = capsys.readouterr().err, uv.open_run(tmp_path / "out")
    assert ended.value.code == 3 and "limit on displacement" in said and "compliance" not in said
    assert run.part.fraction > 0.9 and run.step().responses[0].margin < 0


@pytest.mark.thorough
def test_a_case_without_loads_gets_modes_that_can_be_shown(tmp_path, pictures):
    run = case(tmp_path, MASS + '[goal]\nbest = "frequency"\nfraction = 0.5\n[run]\nsteps = 2')
    assert summary(run.path)["part"]["frequencies"][0] == pytest.approx(run.step().frequencies[0], rel=0.01)
    assert (
        run.step().frequencies[0] > 0.75 * run.steps[0].frequencies[0]
        and "frequency" in (run.path / "report.html").read_text()
    )
    tip = run.step().mode(0)[-1, 8]
    assert abs(tip[1]) > 10 * abs(tip[0])
    main(["export", str(run.path), str(tmp_path / "mode.gif"), "--mode", "1"])
    assert Image.open(tmp_path / "mode.gif").n_frames > 10


@pytest.mark.thorough
def test_a_walk_resumes_but_not_with_another_limit(tmp_path, monkeypatch):
    def until_step_2(writer, reached, rows, save=Writer.save):
        if reached.index > 2:
            raise KeyboardInterrupt
        save(writer, reached, rows)

    goal = uv.Goal(best="mass", max_displacement=0.16)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Writer, "save", until_step_2)
        uv.run(plate(), goal, tmp_path)
    with pytest.raises(uv.RunFolderError, match=r"goal was .* at most 0\.16"):
        uv.run(plate(), uv.Goal(best="mass", max_displacement=0.2), tmp_path, resume=True)
    run = uv.run(plate(), goal, tmp_path, resume=True)
    assert run.status == "converged" and run.step().responses[0].binds
    assert json.dumps(uv.run(plate(), goal, tmp_path, resume=True).history) == json.dumps(run.history)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOAD + '[goal]\nbest = "mass"', "takes a limit"),
        (LOAD + '[goal]\nbest = "mass"\nmax_stress = 1\nfraction = 0.3', "in place of a fraction"),
        (LOAD + "[goal]\nmax_stress = -1\nfraction = 0.3", r"\[goal\] max_stress: .*above 0"),
        (LOAD + "[goal]\nmax_temperature = 1\nfraction = 0.3", "with forces has no temperature"),
        ("[goal]\nmin_frequency = 1\nmax_stress = 1\nfraction = 0.3", r"no \[\[load\]\] has no stress"),
    ],
)
def test_a_goal_that_makes_no_sense_is_refused(text, words, tmp_path, capsys):
    with pytest.raises(SystemExit) as ended:
        case(tmp_path, text)
    assert ended.value.code == 2 and re.search(words, capsys.readouterr().err)


@pytest.mark.thorough
def test_a_heat_sink_that_lives_on_grey_is_not_left_heavy():
    """Faint grey carries the heat out of this one's voids. Unless that is noticed, it ends with 1.6 of the material."""
    _, outcome, excess = limited(2024)
    assert excess < 0.03 and float(re.search(r"([\d.]+) of the material", outcome)[1]) < 1.3


@pytest.mark.thorough
def test_a_part_that_hangs_on_a_neck_is_not_taken_for_the_lightest():
    """Its true figures would meet the limit, and the finer judge finds 14 % more."""
    assert limited(3006)[2] < 0.03


def test_a_limit_that_binds_with_a_wide_margin_says_what_to_do():
    tight, wide = (
        str(uv.ResponseFigures(name="sag", value=1 - margin, bound=1.0, margin=margin, binds=True))
        for margin in (0.02, 0.4)
    )
    assert tight.endswith("binds, 2.0% to spare)") and "Smaller cells" in wide
