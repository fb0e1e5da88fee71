"""Case files with joints, units, a named material, faces from CAD, and limits for one case."""

import math
import re
from pathlib import Path

import unvartop_fenicsx as uv
from unvartop_fenicsx._cases.case import Case
from unvartop_fenicsx._cli.command import main
from unvartop_fenicsx._surfaces.mesh import merged, write_3mf

import numpy as np
import pytest
import trimesh
from helpers import ROOT, refusal, summary

ARM = (ROOT / "tests/data/case-2/arm.toml").read_text()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text):
    Path("arm.toml").write_text(text)
    return "arm.toml"


def in_units(units, millimetres):
    def scaled(point):
        return str([float(x) / millimetres for x in point[1].split(",")])

    return re.sub(r"\[(\d+, \d+)\]", scaled, ARM).replace('units = "mm"', f'units = "{units}"')


@pytest.mark.slow
def test_one_part_in_three_systems_of_units(capsys, pictures, monkeypatch):
    main(["run", written(ARM), "--out", "mm"])
    said, page = capsys.readouterr(), Path("mm/report.html").read_text()
    assert float(re.search(r"step 2/2  mass (\S+) g", said.out)[1]) == pytest.approx(40, rel=1e-3)
    assert "void" not in said.out and "MPa" in said.out
    assert "68.9 GPa" in page and "aluminium 6061-T6 are typical" in page
    monkeypatch.setattr("unvartop_fenicsx._pictures.child.call", lambda *_: "")
    down, hot = summary("mm")["part"]["cases"]
    assert np.sum(down["reactions"], axis=0) == pytest.approx([0, 1000], abs=0.1) and down["moment"] == [
        pytest.approx(-135e3)
    ]
    assert np.sum(hot["reactions"], axis=0) == pytest.approx([0, 3 * 9.80665 * 2.04], abs=0.1)

    for units, (millimetres, tonnes) in {"m": (1000, 1e-3), "in": (25.4, 0.175127)}.items():
        main(["run", written(in_units(units, millimetres)), "--out", units])
        assert tonnes * summary(units)["part"]["mass"] == pytest.approx(summary("mm")["part"]["mass"], rel=1e-3)
        assert np.abs(uv.open_run(units).step().chi - uv.open_run("mm").step().chi).mean() < 1e-3

    main(["run", "arm.toml", "--out", "in", "--resume"])
    changed = written(in_units("in", 25.4).replace("500 kN", "400 kN"))
    assert "springs changed" in refusal(capsys, "run", changed, "--out", "in", "--resume")


@pytest.mark.thorough
def test_a_safety_factor_and_limits_for_one_case():
    limits = 'best = "mass"\nsafety_factor = 2\n[[limit]]\ncase = "hot"\nmax_displacement = "0.06 mm"\nat = [120, 24]'
    main(["run", written(ARM.replace('mass = "40 g"', limits).replace("steps = 2", "steps = 4")), "--out", "out"])
    run = uv.open_run("out")
    stress, buckling, sag = run.step().responses
    assert (stress.bound, buckling.bound, sag.name) == (138, 2, "displacement at (120, 24) in hot")
    assert run.part.safety_factor >= 2 and run.part.fraction < 0.5 and "MPa (limit 138 MPa" in str(stress)
    assert sag.value <= 0.06 < run.part.cases[0].max_displacement


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"-1 kN"', '"-100 kg"', r"load\]\] 1 force: '-100 kg' is a mass, and not a force"),
        ('units = "mm"', "", r"needs \[part\] units"),
        ('units = "mm"', 'units = "cm"', '"mm", "m" or "in"'),
        ("[135, 24]", '["135 mm", 24]', "coordinates without quotes or a unit"),
        ('cell = "3 mm"', "cell = 3 mm", "put it in quotes"),
        ("aluminium 6061-T6", "unobtainium", "The table has steel S235"),
        ('kind = "pin"', 'kind = "hinge"', "'fixed', 'pin', 'sliding'"),
        ('kind = "pin"', 'type = "pin"', "Did you mean kind"),
        ('kind = "sliding"', 'kind = "pin"', r"support\]\] 2 on is a pin, but .* no bore"),
        ('kind = "sliding"', 'kind = "sliding"\nhold = ["y"]', "both kind"),
        ('kind = "sliding"', "convection = 5", "solves one or the other"),
        ("[[60, 0], [75, 0]]", "[[60, 9], [75, 20]]", "needs a surface"),
        ("on = { box = [[60, 0], [75, 0]] }", "on = { ball = [12, 24], radius = 5 }", "free to turn .* load case 1"),
        ('force = [0, "-1 kN"]', 'moment = "1 N m"', "through goes with force"),
        ("on = { box = [[120, 15], [120, 33]] }\nforce", "at = [120, 24]\nforce", "must bear a moment"),
        ('temperature_change = "20 K"', "spin = 5", "needs the key axis"),
        ('name = "aluminium 6061-T6"', "young = 70e3\ndensity = 2.7e-9", "with an expansion"),
        ('mass = "40 g"', 'mass = "4 kg"', "mass of 4 kg is out of reach"),
        ("[run]", '[[limit]]\ncase = "Down"\nmax_stress = 99\n[run]', r"limit\]\] 1 .* There are 'down', 'hot'"),
        ("[run]", "[[limit]]\nat = [120, 24]\nmax_stress = 99\n[run]", "only max_displacement"),
        ("[run]", '[making]\ncyclic = 3\ndraw = "+y"\n[run]', "contradicts cyclic 3"),
    ],
)
def test_a_slip_is_named(capsys, old, new, cause):
    assert old in ARM
    assert re.search(cause, refusal(capsys, "check", written(ARM.replace(old, new)), "--out", "out"))


def test_faces_from_cad_serve_as_places_and_a_files_unit_is_converted():
    tube = trimesh.creation.annulus(6, 12, 10, sections=48)
    write_3mf(Path("tube.3mf"), merged([tube.triangles / 25.4]), "inch")
    radii, heights = np.hypot(*tube.triangles_center.T[:2]), tube.triangles_center[:, 2]
    tube.submesh([(radii < 6.1)], append=True).export("bore.stl")
    tube.submesh([heights > 4.9], append=True).export("top.stl")
    text = '[part]\nunits = "mm"\nspace = "tube.3mf"\ncell = 2\n[material]\nname = "steel"\n'
    text += '[[support]]\non = "bore.stl"\nkind = "pin"\n[[load]]\non = "top.stl"\npressure = "10 bar"'
    problem = Case(Path(written(text))).problem()
    assert [type(each.where) for each in problem._model.stated.placed] == [uv.Face, uv.Face]
    assert uv.analyze(problem, refine=1).cases[0].force == pytest.approx((0, 0, -math.pi * 108), rel=0.02, abs=0.5)
