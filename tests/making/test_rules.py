"""Each rule for making holds on the STL, by an inspection that shares no code with it."""

import re

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._cli.command import main
from unvartop_fenicsx._store.unsaved import Unsaved

import numpy as np
import pytest
import trimesh
from helpers import cantilever, optimized, summary
from inspection import Inspected
from scipy import ndimage

MOST = {"build": 0.02}  # and 1 % of the volume for the others


def off_centre(**changes):
    return cantilever(uv.Grid((20, 10, 12)), loads=[uv.Force(uv.Box((20, 5, 2), (20, 8, 4)), (0, -1, 0.3))], **changes)


def inspected(run, step=None):
    stl = uv.export(run, run.path / "inspected.stl", step=step, thickness=10)
    return Inspected(stl, (0, 0, 0), (*run.size, 10)[:3], 0.25 if len(run.size) == 3 else (0.125, 0.125, 5))


@pytest.mark.parametrize(
    "rules",
    [{"mirror": "z", "draw": "y"}, {"extrude": "z"}, {"draw": "-y"}, {"build": "+y"}, {"min_member": 3, "mirror": "y"}],
    ids=str,
)
def test_every_step_obeys_the_rules(rules, tmp_path):
    run = uv.run(off_centre(), uv.Goal(fraction=0.35, steps=2), tmp_path, making=uv.Making(**rules))
    for step in (1, 2):
        part = inspected(run, step)
        assert part.pieces == 1 and all(getattr(part, key)(way) < MOST.get(key, 0.01) for key, way in rules.items())
    assert run.part.fraction == pytest.approx(0.35, abs=0.003)
    assert len(summary(tmp_path)["making"]) == len(rules) and max(run.breaches.values()) < 0.02


@pytest.mark.slow
def test_a_check_finds_what_the_inspection_does(tmp_path):
    problem = off_centre()
    free = uv.run(problem, uv.Goal(fraction=0.3, steps=2), tmp_path / "free")
    rules = {"mirror": "z", "extrude": "z", "draw": "+y", "build": "+z", "min_member": 4}
    checked = uv.check(
        problem, tmp_path / "check", design=uv.Surface(free.path / "design.stl"), making=uv.Making(**rules)
    )
    expected = [getattr(inspected(free), key)(way) for key, way in rules.items()]
    assert min(expected) > 0.02 and list(checked.breaches.values()) == pytest.approx(expected, rel=0.35)


@pytest.mark.parallel
@pytest.mark.parametrize(
    "rules", [{"build": "+x", "min_member": 3}, {"mirror": "x", "draw": "y"}, {"build": "-y", "overhang": 35}], ids=str
)
def test_ranks_do_not_change_the_history(rules):
    def costs(comm):
        problem = cantilever(uv.Grid((36, 14), comm=comm))
        return [
            row["cost"]
            for step in uv.optimize(problem, uv.Schedule(0.4, 2), making=uv.Making(**rules))
            for row in step.history
        ]

    assert costs(MPI.COMM_WORLD) == pytest.approx(costs(MPI.COMM_SELF), rel=1e-6)


def test_a_hole_across_the_draw_is_noted_and_the_rule_holds_elsewhere(tmp_path, capsys):
    problem = off_centre(void=uv.Cylinder((8, 3, -1), (8, 3, 13), 1.8))
    run = uv.run(problem, uv.Goal(fraction=0.5, steps=2), tmp_path, making=uv.Making(draw="+y"))
    assert re.search(r"Note: .* breaks the rule draw \+y, as at \([6-9], ", capsys.readouterr().out)
    part = inspected(run)
    assert not part.solid[32, 12].any()
    part.solid[24:40] = False
    assert part.draw("+y") < 0.002


def test_a_deck_that_would_fill_the_box_is_excused(tmp_path, capsys):
    problem = cantilever(uv.Grid((40, 16)), solid=uv.Box((0, 14), (40, 16)))
    run = uv.run(problem, uv.Goal(fraction=0.5, steps=2), tmp_path, making=uv.Making(draw="+y"))
    assert "the solid breaks the rule draw +y" in capsys.readouterr().out
    part = inspected(run)
    part.solid[:, 104:] = False
    assert part.draw("+y") < 0.01


@pytest.mark.thorough
def test_rules_hold_with_a_limit_and_for_heat_and_mechanisms(tmp_path):
    goal = uv.Goal(best="mass", max_displacement=170)
    run = uv.run(cantilever(uv.Grid((40, 16))), goal, tmp_path, making=uv.Making(min_member=3, mirror=["y"]))
    part = inspected(run)
    assert part.min_member(3, flat=True) < 0.01 and part.mirror("y") < 0.01 and run.part.fraction < 0.7
    assert optimized("inverter --cells 40 20 --steps 2 --void 0.6 --min-member 2")[-1].objective < 0
    assert optimized("heat_sink --cells 40 40 --steps 2 --build -x")[-1].sound


@pytest.mark.thorough
def test_a_case_file_has_its_rules_reported_and_resumes_only_with_them(tmp_path, monkeypatch, capsys, pictures):
    monkeypatch.chdir(tmp_path)
    main(["copy", "crank"])
    text = (tmp_path / "crank.toml").read_text().replace("cell = 1.25", "cell = 3") + "[run]\nsteps = 2\n[making]\n"
    (tmp_path / "crank.toml").write_text(text + "min_member = 7")
    main(["run", "crank.toml", "--out", "out"])
    assert trimesh.load("out/design.stl").volume > 0 and "min_member 7: " in (tmp_path / "out/report.html").read_text()
    main(["check", "crank.toml", "--design", "out/design.stl", "--out", "checked"])
    assert summary("checked")["making"] == pytest.approx(summary("out")["making"], abs=0.001)
    (tmp_path / "crank.toml").write_text(text)
    with pytest.raises(SystemExit):
        main(["run", "crank.toml", "--out", "out", "--resume"])
    assert "making was min_member 7" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--mirror y --draw +y", "contradicts"),
        ("--draw +y --build -y", "contradicts"),
        ("--overhang 50", "needs the direction"),
        ("--build up", "takes"),
        ("--extrude z", "is 2D"),
        ("--min-member 1", "less than 2 cells"),
        ("--min-member 60", "fits nowhere"),
        ("--min-member 20 --void 0.8", "for a single member"),
        ("--mirror y --paper", "no manufacturing constraints"),
    ],
)
def test_rules_that_cannot_hold_are_refused(options, words):
    with pytest.raises(uv.InputError, match=words):
        optimized(f"cantilever {options}")


@pytest.mark.parallel
def test_a_wheel_has_equal_sectors_under_a_load_on_one_side():
    space, bore = uv.Ball((3, 1), 30), uv.Ball((3, 1), 4)
    solid, loads = space - uv.Ball((3, 1), 27), [uv.Force(uv.Box((-3, -30), (9, -28)), (1, 3))]
    problem = uv.compliance(
        uv.Grid.around(space, 1),
        uv.Elastic(),
        space=space,
        void=bore,
        solid=solid,
        supports=[uv.Support(bore)],
        loads=loads,
    )
    *_, last = uv.optimize(problem, uv.Goal(fraction=0.5, steps=3), making=uv.Making(cyclic=5))
    psi = Unsaved(last).run().step().psi
    radii, angles = np.meshgrid(np.sqrt(np.linspace(5**2, 29**2, 60)), np.arange(500) * 2 * np.pi / 500)
    sectors = ndimage.map_coordinates(psi, [30 + radii * np.cos(angles), 30 + radii * np.sin(angles)], order=1) > 0
    sectors = sectors.reshape(5, 100, 60)
    assert (sectors != (sectors.mean(axis=0) > 0.5)).sum() < 0.01 * sectors.sum() and not sectors[:, :, 30].all()
