"""A case file is read as it was meant: its lists, its load cases, its size, and its slips in TOML."""

import re
from pathlib import Path

import unvartop_fenicsx as uv
from unvartop_fenicsx._cli.command import main
from unvartop_fenicsx._shapes.shape import Union

import numpy as np
import pytest
from helpers import refusal, summary

HOLE, PAD, POINT = (
    "{ ball = [10, 10], radius = 4 }",
    "{ ball = [10, 30], radius = 4 }",
    "{ box = [[40, 40], [40, 40]] }",
)
CASE = f"""[part]
space = {{ box = [[0, 0], [80, 40]] }}
void = [{HOLE}, {{ ball = [50, 20], radius = 8 }}]
cell = 2

[material]
young = 70e3

[[support]]
on = {HOLE}

[[load]]
on = {{ box = [[80, 10], [80, 30]] }}
force = [0, -40]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cases(text):
    """On the grid."""
    Path("a.toml").write_text(f"run.verify = false\n{text}")
    main(["check", "a.toml", "--out", "out"])
    return summary("out")["part"]["cases"]


def refused(capsys, text, command="check"):
    Path("a.toml").write_text(text)
    return refusal(capsys, command, "a.toml", "--out", "out")


@pytest.mark.parametrize("other", [PAD, POINT])
def test_a_list_of_supports_holds_as_separate_tables_do(other):
    (listed,) = cases(CASE.replace(f"on = {HOLE}", f"on = [{HOLE}, {other}]"))
    (apart,) = cases(f"{CASE}[[support]]\non = {other}")
    assert [listed[key] for key in ("compliance", "max_stress")] == pytest.approx(
        [apart["compliance"], apart["max_stress"]]
    )


def test_a_force_is_shared_between_a_surface_and_a_volume():
    (case,) = cases(CASE.replace("{ box = [[80, 10], [80, 30]] }", f"[{{ box = [[80, 10], [80, 30]] }}, {PAD}]"))
    assert case["force"] == pytest.approx([0, -40]) and case["moment"] == pytest.approx([-20 * 80 - 20 * 10], rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (f"on = {HOLE}", f"on = [{HOLE}, {{ ball = [10, 300], radius = 4 }}]", r"Shape 2 .*300.* touches nothing"),
        (f"on = {HOLE}", f"on = [{HOLE}, {{ ball = [50, 20], radius = 3 }}]", r"touches nothing: Ball.*radius=3"),
        ("[50, 20]", "[500, 20]", r"void: Shape 2 .* touches nothing"),
        ("cell = 2", "cell = 2\nsolid = { box = [[90, 0], [99, 9]] }", "add its shape to `space` too"),
    ],
)
def test_a_shape_that_touches_nothing_is_named(old, new, words, capsys):
    assert re.search(words, refused(capsys, CASE.replace(old, new)))


def test_in_python_such_a_shape_gets_a_warning():
    grid, bolts = uv.Grid((8, 4)), uv.Box((0, 0), (0, 4)) | uv.Ball((20, 0), 1)
    with pytest.warns(match=r"Support 1 has a shape that touches nothing: Ball\(center=\(20"):
        uv.check(uv.compliance(grid, uv.Elastic(), supports=[uv.Support(bolts)], loads=[uv.Force("xmax", (1, 0))]))


def test_a_load_acts_in_a_list_of_cases_or_in_every_one():
    load = "[[load]]\nat = [80, {}]\nforce = [{}, 0]\n{}\n".format
    more = load(0, 1, 'case = ["b", "a"]') + load(40, 10, "every_case = true") + load(0, 100, 'case = "c"')
    found = cases(f'{CASE}case = "a"\n{more}')
    assert [case["name"] for case in found] == ["a", "b", "c"]
    expected = [[11, -40, -3600], [11, 0, -400], [110, 0, -400]]
    assert np.array([case["force"] + case["moment"] for case in found]) == pytest.approx(np.array(expected), abs=0.1)
    assert len(cases(CASE + "every_case = true")) == 1


@pytest.mark.parametrize(
    "more",
    [
        "[goal]\nfraction = 30",
        "[goal]\nfraction = 0.001",
        "[goal]\nmass = 2",
        '[goal]\nbest = "mass"',
        "[goal]\nfraction = 0.5\nmax_temperature = 80",
        "[goal]\nfraction = 0.05\n[making]\nmin_member = 16",
        "[goal]\nfraction = 0.5\n[run]\ntau_length = -1",
    ],
)
def test_check_refuses_what_run_would_in_the_same_words(more, capsys):
    assert refused(capsys, CASE + more) == refused(capsys, CASE + more, "run")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[part]", "run.steps = 1e9\n[part]"),
        ("force = [0, -40]", f"force = [0, -40]\ncase = {list(range(1001))}"),
        ("void = [", f"void = [{f'{PAD}, ' * 10_000}"),
        (f"on = {HOLE}", f"on = {'[' * 101}{HOLE}{']' * 101}"),
        (f"on = {HOLE}", f"on = {'[' * 5000}{HOLE}{']' * 5000}"),
    ],
    ids=["steps", "cases", "shapes", "nesting", "nesting beyond the parser"],
)
def test_limits_on_size(old, new, capsys):
    assert "limit of" in refused(capsys, CASE.replace(old, new))


def test_a_long_union_asks_each_shape_only_about_the_points_near_it(monkeypatch):
    centres, asked = np.indices((50, 40)).reshape(2, -1).T, []
    plate = uv.Box((-1, -1), (50, 40))
    for centre in centres:
        plate -= uv.Ball(centre, 0.3)
    x = np.random.default_rng(0).uniform(0, 39, (2, 20_000))
    exact = np.maximum(np.linalg.norm(x - x.round(), axis=0) - 0.3, 0)
    distance = uv.Ball.distance
    monkeypatch.setattr(uv.Ball, "distance", lambda self, x: asked.append(x.shape[1]) or distance(self, x))
    assert isinstance(holes := plate.parts[1], Union) and holes.distance(x) == pytest.approx(exact)
    assert (plate(x) == (exact > 0)).all() and sum(asked) < 3 * x.shape[1]


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ("force = [0, -4kN]", "without a unit"),
        ("force = [0, -4e3 N]", "without a unit"),
        ("force = [0, -4,000]", "between thousands"),
        ("pressure = 4,000", "between thousands"),
        ("force = (0, -40)", "square brackets"),
        ("force = 0, -40", "square brackets"),
        ("force = {0, -40}", "square brackets"),
        ("force = [0 -40]", "comma between"),
        ("force = [0; -40]", "by commas"),
        ("force = [0, -4*10]", "no arithmetic"),
        ("force = [0, -40", "no partner"),
        ("force: [0, -40]", "key = value"),
        ("force = [0, -40]\ncase = down", "in quotes"),
        ("force = [0, -40] // down", "comment with #"),
        ("force = [0, -40]\n\nat = [80, 0]\nforce = [1, 0]", "Begin each load with a line [[load]]"),
    ],
)
def test_a_slip_in_toml_gets_its_remedy(new, words, capsys):
    assert words in refused(capsys, CASE.replace("force = [0, -40]", new))


def test_the_advice_on_a_refused_resume_can_be_followed(capsys):
    Path("a.toml").write_text(f"{CASE}[goal]\nfraction = 0.9\n[run]\nsteps = 1")
    main(["run", "a.toml", "--out", "out"])
    Path("a.toml").write_text(f"{CASE}[goal]\nfraction = 0.8\n[run]\nsteps = 1")
    assert re.findall(r"--[\w-]+", refusal(capsys, "run", "a.toml", "--out", "out", "--resume")) == [
        "--overwrite",
        "--resume",
    ]


def test_a_plate_may_be_thinner_than_its_extruded_members():
    text = """part = { space = { box = [[0, 0, 0], [40, 20, 4]] }, cell = 2 }
    material.young = 70e3
    support = [{ on = { box = [[0, 0, 0], [0, 20, 4]] } }]
    load = [{ on = { box = [[40, 8, 0], [40, 12, 4]] }, force = [0, -9, 0] }]
    goal.fraction = 0.6
    making = { extrude = "z", min_member = 6 }"""
    assert cases(text) and summary("out")["making"]["min_member 6"] < 0.01
